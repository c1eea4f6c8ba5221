"""What had been published by a given day: by dated vintages where there are some, and otherwise by publication lags.

Lags are in days after a period's end, with every month counted as 30, so that a lag of 30 is one month in any month.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from macrofan.data.dataset import Dataset, Series, Sources, Vintage
from macrofan.data.periods import PER_YEAR

MONTH = 30
# A series that is further behind than this has been discontinued, which says nothing about its lag.
LONGEST_LAG = 12 * MONTH
REPLAY_NOTE = "Replayed: these are the latest figures, cut by publication lags, and not what was published at the time."


def day_number(day: date) -> int:
    """Days since the end of 1969, in months of 30; a month's last day is its thirtieth."""
    last = (day + timedelta(days=1)).month != day.month
    return MONTH * (12 * (day.year - 1970) + day.month - 1) + (MONTH if last else min(day.day, MONTH))


def day_in(period: pd.Period, day: int) -> date:
    """The date of a period's day, counted in months of 30."""
    month = period.asfreq("M", "start") + (day - 1) // MONTH
    within = (day - 1) % MONTH + 1
    return date(month.year, month.month, month.days_in_month if within == MONTH else min(within, month.days_in_month))


def _by_day(series: Series) -> bool:
    return PER_YEAR[series.frequency] > 12


def _length(series: Series) -> int:
    return 12 * MONTH // PER_YEAR[series.frequency]


def _last_number(series: Series) -> int:
    return day_number(series.end.end_time.date()) if _by_day(series) else (series.end.ordinal + 1) * _length(series)


def edge_lags(vintage: Vintage) -> dict[tuple[str, str], int]:
    """By series and frequency, the lags that give this vintage's ragged edge on its day.

    A vintage without a date is taken to be from a month after its latest period, or from its last daily value.
    """
    series = [each for each in (each.trimmed() for each in vintage.data.series) if len(each.values)]
    if vintage.released is not None:
        today = day_number(vintage.released)
    else:
        periods = max((_last_number(each) for each in series if not _by_day(each)), default=None)
        days = max((_last_number(each) for each in series if _by_day(each)), default=None)
        today = days if days is not None and (periods is None or days > periods) else (periods or 0) + MONTH
    return {(each.name, each.frequency): _lag(each, today - _last_number(each)) for each in series}


def _lag(series: Series, behind: int) -> int:
    if _by_day(series):
        return 0 if behind > MONTH else max(behind, 0)
    if behind > LONGEST_LAG + _length(series):
        return MONTH
    # A survey may come out before its month is over; anything further ahead is a projection.
    behind = max(behind, 1 - MONTH)
    # A quarter that is out may have been so for months. Only the next one's absence bounds the lag from below.
    return behind - MONTH * min((_length(series) - MONTH) // MONTH, max(behind - 1, 0) // MONTH)


def published_by(series: Series, day: date, lag: int) -> Series:
    if _by_day(series):
        return series.until(pd.Period(day - timedelta(days=lag), "D"))
    count = (day_number(day) - lag) // _length(series) - series.start.ordinal
    return replace(series, values=series.values[: max(count, 0)])


def _with_later_series(vintage: Vintage, latest: Vintage) -> Vintage:
    """A series that was first published later is there without values, as it is when cut by its lag."""
    later = [replace(each, values=np.empty(0)) for each in latest.data.series if each.name not in vintage.data.by_name]
    return replace(vintage, data=Dataset((*vintage.data.series, *later))) if later else vintage


class Calendar:
    """`stated` lags, by series, replace those of the latest ragged edge. With `revised`, dated vintages are used."""

    def __init__(self, sources: Sources, stated: Mapping[str, int], *, revised: bool) -> None:
        self.sources, self.stated, self.revised = sources, stated, revised

    @cached_property
    def lags(self) -> dict[str, dict[tuple[str, str], int]]:
        """By dataset, then by series and frequency."""
        return {
            name: {key: self.stated.get(key[0], lag) for key, lag in edge_lags(vintage).items()}
            for name, vintage in self.sources.latest.items()
        }

    def on_record(self, day: date) -> dict[str, Vintage]:
        """By dataset, the vintage that was current on `day`, where that is known."""
        dated = [each for each in self.sources.vintages if self.revised and each.released and each.released <= day]
        return {each.dataset: each for each in sorted(dated, key=lambda each: each.released or day)}

    def on(self, day: date) -> Sources:
        known = self.on_record(day)
        vintages = [
            _with_later_series(known[name], latest) if name in known else self._cut(latest, day)
            for name, latest in self.sources.latest.items()
        ]
        return Sources(vintages, self.sources.notes)

    def _cut(self, vintage: Vintage, day: date) -> Vintage:
        lags = self.lags[vintage.dataset]
        series = (published_by(each, day, lags.get((each.name, each.frequency), 0)) for each in vintage.data.series)
        return Vintage(vintage.dataset, Dataset(tuple(series)))
