"""What a check looks at."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.dataset import Series
from macrofan.data.periods import PER_YEAR
from macrofan.forecasting.dummies import dummy_values, is_dummy
from macrofan.forecasting.study_data import StudyData
from macrofan.study.schema import Study


@dataclass(frozen=True, eq=False)
class Subject:
    # Of a back-test, the span that its origins see between them.
    data: StudyData
    backtest: bool = False

    @property
    def study(self) -> Study:
        return self.data.study

    @cached_property
    def models(self) -> dict[str, StudyData]:
        """The estimated models, each with the data of its own sample."""
        return {name: self.data.for_model(name) for name, spec in self.study.models.items() if not spec.combines}

    @cached_property
    def _readers(self) -> dict[str, list[str]]:
        readers: dict[str, list[str]] = {name: [] for name in self.study.variables}
        for model in self.models:
            for name in self.study.read_by(model):
                readers[name].append(model)
        return readers

    def readers(self, variable: str) -> list[str]:
        """The estimated models that forecast a variable or take it as given."""
        return self._readers[variable]

    def dummies(self, model: str) -> list[Floats]:
        """Over a model's own sample: the study's dummies that it gets, and its exogenous series that are dummies."""
        data, spec = self.models[model], self.study.models[model]
        count = len(data.excluded_flags)
        given = [data.columns[name].series.window(data.start, count) for name in spec.reads().exogenous]
        found = [each for each in given if is_dummy(each[~np.isnan(each)], PER_YEAR[data.frequency])]
        if self.study.dummies.reach(model, spec):
            found += dummy_values(self.study.dummies, data.start, count).values()
        return found

    def widest(self, models: list[str]) -> StudyData:
        """The data of whichever of these models starts first."""
        return min((self.models[model] for model in models), key=lambda each: each.start, default=self.data)

    def sample(self, variable: str, models: list[str] | None = None) -> Series:
        """A variable over the longest sample among `models`, by default its readers. Excluded periods are missing."""
        data = self.widest(models or self.readers(variable))
        series, excluded = data.columns[variable].series, data.excluded_flags
        values = np.where(excluded, np.nan, series.window(data.start, len(excluded)))
        return replace(series, start=data.start, values=values)
