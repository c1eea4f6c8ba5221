"""Stretches of extreme values in the sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from macrofan.concerns import Concern, Edit, Remedy, listed
from macrofan.data.panel import is_seasonal_dummy
from macrofan.data.periods import PER_YEAR
from macrofan.forecasting.checks.subject import Subject
from macrofan.forecasting.extremes import set_aside
from macrofan.forecasting.model_input import own_panel
from macrofan.forecasting.outliers import MIN_PERIODS, Stretch, find_stretches


def extreme_stretches(subject: Subject) -> list[Stretch]:
    """Among the study's targets. A period does not count if it is excluded, or every model deals with it."""
    handled = {model: _event_ordinals(subject, model) | _set_aside(subject, model) for model in _exposed(subject)}
    samples = {}
    for name in subject.study.target_names:
        if models := [model for model in subject.readers(name) if model in handled]:
            sample = subject.sample(name, models)
            by_all = sorted(set.intersection(*(handled[model] for model in models)))
            masked = np.isin(sample.start.ordinal + np.arange(len(sample.values)), by_all)
            samples[name] = replace(sample, values=np.where(masked, np.nan, sample.values))
    return find_stretches(samples)


def _exposed(subject: Subject) -> list[str]:
    """Some likelihoods allow for outliers, and nowcasting models keep extreme periods out of their own."""
    reads = {model: subject.study.models[model].reads() for model in subject.models}
    return [model for model, each in reads.items() if not each.outliers and each.indicators is None]


def _set_aside(subject: Subject, model: str) -> set[int]:
    return _could_set_aside(subject, model) if subject.study.models[model].sets_extremes_aside else set()


def _could_set_aside(subject: Subject, model: str) -> set[int]:
    panel = own_panel(subject.models[model], model, accepts_gaps=True)
    return {panel.start.ordinal + row for row in set_aside(panel)[0].unexplained_rows}


def _event_ordinals(subject: Subject, model: str) -> set[int]:
    """The periods that have an event dummy. A seasonal one or a lasting shift absorbs no extreme value."""
    start, per_year = subject.models[model].start.ordinal, PER_YEAR[subject.data.frequency]
    events = [np.nan_to_num(each) for each in subject.dummies(model)]
    brief = [each for each in events if not is_seasonal_dummy(each, per_year) and (each != 0).sum() <= 3 * per_year]
    return {start + int(row) for each in brief for row in np.flatnonzero(each)}


def extreme_values(subject: Subject) -> Iterator[Concern]:
    return (_concern(stretch, subject) for stretch in extreme_stretches(subject))


def _concern(stretch: Stretch, subject: Subject) -> Concern:
    data, after = subject.data, stretch.last + 1
    excluded = Edit(("sample", "exclude"), [*subject.study.sample.exclude, stretch.range])
    remedies = [Remedy(f"Exclude {stretch.span}", [excluded])]
    advice = f'Consider `sample.exclude = ["{stretch.range}"]`'
    opens_sample = stretch.first <= data.start + PER_YEAR[data.frequency] and after + MIN_PERIODS <= data.origin
    if opens_sample and not subject.backtest and all(each is data for each in subject.models.values()):
        remedies.append(Remedy(f"Start in {after}", [Edit(("sample", "start"), str(after))]))
        advice += f' or `sample.start = "{after}"`'
    exposed = [model for model in _exposed(subject) if not subject.study.models[model].sets_extremes_aside]
    if not subject.backtest and after > data.origin - (PER_YEAR[data.frequency] - 1):
        remedies, advice = _at_the_origin(stretch, subject, exposed) or (remedies, advice)
    bands = f"the bands of {listed(exposed)}" if 0 < len(exposed) < len(subject.models) else "every band"
    return Concern(
        check="extreme_values",
        message=f"{listed(stretch.names)} moved far outside the usual range in {stretch.span}, which distorts the "
        f"estimates and widens {bands}.",
        advice=f"{advice}.",
        remedies=remedies,
    )


def _at_the_origin(stretch: Stretch, subject: Subject, exposed: list[str]) -> tuple[list[Remedy], str] | None:
    """Excluded values still serve as the lags that a forecast starts from, so these are better set aside."""
    models = [model for model in exposed if set(stretch.names) & set(subject.study.variables_of(model))]
    ordinals = {stretch.first.ordinal, stretch.last.ordinal}
    if not models or not all(ordinals <= _could_set_aside(subject, model) for model in models):
        return None
    edits = [Edit(("models", model, "extreme_values"), "set_aside") for model in models]
    advice = (
        f'Set `extreme_values = "set_aside"` on {listed(models)}. If they were only excluded, the forecast would still '
        "start from these values"
    )
    return [Remedy(f"Set {stretch.span} aside", edits)], advice
