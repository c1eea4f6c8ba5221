"""How a model fits its sample: the little that a run keeps for the Fit view."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrofan.archive import Array
from macrofan.data.periods import Period
from macrofan.errors import UnsupportedError
from macrofan.forecasting.model_input import ModelInput
from macrofan.models.base import Posterior
from macrofan.models.findings import StatePath


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    start: Period
    # (periods, variables): each value less its fitted one, NaN where it is not explained. Fitted values are not kept,
    # as setting a lasting jump aside shifts all that the model sees before it.
    errors: Array
    # In single precision. Also NaN at a floor, where the model follows a shadow rate that is not seen.
    standardised: Array
    # How both were made, in sentences.
    basis: str


def fit_of(given: ModelInput, posterior: Posterior, states: Sequence[StatePath]) -> Fit | None:
    """None for a model that has no residuals."""
    panel = given.panel
    try:
        found = posterior.residuals(panel, given.context().rng("residuals"))
    except UnsupportedError:
        return None
    gaps = np.zeros(panel.values.shape) if found.shadow_gaps is None else found.shadow_gaps
    seen = np.where(gaps == 0, found.values, np.nan)
    volatility = {path.variable: path for path in states if path.state == "volatility"}
    if found.sd is not None:
        sd, scaled = found.sd, "the standard deviation that the model gave each"
    elif volatility.keys() >= set(panel.names):
        sd, scaled = np.full(seen.shape, np.nan), "each period's volatility, which leaves outliers standing out"
        for column, path in enumerate(map(volatility.__getitem__, panel.names)):
            sd[path.start.ordinal - panel.start.ordinal :, column] = path.summary.mean
    else:
        sd = np.sqrt(np.nansum(seen**2, axis=0) / np.isfinite(seen).sum(axis=0).clip(1))
        scaled = "their root mean square"
    basis = f"{found.basis} Residuals are divided by {scaled}."
    if gaps.any():
        basis += " At its floor a rate's fitted value is that of the shadow rate, and it has no residual."
    standardised = seen / np.where(sd > 0, sd, np.nan)
    return Fit(
        start=panel.start,
        errors=found.values - gaps,
        standardised=standardised.astype(np.float32),
        basis=basis,
    )
