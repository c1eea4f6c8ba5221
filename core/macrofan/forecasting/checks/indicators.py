"""Indicators that go unused."""

from collections.abc import Iterator

from macrofan.concerns import Concern, Edit, Remedy, listed
from macrofan.errors import InputError
from macrofan.forecasting.checks.subject import Subject
from macrofan.forecasting.indicators import screen_indicators
from macrofan.study.schema import Study


def unused_indicators(subject: Subject) -> Iterator[Concern]:
    study = subject.study
    read = {group for model in study.models for group in study.indicators_behind(model)}
    if unread := [group for group in study.indicators if group not in read]:
        yield Concern(
            check="indicators",
            message=f"No model reads the indicators in {listed(unread)}.",
            advice='Add the recommended model, or a nowcasting one such as `kind = "dynamic_factor"`.',
            remedies=_add_a_model(study),
        )
    try:
        screened = screen_indicators(subject.data, [group for group in study.indicators if group in read])
    except InputError:
        # Planning the run reports it.
        return
    yield from (Concern(check="indicators", message=warning) for warning in screened.warnings)


def _add_a_model(study: Study) -> list[Remedy]:
    edit = Edit(("models", "nowcast"), {"kind": "dynamic_factor"})
    return [] if "nowcast" in study.models else [Remedy("Add a dynamic factor model", [edit])]
