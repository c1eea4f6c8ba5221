"""A study's nowcasts on one day's data, each with the news since the data before."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from macrofan.archive import Array
from macrofan.arrays import Floats
from macrofan.data.panel import Variable
from macrofan.data.periods import Period
from macrofan.errors import EstimationError, InputError
from macrofan.forecasting.engine import predict
from macrofan.forecasting.handover import last_informed, pooled_moments
from macrofan.forecasting.indicators import IndicatorStatus, indicator_statuses
from macrofan.forecasting.model_input import ModelInput, model_input, pool_inputs
from macrofan.forecasting.news import News, news_between
from macrofan.forecasting.study_data import StudyData
from macrofan.models.base import Posterior
from macrofan.models.predictive import Predictive
from macrofan.study.schema import Study

# Published periods that are kept, so that a tracker can end on its outturn.
_OUTTURNS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class NowcastState:
    """Arrays are (periods, variables) from `start`. A published value has an sd of 0."""

    variables: tuple[Variable, ...]
    start: Period
    mean: Array
    sd: Array
    # By variable, the period that starts from its own published months.
    part_periods: dict[str, str]
    members: list[str]
    # The mean without any variable's own months, where there are some. News leads to this one.
    without_parts: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Update:
    # Hashes of the data, and of those that the news is measured from.
    data: str
    since: str = ""
    nowcasts: dict[str, NowcastState]
    # By member, at its parameters as estimated on the earlier data.
    news: dict[str, News] = field(default_factory=dict)
    # By nowcast: what today's study makes of the earlier data.
    earlier: dict[str, NowcastState] = field(default_factory=dict)
    indicators: list[IndicatorStatus]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def tracked_models(study: Study) -> list[str]:
    """Those that make a nowcast or hold a pool of their own; any that a forecast starts from come first."""

    def reads_indicators(name: str) -> bool:
        members = study.members_of(name) or [name]
        return all(study.indicators_of(each) for each in members) and not getattr(study.models[name], "learns", False)

    found = [name for name in study.models if study.starts_from_pool(name) or reads_indicators(name)]
    named = {spec.nowcast for spec in study.models.values()}
    return sorted(found, key=lambda n: (not (study.starts_from_pool(n) or n in named), not study.models[n].combines))


class Nowcasts:
    """Each member is estimated once, when it is first needed."""

    def __init__(self, data: StudyData) -> None:
        self.data = data
        self._posteriors: dict[str, Posterior] = {}

    @cached_property
    def identity(self) -> str:
        hashes = "".join(vintage.data.content_hash[:16] for vintage in self.data.sources.latest.values())
        return f"{hashes} {self.data.study.sample.end}"

    @cached_property
    def members(self) -> dict[str, dict[str, ModelInput]]:
        """By nowcast. A member of a model's own pool is filed under both their names."""
        study, found = self.data.study, {}
        for name in tracked_models(study):
            if study.starts_from_pool(name):
                found[name] = {f"{name}: {each.name}": each for each in pool_inputs(self.data, name)[0]}
            else:
                found[name] = {each: model_input(self.data, each) for each in study.members_of(name) or [name]}
        return found

    def posterior(self, key: str, given: ModelInput) -> Posterior:
        if key not in self._posteriors:
            self._posteriors[key] = given.fit_briefly()
        return self._posteriors[key]

    @cached_property
    def states(self) -> dict[str, NowcastState]:
        return {name: self._state(members) for name, members in self.members.items()}

    def _state(self, members: dict[str, ModelInput]) -> NowcastState:
        inputs = list(members.values())
        variables = [v for v in inputs[0].panel.variables if all(v.name in each.panel.names for each in inputs)]
        start = max(each.panel.end for each in inputs) + (1 - _OUTTURNS)
        last = min(min(last_informed(each) + 1, each.panel.end + each.steps) for each in inputs)

        def figures(made: list[tuple[ModelInput, Predictive]]) -> Floats:
            rows = [[_figure(made, each.name, period) for each in variables] for period in pd.period_range(start, last)]
            return np.moveaxis(np.array(rows), -1, 0)

        mean, sd = figures(self._forecasts(members))
        plain = {key: replace(each, part_periods=()) for key, each in members.items()}
        return NowcastState(
            variables=tuple(variables),
            start=start,
            mean=mean,
            sd=sd,
            part_periods={each.variable: str(each.period) for each in inputs[0].part_periods},
            members=list(members),
            without_parts=figures(self._forecasts(plain))[0] if any(each.part_periods for each in inputs) else None,
        )

    def _forecasts(self, members: dict[str, ModelInput]) -> list[tuple[ModelInput, Predictive]]:
        return [(each, predict(each, self.posterior(key, each)).predictive) for key, each in members.items()]

    def update(self, earlier: "Nowcasts | None" = None) -> Update:
        """Where the earlier data no longer suit the study, there is no news, and a note says why."""
        since, news, before, notes = "", {}, {}, []
        states = self.states
        if earlier is not None:
            try:
                news, before, since = dict(self._news(earlier)), earlier.states, earlier.identity
            except (InputError, EstimationError) as error:
                notes.append(f"The move is not split into news. {error}")
        return Update(
            data=self.identity,
            since=since,
            nowcasts=states,
            news=news,
            earlier=before,
            indicators=indicator_statuses(self.data),
            notes=notes,
            warnings=[f"{key}: {text}" for key, each in self._posteriors.items() for text in each.findings().warnings],
        )

    def _news(self, earlier: "Nowcasts") -> Iterator[tuple[str, News]]:
        now = {key: given for members in self.members.values() for key, given in members.items()}
        before = {key: given for members in earlier.members.values() for key, given in members.items()}
        for key, given in before.items():
            if key in now and given.panel.variables == now[key].panel.variables:
                yield key, news_between(earlier.posterior(key, given), given, now[key])


def _figure(made: list[tuple[ModelInput, Predictive]], name: str, period: pd.Period) -> tuple[float, float]:
    """The mean and sd of one entry."""
    for given, _ in made:
        known = np.vstack([given.panel.values, given.published])[:, given.panel.names.index(name)]
        row = period.ordinal - given.panel.start.ordinal
        if row < len(given.panel) or (row < len(known) and not np.isnan(known[row])):
            return float(known[row]), 0.0
    return pooled_moments(made, name, period)
