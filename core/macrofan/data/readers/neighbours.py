"""A sheet with several lines of periods: which head a table of their own, and which only repeat another."""

from dataclasses import dataclass

import numpy as np

from macrofan.arrays import Integers
from macrofan.data.periods import PER_YEAR, Frequency
from macrofan.data.readers.axis import Axis
from macrofan.data.readers.dates import ordinals, settle, spacing
from macrofan.data.readers.numbers import Scan, Sort
from macrofan.data.readers.options import ReadOptions, needs_option
from macrofan.data.readers.vocabulary import is_about_the_data, speaks_of_time
from macrofan.data.transforms import ordinals_of_days
from macrofan.errors import InputError


@dataclass(frozen=True, eq=False)
class Lines:
    # Each heads a table; from left to right.
    leaders: list[Axis]
    # Each gives the periods of a leader again.
    twins: list[Axis]
    # Dates of something else, which are left out.
    others: list[Axis]


def sort_lines(axes: list[Axis], cells: Scan, options: ReadOptions, notes: list[str]) -> Lines:
    best, grid = axes[0], axes[0].grid
    taken, candidates, unsure = set(best.columns), [best], []
    for axis in sorted(axes[1:], key=lambda each: each.rank, reverse=True):
        if taken.isdisjoint(axis.columns) and (leads := _may_lead(axis, best, cells, options)) is not False:
            taken.update(axis.columns)
            candidates.append(axis)
            unsure += [] if leads else [axis]
    candidates.sort(key=lambda axis: axis.column)
    _refuse_trailing(candidates, cells, options)
    leaders = _with_values(candidates, taken, cells)
    if doubtful := [axis for axis in leaders if axis in unsure]:
        raise _whose_values(doubtful[0], next((axis for axis in leaders if axis not in unsure), best))
    twins, others = [], []
    for axis in axes:
        beside = [each for each in leaders if 2 * len(axis.stamps.keys() & each.stamps.keys()) > len(each.stamps)]
        if axis in leaders or not beside:
            continue
        is_code = axis.column == 0 or all(stamp.kind != "annual" for stamp in axis.stamps.values())
        if any(are_twins(axis, leader, options) for leader in beside):
            twins += [axis] if not axis.is_numeric or axis.is_named or is_code else []
        elif not axis.is_numeric or axis.is_named:
            others.append(axis)
    for axis in (each for each in others if not is_about_the_data(each.heading)):
        heading = axis.heading[:30] or "no heading"
        notes.append(f"Left out: {grid.column_name(axis.column)} ({heading}), whose dates are not the periods.")
    if not grid.turned and not all(are_twins(axis, leaders[0], options) for axis in leaders[1:]):
        places = " and ".join(grid.column_name(axis.column) for axis in leaders[:2])
        notes.append(f"The periods in {places} differ, so each series has the nearest to its left.")
    return Lines(leaders, twins, others)


def are_twins(axis: Axis, other: Axis, options: ReadOptions) -> bool:
    """Whether each of one's periods is the other's, or holds it, in the same row."""
    first_row = min(other.stamps, default=0)
    rows = [row for row in axis.stamps if row >= first_row]
    if not rows or any(row not in other.stamps for row in rows) or 2 * len(rows) <= len(axis.stamps):
        return False
    if all(axis.stamps[row] == other.stamps[row] for row in rows):
        return True
    first, second = _days(axis, rows, options), _days(other, rows, options)
    if first is None or second is None:
        return False
    coarser = min(first[1], second[1], key=lambda each: PER_YEAR[each])
    return bool(np.array_equal(ordinals_of_days(first[0], coarser), ordinals_of_days(second[0], coarser)))


def _days(axis: Axis, rows: list[int], options: ReadOptions) -> tuple[Integers, Frequency] | None:
    try:
        stamps = settle([axis.stamps[row] for row in rows], str, options).stamps
    except InputError:
        return None
    days = ordinals(stamps)
    stated = next((each for each in ("annual", "quarterly") if all(stamp.kind == each for stamp in stamps)), None)
    return days, next((each for each in PER_YEAR if each == stated), None) or spacing(days) or "daily"


def _may_lead(axis: Axis, best: Axis, cells: Scan, options: ReadOptions) -> bool | None:
    """Whether the values to its right, if it has any, are its own; None if the sheet does not show it."""
    if not axis.stamps or len(axis.stamps) < min(2, len(best.stamps)):
        return False
    finer = any(stamp.kind != "annual" for stamp in best.stamps.values())
    if finer and all(
        stamp.kind == "annual" and row in best.stamps and stamp.year in (best.stamps[row].year, best.stamps[row].day)
        for row, stamp in axis.stamps.items()
    ):
        return False
    if axis.is_named or axis.heading in ("", best.heading):
        return True
    if not axis.grid.turned and is_about_the_data(axis.heading):
        return False
    shared = set(axis.stamps.values()) & set(best.stamps.values())
    if axis.grid.turned and (not axis.is_numeric or len(shared) > len(axis.stamps) / 2):
        return True
    if are_twins(axis, best, options):
        return False
    rows = list(axis.stamps)
    start = min(axis.columns)
    apart = start == 0 or bool((cells.sorts[rows, start - 1] == Sort.EMPTY).all())
    found = _days(axis, rows, options)
    steps = np.diff(ordinals_of_days(*found)) if found else np.array([1])
    if axis.is_numeric:
        if not found or len(steps) < 2 or not (np.all(steps == 1) or np.all(steps == -1)):
            return False
        if apart or speaks_of_time(axis.heading):
            return True
        is_years = all(stamp.kind == "annual" for stamp in axis.stamps.values())
        could_be_values = is_years and (len(rows) < 5 or (finer and axis.stamps.keys() == best.stamps.keys()))
        return False if could_be_values else axis.grid.turned or None
    if len(rows) < cells.words(np.arange(rows[0], rows[-1] + 1), axis.column).sum() / 2:
        return False
    if apart:
        return True
    if not (np.all(steps > 0) or np.all(steps < 0)):
        return None if speaks_of_time(axis.heading) and not best.is_named else False
    return speaks_of_time(axis.heading) or axis.stamps.keys() != best.stamps.keys() or not best.is_named or None


def _has_values(axis: Axis, start: int, stop: int, taken: set[int], cells: Scan) -> bool:
    between = np.setdiff1d(np.arange(start, stop), list(taken))
    return bool(cells.numbers(np.array(list(axis.stamps), int), between).any())


def _with_values(candidates: list[Axis], taken: set[int], cells: Scan) -> list[Axis]:
    """Of two lines with no values between them, the better one leads."""
    leaders, position = list(candidates), 0
    while len(leaders) > 1 and position < len(leaders):
        axis = leaders[position]
        if position + 1 == len(leaders):
            if not _has_values(axis, axis.column, cells.sorts.shape[1], taken, cells):
                leaders.remove(min(axis, leaders[position - 1], key=lambda each: each.rank))
            break
        if _has_values(axis, axis.column, leaders[position + 1].column, taken, cells):
            position += 1
        else:
            leaders.remove(min(axis, leaders[position + 1], key=lambda each: each.rank))
    return leaders


def _refuse_trailing(lines: list[Axis], cells: Scan, options: ReadOptions) -> None:
    """Values, dates, values, other dates: the last values lie between two lines that could both be theirs."""
    if len(lines) < 2 or lines[0].grid.turned or (lines[-1].is_numeric and not lines[-1].is_named):
        return
    first, before, last = lines[0], lines[-2], lines[-1]
    taken = {column for axis in lines for column in axis.columns}
    between = _has_values(last, before.column, last.column, taken, cells)
    if between and not _has_values(last, last.column, cells.sorts.shape[1], taken, cells):
        headed = {column for column in range(first.column) if not any(first.grid.cells[: min(first.stamps), column])}
        opens_with_values = _has_values(first, 0, first.column, taken | headed, cells)
        if (opens_with_values or last.rank > before.rank) and not are_twins(last, before, options):
            raise _whose_values(last, before)


def _whose_values(axis: Axis, other: Axis) -> InputError:
    first, second = sorted((axis, other), key=lambda each: each.column)
    cells = [each.grid.quote(min(each.stamps), each.column) for each in (first, second)]
    return needs_option(
        f"Different periods run from cell {cells[0]} and from cell {cells[1]}, and it is not clear which values "
        "belong to which. If each has its own, put it to their left and head it Date.",
        "period_column",
        "If one column dates all the values, name it with {}.",
    )
