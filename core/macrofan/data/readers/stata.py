"""Stata's .dta files."""

import io
import struct
from dataclasses import replace

import numpy as np
import pandas as pd

from macrofan.data.readers.grid import Grid, require_size
from macrofan.data.readers.records import frame_grid
from macrofan.data.readers.vocabulary import role_of
from macrofan.errors import InputError

_FAULTS = (ValueError, KeyError, IndexError, TypeError, OverflowError, EOFError, MemoryError, struct.error)


def is_stata(content: bytes) -> bool:
    """Before Stata 13 a file opens with its version, its byte order and a 1."""
    is_old = len(content) > 100 and 102 <= content[0] <= 115 and content[1:4] in (b"\1\1\0", b"\2\1\0", b"\2\1\1")
    return is_old or content.startswith(b"<stata_dta>")


def stata_grid(content: bytes) -> Grid:
    try:
        if content.startswith(b"<") and not content.rstrip(b"\0\r\n").endswith(b"</stata_dta>"):
            raise EOFError("its end is missing")
        with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
            titles = reader.variable_labels()
        stored = pd.read_stata(io.BytesIO(content), convert_dates=False, convert_categoricals=False)
        require_size(stored.size)
        frame = _converted(content)
    except InputError:
        raise
    except _FAULTS as error:
        raise InputError(f"The Stata file is damaged or cut off ({error}). Save it again.") from error
    for name in frame.columns:
        if pd.api.types.is_datetime64_any_dtype(frame[name]):
            frame[name] = _periods(frame[name], stored[name])
        elif isinstance(frame[name].dtype, pd.CategoricalDtype):
            # Labels name a panel's units, but a dummy with labels is still a series.
            names_units = len(frame) > frame[name].nunique() > 2 or role_of(name) in ("key", "area", "subject")
            is_labelled = all(isinstance(label, str) for label in frame[name].cat.categories)
            frame[name] = frame[name].astype(object) if names_units and is_labelled else stored[name]
    return replace(frame_grid(frame, "stata"), titles=titles)


def _converted(content: bytes) -> pd.DataFrame:
    try:
        return pd.read_stata(io.BytesIO(content))
    except ValueError:
        # Two values share a label.
        return pd.read_stata(io.BytesIO(content), convert_categoricals=False)


def _periods(days: pd.Series, counts: pd.Series) -> pd.Series:
    """pandas gives a period's first day; the stored count from 1960 shows how long the period is."""
    known = days.notna()
    year, month, counts = days[known].dt.year, days[known].dt.month - 1, counts[known].astype(float)
    if not (days[known].dt.day == 1).all() or not counts.any():
        return days
    if np.array_equal(counts, year):
        return pd.Series(year.astype(str), days.index)
    for letter, months in (("M", 1), ("Q", 3), ("H", 6)):
        if np.array_equal(counts * months, 12 * (year - 1960) + month):
            return pd.Series(year.astype(str) + letter + (month // months + 1).astype(str), days.index)
    return days
