"""Name series from their headings or keys: a code where there is one, with the long title as the label.

A name depends on the series' own cells wherever possible, so that it stays the same when others come and go.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from macrofan.data.dataset import KEY
from macrofan.data.readers.numbers import Sort, read_cell
from macrofan.data.readers.vocabulary import Role, role_of

_CODE = re.compile(r"[A-Z0-9_][A-Z0-9_.:,+@/'-]*|[a-z0-9_.]+")
_CODE_AND_LABEL = re.compile(r"([A-Z0-9_]+): ?(.*[a-z].*)")
_TITLE_WITH_CODE = (
    re.compile(r"(.+?)\s*[(\[]((?=[^\s]*[A-Z])[\w@+-]+(?:[./][\w@+-]+){2,})[)\]]", re.DOTALL),
    # The Bank of England's: a title, footnote letters, a wide space and the code.
    re.compile(r"(.+?)(?:\s*\[\w+\])*(?:\s{3,}|\]\s+)([A-Z][A-Z0-9]{5,})", re.DOTALL),
)
# Haver Analytics: a series and its database, perhaps inside a function.
_HAVER_CODE = re.compile(r"[^\s@]+@[A-Za-z]\w*(\W.*)?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*=\s*100\)?|(in )?\(?(%|per ?cent|index|[$€£]|(eur|usd|gbp)\b|mill?ions?|billions?|thousands?"
    r"|bn\b|mn\b|mio\b|mrd\b|persons|units?\b)[^_]{0,25}",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Field:
    """A row of headings or a column of keys: one text for each series."""

    heading: str
    values: Sequence[str]
    # With each blank filled from the last text before it, as under a heading that spans several columns.
    carried: Sequence[str]
    # Cut off from the data by an empty line, or only a section's title: used when nothing nearer will do.
    distant: bool = False

    @property
    def role(self) -> Role:
        return role_of(self.heading)

    @property
    def is_full(self) -> bool:
        return all(self.values)

    @property
    def is_code(self) -> bool:
        return all(_CODE.fullmatch(value) for value in self.values)

    @property
    def is_text(self) -> bool:
        return any(read_cell(value)[0] == Sort.WORD for value in self.values)

    @property
    def is_numbering(self) -> bool:
        """Such as 1, 2, 3=1+2, as statistical yearbooks put under their headings."""
        found = [re.fullmatch(r"(\d{1,3})[a-z.]?( ?[=(].*)?", value) for value in self.values]
        numbers = [int(each[1]) for each in found if each]
        counts = len(numbers) == len(found) > 1 and all(0 <= b - a <= 1 for a, b in pairwise(numbers))
        return counts and self.role != "time"

    @property
    def is_unit(self) -> bool:
        if self.role in ("unit", "scale"):
            return True
        return not self.heading and all(_UNIT.fullmatch(value) for value in self.values if value.strip("-"))


@dataclass(frozen=True)
class Naming:
    name: str
    label: str = ""
    unit: str = ""
    transform_code: int | None = None


def tidy(text: str) -> str:
    return " ".join(re.sub("[\x00-\x1f\x7f\u200b\ufeff]", " ", unicodedata.normalize("NFC", text)).split())


def join_names(parts: Sequence[str]) -> str:
    parts = [part for part in parts if part]
    return ("." if all(_CODE.fullmatch(part) for part in parts) else ", ").join(parts)


def name_series(fields: list[Field], count: int, keyed: bool) -> list[Naming]:
    """`fields` run from the furthest to the nearest; `keyed` ones are dimensions. Names may be empty or repeat."""
    fields = [part for field in fields if any(field.carried) for part in _split_codes(field)]
    usable = [field for field in fields if field.role not in ("attribute", "transform") and any(field.carried)]
    usable = [field for field in usable if keyed or not field.is_numbering] or usable
    chosen = _identifier(usable, keyed) or (_dimensions(usable) if keyed else []) or _principal(usable)
    if not chosen:
        chosen = [field for field in fields if field.role == "attribute" and field.is_full and field.is_text][-1:]
    join = join_names if keyed or len(chosen) == 1 else " ".join
    names = [join([field.values[at] for field in chosen if field.values[at]]) for at in range(count)]
    titles = [""] * count
    for at, name in enumerate(names):
        found = next(filter(None, (pattern.fullmatch(name) for pattern in _TITLE_WITH_CODE if len(name) < 1000)), None)
        if found:
            titles[at], names[at] = re.sub(r"(\s*\[\w+\]?)+\s*$", "", found[1]), found[2]
    rest = [field for field in usable if not any(field is each for each in chosen)]
    names = _told_apart([tidy(name) for name in names], rest, keyed)
    labels, units, codes = _labels(rest, keyed, count), _units(rest, count), _transform_codes(fields, count)
    return [
        Naming(name, "" if (label := tidy(titles[at] or labels[at])) == name else label, units[at], codes[at])
        for at, name in enumerate(names)
    ]


def _split_codes(field: Field) -> list[Field]:
    """`GR: Greece` is a code and a label."""
    found = [match for value in field.values if (match := _CODE_AND_LABEL.fullmatch(value))]
    if len(found) < len(field.values) or not field.heading or field.role == "time":
        return [field]
    return [
        replace(field, values=[each[part] for each in found], carried=[each[part] for each in found]) for part in (1, 2)
    ]


def _identifier(fields: list[Field], keyed: bool) -> list[Field]:
    """The publisher's own key, unless it leaves out an area that the file gives."""
    areas = [field for field in fields if field.role == "area" and field.is_code and field.is_text]
    has_headings = any(field.role == "time" and field.is_full and field.is_code for field in fields)
    for field in fields if not keyed else ():
        if all(_HAVER_CODE.fullmatch(value) and "." not in value.partition("@")[2] for value in field.values):
            return [field]
    for field in sorted(fields, key=lambda each: each.role != "key"):
        is_key = field.role == "key" or all(KEY.fullmatch(value) for value in field.values)
        unique = field.is_full and len(set(field.values)) == len(field.values)
        covered = all(code in key for area in areas[:1] for code, key in zip(area.values, field.values, strict=True))
        # A mere ID may count the rows, or belong to a list of series above the table.
        vague = field.heading.lower() in ("id", "code") and len(fields) > 1 and (has_headings or not field.is_text)
        if is_key and unique and covered and not vague:
            return [field]
    return []


def _dimensions(fields: list[Field]) -> list[Field]:
    """All coded dimensions, as in an SDMX key; and the area and subject in words if they have no code."""
    full = [field for field in fields if field.is_full and field.role != "scale"]
    is_sdmx = sum(field.heading.isupper() for field in full if field.is_code) > 2
    codes = [field for field in full if field.is_code and field.role != "title" and (field.is_text or is_sdmx)]
    coded = {"subject" if field.role == "key" else field.role for field in codes}
    in_words = {
        field.role: field
        for field in reversed(full)
        if field.role in ("area", "subject") and field.role not in coded and (len(codes) < 3 or not is_sdmx)
    }
    chosen = [field for field in full if any(field is each for each in [*codes, *in_words.values()])]
    return chosen if any(field.role != "unit" and field.heading.lower()[:4] != "freq" for field in chosen) else []


def _principal(fields: list[Field]) -> list[Field]:
    """The one row of headings that names the columns or, where names wrap over several rows, all of them."""
    near = [field for field in fields if not field.distant and any(field.values)]
    near = near or [field for field in fields if any(field.values)][-1:]
    texts = [field for field in near if field.is_text and not field.is_unit]
    beside_time = [field for field in near if field.role == "time" and not field.is_unit]
    candidates = texts or beside_time or near
    if not beside_time and len(texts) > 2 and not texts[-1].is_full and not any(field.heading for field in texts):
        return texts
    full = [field for field in [*beside_time, *candidates] if field.is_full]
    if full and beside_time and all(map(_is_fragment, full)) and not any(field.is_full for field in beside_time):
        return near
    if full:
        # Of equals, the nearest to the data.
        return [
            max(reversed(full), key=lambda each: (each.role == "time", len(set(each.values)), each.role == "title"))
        ]
    return beside_time[-1:] if len(candidates) < 3 and beside_time else candidates


def _is_fragment(field: Field) -> bool:
    """A line from the middle of wrapped headings, such as: in the, 3, 6, in the, 12."""
    numbers = sum(value.isdecimal() for value in field.values)
    return 0 < numbers < len(field.values) and len(set(field.values)) < len(field.values)


def _told_apart(names: list[str], fields: list[Field], keyed: bool) -> list[str]:
    """Add other fields to names that collide: to all names for a dimension, otherwise to those alone."""
    order = sorted(fields, key=lambda field: (field.is_text, not field.is_unit, field.role != "title"))
    for field in reversed(order):
        extras = [tidy(value) for value in field.carried]
        variants = Counter(name for name, _ in set(zip(names, extras, strict=True)))
        if max(variants.values()) > 1 and (keyed or field.is_text):
            names = [
                join_names([name, extra] if keyed or field.is_unit else [extra, name])
                if (keyed or variants[name] > 1) and extra != name
                else name
                for name, extra in zip(names, extras, strict=True)
            ]
    return names


def _labels(fields: list[Field], keyed: bool, count: int) -> list[str]:
    titles = [field for field in fields if field.role == "title"][:1]
    worded = [field for field in fields if field.is_full and field.is_text and not field.is_code and not field.is_unit]
    worded = [field for field in worded if not field.heading.lower().startswith("freq") and not field.distant]
    areas = [field for field in worded if field.role == "area"][:1]
    parts = areas + titles if titles else worded if keyed else [field for field in worded if not field.heading] or areas
    return [", ".join(dict.fromkeys(filter(None, (field.values[at] for field in parts)))) for at in range(count)]


def _units(fields: list[Field], count: int) -> list[str]:
    stated = [field for field in fields if field.is_unit and field.role != "scale" and any(field.values)]
    unit = min(stated, key=lambda field: field.is_code, default=None)
    scale = min((field for field in fields if field.role == "scale"), key=lambda field: field.is_code, default=None)
    units = []
    for at in range(count):
        text = re.sub(r"^\[(.*)\]$", r"\1", unit.values[at]) if unit else ""
        factor = scale.values[at] if scale else ""
        factor = "" if factor.lower() in ("0", "1", "units", "eins", "one") else factor
        factor = f"\N{MULTIPLICATION SIGN} 10^{factor}" if factor.isdigit() and len(factor) < 3 else factor
        before = scale is not None and scale.heading.lower() == "preunit"
        units.append(tidy(f"{factor} {text}" if before else ", ".join(filter(None, (text.strip("-"), factor)))))
    return units


def _transform_codes(fields: list[Field], count: int) -> list[int | None]:
    texts = next((field.values for field in fields if field.role == "transform"), [""] * count)
    return [int(text[0]) if re.fullmatch(r"[1-7]([.,]0*)?", text) else None for text in texts]
