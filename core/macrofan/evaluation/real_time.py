"""Which vintages each origin may see, and the first published value of each period."""

from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.dataset import Sources
from macrofan.data.periods import PANDAS_CODE, StudyFrequency
from macrofan.data.publication import day_in
from macrofan.data.variables import build_column
from macrofan.errors import InputError
from macrofan.evaluation.days import forecast_days
from macrofan.study.schema import Study

_LOCATION = ("backtest", "real_time")


class Releases:
    """A dataset with a single vintage has no record of revisions, so every origin sees it, cut at the origin."""

    def __init__(self, study: Study, sources: Sources, frequency: StudyFrequency) -> None:
        self.study, self.frequency = study, frequency
        counts = Counter(vintage.dataset for vintage in sources.vintages)
        self.unrevised = [name for name, count in counts.items() if count == 1]
        revised = [vintage for vintage in sources.vintages if counts[vintage.dataset] > 1]
        if not revised:
            raise InputError(
                "A real-time back-test needs several dated vintages of a dataset, and each dataset here has one. "
                "Add a table of vintages, such as ALFRED's, or turn `real_time` off.",
                _LOCATION,
            )
        first: dict[str, date] = {}
        for vintage in revised:
            if vintage.released is None:
                raise InputError(f"A vintage of {vintage.dataset} has no release date. Give each one.", _LOCATION)
            first[vintage.dataset] = min(vintage.released, first.get(vintage.dataset, date.max))
        dated = sorted(revised, key=lambda vintage: vintage.released or date.min)
        single = [replace(sources.latest[name], released=None) for name in self.unrevised]
        self.sources = Sources([*single, *dated])
        # From this day on, every dataset has a vintage.
        self.first_day = max(first.values())
        self.days = sorted({each.released for each in dated if each.released and each.released >= self.first_day})

    @property
    def earliest_origin(self) -> pd.Period:
        origin = pd.Period(self.first_day, PANDAS_CODE[self.frequency]) - 30
        while self._deadline(origin) < self.first_day:
            origin += 1
        return origin

    def day_of(self, origin: pd.Period) -> date:
        """When the forecast is made: on the day set, or once the targets are out, at the latest a period on."""
        deadline = self._deadline(origin)
        if self.study.backtest.forecast_day is not None:
            return deadline
        end = origin.end_time.date()
        candidates = (day for day in self.days if end <= day <= deadline)
        return next((day for day in candidates if self._has_targets(self.sources.as_of(day), origin)), deadline)

    def first_releases(self, name: str, start: pd.Period, first: pd.Period, count: int) -> Floats:
        """A variable over `count` periods from `first`, each transformed within the first vintage that gives it."""
        values = np.full(count, np.nan)
        for day in self.days:
            if first.start_time.date() <= day and np.isnan(values).any():
                spec, sources = self.study.variables[name], self.sources.as_of(day)
                # An undated dataset runs on, so each day's view of it stops at that day.
                last = min(first + (count - 1), pd.Period(day, first.freqstr))
                try:
                    column = build_column(name, spec, sources, self.frequency, start, last)
                except InputError:
                    # A vintage that lacks the series releases none of its values.
                    continue
                values = np.where(np.isnan(values), column.series.window(first, count), values)
        return values

    def _deadline(self, origin: pd.Period) -> date:
        if days := forecast_days(self.study, self.frequency):
            return day_in(origin + 1, days[0])
        lag = self.study.backtest.forecast_day
        return (origin + 1).end_time.date() if lag is None else origin.end_time.date() + timedelta(days=lag)

    def _has_targets(self, sources: Sources, origin: pd.Period) -> bool:
        specs = {name: self.study.variables[name] for name in self.study.target_names}
        try:
            parts = [
                sources.find(series, self.frequency, spec.dataset).trimmed()
                for name, spec in specs.items()
                for series in spec.series_names(name)
            ]
        except InputError:
            return False
        return all(part.end >= origin.asfreq(part.start.freqstr, "end") for part in parts)
