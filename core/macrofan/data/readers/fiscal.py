"""Quarters and months of a fiscal year, which cannot be dated: a file does not say when that year begins."""

import re

from macrofan.data.readers.grid import Grid
from macrofan.data.readers.stamps import parse_stamp
from macrofan.data.readers.vocabulary import plain
from macrofan.errors import InputError

_YEAR = r"(fy ?'?\d{2,4}([-/]\d{2,4})?|\d{4}[-/](\d\d){1,2})"
_QUARTER = re.compile(rf"{_YEAR}\W{{0,3}}q[1-4]|(q[1-4]|[1-4]q)\W{{0,3}}{_YEAR}|.*\d年度.*(四半期|月)", re.IGNORECASE)
_MARKED_YEAR = re.compile(r"fy ?\d{4}|.*\d年度", re.IGNORECASE)
_HEADING = re.compile(r"(fiscal|financial) (year|quarter)|fy")
_SEARCHED = 50


def fiscal_refusal(cell: str) -> InputError:
    return InputError(
        f"The periods are parts of a fiscal year, as cell {cell} shows, and the file does not say "
        "when that year begins. Write calendar periods, such as 2015Q2, or the day on which each ends."
    )


def refuse_fiscal_quarters(grid: Grid) -> None:
    """For a sheet in which no period could be read: name this cause, if it is the one."""
    for row, cells in enumerate(grid.cells[:_SEARCHED, :_SEARCHED]):
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and _QUARTER.fullmatch(cell):
                raise fiscal_refusal(grid.quote(row, column))


def refuse_fiscal_years(grid: Grid, column: int) -> None:
    """For quarterly or monthly series: FY2015 beside Q1 need not be 2015Q1."""
    texts = [grid.text(row, column) for row in range(len(grid.cells))]
    stamps = [stamp for text in texts if (stamp := parse_stamp(text, grid.language)) and stamp.year]
    # Whole calendar periods may stand among fiscal years, and days are what they are.
    only_years = all(stamp.kind == "annual" for stamp in stamps)
    no_days = all(stamp.kind in ("annual", "quarterly") for stamp in stamps)
    for row, text in enumerate(texts):
        if (only_years and _MARKED_YEAR.fullmatch(text)) or (no_days and _HEADING.fullmatch(plain(text))):
            raise fiscal_refusal(grid.quote(row, column))
