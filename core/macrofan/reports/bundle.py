"""A run's study, data, seed, versions and tables in one zip file, and the check of a new run against it."""

import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from pydantic import TypeAdapter

from macrofan.archive import pack, unpack
from macrofan.data.dataset import Dataset, Sources, Vintage
from macrofan.errors import InputError
from macrofan.reports.exports import frame_to_csv
from macrofan.reports.folder import strict_json
from macrofan.runs.forecast_result import ForecastResult
from macrofan.runs.official import OFFICIAL, Official
from macrofan.runs.provenance import Provenance
from macrofan.runs.result import Result
from macrofan.study.files import study_from_toml, study_to_toml
from macrofan.study.scenario import Scenario, scenario_to_toml
from macrofan.study.schema import Study

MAX_BUNDLE_BYTES = 2**31
# Relative to the largest figure in the row. Processors differ in the last digits of a sum.
TOLERANCE = 1e-8
DIFFERENCE_COLUMNS = ["file", "row", "column", "stored", "now"]
_OFFICIAL_FILE = "official.npz"


@dataclass(frozen=True, eq=False, kw_only=True)
class Bundle:
    kind: str
    provenance: Provenance
    study: Study
    sources: Sources
    # By name, as CSV.
    tables: dict[str, bytes]
    # Its run.json.
    described: dict[str, Any] = field(default_factory=dict)
    official: Official | None = None

    @property
    def warnings(self) -> list[str]:
        return [str(text) for text in self.described.get("warnings") or []]

    def frame(self, name: str) -> pd.DataFrame:
        """A table with every digit as stored."""
        labels = dict.fromkeys(("model", "variable", "period", "origin", "window"), str)
        content = io.BytesIO(self.tables[name])
        return pd.read_csv(content, dtype=labels, keep_default_na=False, na_values=[""])


def bundle_bytes(result: Result, sources: Sources, scenarios: Sequence[Scenario] = ()) -> bytes:
    members: dict[str, str | bytes] = {
        "run.json": json.dumps(strict_json(result.describe()), indent=2, ensure_ascii=False),
        "study.toml": study_to_toml(result.study),
        **{f"data/{number}.npz": pack(each.data) for number, each in enumerate(sources.vintages, start=1)},
        **{f"tables/{name}.csv": frame_to_csv(result.table(name)) for name in result.table_names()},
        **{f"scenarios/{number}.toml": scenario_to_toml(each) for number, each in enumerate(scenarios, start=1)},
    }
    if isinstance(result, ForecastResult) and result.official:
        members |= {_OFFICIAL_FILE: pack(result.official), "official.toml": tomli_w.dumps(result.official.scenario)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def read_bundle(content: bytes) -> Bundle:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _read(archive)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            "This is not a whole Macrofan bundle. Use the bundle.zip in a run's folder, or download it again."
        ) from error


def _read(archive: zipfile.ZipFile) -> Bundle:
    if sum(member.file_size for member in archive.infolist()) > MAX_BUNDLE_BYTES:
        raise InputError(f"This bundle unpacks to more than the limit of {MAX_BUNDLE_BYTES // 2**30} GB.")
    described = json.loads(archive.read("run.json"))
    provenance = TypeAdapter(Provenance).validate_python(described)
    vintages = [
        Vintage(
            each.dataset,
            unpack(Dataset, archive.read(f"data/{number}.npz")),
            date.fromisoformat(each.released) if each.released else None,
        )
        for number, each in enumerate(provenance.data, start=1)
    ]
    tables = {
        name.removeprefix("tables/").removesuffix(".csv"): archive.read(name)
        for name in archive.namelist()
        if name.startswith("tables/") and name.endswith(".csv")
    }
    if not tables:
        raise KeyError("tables")
    study = study_from_toml(archive.read("study.toml"))
    return Bundle(
        kind=str(described["kind"]),
        provenance=provenance,
        study=study,
        sources=Sources(vintages),
        tables=tables,
        described=described,
        official=unpack(Official, archive.read(_OFFICIAL_FILE)) if OFFICIAL in tables else None,
    )


def differences(bundle: Bundle, result: Result) -> pd.DataFrame:
    """A row for each thing in which `result`, made from the bundle, is not what the bundle holds."""
    stored, now = bundle.provenance, result.provenance
    rows: list[tuple[Any, ...]] = [
        ("run.json", old.dataset, "sha256", old.sha256, new.sha256)
        for old, new in zip(stored.data, now.data, strict=True)
        if old.sha256 != new.sha256
    ]
    rows += [
        ("study.toml", "", key, stored.study.get(key), now.study.get(key))
        for key in stored.study | now.study
        if stored.study.get(key) != now.study.get(key)
    ]
    for name, content in bundle.tables.items():
        made = frame_to_csv(result.table(name)).encode() if name in result.table_names() else b""
        rows += [] if made == content else [(f"{name}.csv", *row) for row in _cells(_parsed(content), _parsed(made))]
    return pd.DataFrame(rows, columns=DIFFERENCE_COLUMNS, dtype=object)


def versions_changed(stored: Provenance, now: Provenance) -> list[str]:
    old, new = ({"macrofan": each.package_version, **each.libraries} for each in (stored, now))
    return [f"{name} was {old[name]} and is {new.get(name)} here." for name in old if old[name] != new.get(name)]


def _parsed(content: bytes) -> pd.DataFrame:
    try:
        return pd.read_csv(io.BytesIO(content), keep_default_na=False, na_values=[""])
    except ValueError:
        return pd.DataFrame()


def _cells(stored: pd.DataFrame, now: pd.DataFrame) -> list[tuple[Any, ...]]:
    """Columns that a later version adds do not count."""
    if missing := [name for name in stored if name not in now]:
        return [("", name, "present", "absent") for name in missing]
    if len(stored) != len(now):
        return [("", "rows", len(stored), len(now))]
    figures = [name for name in stored if stored[name].dtype.kind == now[name].dtype.kind == "f"]
    size = stored[figures].abs().replace(np.inf, 0).max(axis=1)
    labels = stored.drop(columns=figures)
    found = []
    for name in stored:
        old, new = stored[name], now[name]
        same = (old == new) | (old.isna() & new.isna())
        if name in figures:
            same |= (old - new).abs() <= TOLERANCE * size
        for row in np.flatnonzero(~same):
            found.append((" ".join(map(str, labels.iloc[row].dropna())), name, old.iloc[row], new.iloc[row]))
    return found
