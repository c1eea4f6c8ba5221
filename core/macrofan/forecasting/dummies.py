"""The values of a study's dummies, and the future of series that are dummies."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd

from macrofan.arrays import Flags, Floats
from macrofan.data.panel import is_seasonal_dummy
from macrofan.data.periods import PER_YEAR, frequency_of, parse_period, parse_range
from macrofan.errors import InputError
from macrofan.study.dummies import MAX_DUMMIES, Dummies, Event

# A series with values of several sizes is an event dummy too if it is at zero this much of the time, and now.
_MOSTLY = 0.9
# An event recurs if it has come this many times, and at least once in so many years: Easter, elections, leap years.
_RECURRENCES, _YEARS_APART = 4, 5


def dummy_values(dummies: Dummies, start: pd.Period, count: int) -> dict[str, Floats]:
    """By name, for `count` periods from `start`. The year's first season has none, as the constant stands for it."""
    per_year, ordinals = PER_YEAR[frequency_of(start)], start.ordinal + np.arange(count)
    if dummies.seasonal and per_year == 1:
        raise InputError("Annual data have no seasons. Turn this off.", ("dummies", "seasonal"))
    found: dict[str, Flags] = {}
    for season in range(1, per_year if dummies.seasonal else 1):
        label = f"Q{season + 1}" if per_year == 4 else calendar.month_abbr[season + 1]
        found[f"season {label}"] = ordinals % per_year == season
    for name, event in dummies.events.items():
        try:
            for label, flags in _event(name, event, start, ordinals):
                if label in found:
                    raise InputError(f"Another dummy is called {label!r}. Rename this one.")
                found[label] = flags
                if len(found) > MAX_DUMMIES:
                    raise InputError(f"This makes more than {MAX_DUMMIES} dummies, which is the limit. Use fewer.")
        except InputError as error:
            raise error.within("dummies", "events", name) from None
    return {name: flags.astype(float) for name, flags in found.items()}


def _event(name: str, event: Event, start: pd.Period, ordinals: np.ndarray) -> Iterator[tuple[str, Flags]]:
    if event.since is not None:
        yield name, ordinals >= parse_period(event.since, frequency_of(start)).ordinal
        return
    ranges = [parse_range(text, frequency_of(start)) for text in event.periods]
    on = sorted({each for first, last in ranges for each in range(first.ordinal, last.ordinal + 1)})
    if event.separate:
        yield from ((f"{name} {start + (each - start.ordinal)}", ordinals == each) for each in on)
    else:
        yield name, np.isin(ordinals, on)


def is_event_dummy(values: Floats) -> bool:
    """Zero or one, times any scale or sign; or the quarterly average of a monthly such series."""
    sizes = np.abs(values[~np.isnan(values)])
    if not len(sizes):
        return False
    on = sizes[sizes > 0]
    if np.allclose(on, sizes.max(), rtol=1e-9, atol=0) or np.isin((3 * on).round(3), (1, 2, 3)).all():
        return True
    return bool(sizes[-1] == 0 and (sizes == 0).mean() >= _MOSTLY)


def is_dummy(values: Floats, per_year: int) -> bool:
    return is_seasonal_dummy(values, per_year) or is_event_dummy(values)


def needs_no_assumption(values: Floats, per_year: int) -> bool:
    """Whether it is a dummy whose future is plain from its past."""
    return is_seasonal_dummy(values, per_year) or (
        is_event_dummy(values) and lasting_value(values, per_year) is not None
    )


def recurs(values: Floats, per_year: int) -> bool:
    """Whether an event dummy has come on so often, up to now, that it is to be expected again."""
    onsets = np.flatnonzero(np.diff(np.nan_to_num(values) != 0, prepend=False))[::2]
    latest = onsets[-_RECURRENCES:]
    return bool(len(latest) == _RECURRENCES and len(values) - latest[0] <= _RECURRENCES * _YEARS_APART * per_year)


def seasonal_means(values: Floats, per_year: int) -> Floats:
    """For the year after the last value: each season's average, over the whole years since it first came on."""
    first = int(np.flatnonzero(np.nan_to_num(values))[0])
    years = max((len(values) - first) // per_year, 1)
    means: Floats = np.nan_to_num(values[-years * per_year :]).reshape(years, per_year).mean(axis=0)
    return means


def lasting_value(values: Floats, per_year: int) -> float | None:
    """Where an event dummy stays after its last value. None if it recurs, or is under way and may end or last."""
    if recurs(values, per_year):
        return None
    same = values == values[-1]
    spell = len(same) - int(np.flatnonzero(~same).max(initial=-1)) - 1
    is_shift = spell > per_year and spell == same.sum()
    return float(values[-1]) if values[-1] == 0 or is_shift or same.mean() > 0.5 else None
