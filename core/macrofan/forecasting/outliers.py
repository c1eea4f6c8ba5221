"""Find stretches such as 2020 that would swamp an estimate if they stayed in the sample."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrofan.arrays import Flags, Floats
from macrofan.data.dataset import Series
from macrofan.data.periods import PER_YEAR

# McCracken and Ng's (2016) rule is ten interquartile ranges from the median. Policy rates pass it in 1980
# without any harm done, so a period must also account for a good part of the variable's whole variance.
INTERQUARTILE_RANGES = 8.0
VARIANCE_SHARE = 0.2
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
        for row in np.flatnonzero(_extreme(series.values))
    ]
    for period, per_year, name in sorted(found, key=lambda each: each[0]):
        if stretches and period <= stretches[-1].last + per_year:
            before = stretches.pop()
            stretches.append(Stretch(before.first, period, list(dict.fromkeys([*before.names, name]))))
        else:
            stretches.append(Stretch(period, period, [name]))
    return stretches


def _extreme(values: Floats) -> Flags:
    """A persistent series is judged by its changes, and any other by its values."""
    if (~np.isnan(values)).sum() < MIN_PERIODS:
        return np.zeros(len(values), dtype=np.bool_)
    changes = np.diff(values, prepend=np.nan)
    # By ranges, since an outlier would swamp the variances.
    ranges = [np.ptp(np.nanquantile(each, [0.25, 0.75])) for each in (changes, values)]
    judged = changes if 0 < ranges[0] < 0.7 * ranges[1] else values
    lower, median, upper = np.nanquantile(judged, [0.25, 0.5, 0.75])
    distance = np.abs(judged - median)
    extreme: Flags = distance > INTERQUARTILE_RANGES * (upper - lower)
    dominant = np.nanmax(distance) ** 2 > VARIANCE_SHARE * np.nansum(distance**2)
    return extreme & bool(dominant and upper > lower)
