"""Tables with a row for each observation, in which other columns say whose it is."""

import re
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from macrofan.arrays import Integers
from macrofan.data.readers.grid import MAX_SERIES, listed, require_size
from macrofan.data.readers.measures import carried, heading_of
from macrofan.data.readers.names import Field, Naming, name_series
from macrofan.data.readers.numbers import Scan, Sort
from macrofan.data.readers.stamps import last_day, parse_stamp
from macrofan.data.readers.tables import Table
from macrofan.data.readers.vocabulary import HORIZON_HEADING, VINTAGE_END_HEADING, VINTAGE_HEADING, plain, role_of
from macrofan.errors import InputError

# Such as -2, h=1, t+4 or 3Q.
_STEPS = re.compile(r"[a-z]?[ =]?[-+]?\d{1,3} ?[a-z]?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Group:
    """The rows of one key, as positions among the table's rows."""

    naming: Naming
    positions: Integers
    # Such as _20210205, for one vintage among several.
    suffix: str = ""


@dataclass(frozen=True, eq=False)
class LongForm:
    groups: list[Group]
    # The columns that may hold values.
    columns: list[int]
    # Whether that is one column with a heading such as OBS_VALUE, which names nothing.
    anonymous: bool
    # The columns that name the series, or their units.
    naming: list[int]


def require_series(count: int) -> None:
    if count > MAX_SERIES:
        raise InputError(f"The file holds {count:,} series and the limit is {MAX_SERIES:,}. Keep those you need.")


def long_form(table: Table, cells: Scan, notes: list[str]) -> LongForm | None:
    """None for a table with a column for each series."""
    if table.grid.turned:
        return None
    headings = {int(column): heading_of(table, column) for column in table.columns}
    periods = pd.factorize(pd.Series([table.axis.stamps[row] for row in table.rows]))[0]
    value = _value_column(table, headings, cells)
    releases = _releases(table) if len(np.unique(periods)) < len(periods) else None
    # Where there are vintages, only a period given twice in one of them calls for a further key.
    slots = periods if releases is None else pd.factorize(pd.factorize(releases[0])[0] * len(periods) + periods)[0]
    horizons = [] if releases is None else [each for each in headings if _is_horizon(table, each, slots, value)]
    keys = _keys(
        table, {each: headings[each] for each in headings if each not in horizons}, cells, periods, slots, value
    )
    owners = _owners(list(keys.values()), len(periods))
    releases = releases if _repeats(owners, periods) else None
    if not keys and releases is None:
        return None
    order = np.argsort(owners, kind="stable")
    members = np.split(order, 1 + np.flatnonzero(np.diff(owners[order])))
    require_series(len(members))
    fields, naming = [], []
    for column, heading in headings.items():
        if column in keys:
            texts = [keys[column][positions[0]] for positions in members]
        elif role_of(heading) in ("title", "unit", "scale") and value is not None:
            texts = [table.grid.text(table.rows[positions[0]], column) for positions in members]
        else:
            continue
        # A column such as Source is a dimension where it tells series apart.
        fields.append(Field("by" if role_of(heading) == "attribute" else heading, texts, texts))
        naming.append(column)
    groups = [Group(*each) for each in zip(name_series(fields, len(members), keyed=True), members, strict=True)]
    if releases is not None:
        groups = _by_release(groups, *releases)
    if horizons:
        names = listed([f"{table.grid.column_name(each)} ({headings[each]})" for each in horizons])
        notes.append(f"Left out, as the period and the vintage imply it: {names}.")
    others = [column for column in headings if column not in keys and column not in horizons]
    if value is None:
        return LongForm(groups, others, False, naming)
    unused = [each for each in others if role_of(headings[each]) == "other" and cells.numbers(table.rows, each).all()]
    if unused:
        names = listed([f"{table.grid.column_name(each)} ({headings[each]})" for each in unused])
        notes.append(f"Values are from {headings[value]}. Left out: {names}.")
    return LongForm(groups, [value], True, naming)


def _is_horizon(table: Table, column: int, slots: Integers, value: int | None) -> bool:
    """Whether a column only says how far the period lies from its vintage."""
    heading = heading_of(table, column)
    if column == value or role_of(heading) in ("key", "area", "subject"):
        return False
    texts = [table.grid.text(row, column) for row in table.rows]
    counted = value is not None and all(_STEPS.fullmatch(text) for text in set(texts))
    if len(set(texts)) < 2 or not (counted or HORIZON_HEADING.fullmatch(plain(heading))):
        return False
    return len(set(zip(slots.tolist(), texts, strict=True))) == len(np.unique(slots))


def _value_column(table: Table, headings: dict[int, str], cells: Scan) -> int | None:
    """The column headed Value, unless others hold measurements too."""
    numeric = [column for column in headings if cells.numbers(table.rows, column).any()]
    named = [column for column in numeric if role_of(headings[column]) == "value"]
    if not named:
        return None
    value = max(named, key=lambda column: ("obs" in headings[column].lower(), cells.numbers(table.rows, column).sum()))
    for column in numeric:
        if column != value and "obs" not in headings[value].lower() and role_of(headings[column]) in ("other", "value"):
            point, comma = cells.point[table.rows, column], cells.comma[table.rows, column]
            measured = np.any(np.where(np.isnan(point), comma, point) % 1 > 0) or (
                column > value and len(np.unique(point)) > len(point) / 2
            )
            if measured and not cells.words(table.rows, column).any():
                return None
    return value


def _keys(
    table: Table, headings: dict[int, str], cells: Scan, periods: Integers, slots: Integers, value: int | None
) -> dict[int, list[str]]:
    """The columns that tell series apart, with their texts."""
    repeated = len(np.unique(periods)) < len(periods)
    candidates = [each for each in headings if each != value and _may_be_key(table, each, headings, cells, value)]
    measured = (each for each in headings if each not in candidates and cells.numbers(table.rows, each).any())
    first_value = next(measured, 0) if value is None else value
    keys: dict[int, list[str]] = {}
    spare: dict[int, list[str]] = {}
    for column in candidates:
        texts = [table.grid.text(row, column) for row in table.rows]
        role = role_of(headings[column])
        # Dimensions come before the values, or beyond the periods; what follows the values describes them.
        before = column < first_value or column > table.axis.column > first_value
        is_text = not cells.numbers(table.rows, column).all()
        identifies = role in ("key", "area", "subject")
        if role == "attribute" and plain(headings[column]) not in ("source", "symbol"):
            continue
        if role in ("attribute", "time") or not all(texts) or (value is None and not is_text):
            spare[column] = texts
        elif repeated or (value is not None and plain(headings[value]) == "obs value"):
            (keys if before or identifies or (repeated and role in ("unit", "scale")) else spare)[column] = texts
        elif value is not None:
            if is_text and (identifies or (before and len(set(texts)) == 1)):
                keys[column] = texts
        elif identifies and before and 1 < len(set(texts)) == len(list(groupby(texts))):
            keys[column] = texts
    # Others are keys only if periods would otherwise repeat: as they stand or, if given once, filled down.
    for column, texts in spare.items():
        for choice in (carried(texts), texts) if texts[0] else (texts,):
            left = _repeats(_owners(list(keys.values()), len(periods)), slots)
            if left > 1 and _repeats(_owners([*keys.values(), choice], len(periods)), slots) <= left * 0.75:
                keys[column] = choice
    return dict(sorted(keys.items()))


def _may_be_key(table: Table, column: int, headings: dict[int, str], cells: Scan, value: int | None) -> bool:
    sorts = cells.sorts[table.rows, column]
    numbers = np.count_nonzero(sorts >= Sort.NUMBER)
    if not numbers:
        # NA is also Namibia, and X a code.
        return bool((sorts == Sort.WORD).any() or (role_of(headings[column]) == "area" and sorts.any()))
    distinct = len(set(table.grid.cells[table.rows, column]))
    if distinct == len(sorts) > 1:
        return False
    if value is not None or np.count_nonzero(sorts == Sort.WORD) > numbers:
        return value is not None or distinct <= len(sorts) / 2
    whole = bool(np.all(cells.point[table.rows, column] % 1 == 0)) and distinct <= len(sorts) / 2
    return whole and role_of(headings[column]) in ("key", "area", "subject")


def _owners(keys: list[list[str]], count: int) -> Integers:
    """A number for each distinct key, in order of appearance."""
    owners = np.zeros(count, dtype=np.int64)
    for texts in keys:
        owners = pd.factorize(owners * count + pd.factorize(np.array(texts, dtype=object))[0])[0]
    return owners


def _repeats(owners: Integers, periods: Integers) -> int:
    return len(periods) - len(np.unique(owners * len(periods) + periods))


def _releases(table: Table) -> tuple[Integers, Integers] | None:
    """The first and last day on which each row was current, from columns such as ALFRED's realtime_start."""
    headings = {plain(heading_of(table, column)): column for column in range(table.grid.cells.shape[1])}
    start = next((column for heading, column in headings.items() if VINTAGE_HEADING.fullmatch(heading)), None)
    end = next((column for heading, column in headings.items() if VINTAGE_END_HEADING.fullmatch(heading)), None)
    if start is None:
        return None
    first, last = (_days(table, column) for column in (start, start if end is None else end))
    return None if (first == _OPEN).any() else (first, last)


_OPEN = np.iinfo(np.int64).max


def _days(table: Table, column: int) -> Integers:
    texts = [table.grid.text(row, column) for row in table.rows]
    days = {text: last_day(parse_stamp(text)) for text in set(texts)}
    return np.array([_OPEN if (day := days[text]) is None else (day - date(1970, 1, 1)).days for text in texts])


def _by_release(groups: list[Group], first: Integers, last: Integers) -> list[Group]:
    found, size = [], 0
    for group in groups:
        starts, ends = first[group.positions], last[group.positions]
        for day in np.unique(starts):
            positions = group.positions[(starts <= day) & (day <= ends)]
            suffix = "_" + str(np.datetime64(int(day), "D")).replace("-", "")
            found.append(replace(group, positions=positions, suffix=suffix))
            size += len(positions)
            require_size(size)
    return found
