"""Read a forecast as growth rates, levels or calendar-year figures, draw by draw."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.periods import PER_YEAR, PERIOD_NOUN
from macrofan.data.transforms import DIFFERENCES, LOGARITHMIC
from macrofan.data.variables import Column
from macrofan.errors import InputError, UnsupportedError, suggest
from macrofan.models.predictive import Summary, decided_by_tail

Reading = Literal[
    "as_modelled", "period_on_period", "annualised", "year_on_year", "level", "annual_average", "annual_growth"
]

READINGS: dict[str, str] = {
    "as_modelled": "As modelled",
    "period_on_period": "Growth on previous period",
    "annualised": "Annualised growth",
    "year_on_year": "Year on year",
    "level": "Level",
    "annual_average": "Calendar-year average",
    "annual_growth": "Calendar-year growth",
}
_GROWTH = ("period_on_period", "annualised", "year_on_year", "annual_growth")


@dataclass(frozen=True, eq=False)
class Paths:
    """One variable in one reading: what is known, then draws that carry on from it."""

    start: pd.Period
    history: Floats
    # (draws, periods)
    draws: Floats
    unit: str
    # Of a mean reading: whether the median stands in.
    is_median: bool = False

    @property
    def first_forecast(self) -> pd.Period:
        return self.start + len(self.history)


def require_reading(reading: str) -> None:
    if reading not in READINGS:
        raise InputError(f"There is no reading {reading!r}. {suggest(reading, READINGS)}", ("reading",))


def read_as(column: Column, first: pd.Period, draws: Floats, reading: str) -> Paths:
    """`draws` (draws, periods) are of the variable as modelled, from `first`; data from `first` on are not read.

    Growth is the percentage change of the underlying series, compounded exactly. A calendar year is given only
    when data and forecast cover all of it; its growth is that of the year's average level.
    """
    require_reading(reading)
    frequency = column.series.frequency
    per_year, unit = PER_YEAR[frequency], column.variable.unit
    if reading in ("as_modelled", "annual_average"):
        known = column.series.window(column.series.start, max(first.ordinal - column.series.start.ordinal, 0))
        paths = Paths(first - len(known), known, draws, unit)
        return paths if reading == "as_modelled" else _by_year(paths, per_year, f"{unit}, year's average")
    levels = _levels(column, first, draws)
    if reading == "level":
        return levels
    if not has_growth(column) or (levels.draws <= 0).any():
        raise UnsupportedError(
            f"{column.variable.name} is not always positive in its data or its forecast, so it has no growth rate. "
            "Read it as a level."
        )
    if reading == "annual_growth":
        return _growth(_by_year(levels, per_year, ""), 1, 1, "% on previous year")
    if reading == "year_on_year":
        return _growth(levels, per_year, 1, "% on a year earlier")
    if reading == "annualised":
        return _growth(levels, 1, per_year, "%, annualised")
    return _growth(levels, 1, 1, f"% on previous {PERIOD_NOUN[frequency]}")


def mean_reading(column: Column, first: pd.Period, draws: Floats, mean: Floats, reading: str) -> Paths:
    """The mean of a reading, as a single path, where the variable's own `mean` is known without simulation.

    The draws are first centred on it, which takes out the noise of the shocks to first order. Where a few
    explosive draws would decide a mean, before or after the reading, the median stands in.
    """
    modelled = read_as(column, first, draws, "as_modelled")
    explosive = _runs_away(modelled, column)
    centre = np.median(draws, axis=0) if explosive else draws.mean(axis=0)
    paths = read_as(column, first, draws - centre + mean, reading)
    if explosive or _runs_away(paths, column):
        return replace(paths, draws=np.median(paths.draws, axis=0, keepdims=True), is_median=True)
    return replace(paths, draws=paths.draws.mean(axis=0, keepdims=True))


def _runs_away(paths: Paths, column: Column) -> bool:
    history = paths.history[np.isfinite(paths.history)]
    if len(history) < 2:
        return False
    # Paths that leave a floor where most of them lie are no runaways.
    usual = float(np.abs(np.diff(history)).mean() if column.variable.floor is None else history.std())
    with np.errstate(invalid="ignore", over="ignore"):
        return bool(decided_by_tail(paths.draws, Summary.of_draws(paths.draws), usual).any())


def has_growth(column: Column) -> bool:
    values = column.underlying.window(column.series.start, len(column.series.values))
    return not (values <= 0).any()


def natural_reading(column: Column, reading: str) -> str:
    """For a page of several variables: one modelled without logs or growth, as a rate is, is not turned into growth."""
    if reading in _GROWTH and column.variable.transform in ("level", "difference", "second_difference"):
        as_modelled = column.variable.transform == "level"
        if reading == "annual_growth" and as_modelled:
            return "annual_average"
        return "as_modelled" if as_modelled else "level"
    return reading


def _levels(column: Column, first: pd.Period, draws: Floats) -> Paths:
    """Undo the scale and the transform."""
    underlying, transform = column.underlying, column.variable.transform
    per_year = PER_YEAR[underlying.frequency]
    lead = max(per_year, 2)
    count = max(first.ordinal - underlying.start.ordinal, lead)
    known = underlying.window(first - count, count)
    values = draws / column.variable.scale
    if transform in ("year_on_year", "growth_difference"):
        if transform == "year_on_year":
            lag, factors = per_year, 1 + values / 100
        else:
            lag, factors = 1, known[-1] / known[-2] + values.cumsum(axis=1)
        values = np.hstack([np.tile(known[-lag:], (len(values), 1)), factors])
        for period in range(lag, values.shape[1]):
            values[:, period] *= values[:, period - lag]
        values = values[:, lag:]
    else:
        with np.errstate(all="ignore"):
            recent = np.log(known[-2:]) if transform in LOGARITHMIC else known[-2:]
        values = undo_differences(recent, values, DIFFERENCES.get(transform, 0))
        with np.errstate(over="ignore"):
            values = np.exp(values) if transform in LOGARITHMIC else values
    return Paths(first - count, known, values, level_unit(column))


def level_unit(column: Column) -> str:
    variable = column.variable
    return variable.unit if variable.transform == "level" and variable.scale == 1 else column.underlying.unit or "level"


def difference_unit(unit: str) -> str:
    if unit.startswith("%"):
        return "percentage points"
    return "difference" if unit == "level" else f"difference, {unit}"


def undo_differences(known: Floats, values: Floats, order: int) -> Floats:
    """Paths (draws, periods) that carry on from `known`, given their differences of this order."""
    for level in reversed(range(order)):
        values = np.diff(known, level)[-1] + values.cumsum(axis=1)
    return values


def _growth(levels: Paths, lag: int, power: int, unit: str) -> Paths:
    history = np.concatenate([np.full(lag, np.nan), levels.history])
    joined = np.hstack([np.tile(history[-lag:], (len(levels.draws), 1)), levels.draws])

    def rate(values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            growth: Floats = 100 * ((values[..., lag:] / values[..., :-lag]) ** power - 1)
        return growth

    return Paths(levels.start, rate(history), rate(joined), unit)


def _by_year(paths: Paths, per_year: int, unit: str) -> Paths:
    history = np.concatenate([np.full(paths.start.ordinal % per_year, np.nan), paths.history])
    whole = len(history) // per_year * per_year
    joined = np.hstack([np.tile(history[whole:], (len(paths.draws), 1)), paths.draws])
    years = joined.shape[1] // per_year
    return Paths(
        paths.start.asfreq("Y"),
        history[:whole].reshape(-1, per_year).mean(axis=1),
        joined[:, : years * per_year].reshape(len(joined), years, per_year).mean(axis=2),
        unit,
    )
