"""A study's indicators as a model reads them, without those that could only mislead it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.dataset import Dataset, Series, Sources, Vintage
from macrofan.data.indicators import Indicators, by_month_to_date
from macrofan.data.periods import PER_YEAR, period_labels
from macrofan.data.transforms import aggregate
from macrofan.data.units import describe_unit
from macrofan.data.variables import Column, build_column
from macrofan.errors import InputError
from macrofan.forecasting.study_data import StudyData

MIN_VALUES = 24
MAX_SILENT_YEARS = 2
RECENT_MONTHS = 18
# Above this correlation, two transformed series are the same one in other units or rounding.
TWIN_CORRELATION = 0.9999
# Quarters or years that it takes to tell that a series has no months of its own.
_MIN_PERIODS = 8
_STRAIGHT = 0.25
_GROWTH = ("log_difference", "second_log_difference", "growth_difference")


@dataclass(frozen=True, eq=False)
class Screened:
    """By series: its group and its monthly column, or why it is left out."""

    kept: dict[str, tuple[str, Column]]
    left_out: dict[str, str]

    @property
    def warnings(self) -> list[str]:
        return [f"The indicator {name} is left out: {reason}" for name, reason in self.left_out.items()]


@dataclass(frozen=True, kw_only=True)
class IndicatorStatus:
    series: str
    group: str
    label: str = ""
    unit: str = ""
    # Its latest transformed values, by month, and whether the last is of a month that is not over.
    recent: dict[str, float] = field(default_factory=dict)
    month_to_date: bool = False
    left_out: str = ""


def indicator_statuses(data: StudyData) -> list[IndicatorStatus]:
    """How far each of the study's indicators is published."""
    study = data.study
    screened, statuses = screen_indicators(data, list(study.indicators)), []
    for group, name in ((group, name) for group, spec in study.indicators.items() for name in spec.series):
        status = IndicatorStatus(series=name, group=group, left_out=screened.left_out.get(name, ""))
        if name in screened.kept:
            series, variable = screened.kept[name][1].series, screened.kept[name][1].variable
            months = zip(
                period_labels(series.end - (RECENT_MONTHS - 1), RECENT_MONTHS),
                series.values[-RECENT_MONTHS:].tolist(),
                strict=True,
            )
            to_date = _is_to_date(data, *screened.kept[name])
            recent = {month: value for month, value in months if not np.isnan(value)}
            status = replace(status, label=variable.label, unit=variable.unit, recent=recent, month_to_date=to_date)
        statuses.append(status)
    return statuses


def screen_indicators(data: StudyData, groups: Sequence[str]) -> Screened:
    kept, left_out = {}, {}
    for group in groups:
        for name in data.study.indicators[group].series:
            try:
                found = _usable(data, group, name)
            except InputError as error:
                raise error.within("indicators", group) from None
            if isinstance(found, str):
                left_out[name] = found
            else:
                kept[name] = (group, found)
    for name, twin in _twins({name: column.series for name, (_, column) in kept.items()}).items():
        left_out[name] = f"it moves exactly as {twin} does, which is kept. Remove one of them."
        del kept[name]
    return Screened(kept, left_out)


def indicator_input(data: StudyData, groups: Sequence[str], rows: int, steps: int) -> Indicators:
    """For a panel of `rows` periods that is forecast `steps` ahead."""
    screened = screen_indicators(data, groups)
    if not screened.kept:
        raise InputError(" ".join(["No indicator can be used.", *screened.warnings[:5]]))
    start, per_period = data.start.asfreq("M", "start"), 12 // PER_YEAR[data.frequency]
    columns = [column for _, column in screened.kept.values()]
    latest = max(column.series.end for column in columns).ordinal - start.ordinal + 1
    lead = min(max(latest - rows * per_period, 0), steps * per_period)
    return Indicators(
        start=start,
        values=np.column_stack([column.series.window(start, rows * per_period + lead) for column in columns]),
        variables=tuple(column.variable for column in columns),
        groups=tuple(group for group, _ in screened.kept.values()),
        months_per_period=per_period,
        lead=lead,
        to_date=tuple(name for name, (group, column) in screened.kept.items() if _is_to_date(data, group, column)),
    )


def _is_to_date(data: StudyData, group: str, column: Column) -> bool:
    own = data.sources.find(column.variable.name, "monthly", data.study.indicators[group].dataset)
    if own.frequency == "monthly":
        return False
    return bool(np.isnan(aggregate(own.until(data.last_day), "monthly", "mean").window(column.series.end, 1)[0]))


def _usable(data: StudyData, group: str, name: str) -> Column | str:
    """The indicator's monthly column, or the reason to leave it out."""
    spec = data.study.indicators[group].spec_of(name)
    series = data.sources.find(name, "monthly", spec.dataset)
    remedy = "Make it one of the study's variables, or use a monthly series."
    if PER_YEAR[series.frequency] < 12:
        return f"it is {series.frequency}, not monthly. {remedy}"
    monthly = by_month_to_date(series.until(data.last_day))
    alone = Sources([Vintage("", Dataset((replace(monthly, name=name),)))])
    column = build_column(name, spec.model_copy(update={"dataset": None}), alone, "monthly", _first_month(data))
    for noun, months in (("year", 12), ("quarter", 3)):
        grid = _by_period(monthly, _first_month(data), months)
        if _is_repeated(grid):
            return f"it is dated by month, but has only one value in each {noun}. {remedy}"
        if _is_interpolated(grid):
            return f"its months lie on straight lines between one value in each {noun}. {remedy}"
    values = column.series.values[~np.isnan(column.series.values)]
    if len(values) < MIN_VALUES:
        return f"it has {len(values)} monthly values in the sample, and {MIN_VALUES} are needed."
    if column.series.end < data.origin.asfreq("M", "end") - 12 * MAX_SILENT_YEARS:
        return f"it stopped in {column.series.end}. Update or remove it."
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return "it never changes in the sample, once transformed."
    transform = column.variable.transform
    scale = 100.0 if transform in _GROWTH else 1.0
    unit = describe_unit(transform, scale, "monthly", series.unit)
    return replace(
        column,
        variable=replace(column.variable, scale=scale, label=series.label, unit=unit),
        series=replace(column.series, values=scale * column.series.values),
    )


def _first_month(data: StudyData) -> pd.Period:
    return data.start.asfreq("M", "start")


def _by_period(monthly: Series, first: pd.Period, months: int) -> Floats:
    """(calendar quarters or years, their months), from the one that holds `first`."""
    first -= first.ordinal % months
    count = max(monthly.end.ordinal - first.ordinal + months, 0) // months
    return monthly.window(first, months * count).reshape(count, months)


def _is_repeated(grid: Floats) -> bool:
    """Whether no period holds two different values, though most periods bring a new one."""
    high, low = np.fmax.reduce(grid, axis=1), np.fmin.reduce(grid, axis=1)
    seen = high[~np.isnan(high)]
    return len(seen) >= _MIN_PERIODS and not (high > low).any() and bool((np.diff(seen) != 0).mean() > 0.5)


def _is_interpolated(grid: Floats) -> bool:
    """Whether the series bends in one month of the period, and in the others by no more than rounding might."""
    bends = np.abs(np.diff(grid.ravel(), 2, prepend=[np.nan, np.nan])).reshape(grid.shape)
    bends = bends[~np.isnan(bends).any(axis=1)]
    if len(bends) < _MIN_PERIODS:
        return False
    kink = int(bends.mean(axis=0).argmax())
    return bool(np.delete(bends, kink, axis=1).max() < _STRAIGHT * np.median(bends[:, kink]))


def _twins(series: dict[str, Series]) -> dict[str, str]:
    """By series to leave out, the twin that stays: the one published further, then the longer, then the first."""
    if not series:
        return {}
    names = sorted(series, key=lambda name: (-series[name].end.ordinal, series[name].start.ordinal))
    first = min(each.start for each in series.values())
    count = series[names[0]].end.ordinal - first.ordinal + 1
    alike = _correlations(np.column_stack([series[name].window(first, count) for name in names])) > TWIN_CORRELATION
    twins: dict[str, str] = {}
    for earlier, later in np.argwhere(np.triu(alike, 1)):
        if names[earlier] not in twins:
            twins.setdefault(names[later], names[earlier])
    return twins


def _correlations(values: Floats) -> Floats:
    """Absolute, over the months that each pair shares; 0 where those are too few."""
    seen = (~np.isnan(values)).astype(float)
    scaled = np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
    shared = np.maximum(seen.T @ seen, 1)
    sums = scaled.T @ seen
    squares = (scaled**2).T @ seen - sums**2 / shared
    products = scaled.T @ scaled - sums * sums.T / shared
    usable = (shared >= MIN_VALUES) & (np.minimum(squares, squares.T) > 1e-9)
    return np.where(usable, np.abs(products) / np.sqrt(np.where(usable, squares * squares.T, 1.0)), 0.0)
