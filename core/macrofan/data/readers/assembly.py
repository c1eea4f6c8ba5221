"""From the cells that belong to a name to its series: one for each frequency, one value for each period."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrofan.arrays import Floats, Integers
from macrofan.data.dataset import Series
from macrofan.data.periods import PANDAS_CODE, PER_YEAR, Frequency
from macrofan.data.readers.dates import spacing
from macrofan.data.readers.grid import MAX_CELLS, Grid, likewise, listed
from macrofan.data.readers.names import Naming
from macrofan.data.readers.options import ReadOptions, needs_option
from macrofan.data.readers.stamps import Kind
from macrofan.data.readers.vintages import without_release
from macrofan.data.transforms import ordinals_of_days
from macrofan.errors import InputError

KINDS: tuple[Kind, ...] = ("annual", "quarterly", "monthly", "weekly", "date", "half")
# Fewer values than this do not show that a series has a lower frequency than its table.
_ENOUGH_TO_TELL = 4
# Daily series are stored with their weekends.
_MAX_STORED = 4 * MAX_CELLS


@dataclass(frozen=True, eq=False)
class Observations:
    """Cells with the kind (a position in KINDS) and the first day of the period of each."""

    naming: Naming
    rows: Integers
    columns: Integers
    kinds: Integers
    days: Integers

    def joined(self, other: "Observations") -> "Observations":
        pairs = [
            (self.rows, other.rows),
            (self.columns, other.columns),
            (self.kinds, other.kinds),
            (self.days, other.days),
        ]
        return Observations(self.naming, *map(np.concatenate, pairs))


class _Clash(NamedTuple):
    """A series with two different values for some periods."""

    example: str
    summary: str
    periods: int
    # For most periods: the rows differ in something that was not understood.
    is_the_rule: bool


@dataclass
class Assembler:
    grid: Grid
    values: Floats
    options: ReadOptions
    # By kind of stamp: the frequency that all such stamps in the sheet show together.
    shown: dict[Kind, Frequency | None] = field(default_factory=dict)
    # By name: the days with a value in any of its vintages, since one vintage may hold too few to show a frequency.
    valued_days: dict[tuple[str, str], list[Integers]] = field(default_factory=dict)
    own: dict[tuple[str, Kind], Frequency] = field(default_factory=dict)
    coarser: list[str] = field(default_factory=list)
    repeated: list[str] = field(default_factory=list)
    clashes: list[_Clash] = field(default_factory=list)
    has_halves: bool = False
    stored: int = 0

    def build(self, found: list[Observations], notes: list[str]) -> list[Series]:
        for kind in ("date", "monthly"):
            days = np.unique(np.concatenate([each.days[each.kinds == KINDS.index(kind)] for each in found]))
            self.shown[kind] = "monthly" if kind == "monthly" and len(days) < 3 else spacing(days)
            if self.shown[kind] == "daily" and np.median(np.diff(days)) > 7 and not self.options.frequency:
                notes.append("The dates are unevenly spaced and were kept as days. Check them, or set `--frequency`.")
        for each in found:
            valued = ~np.isnan(self.values[each.rows, each.columns])
            for kind in ("date", "monthly"):
                days = each.days[valued & (each.kinds == KINDS.index(kind))]
                self.valued_days.setdefault((without_release(each.naming.name), kind), []).append(days)
        series = [built for each in found for built in self._series_of(each)]
        if self.clashes and not self.options.duplicates:
            raise self._clash_refusal()
        if self.has_halves and not series:
            raise InputError(
                "The periods are half-years, which no model takes. Download the annual or quarterly series."
            )
        if self.has_halves:
            notes.append("Values for half-years were left out.")
        if self.coarser:
            notes.append(
                f"Given a lower frequency than the table's, as their values are spaced: {listed(self.coarser)}."
            )
        if self.repeated:
            kept = f"the {self.options.duplicates} value was kept" if self.options.duplicates else "the values agree"
            notes.append(f"Some periods are given twice, and {kept}: {listed(self.repeated)}.")
        if any(clash.is_the_rule for clash in self.clashes):
            notes.append("Most periods have several different values, and all but one were left out. Check the table.")
        return series

    def _clash_refusal(self) -> InputError:
        problem = self.clashes[0].example
        if len(self.clashes) > 1 or self.clashes[0].periods > 1:
            problem += likewise([clash.summary for clash in self.clashes], "In all, values differ for")
        if not any(clash.is_the_rule for clash in self.clashes):
            return needs_option(problem, "duplicates", "Correct one, or choose with {first} or {last}.")
        return InputError(
            f"{problem} As that is so for most periods, the rows differ in something that was not understood. "
            "Write each period in full, such as 2015-03, and head a column that names the series Series, "
            "or one that dates their release Vintage."
        )

    def _series_of(self, found: Observations) -> list[Series]:
        valued = ~np.isnan(self.values[found.rows, found.columns])
        members: dict[Frequency, list[Integers]] = {}
        for code in np.unique(found.kinds[valued]):
            chosen = np.flatnonzero(valued & (found.kinds == code))
            if KINDS[code] == "half":
                self.has_halves = True
            else:
                members.setdefault(self._frequency(found, KINDS[code], chosen), []).append(chosen)
        return [self._one(found, frequency, np.sort(np.concatenate(parts))) for frequency, parts in members.items()]

    def _frequency(self, found: Observations, kind: Kind, chosen: Integers) -> Frequency:
        given, days = self.options.frequency, found.days[chosen]
        if kind != "date" and (kind != "monthly" or given in ("weekly", "daily")):
            stated = next(each for each in PER_YEAR if each == kind)
            if given not in (None, stated):
                raise needs_option(
                    f"The periods of {found.naming.name} are {stated}, not {given}.", "frequency", "Leave out {}."
                )
            return stated
        if given:
            return given
        shown = self.shown[kind]
        if shown is None:
            day = pd.Timestamp(int(days[0]), unit="D")
            if day.is_month_start or day.is_month_end:
                problem = f"The only date, {day.date()}, could stand for a day, a month, a quarter or a year."
                raise needs_option(problem, "frequency", "Say which with {}.")
            return "daily"
        key = without_release(found.naming.name), kind
        if key not in self.own:
            self.own[key] = self._own_frequency(key[0], np.unique(np.concatenate(self.valued_days[key])), shown)
        return self.own[key]

    def _own_frequency(self, name: str, days: Integers, shown: Frequency) -> Frequency:
        own = spacing(days) if len(days) >= _ENOUGH_TO_TELL else None
        if (
            own
            and PER_YEAR[own] < PER_YEAR[shown]
            and np.median(np.diff(np.unique(ordinals_of_days(days, own)))) in (1, 7)
        ):
            self.coarser.append(f"{name} ({own})")
            return own
        return shown

    def _one(self, found: Observations, frequency: Frequency, chosen: Integers) -> Series:
        rows, columns = found.rows[chosen], found.columns[chosen]
        periods, values = ordinals_of_days(found.days[chosen], frequency), self.values[rows, columns]
        start = pd.Period(ordinal=int(periods.min()), freq=PANDAS_CODE[frequency])
        places = periods - periods.min()
        self.stored += int(places.max()) + 1
        if self.stored > _MAX_STORED:
            raise InputError(f"The series span more than {_MAX_STORED:,} periods in all. Keep those you need.")
        step = -1 if self.options.duplicates == "last" else 1
        distinct, kept = np.unique(places[::step], return_index=True)
        laid_out = np.full(places.max() + 1, np.nan)
        laid_out[distinct] = values[::step][kept]
        naming = found.naming
        if len(distinct) < len(places):
            self.repeated.append(naming.name)
            clashes = np.flatnonzero(laid_out[places] != values)
            if clashes.size:
                at_odds = np.unique(places[clashes])
                pair = (np.argmax(places == places[clashes[0]]), clashes[0])
                first, second = (self.grid.quote(rows[at], columns[at]) for at in pair)
                period = start + int(places[clashes[0]])
                self.clashes.append(
                    _Clash(
                        f"{naming.name} has two values for {period}, in cells {first} and {second}.",
                        f"{naming.name} in {listed([str(start + int(place)) for place in at_odds[:4]], 3)}"
                        if len(at_odds) <= 3
                        else f"{naming.name} in {len(at_odds)} periods from {start + int(at_odds[0])}",
                        len(at_odds),
                        is_the_rule=len(clashes) > 2 and 2 * len(at_odds) > len(distinct),
                    )
                )
        return Series(naming.name, frequency, start, laid_out, naming.label, naming.unit, naming.transform_code)
