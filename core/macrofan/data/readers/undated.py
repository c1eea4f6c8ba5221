"""Tables in which no periods were found: counting their rows, unless they have periods in an unknown spelling."""

import re

import numpy as np

from macrofan.data.periods import frequency_of, parse_period
from macrofan.data.readers.grid import Grid, NoTableError
from macrofan.data.readers.numbers import Scan, Sort
from macrofan.data.readers.stamps import Stamp
from macrofan.errors import InputError

YEAR_IN_TEXT = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_SEARCHED = 30
RESPELL = "Write the periods like 2015, 2015Q1, 2015-03 or 2015-03-31."


def no_periods(grid: Grid, cells: Scan) -> NoTableError:
    for each, scanned in ((grid, cells), (grid.turn(), cells.turn())):
        if found := _unread_periods(each, scanned):
            return NoTableError(f"No periods were found. {not_known(each, *found)} {RESPELL}")
    # A workspace's vectors have no rows of headings to point to.
    if grid.format in ("matlab", "r"):
        return NoTableError(
            "No periods were found. Give that of the first row with `--first-period`, such as 1983Q1.",
            ("first_period",),
        )
    return NoTableError(
        "No periods were found, such as 2015, 2015Q1, 2015-03 or 31/03/2015, down a column or across a row. "
        "Point to them with `--header-rows` or `--period-column`. "
        "If the table has none, and a row for each period with the oldest first, give `--first-period`.",
        ("header_rows",),
    )


def not_known(grid: Grid, column: int, years: dict[int, int]) -> str:
    cell = grid.quote(min(years), column)
    return f"They seem to be in {grid.column_name(column)}, from cell {cell}, in a spelling that is not known."


def _unread_periods(grid: Grid, cells: Scan) -> tuple[int, dict[int, int]] | None:
    """A column in which most labels beside numbers hold a year, with those years by row."""
    beside_numbers = (cells.sorts >= Sort.NUMBER).any(axis=1)
    for column in range(min(grid.cells.shape[1], _SEARCHED)):
        rows = np.flatnonzero(beside_numbers & (cells.sorts[:, column] == Sort.WORD)).tolist()
        years = {row: int(found[0]) for row in rows if (found := YEAR_IN_TEXT.search(grid.text(row, column)))}
        if len(years) > max(2, len(rows) / 2) and (len(set(years.values())) > 1 or not grid.turned):
            return column, years
    return None


def counted_stamps(grid: Grid, cells: Scan, first_row: int, first_period: str) -> dict[int, Stamp]:
    """One period for each row from the first with a number to the last."""
    first = parse_period(first_period)
    frequency = frequency_of(first)
    if frequency == "daily":
        raise InputError("Rows can be counted in years, quarters or months, not days.", ("first_period",))
    if across := _unread_periods(grid.turn(), cells.turn()):
        problem = f"The rows are not periods. {not_known(grid.turn(), *across)}"
        raise InputError(f"{problem} {RESPELL} Then leave out `--first-period`.", ("first_period",))
    rows = first_row + np.flatnonzero((cells.sorts[first_row:] >= Sort.NUMBER).any(axis=1))
    if not len(rows):
        raise NoTableError("The file holds no numbers.")
    column, years = _unread_periods(grid, cells) or (0, {})
    stamps = {}
    for row in range(rows[0], rows[-1] + 1):
        period = first + (row - int(rows[0]))
        part = {"annual": 0, "quarterly": period.quarter}.get(frequency, period.month)
        if period.year >= 2300:
            raise InputError(f"Counted from {first}, row {row + 1} would fall in {period.year}.", ("first_period",))
        # A fiscal year may be named after the year before or after.
        if abs(years.get(row, period.year) - period.year) > bool(re.search(r"(?i)fy|\d[-/]\d", grid.text(row, column))):
            problem = f"Counted from {first}, cell {grid.quote(row, column)} would be {period}."
            raise InputError(f"{problem} {RESPELL} Then leave out `--first-period`.", ("first_period",))
        stamps[row] = Stamp(frequency, period.year, part)
    return stamps
