"""Indicators and quarterly variables in one array of months, and the part of it that models are estimated on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.indicators import Indicators
from macrofan.data.panel import Panel, Variable

MONTHS = 3
# Oldest month first. The change in a quarterly average is a triangle of monthly changes (Mariano and Murasawa 2003).
CHANGE_WEIGHTS = np.array([1.0, 2.0, 3.0, 2.0, 1.0]) / 9
AVERAGE_WEIGHTS = np.array([0.0, 0.0, 1.0, 1.0, 1.0]) / 3
# A value this many interquartile ranges from its median is extreme. So is a quarter in which a variable is, or in one
# month of which this share of the indicators, and at least two, are.
EXTREME_RANGES, EXTREME_SHARE = 8.0, 0.1


@dataclass(frozen=True, eq=False)
class Layout:
    """The grid's columns: indicators, then variables. A quarterly figure stands in its quarter's last month.

    The grid starts with an empty quarter, so that every figure has five months to draw on.
    """

    indicators: tuple[Variable, ...]
    groups: tuple[str, ...]
    variables: tuple[Variable, ...]

    @classmethod
    def of(cls, panel: Panel) -> "Layout":
        indicators = Indicators.of(panel)
        return cls(indicators.variables, indicators.groups, panel.variables)

    @property
    def monthly(self) -> int:
        return len(self.indicators)

    @property
    def series(self) -> tuple[Variable, ...]:
        return (*self.indicators, *self.variables)

    @property
    def all_groups(self) -> tuple[str, ...]:
        """Of every series. A variable is a group of its own name."""
        return (*self.groups, *(each.name for each in self.variables))

    @property
    def weights(self) -> Floats:
        """(series, 5): how each series' months make a quarter."""
        averaged = (each.is_level or each.transform == "year_on_year" for each in self.series)
        return np.array([AVERAGE_WEIGHTS if each else CHANGE_WEIGHTS for each in averaged])

    def grid(self, panel: Panel, steps: int = 0) -> Floats:
        """(months, series) in whole quarters, to the latest indicator and at least `steps` past the panel."""
        monthly = Indicators.of(panel).columns([each.name for each in self.indicators])
        quarters = max(len(panel) + steps, -(-len(monthly) // MONTHS))
        values = np.full((MONTHS * (1 + quarters), len(self.series)), np.nan)
        values[MONTHS:, : self.monthly][: len(monthly)] = monthly
        values[figure_months(np.arange(len(panel))), self.monthly :] = panel.values
        return values

    def cells(self, rows: Integers) -> tuple[Integers, Integers]:
        """The months and columns of every variable in these rows of a panel, row by row."""
        columns = np.arange(self.monthly, len(self.series))
        return np.repeat(figure_months(rows), len(columns)), np.tile(columns, len(rows))


def figure_months(rows: Integers) -> Integers:
    """Where the figures of a panel's rows stand in the grid."""
    return MONTHS * (rows + 2) - 1


def first_month(panel: Panel) -> pd.Period:
    return (panel.start - 1).asfreq("M", "start")


def by_quarter(values: Floats) -> Floats:
    """(quarters, 3, series)"""
    return values.reshape(-1, MONTHS, values.shape[1])


@dataclass(frozen=True, eq=False)
class Sample:
    """A grid for estimation: standardised, and empty in the quarters that are excluded or extreme."""

    layout: Layout
    values: Floats
    centre: Floats
    scale: Floats
    # For each quarter of the grid.
    left_out: Flags
    # Those left out that the study did not exclude.
    extreme: tuple[pd.Period, ...]

    @classmethod
    def of(cls, panel: Panel, drop_extremes: bool) -> "Sample":
        layout = Layout.of(panel)
        values = layout.grid(panel)
        quarters = by_quarter(values)
        left_out = np.zeros(len(quarters), dtype=np.bool_)
        left_out[1 : 1 + len(panel)] = ~panel.included
        extreme = _extreme_quarters(values, layout.monthly) & ~left_out & drop_extremes
        left_out |= extreme
        quarters[left_out] = np.nan
        quarters[: 1 + panel.presample, :, layout.monthly :] = np.nan
        # A growth rate draws on the months of the quarter before it.
        quarters[1:][left_out[:-1], :, layout.monthly :] = np.nan
        seen = np.maximum((~np.isnan(values)).sum(axis=0), 2)
        centre = np.nansum(values, axis=0) / seen
        scale = np.sqrt(np.nansum((values - centre) ** 2, axis=0) / (seen - 1))
        # Zero marks a series that says nothing here, which `NowcastSpec.check` refuses.
        scale[scale <= 1e-10 * np.abs(centre)] = 0.0
        standardised = (values - centre) / np.where(scale > 0, scale, 1)
        periods = tuple(panel.start + int(row) - 1 for row in np.flatnonzero(extreme))
        return cls(layout, standardised, centre, scale, left_out, periods)

    @property
    def figures(self) -> Floats:
        """(quarters, variables)"""
        return self.values[MONTHS - 1 :: MONTHS, self.layout.monthly :]

    @property
    def regression_rows(self) -> Integers:
        """The quarters that have every variable, as has the one before."""
        complete = np.isnan(self.figures).sum(axis=1) == 0
        return np.flatnonzero(complete[1:] & complete[:-1]) + 1


def _extreme_quarters(values: Floats, monthly: int) -> Flags:
    far: Flags = np.zeros(values.shape, dtype=np.bool_)
    far[:, :monthly] = _far_out(values[:, :monthly])
    far[MONTHS - 1 :: MONTHS, monthly:] = _far_out(values[MONTHS - 1 :: MONTHS, monthly:])
    many = far[:, :monthly].sum(axis=1) >= max(2, EXTREME_SHARE * monthly)
    return np.asarray((many | far[:, monthly:].any(axis=1)).reshape(-1, MONTHS).any(axis=1))


def _far_out(values: Floats) -> Flags:
    """A persistent series is judged by its changes, and any other by its values."""
    changes = np.diff(values, axis=0, prepend=np.nan)
    (centre, spread), (drift, step) = _median_and_range(values), _median_and_range(changes)
    persistent = (step > 0) & (step < 0.7 * spread)
    distance = np.abs(np.where(persistent, changes - drift, values - centre))
    far: Flags = (distance > EXTREME_RANGES * np.where(persistent, step, spread)) & (spread > 0)
    return far


def _median_and_range(values: Floats) -> tuple[Floats, Floats]:
    """By column. One sort, which puts gaps last, is many times faster than `nanquantile`."""
    places = np.outer([0.25, 0.5, 0.75], (~np.isnan(values)).sum(axis=0) - 1).round().astype(int)
    lower, median, upper = np.take_along_axis(np.sort(values, axis=0), places, axis=0)
    return median, upper - lower
