"""The effect of a shock, or a part of a decomposition, in any reading of its variable."""

from dataclasses import dataclass

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.periods import PER_YEAR
from macrofan.data.transforms import DIFFERENCES, LOGARITHMIC
from macrofan.data.variables import Column
from macrofan.forecasting.readings import READINGS, difference_unit, level_unit, natural_reading

# A series that was published as a growth rate has no level but its sum.
RESPONSE_READINGS = {**READINGS, "cumulated": "Cumulated"}


@dataclass(frozen=True, eq=False)
class Effects:
    # (..., periods or calendar years)
    values: Floats
    unit: str
    # Whether they are 100 times a change in the logarithm of the level, or of one plus the growth rate.
    in_logs: bool = False
    by_year: bool = False


def read_effects(column: Column, effects: Floats, reading: str) -> Effects:
    """`effects` (..., periods) are on the variable as modelled, from the start of a year, and are 0 before it."""
    variable, per_year = column.variable, PER_YEAR[column.series.frequency]
    reading, unit = natural_reading(column, reading), difference_unit(variable.unit)
    if reading == "as_modelled":
        return Effects(effects, unit)
    if reading == "cumulated":
        return Effects(effects.cumsum(axis=-1), f"{unit}, summed")
    if reading == "annual_average":
        return Effects(_yearly(effects, per_year), unit, by_year=True)
    levels = effects / variable.scale
    if variable.transform == "year_on_year":
        levels /= 100
        for period in range(per_year, levels.shape[-1]):
            levels[..., period] += levels[..., period - per_year]
    for _ in range(2 if variable.transform == "growth_difference" else DIFFERENCES.get(variable.transform, 0)):
        levels = levels.cumsum(axis=-1)
    if variable.transform not in (*LOGARITHMIC, "year_on_year", "growth_difference"):
        return Effects(levels, difference_unit(level_unit(column)))
    if reading == "level":
        return Effects(100 * levels, "% from baseline", in_logs=True)
    by_year, lag = reading == "annual_growth", per_year if reading == "year_on_year" else 1
    levels = _yearly(levels, per_year) if by_year else levels
    growth = levels.copy()
    growth[..., lag:] -= levels[..., :-lag]
    return Effects(100 * (per_year if reading == "annualised" else 1) * growth, "percentage points", True, by_year)


def read_parts(column: Column, parts: Floats, total: Floats, reading: str) -> Floats:
    """`parts` (parts, periods) in the units of `total`, which is the variable in that reading over the same span.

    Logarithms add up, but levels and compounded rates do not. So what the parts make together is worked out exactly,
    and shared in proportion to their logarithms.
    """
    effects = read_effects(column, parts, reading)
    if not effects.in_logs:
        return effects.values
    logs = effects.values / 100
    together = logs.sum(axis=0)
    whole = total if reading == "level" else 100 + total
    ratio = np.divide(-np.expm1(-together), together, out=np.ones(len(together)), where=together != 0)
    return np.asarray(logs * whole * ratio)


def variance_shares(column: Column, responses: Floats, reading: str) -> Floats:
    """(draws, shocks, periods), from the responses to all shocks in that shape. 0 where nothing has moved yet."""
    effects = read_effects(column, responses, reading)
    squares = effects.values**2
    # A calendar year's error comes from the shocks of all its periods, not only the first.
    for later in range(1, PER_YEAR[column.series.frequency]) if effects.by_year else ():
        delayed = np.pad(responses, ((0, 0), (0, 0), (later, 0)))[..., :-later]
        squares += read_effects(column, delayed, reading).values ** 2
    variance = squares.cumsum(axis=2)
    return np.asarray(variance / np.maximum(variance.sum(axis=1, keepdims=True), 1e-300))


def _yearly(values: Floats, per_year: int) -> Floats:
    years = values.shape[-1] // per_year
    return np.asarray(values[..., : years * per_year].reshape(*values.shape[:-1], years, per_year).mean(axis=-1))
