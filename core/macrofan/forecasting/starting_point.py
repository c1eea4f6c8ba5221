"""Start a forecast from outside estimates of its first periods: a nowcast, or the published part of a period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.periods import Period
from macrofan.forecasting.conditioning import loading_matrix, orthonormal_basis
from macrofan.forecasting.floors import under_shadow
from macrofan.models.linear import LinearForecast

# A value that is as good as known keeps this share of the model's spread, so that it still has a density.
_LEAST_SPREAD = 1e-3
_CHUNK_NUMBERS = 200_000


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Of one variable, as modelled, in one period that is not yet published."""

    variable: str
    period: Period
    mean: float
    sd: float
    source: Literal["part_period", "nowcast"]
    # What it rests on, such as "2 of its 3 months" or "the nowcast dfm".
    basis: str

    def describe(self) -> str:
        return f"{self.variable} in {self.period} starts from {self.basis}: {self.mean:.4g} (sd {self.sd:.2g})."


def started_from(
    linear: LinearForecast, estimates: Sequence[Estimate], start: pd.Period, names: Sequence[str], published: Floats
) -> LinearForecast:
    """The form in which each estimated entry has that mean and sd, once the `published` rows from `start` are met.

    The entries keep the model's correlations, and all others follow by their regression on them (Andersson, Palmqvist
    and Waggoner 2010). The shocks of the periods concerned become shocks drawn once, so the result can be conditioned
    further, on the same entries too.
    """
    if not estimates:
        return linear
    sets, horizon, size, count = linear.responses.shape
    known = np.flatnonzero(~np.isnan(published))
    own = np.array([(each.period.ordinal - start.ordinal) * size + names.index(each.variable) for each in estimates])
    values, sd = np.array([(each.mean, each.sd) for each in estimates]).T
    linear = under_shadow(linear, (own[:, None] == np.arange(horizon * size)).astype(float), values, None)
    entries = np.concatenate([known, own])
    reach = int(entries.max()) // size + 1
    width = loading_matrix(linear, slice(1), reach).shape[2]
    mean, loadings = linear.mean.reshape(sets, -1).copy(), np.empty((sets, horizon * size, width))
    step = max(_CHUNK_NUMBERS // loadings[0].size, 1)
    for first in range(0, sets, step):
        chunk = slice(first, first + step)
        loading = loading_matrix(linear, chunk, reach)
        basis, inverse_root = orthonormal_basis(loading[:, entries])
        basis, inverse_root = basis[..., len(known) :], inverse_root[:, len(known) :, len(known) :]
        explained = loading @ basis
        gain, root = explained @ inverse_root, explained[:, own]
        shrink = np.maximum(sd / np.linalg.norm(root, axis=2), _LEAST_SPREAD)
        mean[chunk] += (gain @ (values - mean[chunk, own])[..., None])[..., 0]
        loadings[chunk] = loading + gain @ (shrink[..., None] * root @ basis.mT - loading[:, own])
    scale = np.ones((sets, horizon, count)) if linear.shock_scale is None else linear.shock_scale.copy()
    scale[:, :reach] = 0
    shaped = loadings.reshape(sets, horizon, size, width)
    return replace(linear, mean=mean.reshape(linear.mean.shape), shock_scale=scale, loadings=shaped)
