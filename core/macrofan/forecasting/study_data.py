"""A study's variables as they stood at one origin."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from macrofan.arrays import Flags
from macrofan.data.dataset import Sources
from macrofan.data.periods import PER_YEAR, StudyFrequency, parse_period, parse_range
from macrofan.data.publication import Calendar
from macrofan.data.variables import Column, VariableSpec, build_column
from macrofan.errors import InputError, InputErrors
from macrofan.study.schema import Study


@dataclass(frozen=True, eq=False)
class StudyData:
    study: Study
    sources: Sources
    frequency: StudyFrequency
    start: pd.Period
    origin: pd.Period
    columns: dict[str, Column]
    excluded: list[tuple[pd.Period, pd.Period]]
    # The last day of which indicators may be read.
    last_day: pd.Period
    # Where the columns were cut; None where they run as far as the data.
    cut: pd.Period | None = None
    # The day by which everything in `sources` had been published, if they were cut to one.
    as_of: date | None = None

    @property
    def notes(self) -> list[str]:
        return [*self.sources.notes, *(note for column in self.columns.values() for note in column.notes)]

    @cached_property
    def excluded_flags(self) -> Flags:
        """For each period from the start to the origin."""
        ordinals = np.arange(self.start.ordinal, self.origin.ordinal + 1)
        flags = np.zeros(len(ordinals), dtype=np.bool_)
        for first, last in self.excluded:
            flags |= (ordinals >= first.ordinal) & (ordinals <= last.ordinal)
        return flags

    def for_model(self, model: str) -> "StudyData":
        """From the start of a model's own sample, if it has one."""
        text = self.study.models[model].sample_start
        if text is None:
            return self
        try:
            start = parse_period(text, self.frequency)
            if start > self.origin:
                raise InputError(f"This model's sample would start after its end in {self.origin}. Start it earlier.")
            columns = dict(self.columns)
            for name in (name for name in self.study.read_by(model) if start < self.columns[name].series.start):
                spec = self.study.variables[name]
                columns[name] = build_column(name, spec, self.sources, self.frequency, start, self.cut)
                if start < (first := columns[name].series.start):
                    raise InputError(f"This model reads {name}, which begins in {first}. Start there or later.")
        except InputError as error:
            raise InputError(str(error), ("models", model, "sample_start")) from None
        return replace(self, start=start, columns=columns)

    def column(self, name: str, spec: VariableSpec) -> Column:
        """Any further series over the same span."""
        return build_column(name, spec, self.sources, self.frequency, self.start, self.origin)

    @cached_property
    def factor_columns(self) -> dict[str, list[Column]]:
        groups = {}
        for name, group in self.study.factors.items():
            try:
                groups[name] = [self.column(series, group.variable_spec) for series in group.series]
            except InputError as error:
                raise error.within("factors", name) from None
        return groups


def study_data(
    study: Study,
    sources: Sources,
    origin: pd.Period | None = None,
    start: pd.Period | None = None,
    as_of: date | None = None,
) -> StudyData:
    """Transform the data seen by `origin` (default: the sample's end), from `start` (default: the sample's).

    With `as_of`, `sources` hold only what had been published by that day, and are read past the origin.
    """
    if origin is None and as_of is None and study.sample.as_of is not None:
        as_of, sources = study.sample.as_of, _as_published(study, sources, study.sample.as_of)
    frequency = study_frequency(study, sources)
    start = start or _sample_period(study.sample.start, frequency, "start")
    last = origin or _sample_period(study.sample.end, frequency, "end")
    if start is not None and last is not None and last < start:
        raise InputError(f"The sample ends in {last}, before it starts in {start}. Swap them.", ("sample", "end"))
    columns, problems = {}, []
    for name, spec in study.variables.items():
        try:
            columns[name] = _non_empty(build_column(name, spec, sources, frequency, start, last))
        except InputError as error:
            problems.append(error.within("variables", name))
    if problems:
        raise InputErrors(problems)
    latest = max(columns[name].series.end for model in study.models for name in study.variables_of(model))
    if origin is None and last is not None and latest < last:
        raise InputError(
            f"The sample ends in {last}, but the last complete period in the data is {latest}. "
            "End it there, or leave the end empty.",
            ("sample", "end"),
        )
    try:
        excluded = [parse_range(text, frequency) for text in study.sample.exclude]
    except InputError as error:
        raise error.within("sample", "exclude") from None
    start = start or max(column.series.start for column in columns.values())
    reach = (last or latest) + study.horizon if as_of or last is None else origin or last + 1
    last_day = reach.asfreq("D", "end")
    return StudyData(study, sources, frequency, start, last or latest, columns, excluded, last_day, last, as_of)


def _as_published(study: Study, sources: Sources, day: date) -> Sources:
    calendar = Calendar(sources, study.backtest.publication_lags, revised=True)
    published, on_record = calendar.on(day), calendar.on_record(day)
    notes = [
        f"As of {day}, {name} is the vintage of {on_record[name].released}."
        if name in on_record
        else f"{name} has no vintage from {day} or before, so its latest figures are cut by their publication lags."
        for name in sources.latest
    ]
    return replace(published, notes=(*published.notes, *notes))


def study_frequency(study: Study, sources: Sources) -> StudyFrequency:
    if study.sample.frequency is not None:
        return study.sample.frequency
    found = ["monthly"]
    for name, spec in study.variables.items():
        try:
            found += [sources.find(series, None, spec.dataset).frequency for series in spec.series_names(name)]
        except InputError as error:
            raise error.within("variables", name) from None
    return cast(StudyFrequency, min(found, key=lambda each: PER_YEAR[cast(StudyFrequency, each)]))


def _sample_period(text: str | None, frequency: StudyFrequency, key: str) -> pd.Period | None:
    try:
        return None if text is None else parse_period(text, frequency)
    except InputError as error:
        raise error.within("sample", key) from None


def _non_empty(column: Column) -> Column:
    if not len(column.series.values):
        underlying = column.underlying
        held = f" It runs from {underlying.start} to {underlying.end}." if len(underlying.values) else ""
        raise InputError(f"{underlying.name} has no values in the sample.{held} Change the sample or the series.")
    return column
