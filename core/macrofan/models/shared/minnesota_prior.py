"""The pieces of the Minnesota prior that do not depend on the sampler."""

from collections.abc import Mapping

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.errors import InputError
from macrofan.models.checks import per_variable


def residual_scales(panel: Panel, lags: int) -> Floats:
    """Each variable's residual standard deviation in an autoregression with a constant."""
    rows = panel.usable_rows(lags)
    # (variables, rows, 1 + lags). Centring stands in for the constant, and keeps large levels accurate.
    blocks = panel.values.T[:, rows[:, None] - np.arange(lags + 1)]
    blocks -= blocks.mean(axis=1, keepdims=True)
    outcomes, (directions, sizes, _) = blocks[..., :1], np.linalg.svd(blocks[..., 1:], full_matrices=False)
    directions *= (sizes > len(rows) * np.finfo(float).eps * sizes[:, :1])[:, None]
    residuals = outcomes - directions @ (directions.mT @ outcomes)
    scales: Floats = np.sqrt((residuals**2).sum(axis=(1, 2)) / (len(rows) - lags - 1))
    exact = scales <= 1e-9 * outcomes.std(axis=(1, 2))
    if exact.any():
        raise InputError(
            f"{panel.names[exact.argmax()]} follows its own past exactly from {panel.start} to {panel.end}, as a trend "
            "or a seasonal dummy does, so it has no shocks to estimate. Remove it from the model's variables."
        )
    return scales


def own_lag_means(panel: Panel, setting: float | Mapping[str, float] | None, persistent: float) -> Floats:
    """Unless set: `persistent` for levels and year-on-year rates, and 0 for changes."""
    default = [persistent * (each.is_level or each.transform == "year_on_year") for each in panel.variables]
    means = per_variable(setting, panel.names, np.array(default), "own_lag_mean")
    if np.abs(means).max() > 1:
        raise InputError("A prior mean beyond 1 makes the model explode. Keep it from -1 to 1.", ("own_lag_mean",))
    return means
