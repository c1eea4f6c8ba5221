"""Find stretches, such as 2020 or a hyperinflation, that would swamp an estimate if they stayed in the sample."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.dataset import Series
from macrofan.data.periods import PER_YEAR

# McCracken and Ng's (2016) rule is ten interquartile ranges from the median. Policy rates pass it in 1980 without any
# harm done, so one period, or one stretch, must also account for a good part of the variable's whole variance.
INTERQUARTILE_RANGES = 8.0
PERIOD_SHARE = 0.2
STRETCH_SHARE = 0.75
MIN_PERIODS = 30


@dataclass(frozen=True)
class Stretch:
    first: pd.Period
    last: pd.Period
    # The variables that are extreme in it.
    names: list[str]

    @property
    def range(self) -> str:
        """As `sample.exclude` takes it."""
        return f"{self.first}:{self.last}"

    @property
    def span(self) -> str:
        return f"{self.first} to {self.last}" if self.last > self.first else str(self.first)


def find_stretches(variables: Mapping[str, Series]) -> list[Stretch]:
    """Extreme values that lie within a year of each other make one stretch."""
    stretches: list[Stretch] = []
    found = [
        (series.start + int(row), PER_YEAR[series.frequency], name)
        for name, series in variables.items()
        for row in np.flatnonzero(_extreme(series.values, PER_YEAR[series.frequency]))
    ]
    for period, per_year, name in sorted(found, key=lambda each: each[0]):
        if stretches and period <= stretches[-1].last + per_year:
            before = stretches.pop()
            stretches.append(Stretch(before.first, period, list(dict.fromkeys([*before.names, name]))))
        else:
            stretches.append(Stretch(period, period, [name]))
    return stretches


def _extreme(values: Floats, per_year: int) -> Flags:
    """A persistent series is judged by its changes, and any other by its values."""
    if (~np.isnan(np.diff(values))).sum() < MIN_PERIODS - 1:
        return np.zeros(len(values), dtype=np.bool_)
    # A past regime would hide whatever else is extreme.
    regime = _past_regime(values, per_year)
    values = np.where(regime, np.nan, values)
    changes = np.diff(values, prepend=np.nan)
    # By ranges, since an outlier would swamp the variances.
    persistent = 0 < _range(changes) < 0.7 * _range(values)
    judged = changes if persistent else values
    return regime | _dominant(judged, _range(judged), per_year)


def _range(values: Floats) -> float:
    return float(np.ptp(np.nanquantile(values, [0.25, 0.75])))


def _dominant(values: Floats, spread: float, per_year: int) -> Flags:
    squares = np.nan_to_num(values - np.nanmedian(values)) ** 2
    extreme: Flags = (squares > (INTERQUARTILE_RANGES * spread) ** 2) & (spread > 0)
    if squares.max() > PERIOD_SHARE * squares.sum():
        return extreme
    found = np.zeros_like(extreme)
    for rows in _runs(extreme, per_year):
        found[rows] = squares[rows].sum() > STRETCH_SHARE * squares.sum()
    return found


def _past_regime(values: Floats, per_year: int) -> Flags:
    """Over a year at a far level that the series has since left for good. It may fill up to half the sample."""
    distance = np.abs(values - np.nanmedian(values))
    # Twice the median distance is the interquartile range of a symmetric distribution, but stands more outliers.
    spread = 2 * float(np.nanmedian(distance))
    rows = np.flatnonzero(_dominant(values, spread, per_year))
    found = np.zeros(len(values), dtype=np.bool_)
    since = values[rows[-1] + 1 :] if len(rows) > per_year else values[:0]
    if (~np.isnan(since)).sum() >= MIN_PERIODS and np.nanmax(distance) > 4 * INTERQUARTILE_RANGES * spread:
        found[rows] = True
    return found


def _runs(flags: Flags, gap: int) -> list[Integers]:
    rows = np.flatnonzero(flags)
    return np.split(rows, np.flatnonzero(np.diff(rows) > gap) + 1)
