"""What one cell says about time. `dates` settles what only the whole column can tell."""

import re
from calendar import monthrange
from datetime import date
from functools import lru_cache
from itertools import combinations
from typing import Literal, NamedTuple

from macrofan.data.readers import east_asian
from macrofan.data.readers.languages import TOKEN, calendar, folded, month_of
from macrofan.data.readers.vocabulary import FILLERS, MARKERS, ROMAN

Kind = Literal[
    "annual",
    "half",
    "quarterly",
    "monthly",
    "weekly",
    # A day, which may stand for its month, quarter or year.
    "date",
    # 2019/20.
    "fiscal",
    # 2020:3, a quarter or a month.
    "numbered",
    # 2020.25 or 2020.03: `part` is the digits after the point and `day` their number.
    "decimal",
    # 01/02/03: the three numbers as written.
    "unordered",
]


class Stamp(NamedTuple):
    kind: Kind
    # 0 when the cell holds only a part of a year, such as Q1.
    year: int
    part: int = 0
    day: int = 0
    short_year: bool = False
    # The cell could as well be a value.
    numeric: bool = False
    # The month is a bare number, as in 2020/03, so it could count quarters.
    bare: bool = False


_NUMBER = re.compile(r"-?([0-9]+)(?:[.,]([0-9]+)(?: ?\(?[a-zA-Z*†]\)?)?)?")
# As NumPy and MATLAB write every number.
_YEAR_WITH_EXPONENT = re.compile(r"[12]\.[0-9]+[eE]\+0*3")
_CLOCK = re.compile(r"[t ]\s*\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$")
_FOOTNOTE = re.compile(r"(\(\d\)|\d\)|[*†]+|\([a-z.]{1,12}\)|\[[^\]]*\])$")
_SUPERSCRIPT = re.compile("[\u00b9\u00b2\u00b3\u2070-\u207e]+\\)?")
_ALLOWED = re.compile(r"[\w\s.,:/'()\u2010-\u2015\u2019\u00b0\u0900-\u0970~\u301c-]+")
# 2017/ 4- 6. and 4-6; in 2017-4-6 the second dash makes a day.
_MONTH_SPAN = re.compile(r"(?:(\d{4})(?: ?[/.] ?| +))?(\d\d?) ?[-~\u2013\u301c] ?(\d\d?)\.?")
_OUT_OF_FOUR = re.compile(r"(?:(\d{4})[. ]+)?([1-4])/4(?: ?[pe]\)?)?")
# T117 for 2017Q1.
PACKED_QUARTER = re.compile(r"[qtk]([1-4])(\d\d)", re.IGNORECASE)
# Two-digit years further ahead than this belong to the last century.
_YEARS_AHEAD = 10


def full_year(short: int) -> int:
    latest = date.today().year + _YEARS_AHEAD
    return latest - (latest - short) % 100


def day_stamp(year: int, month: int, day: int, short_year: bool = False) -> Stamp | None:
    try:
        date(year, month, day)
    except ValueError:
        return None
    return Stamp("date", year, month, day, short_year) if _is_year(year) else None


def last_day(stamp: Stamp | None) -> date | None:
    """Of a day, a month or a quarter."""
    if not stamp or not stamp.year or stamp.kind not in ("date", "monthly", "quarterly"):
        return None
    month = stamp.part * (3 if stamp.kind == "quarterly" else 1)
    return date(stamp.year, month, stamp.day or monthrange(stamp.year, month)[1])


def _is_year(number: int) -> bool:
    return 1000 <= number < 2300


@lru_cache(maxsize=65536)
def parse_stamp(text: str, language: str | None = None) -> Stamp | None:
    """`language` is that of the sheet's months, where `language_of` finds one."""
    if not text or len(text) > 48 or text[0] == ".":
        return None
    if _YEAR_WITH_EXPONENT.fullmatch(text):
        text = repr(float(text))
    if number := _NUMBER.fullmatch(text):
        stamp = None if text[0] == "-" else _from_number(number[1], number[2])
        return stamp._replace(numeric=True) if stamp else None
    accented = not text.isascii()
    text = folded(_SUPERSCRIPT.sub("", text))
    text = east_asian.respelled(text) if east_asian.SCRIPT.search(text) else text
    text = _CLOCK.sub("", _FOOTNOTE.sub("", text).strip()).strip()
    # R puts an X before a heading that starts with a digit.
    text = re.sub(r"^x(?=\d{4})", "", text)
    if not _ALLOWED.fullmatch(text) or "\t" in text or text.startswith("to "):
        return None
    if stamp := _quarter_in_figures(text):
        return stamp
    tokens = _tokens(text, accented)
    shape = "".join(_letter(token, language) for token in tokens)
    if "?" in shape:
        return None
    numbers = [int(each) if each.isdigit() else ROMAN.get(each) or month_of(each, language) or 0 for each in tokens]
    return _whole_date(shape, numbers) or _two_digit_year(shape, tokens, numbers, text) or _period(shape, numbers, text)


def _quarter_in_figures(text: str) -> Stamp | None:
    if found := PACKED_QUARTER.fullmatch(text):
        return Stamp("quarterly", full_year(int(found[2])), int(found[1]), short_year=True)
    found = _OUT_OF_FOUR.fullmatch(text) or _MONTH_SPAN.fullmatch(text)
    if not found or (found[1] and not _is_year(int(found[1]))):
        return None
    year, *numbers = (int(each or 0) for each in found.groups())
    if year and numbers == [4, 3]:
        return Stamp("fiscal", year)
    part = _part("MM", numbers) if len(numbers) == 2 else Stamp("quarterly", 0, numbers[0])
    return part._replace(year=year) if part else None


def _tokens(text: str, accented: bool) -> list[str]:
    """With a quarter's name in any language as Q and its number, and without words that say nothing."""
    known, tokens = calendar(), TOKEN.findall(text)
    dated = any(len(token) == 4 and token.isdigit() for token in tokens)
    for start, stop in combinations(range(len(tokens) + 1), 2):
        name = tuple(tokens[start:stop])
        if len(name) == 2 and min(map(len, name)) > 3 and "".join(name) in known.full_months:
            tokens[start:stop] = ["".join(name)]
            break
        # Alone, the Irish R2, and the Turkish C2 without its cedilla, are more often codes.
        is_name = name in known.quarters and (dated or accented or len("".join(name)) > 2)
        if is_name and not all(token in MARKERS or token.isdigit() for token in name):
            tokens[start:stop] = ["q", str(known.quarters[name])]
            break
    suffixes = known.year_suffixes if dated else ()
    return [token for token in tokens if token in MARKERS or not (token in FILLERS or token in suffixes)]


def _letter(token: str, language: str | None) -> str:
    """Y a year, n a small number, M a month's name, R a Roman numeral, or a marker's own letter."""
    if token.isascii() and token.isdigit():
        return "n" if len(token) <= 2 else "Y" if len(token) == 4 and _is_year(int(token)) else "?"
    if token in ROMAN or month_of(token, language):
        return "R" if token in ROMAN else "M"
    nouns = calendar().nouns
    return MARKERS.get(token) or ("q" if token in nouns["quarter"] else "m" if token in nouns["month"] else "?")


def _from_number(whole: str, fraction: str | None) -> Stamp | None:
    if len(whole) == 2 and fraction and len(fraction) == 4 and 1 <= int(whole) <= 12 and 1800 <= int(fraction) < 2100:
        return Stamp("numbered", int(fraction), int(whole))
    year = int(whole[:4])
    if len(whole) < 4 or not _is_year(year):
        return None
    if fraction and int(fraction):
        return Stamp("decimal", year, int(fraction), len(fraction)) if len(whole) == 4 else None
    if len(whole) == 6 and 1 <= int(whole[4:]) <= 12:
        return Stamp("numbered", year, int(whole[4:]))
    if len(whole) == 8:
        return day_stamp(year, int(whole[4:6]), int(whole[6:]))
    return Stamp("annual", year) if len(whole) == 4 else None


def _whole_date(shape: str, numbers: list[int]) -> Stamp | None:
    # Where the year, month and day stand.
    places = {
        "Ynn": (0, 1, 2),
        "YMn": (0, 1, 2),
        "Ymndn": (0, 2, 4),
        "Ynmnd": (0, 1, 3),
        "YMnd": (0, 1, 2),
        "nMY": (2, 1, 0),
        "nRY": (2, 1, 0),
        "MnY": (2, 0, 1),
        "nMn": (2, 1, 0),
        "Mnn": (2, 0, 1),
    }.get(shape)
    if places:
        year, month, day = (numbers[place] for place in places)
        return day_stamp(year if "Y" in shape else full_year(year), month, day, "Y" not in shape)
    if shape in ("nnY", "nnn") and min(numbers[:2]) <= 12:
        return Stamp("unordered", numbers[0], numbers[1], numbers[2], shape == "nnn")
    try:
        if shape == "Ywn":
            sunday = date.fromisocalendar(numbers[0], numbers[2], 7)
            return Stamp("weekly", sunday.year, sunday.month, sunday.day)
        if (
            shape == "YnnYnn"
            and (date(numbers[3], numbers[4], numbers[5]) - date(numbers[0], numbers[1], numbers[2])).days == 6
        ):
            return Stamp("weekly", numbers[3], numbers[4], numbers[5])
    except ValueError:
        return None
    return None


def _two_digit_year(shape: str, tokens: list[str], numbers: list[int], text: str) -> Stamp | None:
    if shape in ("nqn", "nmn"):
        place = 0 if len(tokens[0]) == 2 else 2
    elif shape in ("Mn", "qnn", "nM"):
        place = 0 if shape == "nM" else len(shape) - 1
    elif re.fullmatch(r"\d\d?(/\d\d|\.\d\d\.)", text) and 1 <= numbers[0] <= 12:
        return Stamp("monthly", full_year(numbers[1]), numbers[0], short_year=True, bare=True)
    else:
        return None
    part = _part(shape[:place] + shape[place + 1 :], numbers[:place] + numbers[place + 1 :])
    return part._replace(year=full_year(numbers[place]), short_year=True) if part and len(tokens[place]) == 2 else None


def _period(shape: str, numbers: list[int], text: str) -> Stamp | None:
    if "Y" not in shape:
        return None if shape in ("", "n") else _part(shape, numbers)
    place = shape.index("Y")
    year, rest, others = numbers[place], shape[:place] + shape[place + 1 :], numbers[:place] + numbers[place + 1 :]
    if rest == "Y":
        return Stamp("fiscal", year) if others[0] == year + 1 else None
    if rest == "n" and re.fullmatch(r"(fy ?)?\d{4}[-/]\d\d|\d\d[-/]\d{4}", text) and 1 <= others[0] <= 12:
        return Stamp("monthly", year, others[0], bare=True)
    if shape in ("Yn", "aYn") and numbers[-1] == (year + 1) % 100 and not 1 <= numbers[-1] <= 12:
        return Stamp("fiscal", year)
    part = _part(rest, others) if rest else Stamp("annual", 0)
    return part._replace(year=year) if part else None


def _part(shape: str, numbers: list[int]) -> Stamp | None:
    number = max(numbers, default=0)
    # The same month or quarter in two languages.
    if len(set(numbers) - {0}) == 1 and re.fullmatch(r"(M|nm|mn){2}|(q[nR]|[nR]q){2}", shape):
        shape = "qn" if "q" in shape else "M"
    if shape == "a" or (shape == "an" and number <= 1) or (shape, number) == ("mn", 13):
        # The US Bureau of Labor Statistics writes the annual average as M13.
        return Stamp("annual", 0)
    if shape in ("MM", "RR"):
        first, last = numbers
        if last - first == 2 and last % 3 == 0:
            return Stamp("quarterly", 0, last // 3)
        return Stamp("annual", 0) if (first, last) == (1, 12) else None
    if shape == "Mq":
        return Stamp("quarterly", 0, number // 3) if number % 3 == 0 else None
    kinds: tuple[tuple[Kind, tuple[str, ...], int], ...] = (
        ("quarterly", ("qn", "nq", "qR", "Rq"), 4),
        ("monthly", ("M", "mn", "nm"), 12),
        ("half", ("hn", "nh"), 3),
        ("numbered", ("n", "R"), 12),
    )
    return next(
        (Stamp(kind, 0, number) for kind, shapes, most in kinds if shape in shapes and 0 < number <= most), None
    )
