"""Several sets of draws as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrofan.arrays import Floats
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive


def joined_forms(forms: Sequence[LinearForecast]) -> LinearForecast:
    """One after another, so that thinning keeps their shares. The shocks that they have in common must come first."""
    widest = max(forms, key=lambda form: form.responses.shape[3])
    once = max(0 if form.loadings is None else form.loadings.shape[3] for form in forms)
    horizon, size, shocks = widest.responses.shape[1:]

    def joined(name: str, shape: tuple[int, ...], fill: float) -> Floats:
        whole, first = np.full((sum(len(form.mean) for form in forms), *shape), fill), 0
        for form in forms:
            if (own := getattr(form, name)) is not None:
                whole[first : first + len(own), ..., : own.shape[-1]] = own
            first += len(form.mean)
        return whole

    def has(name: str) -> bool:
        return any(getattr(form, name) is not None for form in forms)

    return replace(
        widest,
        mean=np.concatenate([form.mean for form in forms]),
        responses=joined("responses", (horizon, size, shocks), 0.0),
        shock_scale=joined("shock_scale", (horizon, shocks), 1.0) if has("shock_scale") else None,
        loadings=joined("loadings", (horizon, size, once), 0.0) if once else None,
        shadow_below=joined("shadow_below", (size,), -np.inf) if has("shadow_below") else None,
        exogenous_responses={
            name: np.concatenate([form.exogenous_responses[name] for form in forms])
            for name in widest.exogenous_responses
        },
    )


def joined_paths(parts: Sequence[Predictive]) -> Predictive:
    """Each must have a component for every path, and all the same degrees of freedom."""
    location = np.concatenate([part.mixture.location for part in parts])
    scale = np.concatenate([part.mixture.scale for part in parts])
    return Predictive(np.concatenate([part.draws for part in parts]), Mixture(location, scale, parts[0].mixture.dof))
