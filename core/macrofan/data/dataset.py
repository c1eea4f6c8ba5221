"""Named series, and the dated vintages of them that a run reads."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from itertools import compress

import numpy as np
import pandas as pd

from macrofan.archive import Array
from macrofan.data.periods import PER_YEAR, Frequency, Period, period_labels
from macrofan.errors import InputError, suggest

# A publisher's key: three or more codes, one for each dimension.
KEY = re.compile(r"(?=.*[A-Z])[\w@+-]+([.:,][\w@+-]*){2,}")


@dataclass(frozen=True, eq=False)
class Series:
    """One value per period from `start` on, NaN where missing."""

    name: str
    frequency: Frequency
    start: Period
    values: Array
    label: str = ""
    unit: str = ""
    # McCracken and Ng's code, 1 to 7, where the file gives one.
    transform_code: int | None = None

    @property
    def end(self) -> pd.Period:
        return self.start + (len(self.values) - 1)

    def trimmed(self) -> "Series":
        """Without missing values at either end."""
        seen = np.flatnonzero(~np.isnan(self.values))
        if not seen.size:
            return replace(self, values=self.values[:0])
        return replace(self, start=self.start + int(seen[0]), values=self.values[seen[0] : seen[-1] + 1])

    def until(self, last: pd.Period) -> "Series":
        """Without what comes after the end of `last`, a period of any frequency."""
        # The period that holds the next day is the first not to have ended.
        count = (last.asfreq("D", "end") + 1).asfreq(self.start.freqstr).ordinal - self.start.ordinal
        return replace(self, values=self.values[: max(count, 0)])

    def window(self, first: pd.Period, count: int) -> Array:
        """`count` values from `first`, NaN outside the series."""
        positions = np.arange(count) + (first.ordinal - self.start.ordinal)
        inside = (positions >= 0) & (positions < len(self.values))
        values = np.full(count, np.nan)
        values[inside] = self.values[positions[inside]]
        return values


@dataclass(frozen=True, eq=False)
class Dataset:
    """The series of one file or upload. A name may appear once for each frequency."""

    series: tuple[Series, ...]

    @cached_property
    def by_name(self) -> dict[str, list[Series]]:
        found: dict[str, list[Series]] = {}
        for series in self.series:
            found.setdefault(series.name, []).append(series)
        return found

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of names, periods, values and codes; layout, order and labels do not count."""
        digest = hashlib.sha256()
        for series in sorted((each.trimmed() for each in self.series), key=lambda each: (each.name, each.frequency)):
            start = str(series.start) if len(series.values) else ""
            header = [series.name, series.frequency, start, len(series.values), series.transform_code]
            digest.update(json.dumps(header).encode())
            digest.update(np.where(np.isnan(series.values), np.nan, series.values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def to_frame(self) -> pd.DataFrame:
        """Columns `series`, `period`, `value`, missing values left out."""
        names: list[str] = []
        periods: list[str] = []
        values = [np.empty(0)]
        labels = cache(period_labels)
        for each in self.series:
            seen = ~np.isnan(each.values)
            names += [each.name] * int(seen.sum())
            periods += compress(labels(each.start, len(seen)), seen)
            values.append(each.values[seen])
        return pd.DataFrame({"series": names, "period": periods, "value": np.concatenate(values)})


@dataclass(frozen=True, eq=False)
class Vintage:
    """A dataset as it stood on `released`, where that day is known."""

    dataset: str
    data: Dataset
    released: date | None = None


@dataclass(frozen=True, eq=False)
class Sources:
    """All the data of a run: one vintage of each dataset, or many, oldest first, for a real-time back-test."""

    vintages: Sequence[Vintage]
    # How the files were read.
    notes: tuple[str, ...] = ()

    @cached_property
    def latest(self) -> dict[str, Vintage]:
        return {vintage.dataset: vintage for vintage in self.vintages}

    @property
    def released(self) -> date | None:
        """The day of the latest release, if every dataset is dated."""
        days = [each.released for each in self.latest.values() if each.released]
        return max(days) if days and len(days) == len(self.latest) else None

    def as_of(self, day: date) -> "Sources":
        """The vintages released by `day`, and those that carry no date."""
        known = [each for each in self.vintages if each.released is None or each.released <= day]
        return replace(self, vintages=known)

    def find(self, name: str, frequency: Frequency | None = None, dataset: str | None = None) -> Series:
        """The latest vintage of a series, at the frequency nearest above `frequency` where it has several.

        Parts of a publisher's key will do for the whole (`EL` for `M.PROD.C.SCA.I15.EL`) if only one key has them.
        """
        if dataset is not None and dataset not in self.latest:
            raise InputError(f"There is no dataset {dataset!r}. {suggest(dataset, self.latest)}", ("dataset",))
        searched = {key: vintage.data for key, vintage in self.latest.items() if dataset in (None, key)}
        if not any(name in data.by_name for data in searched.values()):
            name = _whole_key(name, list(dict.fromkeys(known for data in searched.values() for known in data.by_name)))
        found = [(key, series) for key, data in searched.items() for series in data.by_name.get(name, [])]
        # A dataset that holds it too coarsely is no rival: FRED-QD has the names of many of FRED-MD's series.
        found = [each for each in found if frequency and PER_YEAR[each[1].frequency] >= PER_YEAR[frequency]] or found
        holders = list(dict.fromkeys(key for key, _ in found))
        if len(holders) > 1 and len({Dataset(tuple(searched[key].by_name[name])).content_hash for key in holders}) > 1:
            raise InputError(
                f"The datasets {' and '.join(holders)} hold different versions of {name!r}. "
                f'Choose one with `dataset = "{holders[0]}"`.',
                ("dataset",),
            )
        wanted = PER_YEAR[frequency or "quarterly"]
        return min(
            (series for _, series in found),
            key=lambda series: (PER_YEAR[series.frequency] < wanted, abs(PER_YEAR[series.frequency] - wanted)),
        )


def _whole_key(name: str, known: list[str]) -> str:
    wanted = {part.strip() for part in re.split("[.,:]", name)}
    keys = [key for key in known if name[:1] and KEY.fullmatch(key) and wanted <= set(re.split("[.,:]", key))]
    if len(keys) == 1:
        return keys[0]
    longer = keys or [each for each in known if len(name) > 3 and name.lower() in each.lower()]
    hint = suggest(name, known)
    if keys or (longer and not hint.startswith("Did")):
        hint = "Did you mean " + " or ".join(map(repr, longer[:3])) + "?"
    raise InputError(f"The data have no series {name!r}. {hint}", ("series",))
