"""Adjusted iterated forecasts (Franta 2016)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.errors import UnsupportedError
from macrofan.kernels.paths import convolve_shocks, var_responses
from macrofan.models.base import FitContext
from macrofan.models.families.conjugate.stages import Stages
from macrofan.models.linear import LinearForecast, contiguous
from macrofan.models.predictive import Mixture, Predictive
from macrofan.models.shared.regression.normal_wishart import Regression
from macrofan.models.shared.regression.system import System

_BATCH_NUMBERS = 150_000
# Of one draw: every variable in every period loads on every shock of every period.
_MAX_LOADINGS = 1_000_000


@dataclass(frozen=True, eq=False)
class StageDraws:
    # (draws, stages, equations, regressors)
    coefficients: Floats
    # (draws, stages, equations, equations): of the whole error from the origin to that stage.
    covariance: Floats


def draw_stages(stages: Stages, first: Regression, draws: int, full: bool, context: FitContext) -> StageDraws:
    width, size = first.mean.shape
    drawn = StageDraws(np.empty((draws, context.horizon, size, width)), np.empty((draws, context.horizon, size, size)))
    # A generator for each stage keeps the early stages the same whatever the horizon.
    rngs = [context.rng(f"stage {stage + 1}") for stage in range(context.horizon)]
    step = 2 * max(_BATCH_NUMBERS // (2 * width * (len(stages.window.data) + width)), 1)
    for start in range(0, draws, step):
        context.progress(start / draws)
        batch = slice(start, start + step)
        coefficients, impact = first.draw(rngs[0], min(step, draws - start))
        drawn.coefficients[batch, 0], drawn.covariance[batch, 0] = coefficients, impact @ impact.mT
        for stage, later in enumerate(stages.estimate(coefficients, rngs if full else None), 1):
            drawn.coefficients[batch, stage], drawn.covariance[batch, stage] = later
    return drawn


@dataclass(frozen=True, eq=False)
class Adjusted:
    """Each stage gives its horizon's mean and variance. Errors are correlated as in the first stage's VAR."""

    system: System
    # At least so many stages. A later panel's ragged edge may ask for more than the fit foresaw.
    stages: Callable[[int], StageDraws]

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        form, stretch = self._form(panel, horizon, None)
        shocks = rng.standard_normal((len(form.mean), horizon, len(self.system.names)))
        paths = form.mean + stretch * convolve_shocks(form.responses, shocks)
        return Predictive(paths, Mixture(form.mean, stretch * np.sqrt(form.variance())))

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        if horizon**2 * len(self.system.observed) * len(self.system.names) > _MAX_LOADINGS:
            raise UnsupportedError(
                f"Adjusted forecasts of {len(self.system.observed)} variables over {horizon} periods are too large "
                "to condition on. Use fewer variables, a shorter horizon or iterated forecasts."
            )
        form, stretch = self._form(panel, horizon, max_draws)
        draws, _, size, shocks = form.responses.shape
        loadings = np.zeros((draws, horizon, size, horizon, shocks))
        for period in range(horizon):
            loadings[:, period:, :, period] = stretch[:, period:, :, None] * form.responses[:, : horizon - period]
        return replace(form, responses=form.responses[..., :0], loadings=loadings.reshape(draws, horizon, size, -1))

    def _form(self, panel: Panel, horizon: int, count: int | None) -> tuple[LinearForecast, Floats]:
        """The stages' means with the first stage's responses, and what stretches those to the stages' variances."""
        system, data, drawn = self.system, self.system.data(panel), self.stages(horizon)
        coefficients, covariance = drawn.coefficients[:count], drawn.covariance[:count, :horizon]
        size = len(system.observed)
        future = len(data) + np.arange(horizon)
        regressors = np.repeat(system.regressors(data, future[:1]), len(coefficients), axis=0)
        mean = np.empty(covariance.shape[:3])
        for stage, deterministic in enumerate(system.deterministic(data, future)):
            regressors[:, : system.fixed] = deterministic
            mean[:, stage] = np.einsum("dik,dk->di", coefficients[:, stage], regressors)
            system.advance(regressors, mean[:, stage])
        impact = np.asarray(np.linalg.cholesky(covariance[:, 0]), float)
        responses = var_responses(system.lag_coefficients(coefficients[:, 0]), impact, horizon)
        form = LinearForecast(mean=system.restore(mean), responses=contiguous(responses[:, :, :size]))
        return form, np.sqrt(covariance.diagonal(axis1=2, axis2=3)[..., :size] / form.variance())
