"""Cut a sheet into tables: the headings, the rows of data, and what lies above, between and below them."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from macrofan.arrays import Integers
from macrofan.data.readers.axis import Axis
from macrofan.data.readers.grid import Cell, Grid, likewise, listed
from macrofan.data.readers.languages import tokens_of
from macrofan.data.readers.neighbours import Lines
from macrofan.data.readers.numbers import Scan, Sort
from macrofan.data.readers.options import ReadOptions, needs_option
from macrofan.data.readers.stamps import parse_stamp
from macrofan.data.readers.undated import RESPELL
from macrofan.data.readers.vocabulary import HAVER_FIELD, is_summary, role_of
from macrofan.errors import InputError


@dataclass(frozen=True, eq=False)
class Table:
    """Rows and columns are those of the axis's grid, so periods run down."""

    axis: Axis
    header: list[int]
    rows: Integers
    # All that may hold values or the keys of series.
    columns: Integers
    title: str = ""

    @property
    def grid(self) -> Grid:
        return self.axis.grid


def find_tables(lines: Lines, best: Axis, cells: Scan, options: ReadOptions, notes: list[str]) -> list[Table]:
    grid, header, leaders = best.grid, options.header_range, lines.leaders
    dates = [column for axis in leaders + lines.twins + lines.others for column in axis.columns]
    edges = [min(axis.columns, default=0) for axis in leaders]
    tables, undated = [], []
    for position, (axis, (start, stop)) in enumerate(
        zip(leaders, pairwise([*edges, grid.cells.shape[1]]), strict=True)
    ):
        columns = np.setdiff1d(np.arange(start if position or grid.turned else 0, stop), dates)
        cutter = _Cutter(axis, cells, columns, options, notes)
        found = cutter.tables()
        undated += [(axis, row) for row in sorted(set(cutter.undated))]
        if grid.turned:
            found = [replace(table, title=_title_above(table, start)) for table in found]
        tables += found
    if undated:
        raise _undated_values(undated)
    if header and len(tables) > 1:
        same = [each for each in tables if (each.axis is best if grid.turned else each.header == list(header))]
        if len(same) < len(tables):
            notes.append("Further tables on the sheet were left out, because the header rows are set.")
        return same
    return tables


def _undated_values(undated: list[tuple[Axis, int]]) -> InputError:
    grid = undated[0][0].grid
    labelled: dict[str, str] = {}
    empty, stems = [], []
    for axis, row in undated:
        written = [column for column in axis.columns if grid.text(row, column)]
        unread = [each for each in written if not grid.stamp(row, each) and not grid.text(row, each).isdecimal()]
        if written:
            column = (unread or written)[-1]
            labelled.setdefault(grid.text(row, column), grid.quote(row, column))
            stems.append(re.sub(r"\d+", "0", grid.text(row, column)))
        else:
            empty.append(grid.address(row, axis.column))
    blanks = f"Cell {empty[0]} is empty, but there are values for it.{likewise(empty[1:])} " if empty else ""
    if not labelled:
        return needs_option(blanks.strip(), "header_rows", "Fill in the period, or check {}.")
    first, *others = labelled.values()
    problem = f"{blanks}Cell {first} has values, but is not a period or has no year.{likewise(others)}"
    recurs = len(set(stems)) < len(stems) and (len(labelled) > len(set(stems)) or len(undated[0][0].columns) > 1)
    # Leaving out so many, or a month that other years have too, would leave something that is not the table.
    if (
        recurs
        or len(stems) > max(2, len(undated[0][0].stamps) / 4)
        or any(parse_stamp(text, grid.language) for text in labelled)
    ):
        return InputError(f"{problem} {RESPELL}")
    return needs_option(problem, "missing", "Correct it, or leave those values out by listing the text in {}.")


def _title_above(table: Table, period_row: int) -> str:
    """For periods across: the first line of the text that stands right above them."""
    title = ""
    for line in range(period_row - 1, max(period_row - 5, -1), -1):
        texts = [cell for cell in table.grid.cells[:, line] if cell != ""]
        if len(texts) > 2 or (title and not texts):
            break
        title = str(texts[0]) if texts else title
    return title or ("" if table.axis.is_named else table.axis.heading)


class _Cutter:
    """Goes down one column of periods, and accounts for every row that has numbers but no period."""

    def __init__(self, axis: Axis, cells: Scan, columns: Integers, options: ReadOptions, notes: list[str]) -> None:
        self.axis, self.grid, self.columns, self.notes = axis, axis.grid, columns, notes
        self.given = None if self.grid.turned else options.header_range
        self.skipped = {mark.strip().lower() for mark in options.missing}
        self.dated = np.array(list(axis.stamps), dtype=np.int64)
        numeric = columns[cells.numbers(self.dated, columns).any(axis=0)]
        everything = np.arange(len(self.grid.cells))
        self.cells = cells
        # Of the table that is being cut.
        self.width = len(numeric)
        self.numbers = cells.numbers(everything, numeric).sum(axis=1)
        self.words = cells.words(everything, numeric).sum(axis=1)
        self.filled = (cells.sorts[:, [*axis.columns, *columns]] != Sort.EMPTY).any(axis=1)
        self.left_out: list[int] = []
        self.undated: list[int] = []
        top = self._between(0, int(self.dated.min())) if len(self.dated) and not self.grid.turned else []
        headings = {self._texts(row) for row in top if self.words[row] or self._label(row)}
        later = self._between(int(self.dated.min()), len(everything)) if headings else []
        # Headings given again for each printed page.
        self.repeated = {row for row in later if self._texts(row) in headings}

    def tables(self) -> list[Table]:
        runs = [run for run in self._runs() if self.numbers[run].any()]
        tables: list[Table] = []
        for run in runs:
            above = self._between(int(tables[-1].rows[-1]) + 1 if tables else 0, int(run[0]))
            self.width = int(self.cells.numbers(run, self.columns).any(axis=0).sum())
            if not tables and self.given:
                self._check_outside([row for row in above if row >= self.given.stop])
                tables.append(Table(self.axis, list(self.given), run, self.columns))
            elif tables and (header := self._earlier_header(above, tables)):
                self._check_outside(above)
                tables.append(Table(self.axis, header, run, self.columns, self._title(above)))
            elif not tables or any(map(self._is_heading, above)):
                header = self._header(above, is_first=not tables)
                tables.append(Table(self.axis, header, run, self.columns, self._title(above)))
            else:
                self._check_inside(above)
                tables.append(Table(self.axis, tables[-1].header, run, self.columns, self._title(above)))
            self._check_inside(self._between(int(run[0]), int(run[-1])))
            self._check_lengths(tables[-1])
        if tables:
            below = self._between(int(tables[-1].rows[-1]) + 1, len(self.grid.cells))
            self._check_outside(below)
            if self.grid.turned and not tables[0].header:
                tables[0] = replace(tables[0], header=below[::-1])
        if self.left_out:
            names = [f"{self.grid.row_name(row)} ({self._label(row)[:30] or 'unlabelled'})" for row in self.left_out]
            self.notes.append(f"Left out for having no period: {listed(names)}.")
        return tables

    def _between(self, start: int, stop: int) -> list[int]:
        rows = np.setdiff1d(start + np.flatnonzero(self.filled[start:stop]), self.dated)
        return [int(row) for row in rows]

    def _runs(self) -> list[Integers]:
        """The dated rows, split wherever text comes between them. Across, such text is a column of flags."""
        if self.grid.turned:
            return [self.dated]
        text = self.filled & ((self.numbers == 0) | (self.words > self.numbers))
        text[list(self.repeated)] = True
        text[self.dated] = False
        return np.split(self.dated, 1 + np.flatnonzero(np.diff(np.cumsum(text)[self.dated])))

    def _texts(self, row: int) -> tuple[Cell, ...]:
        return tuple(self.grid.cells[row, [*self.axis.columns, *self.columns]])

    def _earlier_header(self, above: list[int], tables: list[Table]) -> list[int]:
        """The first table's headings, if these rows repeat them with no more than a title or page number changed."""
        wide = [row for row in above if self._is_heading(row) or self.words[row] > 1 or row in self.repeated]
        last = self._texts(tables[0].header[-1]) if tables[0].header else ()
        same = wide and self.repeated.issuperset(wide) and last in map(self._texts, wide)
        return tables[0].header if same and not self.given else []

    def _is_heading(self, row: int) -> bool:
        return bool(self.words[row] > self.width / 2)

    def _label(self, row: int) -> str:
        return " ".join(filter(None, (self.grid.text(row, column) for column in self.axis.columns)))

    def _title(self, above: list[int]) -> str:
        for row in reversed(above):
            texts = [text for column in [*self.axis.columns, *self.columns] if (text := self.grid.text(row, column))]
            if len(texts) == 1 and role_of(texts[0]) != "time":
                return texts[0]
        return "" if self.axis.is_named or not above else self._label(above[-1])

    def _header(self, above: list[int], is_first: bool) -> list[int]:
        if not is_first:
            heading = next(row for row in above if self._is_heading(row))
            self._check_outside([row for row in above if row < heading])
            above = [row for row in above if row >= heading]
        for row in above:
            if self.numbers[row] > self.words[row]:
                if self._looks_dated(row):
                    self._check_inside([row])
                elif HAVER_FIELD.fullmatch(self.grid.text(row, 0)):
                    continue
                elif not self.grid.turned and role_of(self._label(row)) == "other" and row != above[0]:
                    self.notes.append(f"The numbers in {self.grid.row_name(row)} were taken as headings, not data.")
        return above

    def _looks_dated(self, row: int) -> bool:
        label = self._label(row)
        short_with_year = len(label) < 22 and re.search(r"(?<!\d)(19|20)\d\d|^\d+[-/.]\d+[-/.]\d|^\d{5}$", label)
        part = parse_stamp(label, self.grid.language)
        is_part = part is not None and part.kind != "annual"
        return bool(short_with_year or is_part) and not re.search(r"\d{4} ?(=|[-\u2013/] ?\d{4})", label)

    def _stands_apart(self, row: int) -> bool:
        """Below an empty line under the table, with a word that no period has."""
        last = int(self.dated[self.dated < row].max(initial=-1))
        worded = any(word.isalpha() and len(word) > 2 for word in tokens_of(self._label(row)))
        return (
            worded
            and last >= 0
            and not self.filled[last:row].all()
            and not parse_stamp(self._label(row), self.grid.language)
        )

    def _check_outside(self, rows: list[int]) -> None:
        for row in rows:
            if self.numbers[row] and self._looks_dated(row) and not self._stands_apart(row):
                self._check_inside([row])
            elif self.numbers[row] and row not in self.repeated:
                self.left_out.append(row)

    def _check_inside(self, rows: list[int]) -> None:
        for row in rows:
            if self.numbers[row] and row not in self.repeated:
                texts = {self.grid.text(row, column).lower() for column in self.axis.columns} - {""}
                (self.left_out if is_summary(self._label(row)) or texts & self.skipped else self.undated).append(row)

    def _check_lengths(self, table: Table) -> None:
        """In text, a delimiter inside a number pushes the rest of its row along."""
        if not self.grid.lengths or not table.header:
            return
        lengths = np.array(self.grid.lengths)
        if self.grid.turned:
            rows, allowed = table.columns, lengths[self.axis.columns].max(initial=0)
            cells = self.grid.cells.T
            rows = rows[(cells[np.ix_(rows, table.rows[:2])] != "").any(axis=1)]
        else:
            rows, allowed, cells = table.rows, lengths[table.header].max(), self.grid.cells
            if not any(
                self.words[row] or self.numbers[row] or role_of(self._label(row)) == "time" for row in table.header
            ):
                return
        ragged = len(set(lengths[rows])) > 1
        # Where other rows fit, a row that spills an empty cell has also been pushed.
        pushed = ragged and self.grid.delimiter == "comma" and (cells[rows, allowed - 1] == "").any()
        long = [
            row
            for row in rows[lengths[rows] > allowed]
            if pushed or any(re.match(r"[-+.]?\d", cell) for cell in cells[row, allowed : lengths[row]])
        ]
        if long:
            raise needs_option(
                f"Row {long[0] + 1} has {lengths[long[0]]} cells, but there are headings for {allowed}."
                + likewise([f"row {row + 1}" for row in long[1:]]),
                "delimiter",
                "Put quotation marks around any number or name that holds the delimiter, or set {}.",
            )
