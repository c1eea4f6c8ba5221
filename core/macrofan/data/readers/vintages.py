"""Tables with a column for each vintage, as ALFRED and the Philadelphia Fed publish them."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from macrofan.data.dataset import Dataset, Series
from macrofan.data.readers.grid import listed
from macrofan.data.readers.options import VintageContent, needless, needs_option
from macrofan.data.readers.stamps import last_day, parse_stamp

_ALFRED = re.compile(r"(.+)_(\d{4})-?(\d\d)-?(\d\d)")
_PHILADELPHIA = re.compile(r"(.*?[A-Za-z]\w*?)(\d\d)([QM])(\d\d?)")


def without_release(name: str) -> str:
    return found[1] if (found := _ALFRED.fullmatch(name)) else name


def split_vintages(data: Dataset, content: VintageContent | None, notes: list[str]) -> list[tuple[date, Dataset]]:
    """Each release with every series as it then stood, oldest first; nothing unless all columns are vintages."""
    releases = _releases(data)
    if not releases:
        if content:
            raise needless("This is not a table of vintages.", "vintages")
        return []
    content = content or _content(releases)
    current: dict[tuple[str, str], Series] = {}
    vintages = []
    for day, released in releases.items():
        for series in released:
            earlier = current.get((series.name, series.frequency))
            current[series.name, series.frequency] = (
                _updated(earlier, series) if earlier and content == "changes" else series
            )
        vintages.append((day, Dataset(tuple(current.values()))))
    names = listed(list(vintages[-1][1].by_name))
    notes.append(f"The columns are {len(vintages)} vintages of {names}, from {vintages[0][0]} to {vintages[-1][0]}.")
    if content == "changes":
        notes.append(
            "Later vintages hold only new and revised values, so a value stands until another replaces it. "
            "If each is whole, use `--vintages whole`."
        )
    return vintages


def _releases(data: Dataset) -> dict[date, list[Series]]:
    releases: dict[date, list[Series]] = {}
    for series in data.series:
        found = _release(series)
        # A column with periods after its date is a forecast or a mere name, not a vintage.
        if found is None or series.end.asfreq("D", "start") > pd.Period(found[1], "D"):
            return {}
        releases.setdefault(found[1], []).append(replace(series, name=found[0]))
    distinct = {(series.name, series.frequency) for released in releases.values() for series in released}
    is_alfred = all(_ALFRED.fullmatch(series.name) for series in data.series)
    return dict(sorted(releases.items())) if is_alfred or len(distinct) < len(data.series) else {}


def _content(releases: dict[date, list[Series]]) -> VintageContent:
    """Whole vintages are about as long as the first and repeat what was not revised; lists of changes do neither."""
    histories: dict[tuple[str, str], list[Series]] = {}
    for released in releases.values():
        for series in released:
            histories.setdefault((series.name, series.frequency), []).append(series)
    short, lacking, restated = [], [], False
    for history in histories.values():
        for earlier, later in pairwise(history):
            before, after = earlier.values, later.window(earlier.start, len(earlier.values))
            short.append(2 * _count(later) <= _count(history[0]))
            lacking.append(bool((np.isnan(after) & ~np.isnan(before)).any()))
            restated |= bool((before == after).any())
    if not any(lacking):
        return "whole"
    if np.mean(short) > 0.5 or (any(short) and not restated):
        return "changes"
    if restated or np.mean(lacking) < 0.5:
        return "whole"
    raise needs_option(
        "Most vintages lack periods that the one before has, and none repeats a value. "
        "Each could be whole, or hold only new and revised values.",
        "vintages",
        "Say which with {whole} or {changes}.",
    )


def _count(series: Series) -> int:
    return int(np.count_nonzero(~np.isnan(series.values)))


def _updated(earlier: Series, changes: Series) -> Series:
    start = min(earlier.start, changes.start)
    count = max(earlier.end, changes.end).ordinal - start.ordinal + 1
    new = changes.window(start, count)
    return replace(earlier, start=start, values=np.where(np.isnan(new), earlier.window(start, count), new))


def _release(series: Series) -> tuple[str, date] | None:
    try:
        if found := _ALFRED.fullmatch(series.name):
            return found[1], date(int(found[2]), int(found[3]), int(found[4]))
        if found := _PHILADELPHIA.fullmatch(series.name):
            # The data as they stood in the middle of the month or quarter, at or soon after their last period.
            year = series.end.year + (int(found[2]) - series.end.year) % 100
            month = int(found[4]) if found[3] == "M" else 3 * int(found[4]) - 1
            return (found[1], date(year, month, 15)) if year - series.end.year < 20 else None
    except ValueError:
        return None
    day = last_day(parse_stamp(series.name))
    return ("value", day) if day else None
