"""The cells of one sheet or text file, and the limits on their number."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from macrofan.data.readers.options import Delimiter
from macrofan.data.readers.stamps import Stamp, parse_stamp
from macrofan.errors import InputError

MAX_BYTES = 100 * 2**20
MAX_UNZIPPED_BYTES = 250 * 2**20
MAX_CELLS = 5_000_000
MAX_SERIES = 20_000
MAX_SHEETS = 200

# A float where the file itself stores a number; otherwise trimmed text, dates in ISO form.
Cell = str | float
Cells = NDArray[np.object_]


class NoTableError(InputError):
    """Nothing here looks like time series, as on a cover sheet."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """When periods run across, the reader turns the grid, so that the rest of it sees them run down."""

    cells: Cells
    format: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: Delimiter | None = None
    # For text: how many fields each line had.
    lengths: Sequence[int] = ()
    notes: list[str] = field(default_factory=list)
    cut_short: bool = False
    turned: bool = False
    # Of the months' names, where they need it.
    language: str | None = None
    # By heading: a title that the file keeps apart from its cells.
    titles: Mapping[str, str] = field(default_factory=dict)

    def turn(self) -> "Grid":
        return replace(self, cells=self.cells.T, turned=not self.turned)

    def text(self, row: int | np.integer, column: int) -> str:
        return cell_text(self.cells[row, column])

    def stamp(self, row: int | np.integer, column: int) -> Stamp | None:
        return parse_stamp(self.text(row, column), self.language)

    def address(self, row: int, column: int) -> str:
        """As a spreadsheet names the cell."""
        row, column = (column, row) if self.turned else (row, column)
        return f"{column_letter(column)}{row + 1}"

    def quote(self, row: int, column: int) -> str:
        return f"{self.address(row, column)} ({shortened(self.text(row, column))!r})"

    def row_name(self, row: int) -> str:
        return f"column {column_letter(row)}" if self.turned else f"row {row + 1}"

    def column_name(self, column: int) -> str:
        return f"row {column + 1}" if self.turned else f"column {column_letter(column)}"


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e19 else repr(cell)


def column_letter(column: int) -> str:
    before, last = divmod(int(column), 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)


def column_number(letters: str) -> int:
    """Counted from zero."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def shortened(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def listed(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def likewise(others: Sequence[str], wording: str = "The same goes for") -> str:
    """The further faults of one kind, so that all can be mended in one go."""
    return f" {wording} {listed(others, 20)}." if others else ""


def require_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"The table spans {cells:,} cells and the limit is {MAX_CELLS:,}. "
            "Keep only the series you need, and delete stray cells far from the table."
        )


def require_unzipped(size: int) -> None:
    if size > MAX_UNZIPPED_BYTES:
        raise InputError(
            f"The file unzips to more than the limit of {MAX_UNZIPPED_BYTES // 2**20} MB. Cut it to what you need."
        )


def padded(rows: Sequence[Sequence[Cell]]) -> Cells:
    width = max(map(len, rows), default=0)
    require_size(len(rows) * width)
    cells = np.full((len(rows), width), "", dtype=object)
    for number, row in enumerate(rows):
        cells[number, : len(row)] = row
    return cells
