"""The columns of a table: which hold values, and what their headings call them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.periods import Frequency
from macrofan.data.readers.fiscal import fiscal_refusal
from macrofan.data.readers.grid import Grid, likewise, listed
from macrofan.data.readers.names import Field, Naming, name_series, tidy
from macrofan.data.readers.numbers import Scan, Sort
from macrofan.data.readers.options import needs_option
from macrofan.data.readers.stamps import Kind, Stamp, parse_stamp
from macrofan.data.readers.tables import Table
from macrofan.data.readers.vocabulary import HAVER_FIELD, MONEY_STOCKS, plain, role_of

_REMARKS = re.compile(r"(.* )?(flags?|status|(foot)?notes?|comments?|remarks?|source|codes)")
_COUNTER = re.compile(r"|unnamed \d+|index|obs|n|no|nr|id|row|x|line")


@dataclass(frozen=True, eq=False)
class Measure:
    """A column of values; or, where years run down and their months or quarters across, several."""

    naming: Naming
    columns: list[int]
    parts: list[Stamp | None]


class Stray(NamedTuple):
    """A word among the values of a column."""

    row: int
    column: int
    heading: str


def refuse_strays(grid: Grid, strays: list[Stray]) -> None:
    if strays:
        first = strays[0]
        distinct = {grid.text(row, column): grid.quote(row, column) for row, column, _ in reversed(strays)}
        others = [cell for text, cell in reversed(distinct.items()) if text != grid.text(first.row, first.column)]
        raise needs_option(
            f"Cell {grid.quote(first.row, first.column)} is not a number, but stands among the values of "
            f"{first.heading[:60] or grid.column_name(first.column)}.{likewise(others)}",
            "missing",
            "Correct it, or list the text in {} if it means no value.",
        )


def heading_of(table: Table, column: int) -> str:
    """From the row that heads the periods, or else the nearest."""
    grid = table.grid
    beside = [
        row for row in table.header if table.axis.is_named and grid.text(row, table.axis.column) == table.axis.heading
    ]
    return next((text for row in [*beside, *reversed(table.header)] if (text := grid.text(row, column))), "")


def carried(values: Sequence[str]) -> list[str]:
    last = ""
    return [last := value or last for value in values]


def value_columns(
    table: Table, candidates: Sequence[int], cells: Scan, strays: list[Stray], notes: list[str]
) -> list[int]:
    """Those with numbers, bar counters and remarks. Words among numbers are added to `strays`."""
    grid, columns, ignored = table.grid, [], []
    for column in candidates:
        sorts = cells.sorts[table.rows, column]
        numbers, words = np.count_nonzero(sorts >= Sort.NUMBER), np.count_nonzero(sorts == Sort.WORD)
        heading = heading_of(table, column)
        remarks = _REMARKS.fullmatch(plain(heading)) is not None and (words > numbers or not numbers)
        if not numbers or remarks:
            if not remarks and words >= len(sorts) / 2:
                ignored.append(f"{grid.column_name(column)} ({heading[:30] or 'no heading'}), which holds text")
            elif not remarks and not words and _is_blank_series(table, column, bool(sorts.all())):
                ignored.append(f"{grid.column_name(column)} ({heading[:30]}), which has no values")
        elif words:
            strays += [Stray(row, int(column), heading) for row in table.rows[sorts == Sort.WORD].tolist()]
        elif not grid.turned and _only_counts(heading, cells.point[table.rows, column], column < table.axis.column):
            ignored.append(f"{grid.column_name(column)} ({heading or 'no heading'}), which counts rows or periods")
        else:
            columns.append(int(column))
    if ignored:
        notes.append(f"Left out: {listed(ignored)}.")
    return columns


def _is_blank_series(table: Table, column: int, has_marks: bool) -> bool:
    """Across, a label with nothing beside it is only the title of a section."""
    if not table.header:
        return False
    return has_marks if table.grid.turned else bool(table.grid.text(table.header[-1], column))


def _only_counts(heading: str, values: Floats, before_periods: bool) -> bool:
    if not np.all(values % 1 == 0):
        return False
    if before_periods and _COUNTER.fullmatch(plain(heading)):
        return bool(
            np.all(np.diff(values) == 1) or (plain(heading)[:7] in ("", "unnamed") and len(set(values)) == len(values))
        )
    return role_of(heading) == "time" and plain(heading) not in ("data", "obs", "ar") and bool(values.max() <= 53)


def name_measures(table: Table, columns: list[int], frequency: Frequency | None, notes: list[str]) -> list[Measure]:
    fields = _header_fields(table, columns)
    calendar, parts = _calendar_field(table, fields, len(columns), frequency)
    groups: dict[object, list[int]] = {}
    if calendar:
        years = _whole_years(table, columns, parts)
        others = [_over_years(field, years) for field in fields if field is not calendar]
        for at, part in enumerate(parts):
            groups.setdefault(tuple(field.carried[at] for field in others) if part else at, []).append(at)
        firsts = [group[0] for group in groups.values()]
        fields = [_picked(field, firsts, [field.carried[at] for at in firsts]) for field in others]
        own = ["" if parts[at] else calendar.values[at] for at in firsts]
    else:
        groups, own = {at: [at] for at in range(len(columns))}, [""] * len(columns)
    keyed = table.grid.turned and sum(field.role != "time" and bool(field.heading) for field in fields) > 1
    namings = name_series(fields, len(groups), keyed)
    namings = [replace(naming, name=name) if name else naming for naming, name in zip(namings, own, strict=True)]
    measures = [
        Measure(naming, [columns[at] for at in group], [parts[at] for at in group])
        for naming, group in zip(namings, groups.values(), strict=True)
    ]
    return _made_distinct(table, measures, notes)


def _whole_years(table: Table, columns: list[int], parts: list[Stamp | None]) -> list[list[int]]:
    """The places of each run of months or quarters; none where several series take turns within each."""
    runs: list[list[int]] = []
    for kind in ("monthly", "quarterly"):
        seen: list[int] = []
        for at, part in enumerate(parts):
            if part and part.kind == kind:
                if not seen or part.part in seen:
                    runs.append([])
                    seen = []
                # April to December and then January: the year beside them is not that of them all.
                if len(seen) > 1 and part.part == 1 and seen[-1] == seen[-2] + 1 == (12 if kind == "monthly" else 4):
                    rows = [row for row in table.header if table.grid.stamp(row, columns[at])] or table.header
                    raise fiscal_refusal(table.grid.quote(rows[-1], columns[at]))
                runs[-1].append(at)
                seen.append(part.part)
    return runs if all(len(run) > 2 for run in runs) else []


def _over_years(field: Field, years: list[list[int]]) -> Field:
    """A text above any of a year's months heads them all, and one for each month only names them again."""
    spread = list(field.carried)
    for places in years:
        texts = list(dict.fromkeys(filter(None, (field.values[at] for at in places))))
        for at in places:
            spread[at] = "" if len(texts) > 2 else " ".join(texts) or field.carried[places[0]]
    return replace(field, carried=spread)


def _picked(field: Field, places: list[int], values: list[str]) -> Field:
    return replace(field, values=values, carried=[field.carried[at] for at in places])


def _header_fields(table: Table, columns: list[int]) -> list[Field]:
    grid, span = table.grid, [int(column) for column in table.columns]
    place = {column: at for at, column in enumerate(span)}
    label_columns = [*table.axis.columns, *([] if grid.turned else [each for each in span if each < columns[0]][:1])]
    fields, sections = [], [""] * len(span)
    rows = [row for row in table.header[-60:] if any(grid.text(row, column) for column in span)]
    for position, row in enumerate(rows):
        texts = [grid.text(row, column) for column in span]
        heading = next((text for column in label_columns if (text := grid.text(row, column))), "")
        # Haver labels its rows in the first column, whichever has the dates.
        heading = grid.text(row, 0) if HAVER_FIELD.fullmatch(grid.text(row, 0)) else heading
        if not grid.turned:
            texts = [text if column >= columns[0] else "" for column, text in zip(span, texts, strict=True)]
        filled = carried(texts)
        distant = not grid.turned and rows[-1] - row > len(rows) - 1 - position and not heading
        values = [texts[place[column]] for column in columns]
        fields.append(Field(heading, values, [filled[place[column]] for column in columns], distant))
        sections = [section or text for section, text in zip(sections, texts, strict=True)]
    if grid.turned:
        valued = set(columns)
        titles = carried(["" if column in valued else text for column, text in zip(span, sections, strict=True)])
        fields.insert(0, Field("", [""] * len(columns), [titles[place[column]] for column in columns], distant=True))
    return fields


def _calendar_field(
    table: Table, fields: list[Field], count: int, frequency: Frequency | None
) -> tuple[Field | None, list[Stamp | None]]:
    """The headings Jan to Dec or Q1 to Q4 beside a column of years."""
    if all(table.axis.stamps[row].kind == "annual" for row in table.rows):
        stamped = [(field, [parse_stamp(text, table.grid.language) for text in field.values]) for field in fields[::-1]]
        # Of months in two languages, those that are all known.
        for field, stamps in sorted(stamped, key=lambda each: each[1].count(None)):
            parts = [part if part and not part.year else None for part in stamps]
            kinds = Counter(part.kind for part in set(parts) if part)
            if kinds["numbered"] in (4, 12):
                kind: Kind = "quarterly" if kinds["numbered"] == 4 else "monthly"
                return field, [part._replace(kind=kind) if part and part.kind == "numbered" else part for part in parts]
            money = sum(text.upper() in MONEY_STOCKS for text in set(field.values)) == kinds["monthly"]
            quintiles = "Q5" in field.values
            if (kinds["quarterly"] == 4 and not quintiles) or (kinds["monthly"] >= 3 and not money):
                return field, [None if part and part.kind == "numbered" else part for part in parts]
        told: dict[tuple[Frequency | None, int], Kind] = {("monthly", 12): "monthly", ("quarterly", 4): "quarterly"}
        if fields and (frequency, count) in told:
            return fields[-1], [Stamp(told[frequency, count], 0, part + 1) for part in range(count)]
    return None, [None] * count


def _made_distinct(table: Table, measures: list[Measure], notes: list[str]) -> list[Measure]:
    """A repeated name is told by the last name before it that is not, and failing that by its place."""
    counts = Counter(measure.naming.name for measure in measures)
    names, anchor = [], ""
    for measure in measures:
        name = measure.naming.name
        if name and counts[name] == 1:
            anchor = name
        elif name and anchor and table.grid.turned:
            name = f"{name} (under {anchor})"
        elif not name and measure.parts[0]:
            name = tidy(table.title) or "value"
        names.append(name)
    counts, placed = Counter(names), []
    for at, (name, measure) in enumerate(zip(names, measures, strict=True)):
        if not name or counts[name] > 1:
            place = table.grid.column_name(measure.columns[0])
            names[at] = f"{name} ({place})" if name else place
            placed.append(names[at])
    if placed:
        notes.append(f"Named by their place, having no heading of their own: {listed(placed)}.")
    return [
        replace(measure, naming=replace(measure.naming, name=name))
        for measure, name in zip(measures, names, strict=True)
    ]
