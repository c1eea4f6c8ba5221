"""What every model's forecast is given, whatever its family: the unwinding of extreme values, and floors."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.data.panel import Panel
from macrofan.forecasting.extremes import Extremes, unwinding
from macrofan.forecasting.floors import floored, floors_of
from macrofan.models.base import Posterior
from macrofan.models.findings import Findings
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive


@dataclass(frozen=True, eq=False)
class Completed(Posterior):
    posterior: Posterior
    extremes: Extremes

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        linear = self.posterior.linear_forecast(panel, horizon, rng, max_draws)
        if self.extremes.open:
            mean, loadings = unwinding(self.extremes.open, horizon, len(panel.names))
            own = [] if linear.loadings is None else [linear.loadings]
            loadings = np.concatenate([*own, np.broadcast_to(loadings, (len(linear.mean), *loadings.shape))], axis=3)
            linear = replace(linear, mean=linear.mean + mean, loadings=loadings)
        return replace(linear, floors=floors_of(panel.variables))

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        predictive = self.posterior.predict(panel, horizon, rng)
        if self.extremes.open:
            mean, loadings = unwinding(self.extremes.open, horizon, len(panel.names))
            noise = np.einsum("hik,dk->dhi", loadings, rng.standard_normal((len(predictive.draws), loadings.shape[2])))
            own = predictive.mixture
            scale = np.sqrt(own.scale**2 + (loadings**2).sum(axis=2))
            predictive = Predictive(predictive.draws + mean + noise, Mixture(own.location + mean, scale, own.dof))
        return floored(predictive, floors_of(panel.variables))

    def findings(self) -> Findings:
        return self.posterior.findings()
