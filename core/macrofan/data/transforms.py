"""From a published series to a model's variable: change of frequency, then differences and logarithms."""

from dataclasses import replace
from typing import Literal

import numpy as np

from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.dataset import Series
from macrofan.data.panel import Transform
from macrofan.data.periods import PANDAS_CODE, PER_YEAR, PERIOD_NOUN, Frequency, StudyFrequency
from macrofan.errors import InputError

Aggregate = Literal["mean", "sum", "first", "last"]

# In days, weekends included: Japanese markets closed for ten in 2019.
LONGEST_HOLIDAY = 10

# McCracken and Ng (2016).
FILE_CODES: dict[int, Transform] = {
    1: "level",
    2: "difference",
    3: "second_difference",
    4: "log",
    5: "log_difference",
    6: "second_log_difference",
    7: "growth_difference",
}
LOGARITHMIC = frozenset({"log", "log_difference", "second_log_difference"})
DIFFERENCES: dict[Transform, int] = {
    "difference": 1,
    "log_difference": 1,
    "second_difference": 2,
    "second_log_difference": 2,
}


def periods_lost(transform: Transform, per_year: int) -> int:
    """How many earlier values the first transformed one needs."""
    return {"year_on_year": per_year, "growth_difference": 2}.get(transform, DIFFERENCES.get(transform, 0))


def ordinals_of_days(days: Integers, frequency: Frequency) -> Integers:
    """The period of each day, both numbered from 1970 as pandas numbers them."""
    if frequency in ("daily", "weekly"):
        return days
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return months // (12 // PER_YEAR[frequency])


def aggregate(series: Series, frequency: StudyFrequency, how: Aggregate) -> Series:
    """To a lower frequency. A period that lacks any of its parts is missing."""
    if series.frequency == frequency:
        return series
    if PER_YEAR[series.frequency] < PER_YEAR[frequency]:
        raise InputError(
            f"{series.name} is {series.frequency}, so it has no value for each {PERIOD_NOUN[frequency]}. "
            f'Set `sample.frequency` to `"{series.frequency}"` or use another series.'
        )
    if series.frequency in ("daily", "weekly"):
        return _aggregate_days(series, frequency, how)
    first, last = (period.asfreq(PANDAS_CODE[frequency]) for period in (series.start, series.end))
    count, parts = max(last.ordinal - first.ordinal + 1, 0), PER_YEAR[series.frequency] // PER_YEAR[frequency]
    grid = series.window(first.asfreq(series.start.freqstr, "start"), count * parts).reshape(count, parts)
    values = {"mean": grid.mean(axis=1), "sum": grid.sum(axis=1), "first": grid[:, 0], "last": grid[:, -1]}[how]
    return replace(
        series, frequency=frequency, start=first, values=np.where(np.isnan(grid).any(axis=1), np.nan, values)
    )


def _aggregate_days(series: Series, frequency: StudyFrequency, how: Aggregate) -> Series:
    first, last = (period.asfreq(PANDAS_CODE[frequency]) for period in (series.start, series.end))
    seen = np.flatnonzero(~np.isnan(series.values))
    if not seen.size:
        return replace(series, frequency=frequency, start=first, values=np.empty(0))
    calendar = np.arange(first.asfreq("D", "start").ordinal, last.asfreq("D", "end").ordinal + 1)
    owners = ordinals_of_days(calendar, frequency) - first.ordinal
    days, observed = series.start.ordinal + seen, series.values[seen]
    periods, starts, counts = np.unique(owners[days - calendar[0]], return_index=True, return_counts=True)
    sums = np.add.reduceat(observed, starts)
    values = np.full(owners[-1] + 1, np.nan)
    values[periods] = {
        "mean": sums / counts,
        "sum": sums,
        "first": observed[starts],
        "last": observed[starts + counts - 1],
    }[how]
    values[owners[_lacking(series, days, calendar)]] = np.nan
    return replace(series, frequency=frequency, start=first, values=values)


def _lacking(series: Series, days: Integers, calendar: Integers) -> Flags:
    """The days of `calendar` on which a value is due and its absence is no mere holiday."""
    # Day 0 was a Thursday.
    counts = np.bincount((days + 3) % 7, minlength=7)
    weekly = series.frequency == "weekly"
    presumed = np.arange(7) < (7 if counts[5:].any() else 5)
    usual = counts > counts.max() / 2 if weekly or len(days) >= 28 else presumed
    following = np.searchsorted(days, calendar)
    # Empty days at the end are known to be empty, unlike days that the series has yet to reach.
    end = days[-1] if weekly else series.end.ordinal
    edges = np.concatenate([[days[0]], days, [end + 1]])
    closed_for = edges[following + 1] - edges[following] - 1
    holiday = 0 if usual.all() else LONGEST_HOLIDAY
    lacking = (calendar > end) | ((closed_for > holiday) & (calendar != edges[following + 1]))
    new_year = calendar == calendar.astype("datetime64[D]").astype("datetime64[Y]").astype("datetime64[D]").astype(int)
    lacking |= (calendar < days[0]) & ~(new_year & (holiday > 0) & (not weekly))
    return np.asarray(lacking & usual[(calendar + 3) % 7])


def fill_gaps(series: Series, longest: int) -> tuple[Series, Integers]:
    """A straight line across each inner gap of at most `longest` periods, and the positions filled."""
    absent = np.isnan(series.values)
    seen, gaps = np.flatnonzero(~absent), np.flatnonzero(absent)
    following = np.searchsorted(seen, gaps)
    inner = (following > 0) & (following < len(seen))
    filled = gaps[inner][seen[following[inner]] - seen[following[inner] - 1] - 1 <= longest]
    if not filled.size:
        return series, filled
    values = series.values.copy()
    values[filled] = np.interp(filled, seen, values[seen])
    return replace(series, values=values), filled


def _lagged(values: Floats, lag: int) -> Floats:
    return np.concatenate([np.full(min(lag, len(values)), np.nan), values[:-lag]])


def apply_transform(series: Series, transform: Transform) -> Floats:
    """A value for each period of `series`, NaN where an earlier one is needed and absent."""
    values = series.values
    if transform in LOGARITHMIC:
        _refuse_first(series, values <= 0, "which has no logarithm")
        values = np.log(values)
    if transform in ("year_on_year", "growth_difference"):
        lag = PER_YEAR[series.frequency] if transform == "year_on_year" else 1
        _refuse_first(series, values[:-lag] == 0, "so growth from it is undefined")
        if transform == "year_on_year":
            _refuse_first(series, values[:-lag] < 0, "so growth from it would have the wrong sign")
        growth = values / _lagged(values, lag) - 1
        return 100 * growth if transform == "year_on_year" else growth - _lagged(growth, 1)
    for _ in range(DIFFERENCES.get(transform, 0)):
        values = values - _lagged(values, 1)
    return values


def _refuse_first(series: Series, faulty: Flags, consequence: str) -> None:
    if faulty.any():
        row = int(np.argmax(faulty))
        raise InputError(
            f"{series.name} is {series.values[row]:g} in {series.start + row}, {consequence}. "
            'Use transform `"level"` or `"difference"`, or a sample that leaves that period out.',
            ("transform",),
        )


def is_persistent(values: Floats) -> bool:
    """Whether a series moves little from one period to the next. By ranges, since an outlier would swamp variances."""
    changes = np.diff(values)
    if np.isnan(changes).all():
        return False
    ranges = [np.ptp(np.nanquantile(each, [0.25, 0.75])) for each in (changes, values)]
    return bool(ranges[0] < 0.7 * ranges[1])


def is_trending(values: Floats) -> bool:
    """Whether a series keeps its direction, as output and prices do, rather than swing as rates do."""
    known = values[~np.isnan(values)]
    reach = max(len(known) // 8, 1)
    return len(known) > 8 and bool(abs(np.sign(known[reach:] - known[:-reach]).mean()) > 0.7)
