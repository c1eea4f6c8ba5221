"""R's .rds and .RData files. They are parsed as data: no code in them is run."""

import re
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from macrofan.data.readers.grid import Cell, Grid, require_size
from macrofan.data.readers.workbooks import as_cell
from macrofan.data.readers.workspaces import Column, Workspace
from macrofan.errors import InputError

_OPENING = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)")
_FAULTS = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    AssertionError,
    RuntimeError,
    ArithmeticError,
    MemoryError,
    struct.error,
)
_PARTS = {12: "M", 4: "Q", 2: "H"}


@dataclass(frozen=True)
class _Object:
    """A vector's values, a list's members, or None for anything else."""

    values: Any
    attributes: dict[str, "_Object"]

    def texts(self, attribute: str) -> list[str]:
        found = self.attributes.get(attribute)
        return [str(each) for each in found.values] if found and isinstance(found.values, np.ndarray) else []


def is_r(content: bytes) -> bool:
    return _OPENING.match(content) is not None


def r_sheets(content: bytes) -> dict[str, Grid]:
    from macrofan.data.readers.r_parser import parse_r

    workspace, is_workspace = Workspace("r"), content.startswith(b"RD")
    try:
        parsed = parse_r(content)
        for name, each in (_pairs(parsed) if is_workspace else {"value": _object(parsed)}).items():
            _gather(workspace, "", name, each)
    except InputError:
        raise
    except _FAULTS as error:
        raise InputError(
            f"The R file is damaged or cut off, or holds objects that are not data ({str(error)[:100]}). "
            "Save the data frame or time series alone, with saveRDS."
        ) from error
    if not workspace.tables and not workspace.loose:
        raise InputError("The R file holds no data frame, time series or vector. Save one with saveRDS.")
    return workspace.sheets()


def _pairs(parsed: Any) -> dict[str, _Object]:
    found = {}
    while parsed is not None and parsed.info.type.name == "LIST":
        symbol = parsed.tag.referenced_object or parsed.tag
        found[_text(symbol.value)] = _object(parsed.value[0])
        parsed = parsed.value[1]
    return found


def _text(parsed: Any) -> str:
    stored: bytes = parsed.value or b""
    try:
        return stored.decode()
    except UnicodeError:
        return stored.decode("cp1252", errors="replace")


def _object(parsed: Any) -> _Object:
    kind = parsed.info.type.name
    values: Any
    if kind in ("REAL", "INT", "LGL"):
        values = np.ma.filled(parsed.value.astype(float), np.nan)
    elif kind == "STR":
        values = np.array([_text(each) for each in parsed.value], dtype=object)
    elif kind == "VEC":
        values = [_object(each) for each in parsed.value]
    else:
        return _Object(None, {})
    return _Object(values, _pairs(parsed.attributes))


def _gather(workspace: Workspace, holder: str, name: str, found: _Object) -> None:
    path = f"{holder}${name}" if holder else name
    if isinstance(found.values, list):
        names = found.texts("names") or [str(at) for at in range(1, len(found.values) + 1)]
        members = list(zip(names, found.values, strict=True))
        if "data.frame" not in found.texts("class"):
            for inner, member in members:
                _gather(workspace, path, inner, member)
        elif columns := [column for each in members for column in _columns(workspace, *each)]:
            workspace.tables[path] = _row_names(found.attributes.get("row.names")) + columns
    elif name == ".Random.seed":
        return
    elif found.values is None or len(found.values) < 2:
        workspace.left_out.append(path)
    elif columns := _columns(workspace, name, found):
        if periods := _periods(workspace, found, len(columns[0][1])):
            workspace.tables[path] = periods + columns
        else:
            workspace.add(holder, columns)


def _row_names(names: _Object | None) -> list[Column]:
    if names is None or names.values is None or not len(names.values):
        return []
    is_years = names.values.dtype != object and bool(np.all((names.values >= 1700) & (names.values < 2200)))
    is_text = names.values.dtype == object and not all(name.isdecimal() and len(name) < 4 for name in names.values)
    return [("", [as_cell(name) for name in names.values.tolist()])] if is_years or is_text else []


def _periods(workspace: Workspace, found: _Object, count: int) -> list[Column]:
    """Of a ts, zoo or xts object, or the names of a vector or of a matrix's rows."""
    if "tsp" in found.attributes:
        start, _, per_year = found.attributes["tsp"].values
        if start < 1000 or per_year not in (1, *_PARTS):
            # Its time is a mere count, or runs in steps that give no dates.
            return []
        return [("period", _parts(start + np.arange(count) / per_year, int(per_year)))]
    if index := found.attributes.get("index"):
        # xts keeps every kind of period as seconds.
        classes = ["POSIXct"] if "xts" in found.texts("class") else index.texts("class")
        zone = index.texts("tzone") or found.texts(".indexTZ") or found.texts("tzone")
        return [("period", _cells(workspace, index, classes, zone))]
    names = found.attributes.get("dimnames")
    return _row_names(names.values[0] if names else found.attributes.get("names"))


def _parts(years: np.ndarray, per_year: int) -> list[Cell]:
    counts = np.floor(years * per_year + 1e-3).tolist()
    if per_year == 1:
        return [as_cell(count) for count in counts]
    letter = _PARTS[per_year]
    return [f"{each // per_year:.0f}{letter}{each % per_year + 1:.0f}" if each == each else "" for each in counts]


def _columns(workspace: Workspace, name: str, found: _Object) -> list[Column]:
    shape = found.attributes["dim"].values if "dim" in found.attributes else []
    if not isinstance(found.values, np.ndarray) or len(shape) > 2:
        workspace.left_out.append(name)
        return []
    require_size(len(found.values))
    cells = _cells(workspace, found, found.texts("class"), found.texts("tzone"))
    if len(shape) < 2:
        return [(name, cells)]
    rows, count = map(int, shape)
    names = found.attributes["dimnames"].values[1].values if "dimnames" in found.attributes else None
    if names is None:
        names = [name] if count == 1 else [f"{name}_{at + 1}" for at in range(count)]
    return [(str(names[at]), cells[at * rows : (at + 1) * rows]) for at in range(count)]


def _cells(workspace: Workspace, found: _Object, classes: list[str], zone: list[str]) -> list[Cell]:
    values = found.values
    if "factor" in classes:
        levels = found.texts("levels")
        return [levels[int(code) - 1].strip() if code == code else "" for code in values]
    if "integer64" in classes:
        whole = values.view(np.int64)
        values = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    elif "yearqtr" in classes or "yearmon" in classes:
        return _parts(values, 4 if "yearqtr" in classes else 12)
    elif {"Date", "yearquarter", "yearmonth", "yearweek"} & set(classes):
        return _days(pd.to_datetime(np.floor(values), unit="D"))
    elif "POSIXct" in classes:
        times = pd.to_datetime(values, unit="s", utc=True)
        if zone and zone[0]:
            return _days(times.tz_convert(zone[0]))
        if np.any(values % 86400 > 0):
            workspace.notes.append("The times have no time zone, and were taken to the nearest midnight in UTC.")
        return _days(times.round("D"))
    return [as_cell(value) for value in values.tolist()]


def _days(times: pd.DatetimeIndex) -> list[Cell]:
    return list(times.strftime("%Y-%m-%d").fillna(""))
