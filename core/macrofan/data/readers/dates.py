"""From a column of stamps to periods: the order of day and month, quarters or months, and the frequency of dates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from macrofan.arrays import Integers
from macrofan.data.periods import Frequency
from macrofan.data.readers.fiscal import fiscal_refusal
from macrofan.data.readers.grid import likewise
from macrofan.data.readers.options import DateOrder, ReadOptions, needs_option
from macrofan.data.readers.stamps import Kind, Stamp, day_stamp, full_year
from macrofan.data.transforms import ordinals_of_days
from macrofan.errors import InputError

_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = date(1899, 12, 30)
_ORDER_WORDS: dict[DateOrder, str] = {
    "day_first": "day first",
    "month_first": "month first",
    "year_first": "year first",
}

# Names the cell behind the stamp at a position.
Quote = Callable[[int], str]


@dataclass(frozen=True)
class Settled:
    """Every stamp is now annual, half, quarterly, monthly, weekly or a date."""

    stamps: list[Stamp]
    date_order: DateOrder | None
    notes: list[str]


def settle(stamps: list[Stamp], quote: Quote, options: ReadOptions) -> Settled:
    notes: list[str] = []
    kinds = {stamp.kind for stamp in stamps}
    order = None
    if "decimal" in kinds:
        decoded = from_decimals(stamps)
        if decoded is None:
            position = next(position for position, stamp in enumerate(stamps) if stamp.kind == "decimal")
            raise InputError(f"Cell {quote(position)} is not a period. Write it like 2015Q1 or 2015-03.")
        stamps = decoded
    if "unordered" in kinds:
        order = _date_order(stamps, quote, options.date_order, notes)
        stamps = [_in_order(stamp, order) or stamp for stamp in stamps]
    if _are_fiscal(stamps):
        stamps = [Stamp("annual", stamp.year) if _spans_two_years(stamp) else stamp for stamp in stamps]
        notes.append("Years such as 2019/20 are named after the year in which they start.")
    stamps = _from_numbered(stamps, quote, options.frequency)
    stamps = _as_quarters(stamps, quote, options.frequency, notes)
    _refuse_shifted_years(stamps, quote)
    if any(stamp.short_year for stamp in stamps):
        stamps = _in_one_span(stamps)
        years = [stamp.year for stamp in stamps if stamp.short_year]
        notes.append(f"Two-digit years were read as {min(years)} to {max(years)}.")
    return Settled(stamps, order, notes)


def _in_one_span(stamps: list[Stamp]) -> list[Stamp]:
    """Two-digit years run on from the end of their widest gap, so 30 to 25 is 1930 to 2025, and 20 to 50 is 2050."""
    short = np.unique([stamp.year % 100 for stamp in stamps if stamp.short_year])
    gaps = np.diff(short, prepend=short[-1] - 100)
    first = full_year(int(short[np.argmax(gaps)]))
    if first + 100 - gaps.max() > date.today().year + 50:
        first -= 100
    return [each._replace(year=first + (each.year - first) % 100) if each.short_year else each for each in stamps]


def _spans_two_years(stamp: Stamp) -> bool:
    return stamp.kind == "fiscal" or (stamp.kind == "monthly" and stamp.part == (stamp.year + 1) % 100)


def _are_fiscal(stamps: list[Stamp]) -> bool:
    """2010/11 alone is a month; between 2009/10 and 2011/12 it is a year."""
    if not all(_spans_two_years(stamp) for stamp in stamps if stamp.kind == "monthly"):
        if any(stamp.kind == "fiscal" for stamp in stamps):
            odd = next(stamp for stamp in stamps if stamp.kind == "fiscal")
            raise InputError(f"A period in {odd.year} spans two years, but the others are months. Correct it.")
        return False
    return any(stamp.kind == "fiscal" for stamp in stamps) or len(set(filter(_spans_two_years, stamps))) > 1


def from_decimals(stamps: list[Stamp]) -> list[Stamp] | None:
    """2020.25 as R writes it, or 2020.1 and 2020.03 as people do; None if they are neither."""
    if any(stamp.kind not in ("annual", "decimal") for stamp in stamps):
        return None
    shares = np.array([stamp.part / 10**stamp.day for stamp in stamps])
    per_year: dict[Kind, int] = {"quarterly": 4, "monthly": 12}
    for kind, count in per_year.items():
        parts = np.rint(shares * count)
        if np.abs(shares - parts / count).max() < 0.004 and parts.max() < count and len(set(parts)) > 2:
            return [Stamp(kind, stamp.year, int(part) + 1) for stamp, part in zip(stamps, parts, strict=True)]
    # A spreadsheet drops the zero of October's 2020.10.
    zero_padded = any(stamp.day == 2 and stamp.part < 10 for stamp in stamps)
    numbers = [stamp.part * 10 if zero_padded and stamp.day == 1 else stamp.part for stamp in stamps]
    if max(stamp.day for stamp in stamps) > 2 or not all(1 <= number <= 12 for number in numbers):
        return None
    return [Stamp("numbered", stamp.year, number) for stamp, number in zip(stamps, numbers, strict=True)]


def _from_numbered(stamps: list[Stamp], quote: Quote, frequency: Frequency | None) -> list[Stamp]:
    numbered = [stamp for stamp in stamps if stamp.kind == "numbered"]
    if not numbered:
        return stamps
    highest = max(stamp.part for stamp in numbered)
    last_year = max(stamp.year for stamp in numbered)
    turns_after_four = any(stamp.part == 4 and stamp.year < last_year for stamp in numbered)
    # 1/2020 beside 12/2019.
    beside_months = not turns_after_four and any(stamp.kind == "monthly" for stamp in stamps)
    if highest > 4 or frequency == "monthly" or beside_months:
        return [stamp._replace(kind="monthly") if stamp.kind == "numbered" else stamp for stamp in stamps]
    if frequency == "quarterly" or turns_after_four:
        return [stamp._replace(kind="quarterly") if stamp.kind == "numbered" else stamp for stamp in stamps]
    raise needs_option(
        f"Cell {quote(stamps.index(numbered[-1]))} could be a quarter or a month.",
        "frequency",
        "Say which with {quarterly} or {monthly}.",
    )


def _as_quarters(stamps: list[Stamp], quote: Quote, frequency: Frequency | None, notes: list[str]) -> list[Stamp]:
    """January to April, year after year, are quarters: written 2017/01, or made into dates by a spreadsheet."""
    places = [at for at, stamp in enumerate(stamps) if stamp.kind in ("monthly", "date")]
    months = [stamps[at] for at in places]
    parts, years = {stamp.part for stamp in months}, {stamp.year for stamp in months}
    # 2/4 2015 is the second of four, though it reads as 4 February.
    days = {stamp.day for stamp in months}
    if len(parts) < 2 or max(parts) > 4 or not (days <= {0, 1} or days == {4}):
        return stamps
    bare = all(stamp.bare for stamp in months)
    if frequency is None and bare and parts == {1, 2} and len(years) > 1:
        problem = f"The periods count 1 and 2 in each year, as in cell {quote(places[1])}: no model takes half-years."
        raise needs_option(
            problem, "frequency", "Download the annual or quarterly series, or use {monthly} for months."
        )
    if frequency not in (None, "quarterly") or parts == {1, 4} or (frequency is None and len(parts) < 3):
        return stamps
    if frequency is None and len(years) == 1:
        if bare and len(parts) == 4:
            notes.append("Periods 1 to 4 were read as months. If they are quarters, use `--frequency quarterly`.")
        return stamps
    steps = np.diff(np.unique([4 * stamp.year + stamp.part for stamp in months]))
    if frequency is None and not (bare and len(steps) > 1 and np.mean(steps == 1) >= 0.75):
        raise needs_option(
            f"No year has a month after April, so cell {quote(places[1])} could be a month or a quarter's number.",
            "frequency",
            "Say which with {monthly} or {quarterly}.",
        )
    notes.append(f"The periods count 1 to 4 in each year, as in cell {quote(places[1])}, and were read as quarters.")
    return [each._replace(kind="quarterly", day=0) if each.kind in ("monthly", "date") else each for each in stamps]


def _refuse_shifted_years(stamps: list[Stamp], quote: Quote) -> None:
    """Where the year turns in April and not in January, it is a fiscal year."""
    kinds: dict[Kind, int] = {"monthly": 12, "quarterly": 4}
    for kind, count in kinds.items():
        places = [at for at, stamp in enumerate(stamps) if stamp.kind == kind]
        years, parts = np.diff([stamps[at].year for at in places]), np.diff([stamps[at].part for at in places])
        unturned, turned = (years == 0) & (parts == 1 - count), (years == 1) & (parts == 1)
        in_order = ((years == 0) & (parts == 1)) | unturned | turned
        if unturned.any() and turned.any() and np.mean(in_order) > 0.9:
            raise fiscal_refusal(quote(places[int(np.argmax(unturned)) + 1]))


def _in_order(stamp: Stamp, order: DateOrder) -> Stamp | None:
    if stamp.kind != "unordered":
        return stamp
    first, second, third = stamp.year, stamp.part, stamp.day
    year, month, day = {
        "day_first": (third, second, first),
        "month_first": (third, first, second),
        "year_first": (first, second, third),
    }[order]
    return day_stamp(full_year(year) if stamp.short_year else year, month, day, stamp.short_year)


def _date_order(stamps: list[Stamp], quote: Quote, given: DateOrder | None, notes: list[str]) -> DateOrder:
    unordered = [position for position, stamp in enumerate(stamps) if stamp.kind == "unordered"]
    readings = {order: [_in_order(stamps[position], order) for position in unordered] for order in _ORDER_WORDS}
    days = {order: ordinals([stamp for stamp in read if stamp]) for order, read in readings.items() if None not in read}
    if not days or (given and given not in days):
        order = given or min(readings, key=lambda each: readings[each].count(None))
        cell, *others = (quote(at) for at, read in zip(unordered, readings[order], strict=True) if read is None)
        remedy = "Correct it, or change {}." if given else "The other dates are written that way: correct it."
        problem = f"Cell {cell} is not a date when read {_ORDER_WORDS[order]}.{likewise(others)}"
        raise needs_option(problem, "date_order", remedy)
    regular = [order for order in days if _is_regular(days[order])]
    if given:
        if regular and given not in regular:
            notes.append(f"The dates are unevenly spaced {_ORDER_WORDS[given]}, but even {_ORDER_WORDS[regular[0]]}.")
        return given
    likely = regular or list(days)
    periods = {order: ordinals_of_days(days[order], spacing(days[order]) or "daily") for order in likely}
    for other in likely[1:]:
        if (periods[likely[0]] != periods[other]).any():
            position = np.argmax(days[likely[0]] != days[other])
            first, second = (_EPOCH + timedelta(int(days[order][position])) for order in (likely[0], other))
            raise needs_option(
                f"Cell {quote(unordered[position])} could be {first} or {second}.",
                "date_order",
                f"Say which with {{{likely[0]}}} or {{{other}}}.",
            )
    if len(likely) < len(days):
        notes.append(f"Dates were read {_ORDER_WORDS[likely[0]]}, the only order that spaces them evenly.")
    return likely[0]


def _is_regular(days: Integers) -> bool:
    distinct = np.unique(days)
    frequency = spacing(distinct)
    if frequency is None:
        return False
    gaps = np.diff(ordinals_of_days(distinct, frequency))
    if frequency == "daily":
        return bool(gaps.min() == 1 and gaps.max() <= 7)
    return bool(np.mean(gaps == (7 if frequency == "weekly" else 1)) >= 0.75)


def ordinals(stamps: Sequence[Stamp]) -> Integers:
    """The day, counted from 1970, on which each settled stamp starts or falls."""
    months_in = {"annual": 12, "half": 6, "quarterly": 3}
    months = [(each.year - 1970) * 12 + max(each.part - 1, 0) * months_in.get(each.kind, 1) for each in stamps]
    first_days = np.array(months, dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return first_days + np.array([max(each.day - 1, 0) for each in stamps], dtype=np.int64)


def spacing(days: Integers) -> Frequency | None:
    """The frequency that these dates show; None for a single date."""
    days = np.unique(days)
    if len(days) < 2:
        return None
    gaps, month_gaps = np.diff(days), np.diff(ordinals_of_days(days, "monthly"))
    # A publisher may change from dating a month by its last day to its first.
    spaced = gaps.min() >= 20 or (len(days) > 12 and np.all(month_gaps == 1))
    if month_gaps.min() > 0 and spaced and _keep_their_place(days):
        step = int(np.gcd.reduce(month_gaps))
        return "annual" if step % 12 == 0 else "quarterly" if step % 3 == 0 else "monthly"
    if len(days) > 4 and np.diff(ordinals_of_days(days, "quarterly")).min() == 1 and np.mean(month_gaps == 3) >= 0.75:
        # Spliced from sources that date a quarter differently.
        return "quarterly"
    return "weekly" if gaps.min() >= 4 and np.median(gaps) == 7 else "daily"


def _keep_their_place(days: Integers) -> bool:
    """Whether dates fall at much the same point of their months, or in month after month, unlike dates of events."""
    months = ordinals_of_days(days, "monthly")
    day_of_month = days - months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return bool(np.ptp(day_of_month) <= 7 or (len(days) > 5 and np.all(np.diff(months) == 1)))


def from_counts(numbers: Sequence[float]) -> tuple[list[Stamp], str] | None:
    """Periods that are bare counts, with what they were taken for: 20201, Excel's day numbers or Unix time."""
    values = np.array(numbers)
    if np.all((values >= 19000) & (values < 21000) & np.isin(values % 10, (1, 2, 3, 4))) and len(values) > 1:
        return [Stamp("quarterly", int(value) // 10, int(value) % 10) for value in values], "years and quarters"
    if np.all((values >= 3000) & (values < 80000) & (values % 1 == 0)):
        return _days_after(_EXCEL_EPOCH, values), "Excel day numbers (1900 system)"
    for per_day in (86_400_000, 86_400):
        if np.all((values % per_day == 0) & (np.abs(values / per_day) < 80000)) and values.any():
            return _days_after(_EPOCH, values / per_day), "Unix time"
    return None


def _days_after(epoch: date, counts: np.ndarray) -> list[Stamp]:
    days = (epoch + timedelta(int(count)) for count in counts)
    return [Stamp("date", day.year, day.month, day.day) for day in days]
