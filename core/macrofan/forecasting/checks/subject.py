"""What a check looks at."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macrofan.data.dataset import Series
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

    def sample(self, variable: str, models: list[str] | None = None) -> Series:
        """A variable over the longest sample among `models`, by default its readers. Excluded periods are missing."""
        seen = [self.models[model] for model in models or self.readers(variable)]
        data = min(seen, key=lambda each: each.start, default=self.data)
        series, excluded = data.columns[variable].series, data.excluded_flags
        values = np.where(excluded, np.nan, series.window(data.start, len(excluded)))
        return replace(series, start=data.start, values=values)
