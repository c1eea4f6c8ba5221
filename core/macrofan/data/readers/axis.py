"""Find where the periods are: down a column or across a row, in one line or split into year and part."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from macrofan.arrays import Integers
from macrofan.data.readers.dates import from_counts, from_decimals, ordinals, spacing
from macrofan.data.readers.fiscal import refuse_fiscal_quarters
from macrofan.data.readers.grid import Grid, NoTableError, cell_text, column_number
from macrofan.data.readers.numbers import Scan, Sort
from macrofan.data.readers.options import ReadOptions, needless, needs_option
from macrofan.data.readers.stamps import PACKED_QUARTER, Kind, Stamp, day_stamp
from macrofan.data.readers.undated import counted_stamps, no_periods
from macrofan.data.readers.vocabulary import (
    MONEY_STOCKS,
    is_about_the_data,
    plain,
    role_of,
    speaks_of_time,
    unit_of,
)
from macrofan.errors import suggest

# A row of periods is looked for this far down, unless the header rows are given.
_SEARCHED_ROWS = 100
_SAMPLE = 12


@dataclass(frozen=True, eq=False)
class Axis:
    """A column of periods in a grid, which is turned if they run across."""

    grid: Grid
    # The column of periods or years, then any of quarters, months or days.
    columns: list[int]
    stamps: dict[int, Stamp]
    heading: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def column(self) -> int:
        """-1 when the periods are counted, not read."""
        return self.columns[0] if self.columns else -1

    @property
    def is_named(self) -> bool:
        return role_of(self.heading) == "time"

    @cached_property
    def is_numeric(self) -> bool:
        """Whether these could be values; a date among their headings does not change that."""
        return 2 * sum(stamp.numeric for stamp in self.stamps.values()) > len(self.stamps)

    @cached_property
    def rank(self) -> tuple[int, bool, bool, bool, int]:
        """Most periods wins, a heading such as Date counting fourfold; then 2003Jan beats 2003-01-31."""
        distinct = set(self.stamps.values())
        explicit = not any(stamp.kind in ("date", "unordered", "numbered", "decimal") for stamp in distinct)
        weight = len(distinct) * (4 if self.is_named else 1)
        return weight, not self.grid.turned, not self.is_numeric, explicit, -self.column


def find_axes(grid: Grid, cells: Scan, options: ReadOptions) -> list[Axis]:
    """Every line of periods that runs the way the best one does, the best first."""
    header = options.header_range
    if header and header.stop >= len(grid.cells):
        raise needs_option(f"There is nothing below row {header.stop}.", "header_rows", "Change {}.")
    first_row = header.stop if header else 0
    if options.period_column is not None:
        return [_chosen(grid, cells, first_row, options)]
    down, across = [], []
    if options.period_axis != "across":
        down = _search(grid, cells, range(grid.cells.shape[1]), first_row, options)
    if options.period_axis != "down":
        across = _search(grid.turn(), cells.turn(), header or range(min(len(grid.cells), _SEARCHED_ROWS)), 0, options)
    if options.first_period is not None:
        return [_counted(grid, cells, first_row, options, down + across)]
    if not down and not across:
        refuse_fiscal_quarters(grid)
        raise no_periods(grid, cells)
    best = max(down + across, key=lambda axis: axis.rank)
    if down and across:
        _refuse_crossing(max(down, key=lambda axis: axis.rank), max(across, key=lambda axis: axis.rank))
    if best.grid.turned:
        further = range(header.stop if header else _SEARCHED_ROWS, len(grid.cells))
        across += _search(best.grid, cells.turn(), further, 0, options)
    return [best, *(axis for axis in (across if best.grid.turned else down) if axis is not best)]


def _refuse_crossing(down: Axis, across: Axis) -> None:
    """Dates along both edges, as in a table of vintages or of forecasts."""
    at_corner = across.column + 1 == min(down.stamps) and down.column + 1 == min(across.stamps)
    if at_corner and all(len(set(axis.stamps.values())) > 1 for axis in (down, across)):
        cells = [axis.grid.quote(min(axis.stamps), axis.column) for axis in (down, across)]
        raise needs_option(
            f"Dates run both down from cell {cells[0]} and across from cell {cells[1]}.",
            "period_axis",
            "Say which are the periods with {down} or {across}.",
        )


def _search(grid: Grid, cells: Scan, columns: Iterable[int], first_row: int, options: ReadOptions) -> list[Axis]:
    leftmost = int(np.argmax((cells.sorts[first_row:] != Sort.EMPTY).any(axis=0))) if grid.cells.size else 0
    found = []
    for column in columns:
        axis = _read_line(grid, cells, column, first_row, options, column == leftmost)
        # Dates of updates and releases are not periods. In the first column, such a heading belongs to its row.
        if axis and (column == leftmost or not is_about_the_data(axis.heading)):
            found.append(axis)
    return found


def _read_line(
    grid: Grid, cells: Scan, column: int, first_row: int, options: ReadOptions, leftmost: bool, sure: bool = False
) -> Axis | None:
    rows = first_row + np.flatnonzero(cells.sorts[first_row:, column] != Sort.EMPTY)
    numbers = rows[cells.sorts[rows, column] >= Sort.NUMBER]
    sample = np.concatenate([rows[:_SAMPLE], rows[_SAMPLE :: len(rows) // _SAMPLE + 1], rows[-2:]]).tolist()
    axis = None
    sampled = {row: grid.stamp(row, column) for row in sample}
    values = sum(stamp is None and cells.sorts[row, column] >= Sort.NUMBER for row, stamp in sampled.items())
    if any(stamp and stamp.year for stamp in sampled.values()) and values < 2 * len(sampled) / 3:
        stamps = {int(row): stamp for row in rows if (stamp := grid.stamp(row, column))}
        flagged = numbers[cells.sorts[numbers, column] > Sort.NUMBER].tolist()
        stamps |= {row: stamps[row]._replace(numeric=True) for row in flagged if row in stamps}
        dated = [row for row, stamp in stamps.items() if stamp.year]
        # The heading Year is no period, and nor is a quarter above the first year.
        stamps = {row: each for row, each in stamps.items() if each.year or (row > dated[0] and each.kind != "annual")}
        axis = Axis(grid, [column], stamps, _heading(grid, column, dated, stamps))
        others = sum(int(row) not in stamps for row in numbers[numbers > dated[0]])
        doubtful = axis.is_numeric and not (leftmost and not all(stamp.numeric for stamp in stamps.values()))
        if others > len(stamps) / 4 or (doubtful and not _are_periods(axis, sure)) or _are_codes(axis):
            axis = None
    if axis is None:
        return _from_counts(grid, cells, column, numbers, leftmost, sure) if len(numbers) else None
    axis = _with_parts(axis, cells, options)
    fewest = 1 if sure or axis.is_named or not axis.is_numeric else 2 if leftmost or grid.turned else 3
    return axis if len(set(axis.stamps.values())) >= fewest else None


def _heading(grid: Grid, column: int, dated: list[int], stamps: dict[int, Stamp]) -> str:
    """The nearest text above the periods; a date in a title further up does not count as the first of them."""
    stop = dated[min(2, len(dated) - 1)]
    texts = [grid.text(row, column) for row in range(max(stop - _SEARCHED_ROWS, 0), stop) if row not in stamps]
    return next((text for text in reversed(texts) if role_of(text) == "time"), next(filter(None, reversed(texts)), ""))


def _text_above(grid: Grid, row: int, column: int) -> str:
    return next((text for above in range(row - 1, -1, -1) if (text := grid.text(above, column))), "")


def _are_periods(axis: Axis, sure: bool) -> bool:
    """Numbers such as 1987 or 2001.25 are periods under a heading that says so, or if they leave few gaps."""
    written = [stamp for stamp in axis.stamps.values() if stamp.numeric]
    stamps = from_decimals(written) if any(stamp.kind == "decimal" for stamp in written) else written
    if stamps is None or sure or axis.is_named:
        return stamps is not None
    years = np.unique([stamp.year for stamp in stamps])
    if years[0] < 1700 or years[-1] > 2150:
        return False
    steps = np.diff(years)
    return bool(
        len(years) >= 0.7 * (np.ptp(years) + 1) or (len(years) > 2 and np.all(steps % 5 == 0) and steps.max() <= 10)
    )


def _are_codes(axis: Axis) -> bool:
    """Q101 is a quarter only in a run of quarters, which Q101, Q102, Q103 is not."""
    if not all(PACKED_QUARTER.fullmatch(axis.grid.text(row, axis.column)) for row in axis.stamps):
        return False
    steps = np.diff(np.unique([4 * stamp.year + stamp.part for stamp in axis.stamps.values()]))
    return len(steps) < 2 or bool(np.mean(steps == 1) < 0.75)


def _from_counts(grid: Grid, cells: Scan, column: int, rows: Integers, leftmost: bool, sure: bool) -> Axis | None:
    heading = _text_above(grid, rows[0], column)
    trusted = sure or role_of(heading) == "time"
    counted = from_counts(list(cells.point[rows, column])) if trusted or len(rows) > 3 else None
    if counted is None:
        return None
    stamps, meaning = counted
    if not trusted:
        days = ordinals(stamps).astype("datetime64[D]")
        # No measurement falls on the first or the last day of month after month, or counts 19994, 20001.
        at_edges = any(np.all(each == each.astype("datetime64[M]")) for each in (days, days + 1))
        regular = spacing(ordinals(stamps)) in ("monthly", "quarterly", "annual")
        quarters = np.abs(np.diff([4 * stamp.year + stamp.part for stamp in stamps]))
        exact = at_edges if stamps[0].kind == "date" else len(quarters) > 3 and bool(np.all(quarters == 1))
        if not regular or not (leftmost or exact or speaks_of_time(heading)):
            return None
    note = f"The numbers from cell {grid.quote(rows[0], column)} on were read as {meaning}, from {stamps[0].year}."
    return Axis(grid, [column], dict(zip(map(int, rows), stamps, strict=True)), heading, [note])


def _with_parts(axis: Axis, cells: Scan, options: ReadOptions) -> Axis:
    """Join years to the quarters or months that stand below them or in another column."""
    grid, stamps = axis.grid, axis.stamps
    columns = [axis.column]
    if all(stamp.kind == "annual" for stamp in stamps.values()):
        found = _part_columns(axis, cells, options)
        if found:
            columns += found
            stamps = _beside(axis, next(iter(found)), next(iter(found.values())))
            stamps = _with_days(grid, stamps, columns)
    return replace(axis, columns=columns, stamps=_carry_years(stamps, split=len(columns) > 1))


def _part_columns(axis: Axis, cells: Scan, options: ReadOptions) -> dict[int, dict[int, Stamp]]:
    """By column, finest first: the parts of a year that it holds."""
    grid, first = axis.grid, min(axis.stamps)
    last = min(max(axis.stamps) + 13, len(grid.cells))
    nearby = range(max(axis.column - 1, 0), min(axis.column + 3, grid.cells.shape[1]))
    repeats = len(set(axis.stamps.values())) < len(axis.stamps) or len(axis.stamps) < (last - first) / 2
    found: dict[int, dict[int, Stamp]] = {}
    for column in (
        nearby if grid.turned else range(max(axis.column - 40, 0), min(grid.cells.shape[1], axis.column + 40))
    ):
        # January may stand a row above the first year that could be read.
        opens = first > 1 and grid.text(first - 1, axis.column) and _part(grid, first - 1, column, "numbered", True)
        top = first - 1 if opens and opens.part == 1 else first
        rows = top + np.flatnonzero(cells.sorts[top:last, column] != Sort.EMPTY)
        heading = plain(_text_above(grid, top, column))
        kind: Kind = "numbered"
        if unit_of(heading) in ("quarter", "month"):
            kind = "quarterly" if unit_of(heading) == "quarter" else "monthly"
        named = (kind != "numbered" and (repeats or len(heading) > 1)) or (
            role_of(heading) == "time"
            and not re.search("week|day", heading)
            and unit_of(heading) not in ("day", "year")
        )
        told = options.frequency in ("quarterly", "monthly") and not found
        bare = named or (repeats and (told or (not heading and column == axis.column + 1)))
        if column == axis.column or not any(_part(grid, row, column, kind, bare) for row in rows[:_SAMPLE].tolist()):
            continue
        parts = {int(row): part for row in rows.tolist() if (part := _part(grid, row, column, kind, bare))}
        if len(parts) >= 0.7 * np.count_nonzero(rows <= max(parts)) and _are_parts(grid, column, parts, named):
            found[column] = parts
    return dict(sorted(found.items(), key=lambda item: -len(set(item[1].values()))))


def _are_parts(grid: Grid, column: int, parts: dict[int, Stamp], named: bool) -> bool:
    """Small numbers, Roman numerals and M1 to M4 are often values or codes; as parts they follow one another."""
    numbers = [part.part for part in parts.values() if part.part]
    if named or not numbers:
        return bool(numbers)
    if all(grid.text(row, column).upper() in MONEY_STOCKS for row in parts):
        return False
    if any(part.kind == "numbered" for part in parts.values()):
        steps = np.abs(np.diff(numbers))
        return len(set(numbers)) >= 4 and bool(np.isin(steps, (0, 1, max(numbers) - 1)).all())
    return len(set(numbers)) > 1


def _part(grid: Grid, row: int, column: int, kind: Kind, bare: bool) -> Stamp | None:
    number = grid.text(row, column).removesuffix(".0").removesuffix(".")
    if bare and number.isascii() and number.isdigit() and len(number) <= 2:
        return Stamp(kind, 0, int(number)) if 1 <= int(number) <= (4 if kind == "quarterly" else 12) else None
    stamp = grid.stamp(row, column)
    if stamp is None or stamp.year or stamp.kind == "unordered":
        return None
    if kind == "quarterly" and stamp.kind == "numbered" and stamp.part > 4:
        return None
    return stamp._replace(kind=kind) if stamp.kind == "numbered" else stamp


def _beside(axis: Axis, column: int, parts: dict[int, Stamp]) -> dict[int, Stamp]:
    stamps = {}
    for row in sorted({*axis.stamps, *parts}):
        year = axis.stamps.get(row)
        if row in parts and (year or not axis.grid.text(row, axis.column)):
            stamps[row] = parts[row]._replace(year=year.year if year else 0)
        elif row in parts and row + 1 in axis.stamps and parts[row].part == 1 and _is_second(parts.get(row + 1)):
            # The year in another reckoning, such as H28, with 2016 below it.
            stamps[row] = parts[row]._replace(year=axis.stamps[row + 1].year)
        elif year and not axis.grid.text(row, column):
            stamps[row] = year
    return stamps


def _is_second(part: Stamp | None) -> bool:
    return part is not None and part.part == 2


def _with_days(grid: Grid, stamps: dict[int, Stamp], columns: list[int]) -> dict[int, Stamp]:
    """Year, month and day in three columns; the day's column joins `columns`."""
    above = min(stamps, default=0) - 1
    headings = [plain(cell_text(cell)) for cell in grid.cells[above, : columns[1] + 2]] if above >= 0 else []
    column = next((place for place, text in enumerate(headings) if unit_of(text) == "day"), None)
    if column is None or not all(stamp.kind == "monthly" and stamp.year for stamp in stamps.values()):
        return stamps
    if not all((text := grid.text(row, column)).isdecimal() and len(text) <= 2 for row in stamps):
        return stamps
    columns.append(column)
    days = {row: day_stamp(stamp.year, stamp.part, int(grid.text(row, column))) for row, stamp in stamps.items()}
    return {row: day for row, day in days.items() if day}


def _carry_years(stamps: dict[int, Stamp], split: bool) -> dict[int, Stamp]:
    """A part without a year takes the last one given. One that breaks the run of its year is left without."""
    carried: dict[int, Stamp] = {}
    year, run = 0, list[int]()
    for row, stamp in stamps.items():
        if stamp.year or stamp.kind == "unordered":
            year = 0 if stamp.kind == "unordered" else stamp.year
            run = [stamp.part] if stamp.part else []
            carried[row] = stamp
        elif year and (stamp.kind != "annual" or split):
            if stamp.kind != "annual" and stamp.kind != "half":
                steps = np.diff([*run[-2:], stamp.part])
                if (steps > 0).any() and (steps < 0).any():
                    year = 0
                    continue
                run.append(stamp.part)
            carried[row] = stamp._replace(year=year, numeric=False)
    return carried


def _chosen(grid: Grid, cells: Scan, first_row: int, options: ReadOptions) -> Axis:
    wanted = (options.period_column or "").strip()
    if options.period_axis == "across" or options.first_period:
        raise needs_option("These options say that no column holds periods.", "period_column", "Leave out {}.")
    top = grid.cells[: first_row or _SEARCHED_ROWS]
    matches = [int(column) for _, column in np.argwhere(top == wanted)]
    if not matches and wanted.isascii() and wanted.isalpha() and column_number(wanted) < grid.cells.shape[1]:
        matches = [column_number(wanted)]
    if not matches:
        known = [cell for cell in top[:5].ravel() if isinstance(cell, str) and cell]
        raise NoTableError(f"There is no column {wanted!r}. {suggest(wanted, known)}", ("period_column",))
    axis = _read_line(grid, cells, matches[0], first_row, options, leftmost=True, sure=True)
    if axis is None:
        raise NoTableError(f"There are no periods in {grid.column_name(matches[0])}.", ("period_column",))
    return axis


def _counted(grid: Grid, cells: Scan, first_row: int, options: ReadOptions, found: list[Axis]) -> Axis:
    dated = [axis for axis in found if not axis.is_numeric or axis.is_named]
    if dated or options.period_axis == "across":
        where = f" from cell {dated[0].grid.quote(min(dated[0].stamps), dated[0].column)}" if dated else " across"
        raise needless(f"The table has its own periods{where}.", "first_period")
    return Axis(grid, [], counted_stamps(grid, cells, first_row, str(options.first_period)))
