"""Which cells are numbers, and which decimal mark the file uses."""

import math
import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.readers.grid import Cell, Grid, likewise
from macrofan.data.readers.options import DecimalMark, ReadOptions, needs_option


class Sort(IntEnum):
    EMPTY = 0
    MISSING = 1
    DASH = 2
    ERROR = 3
    WORD = 4
    NUMBER = 5
    FLAGGED = 6
    PERCENT = 7
    BRACKETED = 8


_NOTES = {
    Sort.DASH: "Dashes were read as missing, not as zero",
    Sort.ERROR: "Spreadsheet errors were read as missing",
    Sort.FLAGGED: "Flags after values were dropped",
    Sort.PERCENT: "Percent signs were dropped, so 2% is 2",
    Sort.BRACKETED: "Values in brackets were read as negative",
}
_MISSING = re.compile(
    r"[.·]+|\.[a-z]|:( ?@?[a-z]{1,3})?|x+|[/?*]|_+|n\.? ?[/.]? ?[acdv]\.?|nan|nat|null|none|nil|missing|<na>"
    r"|#n/?[av]( n/a)?|not available|no data|n\.?s\.?|k\.a\.|s/[do]|[(\[](na|nd|n/a|[cdxz:-])[)\]]"
)
_ERROR = re.compile(r"#[a-z/0 ]+[!?]")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_DECORATED = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?[$€£¥]? ?(?P<second_sign>-)?(?P<digits>[.,]?[0-9][0-9.,' ]*?)"
    r"(?P<power>[eE][-+]?[0-9]+)?(?P<minus>-)? ?(?:(?P<percent>%)|[$€£¥])?(?(open)\))"
    r"(?P<flag> ?(?:[bdefprsu]{1,3}|[ciEPR]|\*+|†|[(\[][bepruEPR][)\]]))?"
)
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\1[0-9]{{3}})*"
        # Lakhs and crores.
        rf"|[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2010": "-", "\u2019": "'", "\u200b": None})
_SENTINELS = (-999.0, -9999.0, -99999.0, -999999.0, -999.99, -99.99)


def read_cell(cell: Cell) -> tuple[Sort, float, float]:
    """The cell's sort, and its value under a decimal point and under a decimal comma, NaN where that cannot be."""
    if not isinstance(cell, str):
        return (Sort.NUMBER, cell, cell) if math.isfinite(cell) else (Sort.WORD, math.nan, math.nan)
    if not cell:
        return Sort.EMPTY, math.nan, math.nan
    if len(cell) > 60:
        return Sort.WORD, math.nan, math.nan
    if found := _PLAIN.fullmatch(cell):
        if not found[1]:
            return Sort.NUMBER, float(cell), float(cell)
        could_group = len(found[1]) == 4 and len(whole := cell[:-4].lstrip("-")) <= 3 and whole[0] != "0"
        return Sort.NUMBER, float(cell), float(cell.replace(".", "")) if could_group else math.nan
    return _read_decorated(cell)


def _read_decorated(cell: str) -> tuple[Sort, float, float]:
    # A raised footnote number must not become a digit.
    text = re.sub("[\u00b9\u00b2\u00b3\u2070-\u207e]+\\)?$", "*", cell)
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()
    found = _DECORATED.fullmatch(text)
    if not found:
        lower = text.lower()
        sort = Sort.MISSING if _MISSING.fullmatch(lower) else Sort.ERROR if _ERROR.fullmatch(lower) else Sort.WORD
        return sort if lower.strip("-") else Sort.DASH, math.nan, math.nan
    minuses = [found["open"], found["sign"] == "-", found["second_sign"], found["minus"]]
    point, comma = (_value(found["digits"].strip(), found["power"] or "", mark) for mark in ".,")
    if (math.isnan(point) and math.isnan(comma)) or sum(map(bool, minuses)) > 1:
        return Sort.WORD, math.nan, math.nan
    sorts = ((Sort.BRACKETED, "open"), (Sort.PERCENT, "percent"), (Sort.FLAGGED, "flag"))
    sign = -1 if any(minuses) else 1
    return next((sort for sort, group in sorts if found[group]), Sort.NUMBER), sign * point, sign * comma


def _value(digits: str, power: str, mark: str) -> float:
    if not _FORMS[mark].fullmatch(digits) or (power and re.search(rf"[^0-9{mark}]", digits)):
        return math.nan
    value = float(re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".") + power)
    return value if math.isfinite(value) else math.nan


@dataclass(frozen=True, eq=False)
class Scan:
    """`read_cell` of every cell of a grid."""

    sorts: NDArray[np.int8]
    point: Floats
    comma: Floats

    def turn(self) -> "Scan":
        return Scan(self.sorts.T, self.point.T, self.comma.T)

    def numbers(self, rows: Integers | int, columns: Integers | int) -> Flags:
        return np.asarray(self.sorts[np.ix_(np.atleast_1d(rows), np.atleast_1d(columns))] >= Sort.NUMBER)

    def words(self, rows: Integers | int, columns: Integers | int) -> Flags:
        return np.asarray(self.sorts[np.ix_(np.atleast_1d(rows), np.atleast_1d(columns))] == Sort.WORD)


def scan(grid: Grid, options: ReadOptions) -> Scan:
    codes, distinct = pd.factorize(grid.cells.ravel())
    missing = {mark.strip().lower() for mark in options.missing}
    absent = (Sort.MISSING, math.nan, math.nan)
    read = np.array(
        [absent if missing and cell and str(cell).lower() in missing else read_cell(cell) for cell in distinct], float
    ).reshape(-1, 3)
    for mark in missing:
        # -999 also stands for -999.0, and for the number in a spreadsheet.
        read[np.where(np.isnan(read[:, 1]), read[:, 2], read[:, 1]) == read_cell(mark)[1]] = absent
    places = codes.reshape(grid.cells.shape)
    return Scan(read[:, 0].astype(np.int8)[places], read[:, 1][places], read[:, 2][places])


def choose_decimal(
    grid: Grid, cells: Scan, used: Flags, given: DecimalMark | None, iso_dates: bool, notes: list[str]
) -> DecimalMark | None:
    """The one mark under which all `used` cells are numbers; None if it makes no difference."""
    numbers = used & (cells.sorts >= Sort.NUMBER)
    only: dict[DecimalMark, Flags] = {
        "point": numbers & np.isnan(cells.comma),
        "comma": numbers & np.isnan(cells.point),
    }
    mark = given or max(only, key=lambda each: int(only[each].sum()))
    if (against := only["comma" if mark == "point" else "point"]).any():
        reason = "" if given else f", as cell {_first(grid, only[mark])} is"
        remedy = "Correct it, or change {}." if given else "Write them all one way."
        others = [grid.address(row, column) for row, column in np.argwhere(against)[1:].tolist()]
        problem = f"Cell {_first(grid, against)} is not written with a decimal {mark}{reason}.{likewise(others)}"
        raise needs_option(problem, "decimal", remedy)
    if given or only[mark].any():
        return mark
    doubtful = numbers & (cells.point != cells.comma)
    if not doubtful.any():
        return None
    if not (np.abs(cells.point[doubtful]) > np.abs(cells.comma[doubtful])).any():
        # All like 1.234. Where points group thousands, spreadsheets save with semicolons and dates are not ISO.
        if grid.delimiter == "comma" or grid.format == "json":
            return "point"
        beside_hundreds = (numbers & ~doubtful & (np.abs(cells.point) >= 100))[:, doubtful.any(axis=0)].any()
        if (grid.delimiter != "semicolon" or iso_dates) and not beside_hundreds:
            notes.append(
                f"The point in cell {_first(grid, doubtful)} was read as a decimal point. "
                "If it groups thousands, use `--decimal comma`."
            )
            return "point"
    row, column = np.argwhere(doubtful)[0]
    raise needs_option(
        f"Cell {grid.quote(row, column)} could be {cells.point[row, column]:g} or {cells.comma[row, column]:g}.",
        "decimal",
        "Name the decimal mark with {point} or {comma}.",
    )


def describe_marks(grid: Grid, cells: Scan, used: Flags) -> list[str]:
    notes = [
        f"{note}, as in cell {_first(grid, found)}."
        for sort, note in _NOTES.items()
        if (found := used & (cells.sorts == sort)).any()
    ]
    if (found := used & np.isin(cells.point, _SENTINELS)).any():
        notes.append(f"Cell {_first(grid, found)} was read as a number. If it means no value, list it in `--missing`.")
    return notes


def _first(grid: Grid, chosen: Flags) -> str:
    row, column = np.unravel_index(np.argmax(chosen), chosen.shape)
    return grid.quote(int(row), int(column))
