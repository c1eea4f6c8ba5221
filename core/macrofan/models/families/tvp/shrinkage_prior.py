"""A Minnesota prior on where the coefficients start, and on their steps. It needs no training sample."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from macrofan.arrays import Floats
from macrofan.models.families.tvp.regression import Regression
from macrofan.models.families.tvp.training_prior import VAGUE_VARIANCE
from macrofan.models.shared.gibbs_var import PERSISTENT_OWN_LAG
from macrofan.models.shared.minnesota_prior import own_lag_means, residual_scales

CROSS_TIGHTNESS = 0.5
DRIFT, DRIFT_DOF = 0.02, 40.0
# Slopes that drift as freely as the constant soon reach a unit root.
SLOPE_SHARE = 0.05
_YEARS = 5


def error_scales(regression: Regression) -> Floats:
    """Each variable's error sd in its own autoregression, on the periods that the regression explains."""
    panel = regression.panel
    others = np.setdiff1d(np.arange(len(panel)), regression.first + np.flatnonzero(regression.observed))
    return residual_scales(replace(panel, unexplained_rows=tuple(others.tolist())), regression.lags)


@dataclass(frozen=True, eq=False)
class ShrinkagePrior:
    """On `regressors @ basis`, which are centred and of unit size. The arrays are (equations, regressors)."""

    basis: Floats
    mean: Floats
    variance: Floats
    step_variance: Floats

    @classmethod
    def of(
        cls, whole: Regression, drift: float, tightness: float, own_lag_mean: float | Mapping[str, float] | None
    ) -> "ShrinkagePrior":
        basis, scales = whole.standardising(centre=True), error_scales(whole)
        size, sizes = len(scales), 1 / basis.diagonal()
        relative = np.where(np.eye(size, dtype=bool), 1.0, CROSS_TIGHTNESS * np.outer(scales, 1 / scales))
        lag_sd = np.hstack([tightness * relative / lag for lag in range(1, whole.lags + 1)])
        variance = np.outer(scales**2, np.full(len(basis), VAGUE_VARIANCE))
        variance[:, : lag_sd.shape[1]] = (lag_sd * sizes[: lag_sd.shape[1]]) ** 2
        mean = np.zeros_like(variance)
        mean[:, :size] = np.diag(own_lag_means(whole.panel, own_lag_mean, PERSISTENT_OWN_LAG) * sizes[:size])
        mean[:, -1] = whole.values[whole.observed].mean(axis=0)
        # As with a training sample, `drift` is relative to the variance that five years of data would leave.
        steps = drift / (1 / variance + _YEARS * whole.panel.per_year / scales[:, None] ** 2)
        steps[:, :-1] *= SLOPE_SHARE
        return cls(basis, mean, variance, steps)
