"""The transformed, aligned data that a model sees. Nothing in it lies after the origin, bar stated assumptions."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from macrofan.archive import Array
from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.periods import PER_YEAR, Period, frequency_of, period_labels

Transform = Literal[
    "level",
    "difference",
    "second_difference",
    "log",
    "log_difference",
    "second_log_difference",
    "year_on_year",
    "growth_difference",
]


@dataclass(frozen=True)
class Variable:
    """What a column means: `scale` times `transform` of the underlying series."""

    name: str
    transform: Transform = "level"
    scale: float = 1.0
    label: str = ""
    unit: str = ""
    floor: float | None = None
    floor_margin: float | None = None

    @property
    def is_level(self) -> bool:
        return self.transform in ("level", "log")


class SideInput(Protocol):
    """Data that a model reads besides its variables. A new kind needs no change in `Panel`."""

    @property
    def name(self) -> str: ...

    @property
    def values(self) -> Floats: ...

    def rows(self, first: int, stop: int) -> Self:
        """What goes with these rows of the panel."""

    def header(self) -> object:
        """Everything but the values, for the panel's fingerprint."""


@dataclass(frozen=True, eq=False)
class FactorGroup:
    """Transformed series (periods, series) to take factors from; gaps are NaN."""

    name: str
    names: tuple[str, ...]
    values: Array
    count: int | Literal["bai_ng"]

    def rows(self, first: int, stop: int) -> Self:
        return replace(self, values=self.values[first:stop])

    def header(self) -> object:
        return "factors", self.name, self.names, self.count


@dataclass(frozen=True, eq=False)
class PlainSeries:
    """An untransformed series that the model asked for by name: a value for each row."""

    name: str
    values: Array

    def rows(self, first: int, stop: int) -> Self:
        return replace(self, values=self.values[first:stop])

    def header(self) -> object:
        return "series", self.name


Side = TypeVar("Side", bound=SideInput)


@dataclass(frozen=True, eq=False, kw_only=True)
class Panel:
    start: Period
    variables: tuple[Variable, ...]
    # (periods, variables). NaN only in excluded periods, unless the model accepts gaps.
    values: Array
    # Row numbers that `sample.exclude` keeps out of the likelihood.
    excluded_rows: tuple[int, ...] = ()
    # Rows whose extreme values were replaced: they serve as lags, but are not explained.
    unexplained_rows: tuple[int, ...] = ()
    # Rows that serve only as initial conditions, even for a model with fewer lags.
    presample: int = 0
    # The study's targets among these variables; all of them when it names none here.
    targets: tuple[str, ...] = ()
    # By name: a value for each row, followed by the assumed path over the horizon.
    exogenous: Mapping[str, Array] = field(default_factory=dict)
    # Those of them that are levels, and no dummies.
    exogenous_levels: tuple[str, ...] = ()
    # Whatever else the model's `Reads` asks for.
    side: tuple[SideInput, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @property
    def end(self) -> pd.Period:
        return self.start + (len(self) - 1)

    @property
    def per_year(self) -> int:
        return PER_YEAR[frequency_of(self.start)]

    @property
    def labels(self) -> list[str]:
        return period_labels(self.start, len(self))

    @property
    def included(self) -> Flags:
        flags = np.ones(len(self), dtype=np.bool_)
        flags[list(self.excluded_rows)] = False
        return flags

    def side_inputs(self, kind: type[Side]) -> dict[str, Side]:
        """Those of one kind, by name."""
        return {each.name: each for each in self.side if isinstance(each, kind)}

    def without(self, kind: type[SideInput]) -> "Panel":
        return replace(self, side=tuple(each for each in self.side if not isinstance(each, kind)))

    @property
    def factor_groups(self) -> dict[str, FactorGroup]:
        return self.side_inputs(FactorGroup)

    def first_row(self, lags: int) -> int:
        """The first row that is a dependent observation."""
        return max(lags, self.presample)

    def usable_rows(self, lags: int, steps: int = 1) -> Integers:
        """Rows in the likelihood of a regression `steps` ahead: neither they nor their lags are excluded."""
        rows = np.arange(self.first_row(lags) + steps - 1, len(self))
        included = self.included
        usable = included[rows] & ~np.isin(rows, self.unexplained_rows)
        for lag in range(steps, steps + lags):
            usable &= included[rows - lag]
        return rows[usable]

    def exogenous_at(self, rows: Integers) -> Floats:
        """(rows, exogenous variables); rows from `len(self)` on are the assumptions."""
        columns = [values[rows] for values in self.exogenous.values()]
        return np.column_stack(columns) if columns else np.empty((len(rows), 0))

    def select(self, names: Sequence[str]) -> "Panel":
        columns = [self.names.index(name) for name in names]
        return replace(
            self,
            variables=tuple(self.variables[column] for column in columns),
            values=np.ascontiguousarray(self.values[:, columns]),
            targets=tuple(name for name in self.targets if name in names) or tuple(names),
        )

    def rows(self, first: int, stop: int) -> "Panel":
        """Rows `first` to `stop - 1`. Later values of exogenous variables become the assumptions."""
        return replace(
            self,
            start=self.start + first,
            values=self.values[first:stop],
            excluded_rows=tuple(row - first for row in self.excluded_rows if first <= row < stop),
            unexplained_rows=tuple(row - first for row in self.unexplained_rows if first <= row < stop),
            exogenous={name: values[first:] for name, values in self.exogenous.items()},
            side=tuple(each.rows(first, stop) for each in self.side),
        )

    def fingerprint(self) -> str:
        """A hash of everything a model could read here."""
        header = (
            str(self.start),
            self.variables,
            self.excluded_rows,
            self.unexplained_rows,
            self.presample,
            self.targets,
            self.exogenous_levels,
        )
        digest = hashlib.sha256(repr((*header, list(self.exogenous), [each.header() for each in self.side])).encode())
        for block in (self.values, *self.exogenous.values(), *(each.values for each in self.side)):
            digest.update(repr(block.shape).encode())
            digest.update(np.where(np.isnan(block), np.nan, block).tobytes())
        return digest.hexdigest()


def lag_matrix(values: Floats, rows: Integers, lags: int, steps: int = 1) -> Floats:
    """(rows, lags * variables): all variables at lag `steps`, then all at the next lag, and so on."""
    if lags == 0:
        return np.empty((len(rows), 0))
    return np.hstack([values[rows - lag] for lag in range(steps, steps + lags)])


def is_seasonal_dummy(values: Floats, per_year: int) -> bool:
    """Whether it repeats exactly from year to year, however it is coded."""
    if len(values) < 2 * per_year or not np.ptp(values) > 0:
        return False
    return bool(np.abs(values[per_year:] - values[:-per_year]).max() <= 1e-9 * np.ptp(values))
