"""The words for months, quarters and years in the languages of the G20 and the EU, from Unicode's CLDR."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from babel import Locale
from babel.units import format_unit

# Their months are known anywhere, by any first three or more letters.
_WESTERN = ["en", "de", "de_AT", "fr", "es", "it", "pt", "nl", "sv", "da", "nb", "el"]
# Their short months are also ordinary words and codes, such as pro, led and avg, so they need a sheet's support.
_OTHERS = [
    *("ar", "bg", "cs", "et", "fi", "ga", "hi", "hr", "hu", "id"),
    *("lt", "lv", "mt", "pl", "ro", "ru", "sk", "sl", "tr"),
]
# These count their months, which `east_asian` reads.
_EAST_ASIAN = ["ja", "ko", "zh", "zh_Hant"]
# These are not read. Their words only keep a year's parts from passing for annual series.
_RECOGNISED = [
    *("af", "am", "az", "be", "bn", "bs", "ca", "cy", "eu", "fa", "fil", "fo", "gl", "he", "hy", "is", "ka", "kk"),
    *("km", "ky", "lo", "mk", "mn", "ms", "my", "ne", "rw", "si", "so", "sq", "sr", "sr_Latn", "sw", "ta", "tg"),
    *("th", "tk", "uk", "ur", "uz", "uz_Cyrl", "vi", "ar_SY", "ar_DZ", "ar_MA"),
]

# Python does not count Devanagari's vowel signs as letters.
TOKEN = re.compile(r"[0-9]+|(?:[^\W\d_]|[\u0900-\u0963])+")
_UNACCENTED = str.maketrans("\u0131\u0142", "il")


def folded(text: str) -> str:
    """In lower case, without accents, and with ASCII digits."""
    if text.isascii():
        return text.lower()
    letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    bare = "".join(str(unicodedata.decimal(each, each)) for each in letters)
    return unicodedata.normalize("NFC", bare).lower().translate(_UNACCENTED)


def tokens_of(text: str) -> list[str]:
    return TOKEN.findall(folded(text))


@dataclass(frozen=True)
class Calendar:
    # By language, then by word.
    months: dict[str, dict[str, int]]
    western_months: dict[str, int]
    # Written out, and with one meaning: listopad is October in Croatia and November in Poland.
    full_months: dict[str, int]
    # Whole names, such as ("trimestrul", "al", "ii", "lea").
    quarters: dict[tuple[str, ...], int]
    # By "year", "quarter", "month" and "day".
    nouns: dict[str, frozenset[str]]
    # What may follow a year's number, such as the Russian abbreviation.
    year_suffixes: frozenset[str]


def _names(table: Mapping[str, Mapping[str, Mapping[int, str]]], *widths: str) -> list[tuple[tuple[str, ...], int]]:
    forms = (table[context][width] for context in ("format", "stand-alone") for width in widths)
    return [(tuple(tokens_of(name)), number) for form in forms for number, name in form.items()]


def _unambiguous(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    meanings: dict[str, set[int]] = {}
    for word, number in pairs:
        meanings.setdefault(word, set()).add(number)
    return {word: min(numbers) for word, numbers in meanings.items() if len(numbers) == 1}


def _months(locale: Locale, *widths: str) -> list[tuple[str, int]]:
    return [("".join(words), number) for words, number in _names(locale.months, *widths)]


def _shortened(locale: Locale) -> list[tuple[str, int]]:
    prefixes = [(name[:end], number) for name, number in _months(locale, "wide") for end in range(3, len(name) + 1)]
    return prefixes + _months(locale, "abbreviated")


def _nouns(locale: Locale, unit: str, count: int = 1, short: bool = False) -> set[str]:
    text = format_unit(count, f"duration-{unit}", "short" if short else "long", locale=locale)
    words = [word for word in tokens_of(text) if not word.isdigit()]
    return set(words) if len(words) == 1 and (len(words[0]) > 1 or not words[0].isascii()) else set()


@cache
def calendar() -> Calendar:
    locales = {name: Locale.parse(name) for name in _WESTERN + _OTHERS + _EAST_ASIAN}
    months = {
        name: _unambiguous(_shortened(locales[name])) | dict(_months(locales[name], "abbreviated"))
        for name in _WESTERN + _OTHERS
    }
    western = _unambiguous(pair for name in _WESTERN for pair in _shortened(locales[name]))
    # German without its umlauts, and as Excel shortens it.
    western |= dict.fromkeys(("maer", "maerz", "mrz"), 3)
    nouns = {
        unit: {word for locale in locales.values() for word in _nouns(locale, unit)}
        for unit in ("year", "quarter", "month", "day")
    }
    quarters = dict(pair for locale in locales.values() for pair in _names(locale.quarters, "wide", "abbreviated"))
    for locale in locales.values():
        for width in ("wide", "abbreviated"):
            shared = set.intersection(*(set(tokens_of(name)) for name in locale.quarters["format"][width].values()))
            noun = max(sorted(shared), key=len, default="")
            if noun not in nouns["year"] and (len(noun) > 1 or not noun.isascii()):
                nouns["quarter"].add(noun)
    suffixes = {word for each in locales.values() for short in (True, False) for word in _nouns(each, "year", 2, short)}
    return Calendar(
        months=months,
        western_months=western,
        full_months=_unambiguous(pair for name in months for pair in _months(locales[name], "wide")),
        quarters={words: number for words, number in quarters.items() if len(words) > 1},
        nouns={unit: frozenset(words) for unit, words in nouns.items()},
        year_suffixes=frozenset(nouns["year"] | {word for word in suffixes if not word.isascii()}),
    )


def name_a_years_parts(names: Sequence[str]) -> bool:
    """Whether among them are all the months, or all the quarters, of a language that is not read."""
    if len(names) != 4 and (not names or len(names) % 12):
        return False
    given = [set(tokens_of(name[:100])) for name in names]
    return any(
        all(any(part <= words for words in given) for part in parts)
        for parts in _recognised_parts()
        if len(parts) <= len(names)
    )


@cache
def _recognised_parts() -> set[frozenset[frozenset[str]]]:
    found = set()
    for locale in map(Locale.parse, _RECOGNISED):
        for context in ("format", "stand-alone"):
            months, quarters = locale.months[context], locale.quarters[context]
            for names in (months["wide"], months["abbreviated"], quarters["wide"]):
                found.add(frozenset(frozenset(tokens_of(name)) for name in names.values()))
    # A short name such as M1 or K2 is as likely a series' own.
    return {parts for parts in found if not any(re.fullmatch(r"\d+[a-z]?", "".join(sorted(words))) for words in parts)}


def month_of(word: str, language: str | None) -> int | None:
    known = calendar()
    own = known.months[language].get(word) if language else None
    return own or known.western_months.get(word) or known.full_months.get(word)


def language_of(texts: Iterable[str]) -> str | None:
    """The language of a sheet's months, if they need it to be read."""
    known = calendar()
    words = {word for text in texts if len(text) <= 48 for word in tokens_of(text)}
    found = {name: {word: months[word] for word in months.keys() & words} for name, months in known.months.items()}
    counts = {name: len(set(each.values())) for name, each in found.items()}
    foreign = {name: len({found[name][word] for word in found[name].keys() - known.western_months}) for name in _OTHERS}
    western = max(counts[name] for name in _WESTERN)
    likely = [name for name in _OTHERS if foreign[name] >= 3 or counts[name] > max(western, 10)]
    likely = [name for name in likely if counts[name] == max(counts[each] for each in likely)]
    meanings = {pair for name in likely for pair in found[name].items()}
    return likely[0] if likely and len(meanings) == len(dict(meanings)) else None
