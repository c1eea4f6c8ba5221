"""The words that publishers use for months and in headings. All are matched in lower case, without accents."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber maerz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november desember",
    "januari februari marts april maj juni juli augusti september oktober november december",
    "ιανουαριος φεβρουαριος μαρτιος απριλιος μαιος ιουνιος ιουλιος αυγουστος σεπτεμβριος οκτωβριος νοεμβριος "
    "δεκεμβριος",
)


def _months_by_prefix() -> dict[str, int]:
    meanings: dict[str, set[int]] = {"mrt": {3}, "mrz": {3}}
    for language in _MONTH_NAMES:
        for number, name in enumerate(language.split(), 1):
            for length in range(3, len(name) + 1):
                meanings.setdefault(name[:length], set()).add(number)
    return {prefix: min(numbers) for prefix, numbers in meanings.items() if len(numbers) == 1}


def _words(text: str) -> list[str]:
    return text.split()


MONTHS = _months_by_prefix()
ROMAN = {numeral: number for number, numeral in enumerate(_words("i ii iii iv v vi vii viii ix x xi xii"), 1)}
# Each marker's letter in the shape of a period: see `stamps`.
MARKERS = {
    word: letter
    for letter, words in {
        "q": "q qtr qrt quarter quart quartal t tr trim trimestre k kv kvartal kwartaal vj",
        "m": "m mm month monat mois mes maned manad 月",
        "w": "w wk week",
        "d": "d 日",
        "h": "h s half sem semester semestre halbjahr hj",
        "a": "a y yr jj fy cy year annual jahr annee",
    }.items()
    for word in _words(words)
}
FILLERS = frozenset(
    _words("st nd rd th er e eme o de of to 年 p r f prov est prel mon tue wed thu fri sat sun")
    + _words("monday tuesday wednesday thursday friday saturday sunday")
)
# Not January to April, unless other months stand beside them.
MONEY_STOCKS = ("M1", "M2", "M3", "M4")

Role = Literal["time", "key", "transform", "value", "title", "scale", "attribute", "unit", "area", "subject", "other"]

QUARTER_HEADING = re.compile(r"q|qtr|qrt|quarters?|quartal|trim(estre)?|kvartal|kwartaal")
MONTH_HEADING = re.compile(r"m|mo|mon|mth|months?|monat|mois|mes|mese|maand|manad|maned")
DAY_HEADING = re.compile(r"d|day|tag|jour|dia|dag")
VINTAGE_HEADING = re.compile(r"realtime start( date)?|vintage( date)?|(release|publication|pub) date|edition")
VINTAGE_END_HEADING = re.compile(r"realtime end( date)?")
HORIZON_HEADING = re.compile(r"(.* )?(horizon|lag|lead|steps?|ahead|maturity|estimate|revision|release)( .*)?|h|k")
# Dates about the data, such as when they were updated.
RECORD_HEADING = re.compile(
    r"\b(updated?|released?|publi\w+|realtime|vintage|edition|revis\w+|created|base|stand|mise a jour)\b"
    r"|\b(series|estimates) (start|end)|\b(start|end) (of|date)|^(start|end|first|last|from|to|sample)( obs\w*)?$"
)
TOTAL = re.compile(
    r"\b(totals?|totale|sum|summe|subtotal|average|avg|mean|median|min|max|minimum|maximum|std|count|change|growth"
    r"|gesamt|insgesamt|durchschnitt|moyenne|media|promedio|ukupno|ytd)\b"
)

# The first match counts.
_ROLES: dict[Role, str] = {
    "time": r"((obs|observation|ref|reference|sas|effective|calendar|fiscal|end of) ?)?"
    r"(dates?|time|periods?|years?|quarters?|months?|weeks?|day)( ?(period|code|id|stamp|time|ending|ended))?"
    r"|obs|yr|qtr|yq|ym|yearq|yyyy\w*|[qm]date|dateid\d*|datum|dato|data|fecha|perio?d[eo]n?|zeit(raum)?|tid|jahr"
    r"|annee|anno|ano|ar|jaar|godina|monat|mois|mes|quartal|trimestre|kvartal",
    "key": r"(series|timeseries|time series) ?(id|key|code)|key|cdid|idbank|vector|mnemonic|ticker|variables"
    r"|code|id",
    "transform": r"transform|tcodes?|transformation codes?",
    "value": r"(obs|observation|data) ?value|values?|valeur|valor|valore|wert|varde|verdi|waarde",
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
_ROLE_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}


def folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each)).lower()


def plain(heading: str) -> str:
    """Words only; of SDMX's `REF_AREA: Reference area`, the code."""
    code = re.match(r"([A-Z_]+): ?\w", heading)
    return " ".join(re.findall(r"[^\W_]+", folded(code[1] if code else heading[:100])))


@lru_cache(maxsize=4096)
def role_of(heading: str) -> Role:
    words = plain(heading)
    return next((role for role, pattern in _ROLE_PATTERNS.items() if pattern.fullmatch(words)), "other")
