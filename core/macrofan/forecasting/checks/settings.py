"""Each model's own doubts about its settings and its data."""

from collections.abc import Iterator
from dataclasses import replace

from macrofan.concerns import Concern
from macrofan.errors import InputError
from macrofan.forecasting.checks.subject import Subject
from macrofan.forecasting.model_input import own_panel


def model_settings(subject: Subject) -> Iterator[Concern]:
    for name, data in subject.models.items():
        try:
            concerns = subject.study.models[name].concerns(name, own_panel(data, name))
        except InputError:
            # Planning the run reports what stops a model.
            continue
        yield from (replace(each, message=f"{name}: {each.message}") for each in concerns)
