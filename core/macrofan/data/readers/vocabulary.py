"""The words that publishers use in periods and headings. All are matched in lower case, without accents."""

import re
from functools import lru_cache
from typing import Literal

from macrofan.data.readers.languages import calendar, folded


def _words(text: str) -> list[str]:
    return text.split()


ROMAN = {numeral: number for number, numeral in enumerate(_words("i ii iii iv v vi vii viii ix x xi xii"), 1)}
# Each marker's letter in the shape of a period: see `stamps`.
MARKERS = {
    word: letter
    for letter, words in {
        "q": "q qtr qrt quarter quart quartal t tr trim trimestre k kv kvartal kwartaal vj",
        "m": "m mm month monat mois mes maned manad",
        "w": "w wk week",
        "d": "d",
        "h": "h s half sem semester semestre halbjahr hj",
        "a": "a y yr jj fy cy year annual jahr annee",
    }.items()
    for word in _words(words)
}
FILLERS = frozenset(
    _words("st nd rd th er e eme o \u03bf и de of to p r f prov est prel mon tue wed thu fri sat sun")
    + _words("monday tuesday wednesday thursday friday saturday sunday")
)
# Not January to April, unless other months stand beside them.
MONEY_STOCKS = ("M1", "M2", "M3", "M4")

Role = Literal["time", "key", "transform", "value", "title", "scale", "attribute", "unit", "area", "subject", "other"]

# Beside the nouns of `languages`.
_UNIT_HEADINGS = {
    "year": re.compile(r"年份|西暦|暦年|연도|년도"),
    "quarter": re.compile(r"q|qtr|qrt|quarters|trim"),
    "month": re.compile(r"m|mo|mon|mth|months|月份?|월"),
    "day": re.compile(r"d|dag|日"),
}
VINTAGE_HEADING = re.compile(r"realtime start( date)?|vintage( date)?|(release|publication|pub) date|edition")
VINTAGE_END_HEADING = re.compile(r"realtime end( date)?")
HORIZON_HEADING = re.compile(r"(.* )?(horizon|lag|lead|steps?|ahead|maturity|estimate|revision|release)( .*)?|h|k")
_PUBLICATION = r"\b(updated?|released?|publi\w+|realtime|vintage|edition|revis\w+|created|stand|mise a jour)\b"
_RECORD_HEADING = re.compile(
    rf"{_PUBLICATION}|\bbase\b"
    r"|\b(series|estimates) (start|end)|\b(start|end) (of|date)|^(start|end|first|last|from|to|sample)( obs\w*)?$"
)
TOTAL = re.compile(
    r"\b(totals?|totale|sum|summe|subtotal|average|avg|mean|median|min|max|minimum|maximum|std|count|change|growth"
    r"|gesamt|insgesamt|durchschnitt|moyenne|media|promedio|ukupno|ytd|razem|ogolem|srednia|celkem|totaal|gemiddelde"
    r"|toplam|ortalama|итого|всего|среднее|stdev|sd|variance|mittel(wert)?)\b|合计|合計|总计|平均|합계|평균"
)
# A stretch of time, such as 2010-2019, 2010Q1 to 2019Q4 or since 2010.
_SPAN = re.compile(
    r"^(from|since|until|to|up to|before|after|pre|post|ab|seit|bis|depuis|desde|hasta)\W+.*\d\d"
    r"|(?<!\d)(19|20)\d\d(?!\d).*(?<!\d)(19|20)\d\d(?!\d)|^(19|20)\d\d ?[-\u2013] ?(1[4-9]|[2-9]\d)$"
)

# The first match counts.
_ROLES: dict[Role, str] = {
    "time": r"((obs|observation|ref|reference|sas|effective|calendar|fiscal|end of) ?)?"
    r"(dates?|time|periods?|years?|quarters?|months?|weeks?|day)( ?(period|code|id|stamp|time|ending|ended))?"
    r"|obs|yr|qtr|yq|ym|yearq|yyyy\w*|[qm]date|dateid\d*|datum|dato|data|fecha|perio?d[eo]n?|zeit(raum)?|tid|jahr"
    r"|annee|anno|ano|ar|jaar|godina|monat|mois|mes|quartal|trimestre|kvartal"
    r"|tarih|дата|период|时间|時間|日期|日付|年月日?|시점|날짜",
    "key": r"(series|timeseries|time series) ?(id|key|code)|key|cdid|idbank|vector|mnemonic|ticker|variables"
    r"|code|id",
    "transform": r"transform|tcodes?|transformation codes?",
    "value": r"(obs|observation|data) ?value|values?|valeur|valor|valore|wert|varde|verdi|waarde"
    r"|wartosc|hodnota|значение",
    "title": r"title( .*)?|(series|variable) (name|title|description)|name of time series|(data )?description"
    r"|descriptor|label|libelle|comments|bezeichnung",
    "scale": r"unit mult(iplier)?|scale|scalar factor|multiplier|powercode|dimension|preunit",
    "attribute": r"(.* )?(flags?|status|footnotes?|notes?|comment|remarks?|source|updated?|release|decimals|format"
    r"|realtime|vintage|edition|revision|published|publication|collection|start|end|conf|confidentiality)( .*)?"
    r"|obs .*|original .*|dataflow|structure( .*)?|action|symbol|terminated|coordinate|dguid|uom id|scalar id|breaks"
    r"|coverage|calculated|factors|class size|no obs|line|codes|base per(iod)?|reference period code|powercode code"
    r"|indexed at|kommentar|quelle|stand vom|dezimalstellen|derniere mise a jour|value q|unnamed \d+",
    "unit": r"(period )?units?( of measure| measure| code)?|uom|einheit|unite|unidad|enhet|value unit",
    "area": r"(.* )?(geo|country|countries|area|location|region|state|iso\d?|iso\dc|ccode|countrycode|land|pays)( .*)?",
    "subject": r"(.* )?(series|serie|variable|indicator|subject|concept|name)( code| id| name| descriptor)?",
}
# Haver Analytics labels its rows of metadata .DESC, .T1, .LSOURCE and so on.
HAVER_FIELD = re.compile(r"\.[A-Za-z]\w+")
_HAVER_ROLES: dict[str, Role] = {
    ".excel": "time",
    ".excel_last": "time",
    ".desc": "title",
    ".mag": "scale",
    ".data_type": "unit",
}
_ROLE_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}


def plain(heading: str) -> str:
    """Words only; of SDMX's `REF_AREA: Reference area`, the code."""
    code = re.match(r"([A-Z_]+): ?\w", heading)
    return " ".join(re.findall(r"(?:[^\W_]|[\u0900-\u0963])+", folded(code[1] if code else heading[:100])))


@lru_cache(maxsize=4096)
def unit_of(heading: str) -> str | None:
    """Which of year, quarter, month and day a heading says, in one language or in two."""
    words = plain(heading).split()
    for unit, pattern in _UNIT_HEADINGS.items():
        if words and all(word in calendar().nouns[unit] or pattern.fullmatch(word) for word in words):
            return unit
    return None


@lru_cache(maxsize=4096)
def role_of(heading: str) -> Role:
    if HAVER_FIELD.fullmatch(heading):
        return _HAVER_ROLES.get(heading.lower(), "attribute")
    words = plain(heading)
    if (unit := unit_of(heading)) and (words in calendar().nouns[unit] or not words.isascii() or " " in words):
        return "time"
    return next((role for role, pattern in _ROLE_PATTERNS.items() if pattern.fullmatch(words)), "other")


def is_summary(label: str) -> bool:
    return bool(TOTAL.search(folded(label)) or _SPAN.search(folded(label)))


def speaks_of_time(heading: str) -> bool:
    """Such as date_gdp, Yearly or By quarter."""
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", heading)).split()
    return any(
        role_of(word) == "time" or re.fullmatch(r"annual(ly)?|(year|quarter|month|week|dai)ly", word) for word in words
    )


def dates_publication(heading: str) -> bool:
    return re.search(_PUBLICATION, plain(heading)) is not None


def is_about_the_data(heading: str) -> bool:
    """Whether the dates under a heading say when the data were published, or what they cover."""
    return bool(_RECORD_HEADING.search(plain(heading)) or HAVER_FIELD.fullmatch(heading)) and role_of(heading) != "time"
