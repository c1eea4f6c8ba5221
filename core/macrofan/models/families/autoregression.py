"""Each variable on its own lags, by least squares."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import ConfigDict

from macrofan.data.panel import Panel
from macrofan.models.base import FitContext, Posterior
from macrofan.models.checks import require_memory
from macrofan.models.families.var import LagChoiceSpec, Var
from macrofan.models.findings import Findings, MarginalDensity
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive


class Autoregression(LagChoiceSpec):
    """Each variable follows its own past and nothing else's. A benchmark that is hard to beat."""

    model_config = ConfigDict(title="Autoregression")

    kind: Literal["autoregression"] = "autoregression"

    def check(self, panel: Panel, horizon: int) -> None:
        single = self._single()
        for name in panel.names:
            single.check(panel.select([name]), horizon)
        require_memory(self.draws, 3 * horizon * len(panel.names))

    def fit(self, panel: Panel, context: FitContext) -> Posterior:
        single = self._single()
        return AutoregressionPosterior({name: single.fit(panel.select([name]), context) for name in panel.names})

    def _single(self) -> Var:
        return Var(lags=self.lags, max_lags=self.max_lags, exogenous=self.exogenous, draws=self.draws)


@dataclass(frozen=True, eq=False)
class AutoregressionPosterior(Posterior):
    """The variables are independent of each other."""

    parts: dict[str, Posterior]

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        forms = [
            part.linear_forecast(panel.select([name]), horizon, rng, max_draws) for name, part in self.parts.items()
        ]
        return LinearForecast(
            mean=np.concatenate([form.mean for form in forms], axis=2),
            responses=np.concatenate([form.responses for form in forms], axis=2) * np.eye(len(forms)),
            shock_names=tuple(self.parts),
            exogenous_responses={
                name: np.concatenate([form.exogenous_responses[name] for form in forms], axis=2)
                for name in panel.exogenous
            },
            is_var=True,
        )

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        each = [part.predict(panel.select([name]), horizon, rng) for name, part in self.parts.items()]
        location = np.concatenate([one.mixture.location for one in each], axis=2)
        scale = np.concatenate([one.mixture.scale for one in each], axis=2)
        return Predictive(np.concatenate([one.draws for one in each], axis=2), Mixture(location, scale))

    def findings(self) -> Findings:
        found = {name: part.findings() for name, part in self.parts.items()}
        worst = max((each.diagnostics for each in found.values()), key=lambda each: each.explosive_share or 0)
        return Findings(
            diagnostics=replace(worst, observations=min(each.diagnostics.observations for each in found.values())),
            warnings=[f"{name}: {text}" for name, each in found.items() for text in each.warnings],
            notes=[f"{name}: {text}" for name, each in found.items() for text in each.notes],
            exhibits=[replace(exhibit, group=name) for name, each in found.items() for exhibit in each.exhibits],
            marginal_density=_joint_density([each.marginal_density for each in found.values()]),
        )


def _joint_density(parts: list[MarginalDensity | None]) -> MarginalDensity | None:
    """There is one only if every variable is explained over the same periods."""
    known = [part for part in parts if part is not None]
    if len({(part.first, part.observations) for part in known}) != 1:
        return None
    return replace(known[0], log_value=sum(part.log_value for part in known))
