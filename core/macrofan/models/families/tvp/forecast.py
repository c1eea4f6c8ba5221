"""Forecasts from draws of the coefficients, held at their last value or drifting on."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel, lag_matrix
from macrofan.models.base import Posterior
from macrofan.models.families.tvp.damping import damped, root_or_one
from macrofan.models.families.tvp.paths import fixed_coefficients
from macrofan.models.families.tvp.regression import Regression
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive
from macrofan.models.var_draws import Past, VarDraws, without_gaps

_CHUNK_NUMBERS = 2_000_000


@dataclass(frozen=True, eq=False)
class Future:
    """Draws of all that a forecast depends on, bar its errors."""

    # (draws, horizon, equations, regressors), or (draws, 1, ...) when they are held.
    coefficients: Floats
    # (draws, equations, equations): a root of the errors' covariance.
    impact: Floats
    # What shocks are multiplied by: (draws, horizon) for a regime, (draws, horizon, equations) for their volatility.
    error_scale: Floats | None = None


class DriftingPosterior(Posterior):
    def __init__(self, whole: Regression, draws: int, *, future_drift: bool, damp: bool) -> None:
        self._lags, self._draws, self._future_drift = whole.lags, draws, future_drift
        # Data that are explosive even with fixed coefficients may go on at that rate.
        fixed = fixed_coefficients(whole)[:, : whole.lags * len(whole.panel.names)]
        self._root_limit = float(root_or_one(fixed)) if damp else None

    @abstractmethod
    def future(self, panel: Panel, horizon: int, rng: Generator, draws: int) -> Future:
        """At most `draws` draws, with variances held and states filtered through `panel`."""

    @abstractmethod
    def history(self, rng: Generator, draws: int) -> tuple[Regression, Floats, Future]:
        """The regression, its coefficients (draws or 1, periods, equations, regressors), and the draws that end it."""

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        regression, paths, last = self.history(rng, min(self._draws, max_draws))
        values, rows = without_gaps(panel.values), np.arange(regression.first, len(panel))
        width, ones = len(panel.names) * self._lags, np.ones(len(rows))
        regressors = np.column_stack([lag_matrix(values, rows, self._lags), panel.exogenous_at(rows), ones])
        slopes = last.coefficients[:, :1, :, :width]
        if self._root_limit is not None:
            slopes = damped(slopes, np.zeros(slopes.shape[:3]), values[-self._lags :], self._root_limit)[0]

        def past(some: Integers) -> Past:
            own = paths[some] if len(paths) > 1 else paths
            residuals = values[rows] - (own @ np.nan_to_num(regressors)[..., None])[..., 0]
            return Past(residuals=np.repeat(residuals, len(some) // len(own), axis=0), coefficients=own[..., :-1])

        draws = VarDraws(
            names=panel.names,
            coefficients=slopes[:, 0],
            impact=last.impact,
            start=regression.start,
            explained=regression.observed,
            past=past,
            exogenous={name: last.coefficients[:, 0, :, width + column] for column, name in enumerate(panel.exogenous)},
        )
        return [draws]

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        draws = min(self._draws, max_draws or self._draws)
        return self._linear(self.future(panel, horizon, rng, draws), slice(None), panel, horizon)

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        """In chunks, because the loadings of drifting draws grow with the square of the horizon."""
        future = self.future(panel, horizon, rng, self._draws)
        step = max(_CHUNK_NUMBERS // (horizon * len(panel.names)) ** 2, 1) if self._future_drift else self._draws
        parts = [
            self._linear(future, slice(first, first + step), panel, horizon).simulate(rng)
            for first in range(0, self._draws, step)
        ]
        location = np.concatenate([part.mixture.location for part in parts])
        scale = np.concatenate([part.mixture.scale for part in parts])
        return Predictive(np.concatenate([part.draws for part in parts]), Mixture(location, scale))

    def _linear(self, future: Future, chunk: slice, panel: Panel, horizon: int) -> LinearForecast:
        coefficients, impact = future.coefficients[chunk], future.impact[chunk]
        scale = None if future.error_scale is None else np.atleast_3d(future.error_scale[chunk])
        size, history = len(panel.names), panel.values[-self._lags :]
        width = size * self._lags
        assumed = np.column_stack([panel.exogenous_at(len(panel) + np.arange(horizon)), np.ones(horizon)])
        slopes, intercepts = coefficients[..., :width], (coefficients[..., width:] @ assumed[..., None])[..., 0]
        if self._root_limit is not None:
            slopes, intercepts = damped(slopes, intercepts, history, self._root_limit)
        if self._future_drift:
            return _drifting(slopes, impact, scale, history, intercepts)
        held = LinearForecast.of_var(
            coefficients=slopes[:, 0],
            impact=impact,
            history=history,
            intercepts=intercepts,
            names=panel.names,
            exogenous={name: coefficients[:, 0, :, width + column] for column, name in enumerate(panel.exogenous)},
        )
        return held if scale is None else replace(held, shock_scale=scale * np.ones(size))


def _drifting(
    slopes: Floats, impact: Floats, scale: Floats | None, history: Floats, intercepts: Floats
) -> LinearForecast:
    """Responses differ from period to period, so every shock is written as a loading."""
    draws, horizon, size = intercepts.shape
    lags = len(history)
    # Newest period first, so that each step's lags are one slice; the first column is the mean.
    stacked = np.zeros((draws, (horizon + lags) * size, 1 + horizon * size))
    stacked[:, horizon * size :, 0] = history[::-1].ravel()
    for step in range(horizon):
        top, used = (horizon - step) * size, 1 + step * size
        now = stacked[:, top - size : top]
        now[..., :used] = slopes[:, step] @ stacked[:, top : top + lags * size, :used]
        now[..., 0] += intercepts[:, step]
        now[..., used : used + size] = impact if scale is None else impact * scale[:, step, None]
    ordered = stacked[:, : horizon * size].reshape(draws, horizon, size, -1)[:, ::-1]
    return LinearForecast(
        mean=ordered[..., 0].copy(), responses=np.zeros((draws, horizon, size, 0)), loadings=ordered[..., 1:].copy()
    )
