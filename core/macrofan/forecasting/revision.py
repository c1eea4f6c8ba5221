"""The steps from one model's earlier forecast to its later one, each a mean over the earlier forecast's periods."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from macrofan.archive import Array
from macrofan.arrays import Floats
from macrofan.data.dataset import Dataset, Series, Sources
from macrofan.data.indicators import Indicators
from macrofan.data.periods import period_labels
from macrofan.data.variables import Column
from macrofan.errors import UnsupportedError
from macrofan.forecasting.conditioning import Conditions, mean_steps
from macrofan.forecasting.engine import ModelForecast, predict, published_conditions
from macrofan.forecasting.model_input import ModelInput, model_input
from macrofan.forecasting.news import has_news, news_between
from macrofan.forecasting.news_splits import NewsSplit, handed_over_splits, nowcast_splits
from macrofan.forecasting.starting_point import started_from
from macrofan.forecasting.study_data import StudyData, study_data
from macrofan.models.base import Posterior, Progress
from macrofan.study.schema import Assumption, Study

Part = Literal[
    "software",
    "data_revisions",
    "new_observations",
    "assumptions",
    "re_estimation",
    "specification",
    "weights",
    "not_split",
    "judgement",
]
# The data that a step's levels and growth rates build on: the earlier run's, the same span as revised since,
# all the later data as the earlier study defines them, or the later run's.
Basis = Literal["before", "revised", "updated", "after"]
# The source of what variables' own months or days add.
OWN_MONTHS = "part of the current period"


@dataclass(frozen=True, eq=False)
class Step:
    part: Part
    # The variable that new observations or assumptions are of; empty for several at once.
    source: str
    basis: Basis
    # (periods, variables) of the earlier forecast, once this step is taken. Published values stand for themselves.
    mean: Array


@dataclass(frozen=True, eq=False)
class Revision:
    """The steps short of the last, which leads to the later run's own forecast and is called `last`."""

    steps: list[Step]
    last: Part
    notes: list[str]
    # The model's variables on the bases that neither run holds.
    columns: dict[Basis, dict[str, Column]] = field(default_factory=dict)
    # Release by release, for a nowcasting model or, if `handed_over`, for the nowcast that the model starts from.
    news: list[NewsSplit] = field(default_factory=list)
    handed_over: bool = False


class Comparison:
    """Two runs' studies and data, with the data in between."""

    def __init__(self, before: Study, old: Sources, after: Study, new: Sources) -> None:
        self._studies, self._old, self._new = (before, after), old, new

    @cached_property
    def before(self) -> StudyData:
        return study_data(self._studies[0], self._old)

    @cached_property
    def after(self) -> StudyData:
        return study_data(self._studies[1], self._new)

    @cached_property
    def revised(self) -> StudyData:
        """The later vintages, with each series cut where it ended in the earlier ones."""
        vintages = [
            replace(each, data=Dataset(tuple(self._as_long_as_before(name, series) for series in each.data.series)))
            for name, each in self.after.sources.latest.items()
        ]
        return study_data(self._studies[0], Sources(vintages), as_of=self.before.as_of)

    @cached_property
    def updated(self) -> StudyData:
        """The earlier study, moved on to the later run's sample end and data."""
        before, after = self._studies
        sample = before.sample.model_copy(update={"end": after.sample.end, "as_of": after.sample.as_of})
        return study_data(before.model_copy(update={"sample": sample, "horizon": after.horizon}), self._new)

    def _as_long_as_before(self, dataset: str, series: Series) -> Series:
        old = self.before.sources.latest
        for name in sorted(old, key=lambda each: each != dataset):
            for earlier in old[name].data.by_name.get(series.name, []):
                if earlier.frequency == series.frequency:
                    return series.until(earlier.trimmed().end)
        return series


def mean_over(
    earlier: ModelForecast, columns: dict[str, Column], start: pd.Period, names: tuple[str, ...], mean: Floats
) -> Floats:
    """A `mean` of `names` from `start`, laid over the earlier forecast: data before it, NaN where it has none."""
    count, offset = len(earlier.summary.mean), start.ordinal - earlier.start.ordinal
    laid = np.full(earlier.summary.mean.shape, np.nan)
    rows = np.arange(max(offset, 0), min(offset + len(mean), count))
    for position, name in enumerate(earlier.variables):
        if name in names:
            laid[:, position] = columns[name].series.window(earlier.start, count)
            laid[rows, position] = mean[rows - offset, names.index(name)]
    return laid


def split_revision(data: Comparison, earlier: ModelForecast, progress: Progress) -> Revision:
    """Estimate the earlier model again, which gives the same draws, and move its forecast one cause at a time."""
    name = earlier.name
    original, latest = model_input(data.before, name), model_input(data.after, name)
    held, fitted = data.before.study.assumptions | _assumptions_of(original), list(original.panel.exogenous)
    end = original.origin + original.horizon
    revised = model_input(data.revised, name, end.ordinal - data.revised.origin.ordinal, held, fitted_with=fitted)
    assumed = data.updated.study.assumptions | _assumptions_of(latest)
    updated = model_input(data.updated, name, None, assumed)
    _require_same_meaning(data, name)
    respecified = replace(updated, notes=[]).fingerprint() != replace(latest, notes=[]).fingerprint()
    share = 0.45 if respecified else 0.8
    posterior = original.spec.fit(original.panel, original.context(lambda done: progress(share * done)))
    walk = _Walk(data, earlier, posterior)
    walk.check(original)
    progress(share + 0.05)
    later = model_input(data.updated, name, None, assumed, fitted_with=fitted).holding(original)
    news: list[NewsSplit] = []
    try:
        news = walk.by_release(original, later) if has_news(posterior) else handed_over_splits(original, later)
    except UnsupportedError as error:
        walk.notes.append(f"The news is not given by release. {error}")
    if not any(step.part == "data_revisions" for step in walk.steps):
        walk.add("data_revisions", "", walk.mean(revised.holding(original)))
        walk.through_news(revised.holding(original), later)
    if respecified:
        refitted = updated.spec.fit(updated.panel, updated.context(lambda done: progress(0.55 + 0.4 * done)))
        mean = predict(updated, refitted, keep_linear=True).predictive.summary().mean
        walk.add("re_estimation", "", walk.laid(updated, data.updated, mean), "updated")
    progress(1.0)
    columns: dict[Basis, dict[str, Column]] = {
        "revised": {each: data.revised.columns[each] for each in earlier.variables},
        "updated": {each: data.updated.columns[each] for each in earlier.variables},
    }
    last: Part = "specification" if respecified else "re_estimation"
    return Revision(walk.steps, last, walk.notes, columns, news, handed_over=bool(news) and not has_news(posterior))


def same_meaning(before: Column, after: Column) -> bool:
    """Whether two forecasts of a variable are in the same terms."""
    old, new = ((each.series.frequency, each.variable.transform, each.variable.scale) for each in (before, after))
    return old == new


def _require_same_meaning(data: Comparison, model: str) -> None:
    study = data.before.study
    exogenous = [name for name in study.models[model].reads().exogenous if name in data.after.columns]
    for names, later in ((study.variables_of(model), data.updated), (exogenous, data.after)):
        for name in names:
            if not same_meaning(data.before.columns[name], later.columns[name]):
                raise UnsupportedError(f"{name} now has another frequency, transformation or scale.")


def _assumptions_of(given: ModelInput) -> dict[str, Assumption]:
    """Every exogenous value that a forecast took, so that the same can be taken again."""
    return {
        name: dict(zip(period_labels(given.panel.start, len(path)), path.tolist(), strict=True))
        for name, path in given.panel.exogenous.items()
    }


class _Walk:
    """Forecasts from the earlier posterior. They share their random numbers, so no step is simulation noise."""

    def __init__(self, data: Comparison, earlier: ModelForecast, posterior: Posterior) -> None:
        self.data, self.earlier, self.posterior = data, earlier, posterior
        self.steps: list[Step] = []
        self.notes: list[str] = []

    def add(self, part: Part, source: str, mean: Floats, basis: Basis = "revised") -> None:
        self.steps.append(Step(part, source, basis, mean))

    def laid(self, given: ModelInput, data: StudyData, mean: Floats) -> Floats:
        return mean_over(self.earlier, data.columns, given.panel.end + 1, given.panel.names, mean)

    def mean(self, given: ModelInput, data: StudyData | None = None) -> Floats:
        mean = predict(given, self.posterior, keep_linear=True).predictive.summary().mean
        return self.laid(given, data or self.data.revised, mean)

    def check(self, original: ModelInput) -> None:
        again, stored = self.mean(original, self.data.before), self.earlier.summary
        if (np.abs(again - stored.mean) > 1e-8 * np.abs(stored.quantiles).max(axis=(0, 1))).any():
            self.add("software", "", again, "before")
            self.notes.append(
                "The earlier model, estimated again here, does not give exactly the stored forecast, as happens "
                "after an upgrade or on another processor. That difference is shown as its own part."
            )

    def by_release(self, original: ModelInput, later: ModelInput) -> list[NewsSplit]:
        """For a nowcasting model: the revisions, then each group's impacts, which depend on no order."""
        news, mean = news_between(self.posterior, original, later), self.mean(original, self.data.before)
        # Where a period starts from its own months, the indicators do not move it.
        moved = np.ones(mean.shape)
        for each in later.part_periods:
            moved[each.period.ordinal - news.start.ordinal :][:1, news.variables.index(each.variable)] = 0
        mean = mean + moved * news.revisions
        self.add("data_revisions", "", mean)
        for group, impact in news.by_group().items():
            mean = mean + moved * impact
            self.add("new_observations", group, mean)
        if original.part_periods or later.part_periods:
            mean = self.mean(_moved_on(original, later), self.data.updated)
            self.add("new_observations", OWN_MONTHS, mean, "updated")
        return nowcast_splits(news, original, later)

    def through_news(self, given: ModelInput, updated: ModelInput) -> None:
        """Exogenous variables first, then the model's own in the study's order."""
        for part in ("new_observations", "assumptions"):
            for name in given.spec.reads().exogenous:
                last = self.data.updated.columns[name].series.end if part == "new_observations" else None
                moved = _with_exogenous(given, updated, name, self.data.revised.columns[name].series.end + 1, last)
                if not np.array_equal(moved.panel.exogenous[name], given.panel.exogenous[name], equal_nan=True):
                    given = moved
                    self.add(part, name, self.mean(given))
        start = given.panel.end + 1
        columns = self.data.updated.columns
        news = np.column_stack([columns[name].series.window(start, given.steps) for name in given.panel.names])
        news[~np.isnan(published_conditions(given.published, given.steps))] = np.nan
        if np.isnan(news).all() and _months_seen(given) == _months_seen(updated):
            return
        # What the model reads besides its variables is no part of its linear form, so that news comes last.
        others = [each.name for each in given.panel.side] + ["indicators"] * bool(given.handover)
        # Nor is what the run does to any model's forecast.
        others += ["extreme values"] * (given.extremes.periods != updated.extremes.periods or bool(given.extremes.open))
        others += ["the floor"] * any(each.floor is not None for each in given.panel.variables)
        rest = ", ".join(others + [OWN_MONTHS] * bool(given.part_periods or updated.part_periods))
        try:
            self._one_by_one(given, news)
        except UnsupportedError as error:
            self.notes.append(f"New observations are taken all at once. {error}")
            rest = ""
        else:
            if not rest:
                return
        self.add("new_observations", rest, self.mean(_moved_on(given, updated), self.data.updated), "updated")

    def _one_by_one(self, given: ModelInput, news: Floats) -> None:
        if np.isnan(news).all():
            return
        prediction = predict(given, self.posterior, keep_linear=True)
        if prediction.linear is None:
            raise UnsupportedError(prediction.not_linear)
        start, mean = given.panel.end + 1, prediction.predictive.summary().mean
        linear = started_from(prediction.linear, prediction.starts_from, start, given.panel.names, given.published)
        known = Conditions.of_entries(published_conditions(given.published, given.steps))
        # A thinned form has a mean of its own, by which new values would miss their outturn.
        gap = mean - linear.mean.mean(axis=0) - mean_steps(linear, [known])[0]
        linear = replace(linear, mean=linear.mean + gap)
        columns = np.flatnonzero(~np.isnan(news).all(axis=0))
        own = [np.where(np.arange(news.shape[1]) == column, news, np.nan) for column in columns]
        moves = mean_steps(linear, [known, *map(Conditions.of_entries, own)])[1:]
        for column, move in zip(columns, moves, strict=True):
            mean = mean + move
            self.add("new_observations", given.panel.names[column], self.laid(given, self.data.revised, mean))


def _months_seen(given: ModelInput) -> list[object]:
    """Differs between two inputs when one has months or days past the origin that the other lacks."""
    readers = given.handover.members if given.handover else (given,)
    indicators = [each.values.tobytes() for reader in readers for each in reader.panel.side_inputs(Indicators).values()]
    return [*indicators, *given.part_periods]


def _with_exogenous(
    given: ModelInput, updated: ModelInput, name: str, first: pd.Period, last: pd.Period | None
) -> ModelInput:
    """With the later run's values of an exogenous variable from `first` to `last`, or as far as both go."""
    path, later = given.panel.exogenous[name].copy(), updated.panel.exogenous[name]
    start, offset = given.panel.start.ordinal, updated.panel.start.ordinal - given.panel.start.ordinal
    stop = min(len(path), len(later) + offset, len(path) if last is None else last.ordinal - start + 1)
    rows = np.arange(first.ordinal - start, stop)
    path[rows] = later[rows - offset]
    return replace(given, panel=replace(given.panel, exogenous={**given.panel.exogenous, name: path}))


def _moved_on(given: ModelInput, updated: ModelInput) -> ModelInput:
    """The later data under the earlier origin's random numbers, which also depend on the number of steps."""
    horizon = max(given.steps - len(updated.published), 1)
    beyond = max(horizon - updated.horizon, 0)
    exogenous = {name: np.pad(path, (0, beyond), mode="edge") for name, path in updated.panel.exogenous.items()}
    return replace(updated, origin=given.origin, horizon=horizon, panel=replace(updated.panel, exogenous=exogenous))
