"""Every forecast of a back-test beside its outturn."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from macrofan.archive import Array
from macrofan.arrays import Flags, Floats
from macrofan.data.panel import Variable
from macrofan.data.periods import Period, frequency_of, parse_range, period_labels


@dataclass(frozen=True)
class Entrant:
    """A model, or an outside source of forecasts."""

    name: str
    outside: bool = False
    uses_future: bool = False


@dataclass(frozen=True)
class Window:
    """The forecasts for a range of periods, or those that an outside source made too, or all."""

    name: str
    periods: str = ""
    shared_with: str = ""
    # Ranges that forecasts are neither made in nor for. The run adds such a window where it finds extreme periods.
    without: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackRecord:
    entrants: list[Entrant]
    variables: list[Variable]
    first_origin: Period
    horizons: list[int]
    windows: list[Window]
    benchmark: str
    # (entrants, origins, the study's horizon, variables), NaN where there is no forecast or, bar `point`, no outturn.
    point: Array
    log_score: Array
    crps: Array
    pit: Array
    # (origins + horizon, variables), from the first origin on.
    outturns: Array
    # (origins, variables): the latest value that each origin saw.
    last_seen: Array
    # (origins, horizon): False where the plan excludes the forecast.
    scored: Array

    @property
    def names(self) -> list[str]:
        return [entrant.name for entrant in self.entrants]

    @property
    def variable_names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def origin_count(self) -> int:
        return len(self.last_seen)

    @property
    def period_labels(self) -> list[str]:
        """Of `outturns`; the first of them label the origins too."""
        return period_labels(self.first_origin, len(self.outturns))

    def actual(self, horizon: int, variable: int) -> Floats:
        return self.outturns[horizon : horizon + self.origin_count, variable]

    def inside(self, window: Window, horizon: int, variable: int) -> Flags:
        """The origins whose forecast falls in the window and can be scored."""
        inside = self.scored[:, horizon - 1].astype(np.bool_) & ~np.isnan(self.actual(horizon, variable))
        if window.periods:
            first, last = parse_range(window.periods, frequency_of(self.first_origin))
            target = self.first_origin.ordinal + horizon + np.arange(self.origin_count)
            inside &= (target >= first.ordinal) & (target <= last.ordinal)
        for text in window.without:
            first, last = parse_range(text, frequency_of(self.first_origin))
            made = self.first_origin.ordinal + np.arange(self.origin_count)
            for periods in (made, made + horizon):
                inside &= (periods < first.ordinal) | (periods > last.ordinal)
        if window.shared_with:
            inside &= ~np.isnan(self.point[self.names.index(window.shared_with), :, horizon - 1, variable])
        return inside

    def usable(self, window: Window, horizon: int, variable: int) -> Flags:
        """(entrants, origins): the forecasts to score. All models get the same origins.

        An outside source is scored on those of them that it has, so that a sparse one takes none from the models.
        """
        present = ~np.isnan(self.point[:, :, horizon - 1, variable])
        models = present.any(axis=1) & ~np.array([entrant.outside for entrant in self.entrants])
        usable: Flags = present & present[models].all(axis=0) & self.inside(window, horizon, variable)
        return usable

    def directions(self, horizon: int, variable: int) -> tuple[Flags, Flags]:
        """Whether forecasts (entrants, origins) and outturns point up: a positive growth rate, or a rising level."""
        base = self.last_seen[:, variable] if self.variables[variable].is_level else 0.0
        return self.point[:, :, horizon - 1, variable] > base, self.actual(horizon, variable) > base

    def frame(self, columns: dict[str, Floats]) -> pd.DataFrame:
        """A row for each forecast at a scored horizon, with `columns` in the shape of `point`."""
        steps = np.array(self.horizons)
        made = ~np.isnan(self.point[:, :, steps - 1])
        entrant, variable, origin, position = np.nonzero(made.transpose(0, 3, 1, 2))
        labels, horizon = np.array(self.period_labels), steps[position]
        keys = {
            "model": np.array(self.names)[entrant],
            "variable": np.array(self.variable_names)[variable],
            "origin": labels[origin],
            "period": labels[origin + horizon],
            "horizon": horizon,
        }
        values = {
            name: np.broadcast_to(block, self.point.shape)[entrant, origin, horizon - 1, variable]
            for name, block in columns.items()
        }
        return pd.DataFrame(keys | values)

    @property
    def actuals(self) -> Floats:
        """(origins, horizon, variables)"""
        return self.outturns[np.arange(self.origin_count)[:, None] + np.arange(1, self.point.shape[2] + 1)]
