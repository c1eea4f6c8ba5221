"""Periods as Macrofan writes them: 2015, 2015Q1, 2015-03, 2015-03-31."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, PlainSerializer, PlainValidator

from macrofan.arrays import Integers
from macrofan.errors import InputError

# Weekly series are kept on their own dates, as daily ones with gaps.
Frequency = Literal["annual", "quarterly", "monthly", "weekly", "daily"]
StudyFrequency = Literal["annual", "quarterly", "monthly"]

PANDAS_CODE: dict[Frequency, str] = {"annual": "Y", "quarterly": "Q", "monthly": "M", "weekly": "D", "daily": "D"}
PER_YEAR: dict[Frequency, int] = {"annual": 1, "quarterly": 4, "monthly": 12, "weekly": 52, "daily": 365}
PERIOD_NOUN: dict[Frequency, str] = {
    "annual": "year",
    "quarterly": "quarter",
    "monthly": "month",
    "weekly": "week",
    "daily": "day",
}

_FORMS: dict[Frequency, re.Pattern[str]] = {
    "annual": re.compile(r"[12]\d{3}"),
    "quarterly": re.compile(r"[12]\d{3}Q[1-4]"),
    "monthly": re.compile(r"[12]\d{3}-(0[1-9]|1[0-2])"),
    "daily": re.compile(r"[12]\d{3}-\d\d-\d\d"),
}
_BY_CODE: dict[str, Frequency] = {"Y": "annual", "Q": "quarterly", "M": "monthly", "D": "daily"}


def frequency_of(period: pd.Period) -> Frequency:
    return _BY_CODE[period.freqstr[0]]


def parse_period(text: str, frequency: Frequency | None = None) -> pd.Period:
    """Read a period in Macrofan's own spelling; with `frequency`, refuse a period of another length."""
    cleaned = text.strip().upper()
    for found, form in _FORMS.items():
        if form.fullmatch(cleaned):
            if frequency is not None and PANDAS_CODE[found] != PANDAS_CODE[frequency]:
                example = pd.Period("2015-03-31", PANDAS_CODE[frequency])
                raise InputError(f"{text} is not a {PERIOD_NOUN[frequency]}. Write it like {example}.")
            try:
                return pd.Period(cleaned, PANDAS_CODE[found])
            except ValueError:
                break
    raise InputError(f"{text!r} is not a period. Write it like 2015, 2015Q1, 2015-03 or 2015-03-31.")


def parse_range(text: str, frequency: Frequency | None = None) -> tuple[pd.Period, pd.Period]:
    """Read `2020Q1:2020Q4`, both ends included. One period alone is a range of one."""
    first_text, colon, last_text = text.partition(":")
    first = parse_period(first_text, frequency)
    last = parse_period(last_text, frequency_of(first)) if colon else first
    if last < first:
        raise InputError(f"The range {text} ends before it starts. Write it as {last}:{first}.")
    return first, last


def period_labels(first: pd.Period, count: int) -> list[str]:
    return list(pd.period_range(first, periods=count).astype(str))


def spans_of(start: pd.Period, rows: Sequence[int] | Integers) -> str:
    """Rising positions counted from `start`, in words: "2009Q1 to 2015Q4 and 2020Q2"."""
    runs = np.split(np.asarray(rows), np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = [f"{start + int(run[0])}" + (f" to {start + int(run[-1])}" if len(run) > 1 else "") for run in runs]
    return " and ".join(filter(None, [", ".join(spans[:-1]), spans[-1]]))


def _period_text(value: Any) -> str:
    return str(parse_period(str(value)))


def _range_text(value: Any) -> str:
    first, last = parse_range(str(value))
    return f"{first}:{last}"


# Study fields keep the text; stored records hold the period itself.
PeriodText = Annotated[str, BeforeValidator(_period_text)]
RangeText = Annotated[str, BeforeValidator(_range_text)]
Period = Annotated[pd.Period, PlainValidator(lambda value: parse_period(str(value))), PlainSerializer(str)]
