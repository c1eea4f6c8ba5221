"""Models of one variable each, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.models.base import FitContext, ModelSpec, Posterior
from macrofan.models.findings import Findings, MarginalDensity, StatePath
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive
from macrofan.models.residuals import Residuals


def fit_each(specs: Mapping[str, ModelSpec], panel: Panel, context: FitContext) -> "Independent":
    """By variable. Each has random numbers of its own."""
    parts = {
        name: spec.fit(panel.select([name]), context.part(name, position, len(specs)))
        for position, (name, spec) in enumerate(specs.items())
    }
    return Independent(parts)


@dataclass(frozen=True, eq=False)
class Independent(Posterior):
    parts: dict[str, Posterior]

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        forms = [
            part.linear_forecast(panel.select([name]), horizon, rng, max_draws) for name, part in self.parts.items()
        ]
        count = len(forms[0].mean)

        def beside(arrays: list[Floats | None], absent: Floats) -> Floats | None:
            if all(each is None for each in arrays):
                return None
            return np.concatenate([absent if each is None else each for each in arrays], axis=-1)

        return LinearForecast(
            mean=np.concatenate([form.mean for form in forms], axis=2),
            responses=np.concatenate([form.responses for form in forms], axis=2) * np.eye(len(forms)),
            shock_names=tuple(self.parts),
            shock_scale=beside([form.shock_scale for form in forms], np.ones((count, horizon, 1))),
            shadow_below=beside([form.shadow_below for form in forms], np.full((count, 1), -np.inf)),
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

    def residuals(self, panel: Panel, rng: Generator) -> Residuals:
        return Residuals.side_by_side([part.residuals(panel.select([name]), rng) for name, part in self.parts.items()])

    def states(self, last_only: bool = False) -> list[StatePath]:
        return [replace(path, variable=name) for name, part in self.parts.items() for path in part.states(last_only)]

    def findings(self) -> Findings:
        found = {name: part.findings() for name, part in self.parts.items()}
        return replace(
            Findings.of_parts(found),
            exhibits=[replace(exhibit, group=name) for name, each in found.items() for exhibit in each.exhibits],
            marginal_density=_joint_density([each.marginal_density for each in found.values()]),
        )


def _joint_density(parts: list[MarginalDensity | None]) -> MarginalDensity | None:
    """There is one only if every variable is explained over the same periods."""
    known = [part for part in parts if part is not None]
    if len({(part.first, part.observations) for part in known}) != 1:
        return None
    return replace(known[0], log_value=sum(part.log_value for part in known))
