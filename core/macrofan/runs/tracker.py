"""A nowcast of one period from day to day, with each move split into news, revisions and the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from macrofan.data.panel import Variable
from macrofan.data.publication import REPLAY_NOTE
from macrofan.forecasting.news_splits import Impact, pooled_split, split_at
from macrofan.forecasting.tracking import NowcastState, Update

# The parts of a move besides releases.
OTHER_PARTS = {
    "revisions": "Data revisions",
    "own_months": "Variables' own months",
    "re_estimation": "Re-estimation",
    "specification": "Changes to the study",
    "not_split": "Not split",
}
COLUMNS = [
    *("model", "variable", "period", "as_of", "part"),
    *("group", "series", "observation", "expected", "actual", "weight", "value"),
]
_NO_RELEASE = {"group": "", "series": "", "observation": ""}
# A period is tracked from this long before it begins.
_LEAD = timedelta(days=31)


@dataclass(frozen=True, eq=False)
class Point:
    day: date
    update: Update
    # What its rows say in place of the day.
    label: str = ""
    # Whether its data were made by cutting later ones.
    replayed: bool = False


@dataclass(frozen=True, kw_only=True)
class Step:
    """The impacts and other parts add up to the move since the step before. The first step has none."""

    day: date
    label: str
    mean: float
    sd: float
    impacts: list[Impact] = field(default_factory=list)
    parts: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Track:
    steps: list[Step]
    # The figure as it was first seen.
    outturn: Step | None


class Tracker:
    """`points` are oldest first. Of several in a row on the same data, as after an edit, the last stands."""

    def __init__(self, points: Sequence[Point]) -> None:
        following = [*(point.update.data for point in points[1:]), None]
        self.points = [point for point, after in zip(points, following, strict=False) if point.update.data != after]
        self.notes = [REPLAY_NOTE] if any(point.replayed for point in self.points) else []
        self.notes += [f"{point.label or point.day}: {note}" for point in self.points for note in point.update.notes]

    @property
    def latest(self) -> Update:
        return self.points[-1].update

    def variables(self, model: str) -> dict[str, Variable]:
        return {each.name: each for each in self.latest.nowcasts[model].variables}

    def current_period(self, model: str, variable: str) -> pd.Period:
        """The first that is not yet published."""
        state = self.latest.nowcasts[model]
        return _first_open(state, list(self.variables(model)).index(variable))

    def periods(self, model: str, variable: str) -> list[pd.Period]:
        meaning = self.variables(model)[variable]
        return sorted({period for point in self.points for period in _open_periods(point, model, meaning)})

    def track(self, model: str, variable: str, period: pd.Period) -> Track:
        meaning, steps = self.variables(model)[variable], list[Step]()
        previous: Point | None = None
        for point in self.points:
            mean, sd = _entry(point.update.nowcasts.get(model), meaning, period)
            if steps and sd == 0 and not np.isnan(mean):
                return Track(steps, Step(day=point.day, label=point.label, mean=mean, sd=0.0))
            if period in _open_periods(point, model, meaning):
                impacts, parts = _split(previous, point, model, meaning, period) if previous else ([], {})
                steps.append(Step(day=point.day, label=point.label, mean=mean, sd=sd, impacts=impacts, parts=parts))
                previous = point
        return Track(steps, None)

    def frame(self, period: pd.Period | None = None) -> pd.DataFrame:
        """Every nowcast of every variable, in one period or in all."""
        rows = [
            {"model": model, "variable": variable, "period": str(each), **_NO_RELEASE, **row}
            for model in self.latest.nowcasts
            for variable in self.variables(model)
            for each in self.periods(model, variable)
            if period is None or each == period
            for row in _rows(self.track(model, variable, each))
        ]
        frame = pd.DataFrame(rows, columns=COLUMNS)
        left_out = [f"{each.series} is left out: {each.left_out}" for each in self.latest.indicators if each.left_out]
        frame.attrs |= {"notes": self.notes, "warnings": [*left_out, *self.latest.warnings]}
        return frame


def _rows(track: Track) -> Iterator[dict[str, object]]:
    for step in track.steps:
        day = {"as_of": step.label or step.day.isoformat()}
        for impact in step.impacts:
            release = impact.release
            what = {"part": "release", "group": release.group, "series": release.series, "observation": release.period}
            figures = {"expected": release.expected, "actual": release.actual, "weight": impact.weight}
            yield {**day, **what, **figures, "value": impact.value}
        yield from ({**day, "part": part, "value": value} for part, value in step.parts.items())
        yield {**day, "part": "nowcast", "value": step.mean}
    if last := track.outturn:
        yield {"as_of": last.label or last.day.isoformat(), "part": "outturn", "value": last.mean}


def _column(state: NowcastState | None, meaning: Variable) -> int | None:
    """None where the variable was then absent, or in other terms."""
    terms = [(each.name, each.transform, each.scale) for each in (state.variables if state else ())]
    wanted = meaning.name, meaning.transform, meaning.scale
    return terms.index(wanted) if wanted in terms else None


def _entry(state: NowcastState | None, meaning: Variable, period: pd.Period) -> tuple[float, float]:
    column = _column(state, meaning)
    if state is None or column is None or not 0 <= (row := period.ordinal - state.start.ordinal) < len(state.mean):
        return np.nan, np.nan
    return float(state.mean[row, column]), float(state.sd[row, column])


def _from_own_months(state: NowcastState | None, meaning: Variable, period: pd.Period) -> float:
    """What the published months of any variable add to this entry, through the model's correlations."""
    if state is None or state.without_parts is None:
        return 0.0
    return _entry(replace(state, mean=state.mean - state.without_parts), meaning, period)[0]


def _first_open(state: NowcastState, column: int) -> pd.Period:
    return state.start + int(np.argmax(np.append(state.sd[:, column] > 0, True)))


def _open_periods(point: Point, model: str, meaning: Variable) -> list[pd.Period]:
    state = point.update.nowcasts.get(model)
    if state is None or (column := _column(state, meaning)) is None:
        return []
    first = _first_open(state, column)
    last = min(max(first, pd.Period(point.day + _LEAD, first.freqstr)), state.start + (len(state.mean) - 1))
    return list(pd.period_range(first, last))


def _split(
    before: Point, after: Point, model: str, meaning: Variable, period: pd.Period
) -> tuple[list[Impact], dict[str, float]]:
    update = after.update
    state, earlier = update.nowcasts[model], update.earlier.get(model)
    old, restated, new = (_entry(each, meaning, period)[0] for each in (before.update.nowcasts[model], earlier, state))
    news = [update.news[member] for member in state.members if member in update.news]
    if update.since != before.update.data or len(news) < len(state.members) or np.isnan(restated):
        return [], {"not_split": new - old}
    # Workers may differ in their last digits.
    parts = {"specification": restated - old} if abs(restated - old) > 1e-6 * np.nanmax(state.sd) else {}
    rest = new - old - sum(parts.values())
    if state.part_periods.get(meaning.name) == str(period):
        return [], {"own_months": rest, **parts}
    split = pooled_split([split_at(each, meaning, period) for each in news], [1 / len(news)] * len(news))
    revisions = sum(split.revisions.values(), 0.0)
    if own := _from_own_months(state, meaning, period) - _from_own_months(earlier, meaning, period):
        parts["own_months"] = own
    rest -= own + revisions + sum(impact.value for impact in split.impacts)
    return split.impacts, {"revisions": revisions, "re_estimation": rest, **parts}
