"""Assumed calendar-year averages and growth, as `readings` defines them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.periods import PER_YEAR
from macrofan.data.variables import Column
from macrofan.errors import InputError, UnsupportedError
from macrofan.forecasting.readings import read_as

ANNUAL_READINGS = ("annual_average", "annual_growth")
# Of a finite difference, in standard deviations of the variable's past changes.
_STEP = 1e-3
_TOLERANCE, _MAX_ITERATIONS = 1e-10, 30


@dataclass(frozen=True, eq=False)
class AssumedYears:
    """Some years of one variable, whose paths as modelled are (paths, periods from `first`)."""

    column: Column
    first: pd.Period
    reading: str
    years: Sequence[str]

    def values(self, paths: Floats) -> Floats:
        """(paths, years)"""
        read = read_as(self.column, self.first, paths, self.reading)
        return read.draws[:, [int(year) - read.first_forecast.year for year in self.years]]

    def tangent(self, path: Floats) -> tuple[Floats, Floats]:
        """Weights (years, periods) and offsets that give the values of paths near this one; for averages, of any."""
        value = self.values(path[None])[0]
        if not np.isfinite(value).all():
            name = self.column.variable.name
            raise InputError(f"{name} lacks the earlier data that this year builds on. Give it by period, as modelled.")
        if self.reading == "annual_average":
            weights = self._within(len(path)) / PER_YEAR[self.column.series.frequency]
        else:
            steps = self._step * np.eye(len(path))
            weights = (self.values(path + steps) - self.values(path - steps)).T / (2 * self._step)
        return weights, value - weights @ path

    def met(self, paths: Floats, targets: Floats, directions: Floats) -> Floats:
        """`paths` moved along `directions` (years, periods) until they give `targets` (paths, years), by Newton."""
        directions = self._step * directions / np.abs(directions).max(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            for _ in range(_MAX_ITERATIONS):
                values = self.values(paths)
                if (np.abs(values - targets) <= _TOLERANCE * (np.abs(targets) + self._unit)).all():
                    return paths
                slopes = np.stack([self.values(paths + each) - values for each in directions], axis=2)
                if not np.isfinite(slopes).all() or not np.linalg.slogdet(slopes)[0].all():
                    break
                paths = paths + np.linalg.solve(slopes, (targets - values)[..., None])[..., 0] @ directions
        raise UnsupportedError(
            f"Some paths of {self.column.variable.name} cannot be brought to these yearly figures, as they run away. "
            "Give its path by period."
        )

    def shifted(self, path: Floats, targets: Floats) -> Floats:
        """`path` with one amount added to all the open periods of each year, such that the years meet `targets`."""
        self.tangent(path)
        shifted: Floats = self.met(path[None], targets[None], self._within(len(path)))[0]
        return shifted

    def _within(self, count: int) -> Floats:
        """(years, periods): 1 where the period lies in the year."""
        years = pd.period_range(self.first, periods=count).year.to_numpy()
        return np.array([years == int(year) for year in self.years], dtype=float)

    @property
    def _step(self) -> float:
        return _STEP * (float(np.nanstd(np.diff(self.column.series.values))) or 1.0)

    @property
    def _unit(self) -> float:
        """A size against which a miss is judged where the target is zero."""
        return 1.0 if self.reading == "annual_growth" else float(np.nanmax(np.abs(self.column.series.values)))
