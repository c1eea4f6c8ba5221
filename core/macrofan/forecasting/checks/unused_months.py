"""Months of the current quarter, or parts of the current year, that are published but go unused."""

from collections.abc import Iterator

import pandas as pd

from macrofan.concerns import Concern, Edit, Remedy, listed
from macrofan.data.periods import PER_YEAR, PERIOD_NOUN
from macrofan.data.transforms import aggregate
from macrofan.forecasting.checks.subject import Subject


def unused_months(subject: Subject) -> Iterator[Concern]:
    data, study = subject.data, subject.study
    # An origin in the past is meant to see nothing later.
    if subject.backtest or study.sample.end is not None or study.sample.part_period:
        return
    # The months of a variable that is an indicator too are read already.
    groups_read = {group for model in subject.models for group in study.indicators_of(model)}
    read = {series for group in groups_read for series in study.indicators[group].series}
    names = [name for name, spec in study.variables.items() if not read.issuperset(spec.series_names(name))]
    ends = {name: end for name in names if subject.readers(name) and (end := _unused_end(subject, name))}
    if ends:
        noun, groups = PERIOD_NOUN[data.frequency], dict.fromkeys(ends.values())
        published = "; ".join(f"{listed([name for name in ends if ends[name] == end])} to {end}" for end in groups)
        yield Concern(
            check="unused_months",
            message=f"Only complete {noun}s are used, so the forecast ignores the latest published months "
            f"({published}).",
            advice="Set `sample.part_period = true` to start from them.",
            remedies=[Remedy("Use these months", [Edit(("sample", "part_period"), True)])],
        )


def _unused_end(subject: Subject, name: str) -> pd.Period | None:
    """The last month or quarter that is published after the variable's last complete period."""
    data, spec = subject.data, subject.study.variables[name]
    parts = [data.sources.find(each, data.frequency, spec.dataset) for each in spec.series_names(name)]
    if any(part.frequency == data.frequency for part in parts):
        return None
    whole = [aggregate(part, "monthly", "mean") if PER_YEAR[part.frequency] > 12 else part for part in parts]
    end = min((part.trimmed().end for part in whole), key=lambda each: each.asfreq("M", "end"))
    return end if end.asfreq("M", "end") > data.columns[name].series.end.asfreq("M", "end") else None
