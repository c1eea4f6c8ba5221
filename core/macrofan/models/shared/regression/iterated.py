"""Iterated forecasts from draws of a VAR's coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel, lag_matrix
from macrofan.kernels.paths import iterate_var
from macrofan.models.linear import LinearForecast, contiguous
from macrofan.models.predictive import Mixture, Predictive
from macrofan.models.shared.convergence import explosive_share
from macrofan.models.shared.regression.draws import system_draws
from macrofan.models.shared.regression.normal_wishart import Regression
from macrofan.models.shared.regression.system import System
from macrofan.models.var_draws import VarDraws

_BATCH_NUMBERS = 2_000_000
# Checking one draw's roots takes a dozen products of matrices as wide as all the lags of all the variables.
MAX_WIDTH_FOR_ROOTS = 200


@dataclass(frozen=True, eq=False)
class Iterated:
    system: System
    regression: Regression
    draws: int
    # Let the error in the coefficients move the path to first order only, which centres it on the plug-in forecast.
    centred: bool = False

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        count, size = min(self.draws, max_draws or self.draws), len(self.system.observed)
        whole = LinearForecast(
            mean=np.empty((count, horizon, size)),
            responses=np.empty((count, horizon, size, len(self.system.names))),
            shock_names=self.system.names,
            exogenous_responses={name: np.empty((count, horizon, size)) for name in self.system.exogenous},
            is_var=True,
        )
        for draws, part, coefficients in self._batches(panel, horizon, rng, count):
            whole.mean[draws], whole.responses[draws] = part.mean, part.responses
            effects = self._first_order_effects(horizon, coefficients) if self.centred else part.exogenous_responses
            for name, responses in effects.items():
                whole.exogenous_responses[name][draws] = responses[..., :size]
        return whole

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        """The simulated linear form, of which only a batch is ever held."""
        paths, location, scale = np.empty((3, self.draws, horizon, len(self.system.observed)))
        for draws, part, _ in self._batches(panel, horizon, rng, self.draws):
            each = part.simulate(rng)
            paths[draws], location[draws], scale[draws] = each.draws, each.mixture.location, each.mixture.scale
        return Predictive(paths, Mixture(location, scale))

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        return [system_draws(self.system, panel, *self.regression.draw(rng, min(self.draws, max_draws)))]

    def explosive_share(self, rng: Generator) -> float | None:
        """None for a system so large that checking its roots would take longer than the forecast."""
        width = self.system.order * len(self.system.names)
        if width > MAX_WIDTH_FOR_ROOTS:
            return None
        count = min(self.draws, _BATCH_NUMBERS // (width * len(self.system.names)))
        return explosive_share(self.system.lag_coefficients(self.regression.draw(rng, count)[0]))

    def _batches(
        self, panel: Panel, horizon: int, rng: Generator, count: int
    ) -> Iterator[tuple[slice, LinearForecast, Floats]]:
        system, data = self.system, self.system.data(panel)
        size, history = len(system.names), data.values[-system.order :]
        deterministic = system.deterministic(data, len(data) + np.arange(horizon))
        step = 2 * max(_BATCH_NUMBERS // (2 * size * (system.width + horizon * size)), 1)
        for first in range(0, count, step):
            coefficients, impact = self.regression.draw(rng, min(step, count - first))
            part = LinearForecast.of_var(
                coefficients=system.lag_coefficients(coefficients),
                impact=impact,
                history=history,
                intercepts=deterministic @ coefficients[..., : system.fixed].mT,
                names=system.names,
                exogenous={name: coefficients[..., 1 + column] for column, name in enumerate(system.exogenous)},
            )
            mean = system.restore(
                self._first_order(history, deterministic, coefficients) if self.centred else part.mean
            )
            responses = part.responses[:, :, : len(system.observed)]
            yield slice(first, first + step), replace(part, mean=mean, responses=responses), coefficients

    def _first_order(self, history: Floats, deterministic: Floats, coefficients: Floats) -> Floats:
        system, estimate, history = self.system, self.regression.mean, contiguous(history)
        lags, intercepts = system.lag_coefficients(estimate.T[None]), deterministic @ estimate[: system.fixed]
        path = np.vstack([history, iterate_var(lags, history, intercepts[None])[0]])
        lagged = lag_matrix(path, np.arange(len(history), len(path)), system.order)[:, system.lagged]
        inputs = intercepts + np.hstack([deterministic, lagged]) @ (coefficients.mT - estimate)
        return iterate_var(np.repeat(lags, len(coefficients), axis=0), history, contiguous(inputs))

    def _first_order_effects(self, horizon: int, coefficients: Floats) -> dict[str, Floats]:
        """Responses to exogenous variables by the same rule as the mean, so that a scenario equals a new run."""
        system, effects = self.system, {}
        for column, name in enumerate(system.exogenous, start=1):
            impulse = np.zeros((horizon, system.fixed))
            impulse[0, column] = 1.0
            effects[name] = self._first_order(np.zeros((system.order, len(system.names))), impulse, coefficients)
        return effects
