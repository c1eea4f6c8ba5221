"""Direct forecasts: a regression for each horizon, joined into paths by a Gaussian copula."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from numpy.random import Generator
from scipy import special

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.errors import InputError, UnsupportedError
from macrofan.models.checks import require_observations
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive
from macrofan.models.shared.regression.normal_wishart import Regression
from macrofan.models.shared.regression.system import System

MIN_SHARED_ORIGINS = 5
# Student-t quantiles are tabulated at this many points for each standard deviation of a normal score.
_NODES, _REACH = 64, 8


@dataclass(frozen=True, eq=False)
class Direct:
    system: System
    # What the regressions were fitted to.
    data: Panel
    # By steps ahead. A later panel's ragged edge may ask for more steps than the fit foresaw.
    regression: Callable[[int], Regression]
    draws: int

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        raise UnsupportedError("Direct forecasts have a separate regression for each horizon, and no shocks to trace.")

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        data, size = self.system.data(panel), len(self.system.observed)
        location, scale = np.empty((2, horizon, size))
        dof = np.empty(horizon)
        origins = shared_origins(self.data, self.system.order, horizon)
        # Weighting past origins' residuals by normal draws gives their correlation without forming it.
        weights = rng.standard_normal((self.draws, len(origins)))
        paths = np.empty((self.draws, horizon, size))
        for step in range(horizon):
            regression = self.regression(step + 1)
            regressors = self.system.regressors(data, np.array([len(data) + step]), step + 1)
            location[step] = self.system.restore(regressors[0] @ regression.mean)
            scale[step] = regression.student_scale(regressors, with_shock=True)[0, :size]
            dof[step] = regression.student_dof
            normal = weights @ self._unit_residuals(origins, step + 1)
            paths[:, step] = location[step] + scale[step] * student_from_normal(normal, regression.student_dof)
        return Predictive(paths, Mixture(location[None], scale[None], dof))

    def _unit_residuals(self, origins: Integers, steps: int) -> Floats:
        fitted = self.system.regressors(self.data, origins + steps, steps) @ self.regression(steps).mean
        residuals = (self.data.values[origins + steps] - fitted)[:, : len(self.system.observed)]
        unit: Floats = residuals / np.linalg.norm(residuals, axis=0)
        return unit


def shared_origins(panel: Panel, order: int, horizon: int) -> Integers:
    """The rows from which every horizon's regression has an observation."""
    origins: Integers = reduce(np.intersect1d, (panel.usable_rows(order, h) - h for h in range(1, horizon + 1)))
    if len(origins) < MIN_SHARED_ORIGINS:
        raise InputError(
            f"Only {len(origins)} periods from {panel.start} to {panel.end} are followed by {horizon} that can be "
            f"used, and direct forecasts need {MIN_SHARED_ORIGINS}. Lengthen the sample or shorten the horizon."
        )
    return origins


def require_every_horizon(panel: Panel, order: int, needed: int, horizon: int) -> None:
    for steps in range(horizon, 0, -1):
        require_observations(panel, order, needed, steps)


def student_from_normal(normal: Floats, dof: float) -> Floats:
    """The Student-t values at the same probabilities, interpolated: the exact inverse is a hundred times slower."""
    values, slopes = _student_table(dof)
    position = (normal.clip(-_REACH, _REACH) + _REACH) * _NODES
    node = position.astype(np.intp)
    student: Floats = values[node] + (position - node) * slopes[node]
    return student


@lru_cache(maxsize=512)
def _student_table(dof: float) -> tuple[Floats, Floats]:
    lower = special.stdtrit(dof, special.ndtr(np.arange(-_REACH * _NODES, 0) / _NODES))
    values = np.concatenate([lower, [0.0], -lower[::-1]])
    return values, np.diff(values, append=values[-1])
