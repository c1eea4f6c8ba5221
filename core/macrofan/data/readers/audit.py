"""The last checks of a sheet. They look at the cells and the result, and not at how the layout was understood."""

import re
from calendar import month_name
from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from macrofan.arrays import Flags, Floats
from macrofan.data.dataset import Series
from macrofan.data.periods import Frequency
from macrofan.data.readers.axis import Axis
from macrofan.data.readers.grid import Grid, listed, shortened
from macrofan.data.readers.languages import folded, month_of, name_a_years_parts, tokens_of
from macrofan.data.readers.numbers import Scan, Sort
from macrofan.data.readers.options import needs_option
from macrofan.data.readers.stamps import parse_stamp
from macrofan.data.readers.undated import RESPELL, YEAR_IN_TEXT, not_known
from macrofan.data.readers.vocabulary import ROMAN, TOTAL, dates_publication, is_summary, speaks_of_time
from macrofan.errors import InputError

_LEAVES_OUT = re.compile(r"(?:Left out|The numbers in(?= .* taken as headings))(.*)", re.DOTALL)
_LINE = re.compile(r"\b(?:row \d+|column [A-Z]+)\b")


def name_unread_numbers(grid: Grid, cells: Scan, read: Flags, notes: list[str]) -> None:
    """Add a note on every number that is not `read`, as a value, period or name, and that no note leaves out yet."""
    named = {line for note in notes if (found := _LEAVES_OUT.search(note)) for line in _LINE.findall(found[1])}
    numbers = cells.sorts >= Sort.NUMBER
    unread = numbers & ~read
    unread[[row for row in np.flatnonzero(unread.any(axis=1)).tolist() if grid.row_name(row) in named]] = False
    unread[:, [each for each in np.flatnonzero(unread.any(axis=0)).tolist() if grid.column_name(each) in named]] = False
    # Whole lines where nothing in them was read, and otherwise cell by cell.
    rows = np.flatnonzero(unread.any(axis=1) & ~(numbers & read).any(axis=1)).tolist()
    unread[rows] = False
    columns = np.flatnonzero(unread.any(axis=0) & ~(numbers & read).any(axis=0)).tolist()
    unread[:, columns] = False
    places = _lines(rows, grid.row_name, lambda row: grid.cells[row])
    places += _lines(columns, grid.column_name, lambda column: grid.cells[:, column])
    for column in np.flatnonzero(unread.any(axis=0)).tolist():
        for first, last in _stretches(np.flatnonzero(unread[:, column]).tolist()):
            places.append(grid.address(first, column) + (f":{grid.address(last, column)}" if last > first else ""))
    if places:
        notes.append(f"Numbers that are neither values nor periods were left out: {listed(places, 20)}.")


def _stretches(numbers: list[int]) -> list[tuple[int, int]]:
    runs = (list(run) for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return [(run[0][1], run[-1][1]) for run in runs]


def _lines(lines: list[int], name: Callable[[int], str], texts: Callable[[int], np.ndarray]) -> list[str]:
    places = []
    for first, last in _stretches(lines):
        label = next((cell for cell in texts(first) if isinstance(cell, str) and re.search(r"[^\W\d]{2}", cell)), "")
        label = f" ({shortened(label, 30)})" if label else ""
        places.append(f"{name(first)} to {name(last)}" if last > first else name(first) + label)
    return places


def refuse_unread_periods(
    grid: Grid, cells: Scan, read: Flags, leaders: Sequence[Axis], chosen: bool, notes: list[str]
) -> None:
    """Labels that count up the years are the periods of the numbers beside them, which must not get any others.

    `chosen`: the user has named the column that dates the values.
    """
    numbers = (cells.sorts >= Sort.NUMBER) & ~read
    if not any(axis.columns for axis in leaders):
        return
    years = {row: {axis.stamps[row].year % 100 for axis in leaders if row in axis.stamps} for row in range(len(read))}
    labels = (cells.sorts[:, :-1] == Sort.WORD) & ~read[:, :-1]
    for column in np.flatnonzero(labels.sum(axis=0) > 3).tolist():
        rows = np.flatnonzero(labels[:, column] & numbers[:, column + 1 : column + 4].any(axis=1)).tolist()
        texts = [grid.text(row, column) for row in rows]
        if len(set(texts)) < max(4, 0.9 * len(texts)):
            continue
        found = {row: year for row, text in zip(rows, texts, strict=True) if (year := _year_in(text)) is not None}
        steps = np.diff(list(found.values())) % 100
        counts_up = len(found) > 3 and steps.any() and any(np.isin(steps, (0, way)).mean() >= 0.8 for way in (1, 99))
        # Right beside known periods they only say them again, perhaps in another era.
        beside = any(
            found.keys() <= axis.stamps.keys()
            and not numbers[list(found), min(column, axis.column) : max(column, axis.column)].any()
            for axis in leaders
        )
        if counts_up and not beside and not all(year in years[row] for row, year in found.items()):
            if not all(parse_stamp(grid.text(row, column), grid.language) for row in found):
                raise InputError(f"Some periods could not be read. {not_known(grid, column, found)} {RESPELL}")
            heading = grid.text(min(found) - 1, column) if min(found) else ""
            soon_after = all(years[row] & {year, (year - 1) % 100} for row, year in found.items())
            if not dates_publication(heading) and not (chosen and soon_after and not speaks_of_time(heading)):
                raise InputError(
                    f"The dates from cell {grid.quote(min(found), column)} are not the table's periods, and the values "
                    "after them could belong to either. If those values are theirs, put them in a file of their own; "
                    "if not, delete these dates."
                )
            notes.append(f"Left out: {grid.column_name(column)} ({heading[:30]}), whose dates are not the periods.")


def _year_in(label: str) -> int | None:
    """Its last two digits."""
    found = YEAR_IN_TEXT.search(label) or re.search(r"(?<=[-/ '])\d\d$", label)
    return int(found[0]) % 100 if found and len(label) <= 48 and not is_summary(label) else None


def require_sense(series: Sequence[Series], frequency: Frequency | None, pieced: bool, notes: list[str]) -> None:
    """Refuse periods that no publisher would give. `pieced`: some series was put together from several lines."""
    annual = [each for each in series if each.frequency == "annual"]
    if frequency is None:
        _refuse_parts_as_series(annual)
    for each in series:
        if each.frequency == "daily" and frequency is None:
            _refuse_months_as_days(each)
    monthly = [each for each in series if each.frequency == "monthly"]
    gapped = {each.name: lacking for each in monthly if len(each.values) > 12 and (lacking := _never(each))}
    if gapped:
        name, lacking = next(iter(gapped.items()))
        problem = f"{name} never has a value for {listed(lacking, 12)}"
        names = {each.name for each in monthly}
        strays = [each.name for each in annual if each.name not in names and not TOTAL.search(folded(each.name))]
        if pieced and strays and len(gapped) == len(monthly):
            raise InputError(
                f"{problem}, while {listed(strays)} would be annual. If that is a month, head it as the others are; "
                "if not, move it to another sheet."
            )
        if any(len(each.values) > 24 for each in monthly if each.name in gapped):
            notes.append(f"{problem}. Check the periods of {listed(list(gapped))}.")


def _never(series: Series) -> list[str]:
    """The months that a series lacks in every year, if it has most of the others."""
    seen = (series.start.ordinal + np.flatnonzero(~np.isnan(series.values))) % 12
    counts = np.bincount(seen, minlength=12)
    return (
        [month_name[int(month) + 1] for month in np.flatnonzero(counts == 0)]
        if np.median(counts[counts > 0]) >= 2
        else []
    )


def _refuse_months_as_days(series: Series) -> None:
    if len(series.values) > 365:
        days = pd.PeriodIndex.from_ordinals(series.start.ordinal + np.flatnonzero(~np.isnan(series.values)), freq="D")
        if days.day_of_year.max() <= 12 and len(set(days.day)) >= 4 and len(days) >= 2 * len(set(days.year)):
            raise needs_option(
                f"Every date of {series.name} lies in the first twelve days of January, so days and months seem to "
                "have changed places. Write the periods like 2015-03 or 2015Q1.",
                "frequency",
                "If they are days, say so with {daily}.",
            )


def _refuse_parts_as_series(annual: list[Series]) -> None:
    parts = [each for each in annual if not TOTAL.search(folded(each.name))]
    numbers = [_number_in(each.name) for each in parts]
    numbered = sorted(numbers) == list(range(1, len(parts) + 1))
    if len(parts) in (4, 12) and numbered:
        ordered = [parts[at] for at in np.argsort(numbers)]
        doubtful = all(each.name.isdecimal() for each in parts) or _join_up(ordered)
    else:
        named = {month for each in parts for word in tokens_of(each.name) if (month := month_of(word, None))}
        doubtful = len(named) == 12 or (len(parts) == 12 and any(_join_up(parts[at:] + parts[:at]) for at in range(12)))
    if doubtful or name_a_years_parts([each.name for each in parts]):
        noun, span, frequency = (
            ("quarters", "Q1 to Q4", "quarterly") if len(parts) == 4 else ("months", "Jan to Dec", "monthly")
        )
        in_order = f"If they stand in that order, {{{frequency}}} will do. " if len(annual) in (4, 12) else ""
        raise needs_option(
            f"The annual series {listed([each.name for each in parts], 3)} seem to be the {noun} of one series. "
            f"If so, call them {span}.",
            "frequency",
            in_order + "If they are annual, say so with {annual}.",
        )


def _number_in(name: str) -> int:
    numbers = [int(word) if word.isdigit() else ROMAN.get(word, 0) for word in tokens_of(name[:100])]
    return next(filter(None, numbers), 0)


def _join_up(annual: list[Series]) -> bool:
    """Whether each series runs on into the next, and the last into the next year's first, as a year's parts do."""
    first = min(each.start for each in annual)
    years = max(each.end for each in annual).ordinal - first.ordinal + 1
    table = np.column_stack([each.window(first, years) for each in annual])

    def step(changes: Floats) -> float:
        known = np.abs(changes[~np.isnan(changes)])
        return float(known.mean()) if len(known) > 1 else np.inf

    yearly = step(np.diff(table, axis=0))
    return max(step(np.diff(table, axis=1)), step(table[1:, 0] - table[:-1, -1])) < yearly / 2 < np.inf
