"""An official forecast and the model's own behind it, in any reading."""

from dataclasses import dataclass

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.periods import period_labels
from macrofan.errors import UnsupportedError
from macrofan.forecasting.readings import Paths, mean_reading, natural_reading, read_as
from macrofan.models.predictive import Summary
from macrofan.runs.forecast_result import ForecastResult
from macrofan.runs.official import Distribution


@dataclass(frozen=True, eq=False)
class Read:
    paths: Paths
    summary: Summary

    @property
    def periods(self) -> list[str]:
        return period_labels(self.paths.first_forecast, len(self.summary.mean))

    @property
    def means(self) -> dict[str, float]:
        return dict(zip(self.periods, self.summary.mean.tolist(), strict=True))


def read_official(run: ForecastResult, variable: str, reading: str) -> tuple[Read, Read, Floats]:
    """The official forecast, the model's own, and the central path."""
    official, column = run.official, run.record.columns[variable]
    assert official is not None
    skipped, position = run.model(official.model).published_count(variable), official.variables.index(variable)
    first, reading, own = official.start + skipped, natural_reading(column, reading), np.s_[..., skipped:, position]

    def read(each: Distribution) -> Read:
        paths = read_as(column, first, each.draws[own], reading)
        if reading == "as_modelled":
            return Read(paths, Summary(each.summary.mean[own], each.summary.quantiles[own]))
        if not paths.draws.size:
            raise UnsupportedError(f"The forecast of {variable} does not reach the end of a calendar year.")
        mean = mean_reading(column, first, each.draws[own], each.summary.mean[own], reading).draws[0]
        return Read(paths, Summary(mean, Summary.of_draws(paths.draws).quantiles))

    both = read(official.forecast), read(official.own)
    return *both, read_as(column, first, official.central[own][None], reading).draws[0]


def official_means(run: ForecastResult, variable: str, reading: str) -> dict[str, float]:
    """By period; empty where the run has no official forecast of this variable."""
    if run.official is None or variable not in run.official.variables:
        return {}
    return read_official(run, variable, reading)[0].means
