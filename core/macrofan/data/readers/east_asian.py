"""Chinese, Japanese and Korean periods, respelled as `stamps` reads them."""

import re

SCRIPT = re.compile("[\u3040-\u9fff\uac00-\ud7a3]")

_DIGITS = {numeral: value for value, numeral in enumerate("\u3007一二三四五六七八九")} | {"零": 0}
_NUMERAL = re.compile(f"[{''.join(_DIGITS)}十]+")
# The year before each era's first.
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_ERA_YEAR = re.compile(rf"({'|'.join(_ERAS)}) ?(\d{{1,3}}|元)")
_MONTH = re.compile(r"(?<!\d)(0?[1-9]|1[0-2]) ?[月월][份期末]?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_RESPELLINGS = [
    (re.compile(pattern), spelling)
    for pattern, spelling in (
        # A year in both reckonings.
        (r"(\d{4}) ?年? ?\( ?\1 ?年? ?\)", r"\1"),
        (r"[第제]? ?(?<![\d-])([1-4])(/4)? ?(季度?|분기)", r" q\1 "),
        (r"^(\d{4})(\d\d) ?[月월]", r"\1 \2月"),
        (r"(?<![\d-])(\d\d?) ?[月월]? ?[-~\u301c] ?(\d\d?) ?[月월]期?$", r"\1-\2"),
        (r"上半[年期]|上期|상반기", " h1 "),
        (r"下半[年期]|下期|하반기", " h2 "),
        # In Japan a fiscal year, whose quarters cannot be dated.
        (r"年度|년도", " fy "),
        (r"(?<=\d) ?(暦年|[年년])", " "),
        (r"[日일]", " d "),
    )
]


def _number(numeral: re.Match[str]) -> str:
    tens, ten, units = numeral[0].partition("十")
    if ten:
        return str(10 * _DIGITS.get(tens, 1) + _DIGITS.get(units, 0)) if len(tens + units) <= 2 else numeral[0]
    return "".join(str(_DIGITS[each]) for each in tens)


def respelled(text: str) -> str:
    text = _NUMERAL.sub(_number, text.replace("四半期", "季"))
    text = _ERA_YEAR.sub(lambda era: str(_ERAS[era[1]] + (1 if era[2] == "元" else int(era[2]))), text)
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    return _MONTH.sub(lambda month: f" {_MONTHS[int(month[1]) - 1]} ", text).strip()
