"""The Minnesota prior in Normal-inverse-Wishart form (Kadiyala and Karlsson 1997; Banbura and others 2010)."""

from dataclasses import dataclass

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.models.shared.regression.system import System

# Of the constant, in units of the equation's error variance; of an exogenous variable too, per unit of its variance.
FIXED_VARIANCE = 1e4


@dataclass(frozen=True, eq=False)
class Prior:
    """Sigma ~ IW(diag(scale), n + 2); a coefficient's variance is its equation's error variance times that below."""

    # (regressors, equations)
    mean: Floats
    fixed_variance: Floats
    # At a tightness of 1.
    lag_variance: Floats
    scale: Floats
    # Observations that join the data: (any, regressors) and (any, equations).
    dummy_regressors: Floats
    dummy_outcomes: Floats


def minnesota(
    system: System,
    data: Panel,
    own_means: Floats,
    scales: Floats,
    sum_of_coefficients: float | None,
    initial_observation: float | None,
    *,
    standardized: bool,
) -> Prior:
    """`own_means` and the residual standard deviations `scales` have a value for each equation."""
    size = len(system.names)
    lags, columns = np.divmod(system.lagged, size)
    mean = np.zeros((system.width, size))
    mean[system.fixed : system.fixed + size] = np.diag(own_means)
    rows = data.usable_rows(system.order)
    exogenous = data.exogenous_at(rows)
    # In an earlier window, on which a tightness is tried, a dummy may not have moved yet. It then has no effect.
    fixed_variance = FIXED_VARIANCE / np.append(1.0, np.where(np.ptp(exogenous, axis=0) > 0, exogenous.var(axis=0), 1))
    initial = data.values[rows[0] - system.order : rows[0]].mean(axis=0)
    fixed, outcomes = np.empty((0, system.fixed)), np.empty((0, size))
    if sum_of_coefficients is not None:
        level = initial if standardized else initial + np.pad(system.centre, (0, len(system.factors.names)))
        outcomes = np.diag(own_means * level / sum_of_coefficients)[own_means != 0]
        fixed = np.zeros((len(outcomes), system.fixed))
    if initial_observation is not None:
        outcomes = np.vstack([outcomes, initial / initial_observation])
        fixed = np.vstack([fixed, system.deterministic(data, rows[:1]) / initial_observation])
    lag_variance = 1 / ((lags + 1) * scales[columns]) ** 2
    return Prior(mean, fixed_variance, lag_variance, scales**2, np.hstack([fixed, outcomes[:, columns]]), outcomes)
