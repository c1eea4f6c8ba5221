"""Coefficients over time, and the long-run means that they imply."""

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.kernels.paths import stable_draws
from macrofan.models.families.tvp.regression import Regression
from macrofan.models.findings import StatePath
from macrofan.models.linear import contiguous
from macrofan.models.predictive import QUANTILES, Summary

_REFERENCE = "Fixed (OLS)"
_MAX_PATH_NUMBERS = 8_000_000
# Multiplications to spend on telling stable draws from explosive ones.
_STABILITY_BUDGET = 300_000_000
_MIN_DRAWS = 100


def path_draws(regression: Regression, periods: int, at_most: int) -> int:
    """How many draws of the coefficients over `periods` can be afforded."""
    return min(at_most, max(_MAX_PATH_NUMBERS // (periods * len(regression.coefficient_names)), _MIN_DRAWS))


def fixed_coefficients(regression: Regression) -> Floats:
    """(equations, regressors), by least squares."""
    basis = regression.standardising(centre=True)
    return regression.least_squares(basis).coefficients @ basis.T


def coefficient_paths(regression: Regression, summary: Summary, draws: Floats) -> list[StatePath]:
    """`summary` is (periods, coefficients) and `draws` (draws, periods, equations, regressors), to the sample's end."""
    periods = draws.shape[1]
    start, fixed = regression.panel.end - (periods - 1), fixed_coefficients(regression)
    paths = [
        _path("coefficient", name, start, summary, column, fixed.flat[column], "coefficient")
        for column, name in enumerate(regression.coefficient_names)
    ]
    affordable = max(_STABILITY_BUDGET // (periods * (fixed.shape[0] * regression.lags) ** 3), _MIN_DRAWS)
    means = _where_mostly_stable(_long_run_means(regression, draws[:: max(len(draws) // affordable, 1)]))
    if np.isnan(means.mean).all():
        return paths
    fixed_means = _long_run_means(regression, fixed)
    return paths + [
        _path("long_run_mean", variable.name, start, means, column, fixed_means[column], variable.unit)
        for column, variable in enumerate(regression.panel.variables)
    ]


def _path(state: str, name: str, start: pd.Period, summary: Summary, column: int, fixed: float, unit: str) -> StatePath:
    exists = not np.isnan(fixed)
    return StatePath(
        state=state,
        variable=name,
        start=start,
        summary=Summary(summary.mean[:, column].copy(), summary.quantiles[..., column].copy()),
        unit=unit,
        reference=np.full(len(summary.mean), fixed) if exists else None,
        reference_label=_REFERENCE if exists else "",
    )


def _long_run_means(regression: Regression, coefficients: Floats) -> Floats:
    """(..., equations): where the variables would settle with exogenous ones at their averages; NaN if explosive."""
    size, width = coefficients.shape[-2], coefficients.shape[-2] * regression.lags
    flat = coefficients.reshape(-1, *coefficients.shape[-2:])
    stable = stable_draws(contiguous(flat[..., :width]))
    persistence = flat[stable, :, :width].reshape(-1, size, regression.lags, size).sum(axis=2)
    intercepts = flat[stable, :, width:] @ regression.regressors[regression.observed, width:].mean(axis=0)
    means = np.full((len(flat), size), np.nan)
    means[stable] = np.linalg.solve(np.eye(size) - persistence, intercepts[..., None])[..., 0]
    return means.reshape(coefficients.shape[:-1])


def _where_mostly_stable(means: Floats) -> Summary:
    """Over the stable draws, in periods where they are the majority.

    The median stands in for the mean, which does not exist: draws close to a unit root are arbitrarily far away.
    """
    quantiles = np.full((len(QUANTILES), *means.shape[1:]), np.nan)
    stable = ~np.isnan(means[..., 0])
    for t in np.flatnonzero(stable.mean(axis=0) > 0.5):
        quantiles[:, t] = Summary.of_draws(means[stable[:, t], t]).quantiles
    return Summary(quantiles[QUANTILES.index(0.5)], quantiles)
