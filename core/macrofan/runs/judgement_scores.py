"""Past official forecasts and the model's own, against the outturns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.variables import Column
from macrofan.errors import UnsupportedError
from macrofan.forecasting.readings import Paths, natural_reading, read_as
from macrofan.forecasting.revision import same_meaning
from macrofan.runs.forecast_result import ForecastResult
from macrofan.runs.official_paths import read_official

COLUMNS = [
    *("round", "model", "variable", "unit", "origin", "period", "horizon"),
    *("actual", "official_mean", "model_mean", "official_crps", "model_crps"),
]


def outturns(column: Column, reading: str) -> Paths:
    """All its data, in this reading."""
    return read_as(column, column.series.end + 1, np.empty((1, 0)), natural_reading(column, reading))


def judgement_scores(rounds: Mapping[str, ForecastResult], latest: ForecastResult, reading: str) -> pd.DataFrame:
    """A row for each official forecast whose outturn `latest` has. `.attrs["notes"]` says what is left out."""
    rows: list[tuple[Any, ...]] = []
    notes = []
    for label, run in rounds.items():
        for name in run.official.variables if run.official else ():
            column = latest.record.columns.get(name)
            if column is None or not same_meaning(run.record.columns[name], column):
                notes.append(f"{label}: {name} is not scored, as the latest run lacks it or has it in other terms.")
                continue
            try:
                rows += [(label, *row) for row in _scored(run, name, reading, outturns(column, reading))]
            except UnsupportedError as error:
                notes.append(f"{label}: {error}")
    frame = pd.DataFrame(rows, columns=COLUMNS)
    frame.attrs["notes"] = notes
    return frame


def _scored(run: ForecastResult, name: str, reading: str, data: Paths) -> list[tuple[Any, ...]]:
    assert run.official is not None
    official, own, _ = read_official(run, name, reading)
    first, origin, rows = official.paths.first_forecast, run.record.origin, []
    for row, period in enumerate(official.periods):
        place = first.ordinal + row - data.start.ordinal
        if 0 <= place < len(data.history) and np.isfinite(actual := float(data.history[place])):
            # In years for a calendar-year reading, the origin's own year being 0.
            horizon = first.ordinal + row - origin.asfreq(first.freqstr).ordinal
            means = (float(each.summary.mean[row]) for each in (official, own))
            scores = (crps(each.paths.draws[:, row], actual) for each in (official, own))
            rows.append((run.official.model, name, data.unit, str(origin), period, horizon, actual, *means, *scores))
    return rows


def crps(draws: Floats, actual: float) -> float:
    """The continuous ranked probability score of the draws' own distribution."""
    errors, count = np.sort(draws) - actual, len(draws)
    return float(np.abs(errors).mean() - errors @ (2 * np.arange(count) + 1 - count) / count**2)
