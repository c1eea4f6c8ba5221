"""What a user may say about a file, and the errors that ask for it."""

import codecs
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StringConstraints, field_validator

from macrofan.data.periods import Frequency, PeriodText
from macrofan.errors import InputError
from macrofan.settings import ADVANCED, Settings, when_empty

PeriodAxis = Literal["down", "across"]
DateOrder = Literal["day_first", "month_first", "year_first"]
DecimalMark = Literal["point", "comma"]
VintageContent = Literal["whole", "changes"]
Delimiter = Literal["comma", "semicolon", "tab", "bar", "space"]


def _row_range(value: Any) -> str:
    found = re.fullmatch(r"\s*(\d{1,7})\s*(?:[-:\N{EN DASH}]\s*(\d{1,7}))?\s*", str(value))
    if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
        raise InputError(f"{value!r} is not a row or a range of rows. Write it like 3 or 8-13.")
    return f"{int(found[1])}-{int(found[2])}" if found[2] else str(int(found[1]))


class ReadOptions(Settings):
    """Settles what a file leaves open. A dataset remembers these for its next vintage."""

    sheet: str | None = Field(None, max_length=200)
    """The worksheet that holds the data. Needed only when several do."""
    header_rows: Annotated[str, BeforeValidator(_row_range)] | None = None
    """The row or rows of column headings, numbered as in a spreadsheet: 3, or 8-13. The data start below them."""
    period_axis: PeriodAxis | None = None
    """Whether periods run down a column or across a row."""
    date_order: DateOrder | None = None
    """Whether 01/02/03 is 1 February 2003, January 2 2003, or 2001 February 3."""
    decimal: DecimalMark | None = None
    """The decimal mark: with a comma, 1,234 is a little over one and 1.234 is over a thousand."""
    missing: list[Annotated[str, StringConstraints(max_length=200)]] = Field(default_factory=list, max_length=50)
    """Further words or numbers that mean "no value", such as -999. Blanks, NA, dots and dashes are known."""
    duplicates: Literal["first", "last"] | None = Field(None, json_schema_extra=when_empty("Refuse them"))
    """Which value to keep when a series has two different ones for a period."""
    period_column: str | None = Field(None, max_length=200, json_schema_extra=ADVANCED)
    """The letter or heading of the column of periods, when several columns hold dates."""
    frequency: Frequency | None = Field(None, json_schema_extra=ADVANCED)
    """What a date stands for, when the spacing of the dates does not show it."""
    first_period: PeriodText | None = Field(None, json_schema_extra=ADVANCED)
    """For a table with no dates at all: the period of its first row, such as 1983Q1."""
    vintages: VintageContent | None = Field(None, json_schema_extra=ADVANCED)
    """For a table of vintages: whether each is whole, or holds only new and revised values."""
    delimiter: Delimiter | None = Field(None, json_schema_extra=ADVANCED)
    """What separates the columns of a text file."""
    encoding: str | None = Field(None, max_length=40, json_schema_extra=ADVANCED)
    """The code page of a text file that is not Unicode, such as cp1250 (Central Europe) or cp1253 (Greek)."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
            if re.search("escape|idna|punycode|utf-7", codecs.lookup(name).name):
                raise LookupError(name)
        except (LookupError, ValueError):
            raise InputError(f"{name!r} is not an encoding. Try utf-8, cp1252, cp1250 or cp1253.") from None
        return codecs.lookup(name).name

    @property
    def header_range(self) -> range | None:
        """The header rows, counted from zero."""
        if self.header_rows is None:
            return None
        first, _, last = self.header_rows.partition("-")
        return range(int(first) - 1, int(last or first))


class NeedlessOptionError(InputError):
    """An option that this file has no use for, such as a sheet for a CSV file."""


def _flag(option: str, value: str = "") -> str:
    return f"`--{option.replace('_', '-')}{value and ' '}{value}`"


def needless(reason: str, option: str) -> NeedlessOptionError:
    return NeedlessOptionError(f"{reason} Leave out {_flag(option)}.", (option,))


def needs_option(problem: str, option: str, remedy: str) -> InputError:
    """An error located at the option that settles it. In `remedy`, `{}` is its flag and `{last}` that with a value."""
    remedy = re.sub(r"\{(\w*)\}", lambda found: _flag(option, found[1]), remedy)
    return InputError(f"{problem} {remedy}", (option,))
