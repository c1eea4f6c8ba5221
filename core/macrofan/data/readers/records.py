"""Tables that come with their own types: DataFrames, Parquet and JSON."""

import io
import json
import numbers
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from macrofan.data.readers.grid import MAX_UNZIPPED_BYTES, Cell, Grid, padded, require_size
from macrofan.data.readers.json_stat import json_stat_rows
from macrofan.data.readers.workbooks import as_cell
from macrofan.errors import InputError

_JSON_FORMS = 'Send a list of records such as {"series": "gdp", "period": "2015Q1", "value": 1.5}.'


def frame_grid(frame: pd.DataFrame, format: str = "frame") -> Grid:
    """The frame as it would be saved: a row for each level of its headings, a column for each level of its index."""
    require_size(frame.size)
    counted = frame.index.nlevels == 1 and frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    # Row numbers, perhaps filtered, unless they can only be years.
    is_years = counted and len(frame) > 0 and frame.index.min() >= 1700 and frame.index.max() < 2200
    levels = range(0 if counted and not is_years else frame.index.nlevels)
    columns = [index_cells(frame.index.get_level_values(level)) for level in levels]
    columns += [index_cells(pd.Index(frame.iloc[:, position])) for position in range(frame.shape[1])]
    corner = [as_cell(frame.index.names[level]) for level in levels]
    depth = frame.columns.nlevels
    headings = [
        [*(corner if depth == 1 else [""] * len(corner)), *index_cells(frame.columns.get_level_values(level))]
        for level in range(depth)
    ]
    return Grid(cells=padded([*headings, *zip(*columns, strict=True)]), format=format)


def index_cells(values: pd.Index) -> list[Cell]:
    if isinstance(values, pd.PeriodIndex) and values.freqstr[0] == "Q" and not values.freqstr.endswith("DEC"):
        # The label of a fiscal quarter is not that of the calendar quarter it covers.
        values = values.asfreq("D", "E")
    if values.dtype == np.float32:
        values = pd.Index(values.to_numpy().astype(str).astype(float))
    return [_cell(value) for value in values.astype(object)]


def _cell(value: Any) -> Cell:
    if value is pd.NaT or value is pd.NA:
        return ""
    is_number = isinstance(value, numbers.Real | Decimal) and not isinstance(value, int)
    return as_cell(float(value) if is_number else value)


def parquet_grid(content: bytes) -> Grid:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        details = file.metadata
        require_size(details.num_rows * details.num_columns)
        if (
            sum(details.row_group(group).total_byte_size for group in range(details.num_row_groups))
            > MAX_UNZIPPED_BYTES
        ):
            raise InputError(f"The file unpacks to more than the limit of {MAX_UNZIPPED_BYTES // 2**20} MB.")
        if any(pyarrow.types.is_nested(column.type) for column in file.schema_arrow):
            raise InputError("The Parquet file has nested columns. Save a flat table.")
        frame = file.read().to_pandas()
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"The Parquet file is damaged or cut off ({error}). Save it again.") from error
    return frame_grid(frame, "parquet")


def json_grid(text: str) -> Grid:
    require_size(text.count(","))
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
        rows = json_stat_rows(document) or _table(document)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"The JSON is not valid, and may be cut off ({error}). {_JSON_FORMS}") from error
    # JSON can spell half a character, which nothing else could store.
    rows = [[each.encode(errors="replace").decode() if isinstance(each, str) else each for each in row] for row in rows]
    return Grid(cells=padded([[as_cell(value) for value in row] for row in rows]), format="json")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if record.setdefault(key, value) is not value and record[key] != value:
            raise InputError(f"The JSON gives {key[:60]!r} two different values in one object. Keep one.")
    return record


def _all(values: Any, kind: type) -> bool:
    return len(values) > 0 and all(isinstance(value, kind) for value in values)


def _table(document: Any) -> list[list[Any]]:
    """Records, rows, or columns (lists or keyed by period), alone or under a key such as "data"."""
    if isinstance(document, list) and _all(document, dict):
        return _from_records([_flat(record) for record in document])
    if isinstance(document, list) and _all(document, list):
        return list(document)
    if isinstance(document, dict):
        if _all([document.get("columns"), document.get("data")], list) and _all(document["data"], list):
            index = document.get("index")
            if isinstance(index, list):
                return [
                    ["", *document["columns"]],
                    *([at, *row] for at, row in zip(index, document["data"], strict=True)),
                ]
            return [document["columns"], *document["data"]]
        for key in ("data", "observations", "records", "rows", "series"):
            if isinstance(inner := document.get(key), dict) or (isinstance(inner, list) and _all(inner, dict)):
                return _table(inner)
        if _all(document.values(), list):
            if len({len(column) for column in document.values()}) > 1:
                raise InputError("The JSON's lists differ in length. Put null where a value is missing.")
            return [list(document), *map(list, zip(*document.values(), strict=True))]
        if _all(document.values(), dict):
            rows = _from_records([{"period": name, **column} for name, column in document.items()])
            return list(map(list, zip(*rows, strict=True)))
    raise InputError(f"The JSON is not a table. {_JSON_FORMS}")


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, list):
            raise InputError(f"The JSON has a list under {key[:60]!r} inside a record. {_JSON_FORMS}")
        if isinstance(value, dict):
            flat |= {key if len(value) == 1 else f"{key} {inner}": each for inner, each in _flat(value).items()}
        else:
            flat[key] = value
    return flat


def _from_records(records: list[dict[str, Any]]) -> list[list[Any]]:
    keys = list(dict.fromkeys(key for record in records for key in record))
    require_size(len(keys) * len(records))
    return [keys, *([record.get(key) for key in keys] for record in records)]
