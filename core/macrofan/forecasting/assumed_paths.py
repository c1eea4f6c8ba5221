"""An assumed path as linear conditions on a variable as it is modelled."""

import math

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.periods import PER_YEAR
from macrofan.data.transforms import DIFFERENCES, LOGARITHMIC
from macrofan.data.variables import Column
from macrofan.errors import InputError, UnsupportedError
from macrofan.forecasting.assumed_years import ANNUAL_READINGS
from macrofan.forecasting.readings import READINGS, undo_differences


def assumable_readings(column: Column) -> list[str]:
    """Those in which a value pins down a weighted sum of the modelled variable, and then the calendar-year ones."""
    transform = column.variable.transform
    if transform in LOGARITHMIC:
        return ["as_modelled", "period_on_period", "annualised", "year_on_year", "level", *ANNUAL_READINGS]
    if transform == "year_on_year":
        return ["as_modelled", "year_on_year", *ANNUAL_READINGS]
    if transform == "growth_difference":
        return ["as_modelled", *ANNUAL_READINGS]
    return ["as_modelled", "level", "annual_average"]


def require_assumable(column: Column, reading: str) -> None:
    if reading not in assumable_readings(column):
        allowed = " or ".join(READINGS[each].lower() for each in assumable_readings(column))
        raise UnsupportedError(
            f"{READINGS[reading]} is not linear in {column.variable.name} as it is modelled. Give its path {allowed}.",
            ("reading",),
        )


def linear_condition(
    column: Column, first: pd.Period, step: int, reading: str, value: float, sd: float
) -> tuple[Floats, float, float]:
    """Weights on the variable's forecast from `first` to `step` periods later, with their sum's value and sd.

    Where logarithms are taken, the sd carries over to first order.
    """
    variable, latest = column.variable, np.eye(step + 1)[-1]
    require_assumable(column, reading)
    if reading == "as_modelled":
        return latest, value, sd
    if variable.transform == "year_on_year":
        return latest / variable.scale, value, sd
    per_year, logarithmic = PER_YEAR[column.series.frequency], variable.transform in LOGARITHMIC
    lag = {"level": 0, "year_on_year": per_year}.get(reading, 1)
    order = DIFFERENCES.get(variable.transform, 0)
    known = column.underlying.window(first - max(lag, order), max(lag, order))
    with np.errstate(all="ignore"):
        known = np.log(known) if logarithmic else known
    # The level, or its logarithm, from the earliest value needed: what the data give, and what the forecast adds.
    offset = np.concatenate([known, undo_differences(known, np.zeros((1, step + 1)), order)[0]])
    added = undo_differences(np.zeros(order), np.eye(step + 1) / variable.scale, order)
    added = np.hstack([np.zeros((step + 1, len(known))), added])
    weights, start = added[:, -1], offset[-1]
    if lag:
        weights, start = weights - added[:, -1 - lag], start - offset[-1 - lag]
    if not math.isfinite(start):
        raise InputError(f"{variable.name} lacks the earlier data that this value builds on. Give it as modelled.")
    if not logarithmic:
        return weights, value - start, sd
    ratio, spread = (1 + value / 100, sd / 100) if lag else (value, sd)
    if ratio <= 0:
        raise InputError(f"{variable.name} is modelled in logarithms, so it cannot fall to zero or below.")
    power = per_year if reading == "annualised" else 1
    return weights, math.log(ratio) / power - start, spread / ratio / power
