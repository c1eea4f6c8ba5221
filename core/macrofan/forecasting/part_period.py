"""Estimate a variable's current period from the months or days of it that are published.

The missing part is first filled with the latest value. What that misses is then predicted by a ridge regression on
recent changes and on the same season of earlier years, fitted to windows of the same shape that begin in each month.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.dataset import Series
from macrofan.data.periods import PER_YEAR, PERIOD_NOUN, StudyFrequency
from macrofan.data.transforms import Aggregate, aggregate, apply_transform, ordinals_of_days
from macrofan.data.variables import Column, build_column
from macrofan.forecasting.starting_point import Estimate
from macrofan.forecasting.study_data import StudyData

HISTORY_YEARS = 25
SEASONAL_YEARS = 8
MIN_WINDOWS = 24
# The spread follows recent errors: their weights halve over this many years.
HALF_LIFE_YEARS = 3
# A window this many standard deviations from the usual, as in spring 2020, would decide the regression.
_OUTLYING = 5
_PENALTIES = (0.01, 0.03, 0.1, 0.3, 1.0, 10.0)


@dataclass(frozen=True, eq=False)
class _Parts:
    """A series' own observations, up to the last one of the current period."""

    values: Floats
    # The position of the first observation of each month (or quarter); the last is the current period's.
    starts: Integers
    # Whether each of those months is kept out of estimation.
    excluded: Flags
    starts_per_year: int
    per_year: int
    remaining: int
    basis: str

    @property
    def seen(self) -> int:
        return len(self.values) - int(self.starts[-1])


def part_period_estimates(data: StudyData, names: list[str]) -> tuple[list[Estimate], list[str]]:
    """For those variables that have a published part, if the study opts in; and notes on any that cannot use it."""
    estimates, notes = [], []
    for name in names if data.study.sample.part_period else ():
        found = _estimate(data, name)
        if isinstance(found, str):
            notes.append(f"The published part of {data.columns[name].series.end + 1} is not used for {name}: {found}")
        elif found is not None:
            estimates.append(found)
    return estimates, notes


def _estimate(data: StudyData, name: str) -> Estimate | str | None:
    column, how = data.columns[name], data.study.variables[name].aggregate
    period = column.series.end + 1
    own = _own_series(data, name, period)
    if own is None or not len(own.values) or own.end < period.asfreq(own.start.freqstr, "start"):
        return None
    parts = _parts(data, own, period)
    if np.isnan(parts.values[parts.starts[-1] :]).any():
        return "it has a gap. Fill it with `interpolate = 1`."
    in_logs = column.variable.transform not in ("level", "difference", "second_difference")
    in_logs = in_logs and not (parts.values <= 0).any()
    completed = _completed(parts, how, in_logs)
    if completed is None:
        return "its history is too short to tell how the rest of a period follows."
    centre, sd = completed
    levels = centre + np.array([0.0, -sd, sd])
    mean, low, high = (_as_modelled(data, name, own, level) for level in (np.exp(levels) if in_logs else levels))
    if not np.isfinite([mean, low, high]).all():
        return "the periods that its transform needs are missing."
    spread = abs(high - low) / 2
    return Estimate(variable=name, period=period, mean=mean, sd=spread, source="part_period", basis=parts.basis)


def _own_series(data: StudyData, name: str, period: pd.Period) -> Series | None:
    """The variable's series before it is aggregated and transformed, if that has a higher frequency."""
    spec = data.study.variables[name]
    found = [data.sources.find(each, data.frequency, spec.dataset) for each in spec.series_names(name)]
    per_year = min(PER_YEAR[each.frequency] for each in found)
    # A closed sample's end is the last period that its variables may see, unless an as-of date says otherwise.
    closed = data.study.sample.end is not None and data.as_of is None
    last = min(period.asfreq("D", "end"), data.origin.asfreq("D", "end") if closed else data.last_day)
    first = max(data.start, period - HISTORY_YEARS * PER_YEAR[data.frequency])
    if per_year > 12 and len(found) == 1 and not spec.seasonal:
        series = found[0].until(last)
    elif min(per_year, 12) > PER_YEAR[data.frequency]:
        frequency: StudyFrequency = "monthly" if per_year >= 12 else "quarterly"
        plain = spec.model_copy(update={"transform": "level", "scale": 1.0})
        series = build_column(name, plain, data.sources, frequency, _first(first - 1, frequency), last).series
    else:
        return None
    begin = first.asfreq(series.start.freqstr, "start")
    count = max(series.end.ordinal - begin.ordinal + 1, 0)
    return replace(series, start=begin, values=series.window(begin, count)).trimmed()


def _first(period: pd.Period, frequency: StudyFrequency) -> pd.Period:
    return period.asfreq("M" if frequency == "monthly" else "Q", "start")


def _parts(data: StudyData, own: Series, period: pd.Period) -> _Parts:
    left = period.asfreq(own.start.freqstr, "end").ordinal - own.end.ordinal
    if PER_YEAR[own.frequency] <= 12:
        values, per_year = own.values, PER_YEAR[own.frequency]
        starts = np.arange(max(period.asfreq(own.start.freqstr, "start").ordinal - own.start.ordinal, 0) + 1)
        ordinals, code, remaining = own.start.ordinal + starts, own.start.freqstr, left
        seen = len(values) - starts[-1]
        basis = f"{seen} of its {seen + left} {PERIOD_NOUN[own.frequency]}s"
    else:
        days = own.start.ordinal + np.flatnonzero(~np.isnan(own.values))
        values, per_year = own.values[days - own.start.ordinal], int((days > days[-1] - 364).sum())
        ordinals, starts = np.unique(ordinals_of_days(days, "monthly"), return_index=True)
        kept = ordinals <= period.asfreq("M", "start").ordinal
        ordinals, starts, code, remaining = ordinals[kept], starts[kept], "M", round(left * per_year / 364)
        basis = f"its values to {own.end}"
    excluded = np.zeros(len(starts), dtype=np.bool_)
    for first, last in data.excluded:
        excluded |= (ordinals >= first.asfreq(code, "start").ordinal) & (ordinals <= last.asfreq(code, "end").ordinal)
    return _Parts(values, starts, excluded, min(PER_YEAR[own.frequency], 12), per_year, remaining, basis)


def _completed(parts: _Parts, how: Aggregate, in_logs: bool) -> tuple[float, float] | None:
    """The mean and sd of the period's aggregate, or of its logarithm."""
    seen, length = parts.seen, parts.seen + parts.remaining
    padded = np.concatenate([parts.values, np.full(length, np.nan)])
    windows = padded[parts.starts[:, None] + np.arange(length)]
    filled = np.hstack([windows[:, :seen], np.repeat(windows[:, seen - 1 : seen], parts.remaining, axis=1)])
    actual, held = (np.log(each) if in_logs else each for each in (_aggregate(windows, how), _aggregate(filled, how)))
    if not parts.remaining or how == "first":
        return float(held[-1]), 0.0
    missed, recent = actual - held, _recent_changes(np.log(padded) if in_logs else padded, parts)
    # An excluded month spoils the windows that hold it, and those that look back at it.
    ahead = -(-length * parts.starts_per_year // parts.per_year)
    spoilt = np.convolve(parts.excluded, np.ones(2 * ahead + parts.starts_per_year))[ahead : ahead + len(missed)] > 0
    usual = np.where(spoilt[:, None], np.nan, np.column_stack([missed, recent]))
    usual[_outlying(usual)] = np.nan
    rows = np.flatnonzero(~np.isnan(usual[:-1]).any(axis=1))
    if len(rows) < MIN_WINDOWS:
        return None
    features = np.hstack([recent, _same_season(usual[:, :3], parts.starts_per_year)])
    expected, errors = _ridge(features[rows], missed[rows], features[-1])
    weights = 0.5 ** ((rows[-1] - rows) / (HALF_LIFE_YEARS * parts.starts_per_year))
    return float(held[-1] + expected), float(np.sqrt(np.average(errors**2, weights=weights)))


def _aggregate(windows: Floats, how: Aggregate) -> Floats:
    total = windows.sum(axis=1)
    by_rule = {"mean": total / windows.shape[1], "sum": total, "first": windows[:, 0], "last": windows[:, -1]}
    return np.asarray(by_rule[how])


def _recent_changes(values: Floats, parts: _Parts) -> Floats:
    """At each window's last published value: its change over a month, a quarter and a year, and on the year's mean."""
    year = parts.per_year
    past = np.concatenate([np.full(year, np.nan), values])[
        (parts.starts + parts.seen - 1 + year)[:, None] - np.arange(year + 1)
    ]
    earlier = [past[:, max(round(year * share), 1)] for share in (1 / 12, 1 / 4, 1)]
    changes: Floats = past[:, :1] - np.column_stack([*earlier, past[:, :year].mean(axis=1)])
    return changes


def _outlying(values: Floats) -> Flags:
    whole = values[~np.isnan(values).any(axis=1)]
    if not len(whole):
        return np.zeros(len(values), dtype=np.bool_)
    return np.asarray((np.abs(values - whole.mean(axis=0)) > _OUTLYING * whole.std(axis=0) + 1e-12).any(axis=1))


def _same_season(values: Floats, per_year: int) -> Floats:
    """For each row, the mean of the same season in earlier years less the mean of those whole years; 0 without any."""
    span = SEASONAL_YEARS * per_year
    padded = np.vstack([np.full((span + per_year, values.shape[1]), np.nan), values])
    past = padded[np.arange(len(values))[:, None] + span - np.arange(span)]

    def mean(block: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray(np.nansum(block, axis=1) / (~np.isnan(block)).sum(axis=1))

    return np.nan_to_num(mean(past[:, ::per_year]) - mean(past))


def _ridge(features: Floats, target: Floats, now: Floats) -> tuple[float, Floats]:
    """The prediction at `now` and the leave-one-out errors, under the penalty that makes those smallest."""
    centre, scale = features.mean(axis=0), features.std(axis=0)
    scale = np.where(scale > 0, scale, 1.0)
    # No further out than the regression has been.
    now = np.where(np.isnan(now), centre, now).clip(features.min(axis=0), features.max(axis=0))
    left, singular, right = np.linalg.svd((features - centre) / scale, full_matrices=False)
    projected, fits = left.T @ (target - target.mean()), []
    for penalty in _PENALTIES:
        inverse = singular / (singular**2 + penalty * len(target))
        residuals = target - target.mean() - left @ (singular * inverse * projected)
        errors = residuals / (1 - 1 / len(target) - left**2 @ (singular * inverse))
        fits.append((float(target.mean() + right @ ((now - centre) / scale) @ (inverse * projected)), errors))
    return min(fits, key=lambda fit: float(fit[1] @ fit[1]))


def _as_modelled(data: StudyData, name: str, own: Series, level: float) -> float:
    column = data.columns[name]
    if data.study.variables[name].seasonal:
        level += _adjustment_revision(data, name, own, column)
    recent = column.underlying.window(column.series.end - 12, 13)
    extended = replace(column.underlying, start=column.series.end - 12, values=np.append(recent, level))
    return float(column.variable.scale * apply_transform(extended, column.variable.transform)[-1])


def _adjustment_revision(data: StudyData, name: str, own: Series, column: Column) -> float:
    """Further months revise the seasonal factors of the last period, and that is no part of the change since."""
    last = aggregate(own, data.frequency, data.study.variables[name].aggregate).window(column.series.end, 1)[0]
    return float(column.underlying.window(column.series.end, 1)[0] - last)
