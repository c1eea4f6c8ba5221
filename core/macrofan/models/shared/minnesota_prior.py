"""The pieces of the Minnesota prior that do not depend on the sampler."""

from collections.abc import Mapping

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel, is_seasonal_dummy
from macrofan.errors import InputError
from macrofan.models.checks import per_variable


def residual_scales(panel: Panel, lags: int) -> Floats:
    """Each variable's residual standard deviation in an autoregression with a constant and any seasonal dummies."""
    rows = panel.usable_rows(lags)
    # (variables, rows, 1 + lags). Centring stands in for the constant, and keeps large levels accurate.
    blocks = panel.values.T[:, rows[:, None] - np.arange(lags + 1)]
    blocks -= blocks.mean(axis=1, keepdims=True)
    seasons = _seasons(panel, rows, len(rows) - lags - 2)
    blocks -= seasons @ (seasons.T @ blocks)
    outcomes, (directions, sizes, _) = blocks[..., :1], np.linalg.svd(blocks[..., 1:], full_matrices=False)
    directions *= (sizes > len(rows) * np.finfo(float).eps * sizes[:, :1])[:, None]
    residuals = outcomes - directions @ (directions.mT @ outcomes)
    scales: Floats = np.sqrt((residuals**2).sum(axis=(1, 2)) / (len(rows) - lags - 1 - seasons.shape[1]))
    exact = scales <= 1e-9 * outcomes.std(axis=(1, 2))
    if exact.any():
        raise InputError(
            f"{panel.names[exact.argmax()]} follows its own past exactly from {panel.start} to {panel.end}, as a trend "
            "or a seasonal dummy does, so it has no shocks to estimate. Remove it from the model's variables."
        )
    return scales


def _seasons(panel: Panel, rows: Integers, room: int) -> Floats:
    """An orthonormal basis of the centred seasonal dummies, if the sample has `room` for them.

    Seasons left in the scales would pass for shocks, and widen every band.
    """
    seasonal = [is_seasonal_dummy(values[: len(panel)], panel.per_year) for values in panel.exogenous.values()]
    if not 0 < sum(seasonal) <= room:
        return np.empty((len(rows), 0))
    dummies = panel.exogenous_at(rows)[:, seasonal]
    basis: Floats = np.linalg.qr(dummies - dummies.mean(axis=0)).Q
    return basis


def own_lag_means(panel: Panel, setting: float | Mapping[str, float] | None, persistent: float) -> Floats:
    """Unless set: `persistent` for levels and year-on-year rates, and 0 for changes."""
    default = [persistent * (each.is_level or each.transform == "year_on_year") for each in panel.variables]
    means = per_variable(setting, panel.names, np.array(default), "own_lag_mean")
    if np.abs(means).max() > 1:
        raise InputError("A prior mean beyond 1 makes the model explode. Keep it from -1 to 1.", ("own_lag_mean",))
    return means
