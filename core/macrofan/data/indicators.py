"""Indicators: series that keep their months, and so run past the last complete period of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from macrofan.archive import Array
from macrofan.data.dataset import Series
from macrofan.data.panel import Panel, Variable
from macrofan.data.periods import Period
from macrofan.data.transforms import aggregate, ordinals_of_days


@dataclass(frozen=True, eq=False, kw_only=True)
class Indicators:
    """The side input that holds every indicator a model reads. Row 0 is the first month of the panel's first row."""

    start: Period
    # (months, series), transformed, with log differences in percent. NaN before a late start, in a gap and at a ragged
    # end. The months cover the panel, and go on to the latest with a value, which lies within the forecast's steps.
    # Months that `sample.exclude` covers keep their values.
    values: Array
    variables: tuple[Variable, ...]
    # The study's group of each series.
    groups: tuple[str, ...]
    # 3 in a quarterly study.
    months_per_period: int
    # How many of the months lie after the panel's end.
    lead: int
    # The weekly and daily series whose last value is of a month that is not over.
    to_date: tuple[str, ...] = ()
    name: str = "indicators"

    @staticmethod
    def of(panel: Panel) -> "Indicators":
        return panel.side_inputs(Indicators)["indicators"]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    def columns(self, names: Sequence[str]) -> Array:
        """(months, names), all NaN for a series that is not here: a later panel may have lost or gained some."""
        known = dict(zip(self.names, self.values.T, strict=True))
        return np.column_stack([known.get(name, np.full(len(self.values), np.nan)) for name in names])

    def rows(self, first: int, stop: int) -> Self:
        """These periods' months, with the same lead."""
        months = slice(first * self.months_per_period, stop * self.months_per_period + self.lead)
        return replace(self, start=self.start + months.start, values=self.values[months])

    def header(self) -> object:
        return "indicators", self.variables, self.groups, self.lead, self.to_date


def by_month_to_date(series: Series) -> Series:
    """Monthly means of a weekly or daily series. Its last month is the mean of the days so far."""
    monthly = aggregate(series, "monthly", "mean")
    seen = np.flatnonzero(~np.isnan(series.values))
    if series.frequency == "monthly" or not seen.size:
        return monthly
    months = ordinals_of_days(series.start.ordinal + seen, "monthly")
    last = pd.Period(ordinal=months[-1], freq="M")
    values = monthly.window(monthly.start, last.ordinal - monthly.start.ordinal + 1)
    values[-1] = series.values[seen[months == months[-1]]].mean()
    return replace(monthly, values=values)
