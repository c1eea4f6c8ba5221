"""Stretches of extreme values in the sample."""

from collections.abc import Iterator

from macrofan.concerns import Concern, Edit, Remedy, listed
from macrofan.forecasting.checks.subject import Subject
from macrofan.forecasting.outliers import Stretch, find_stretches


def extreme_stretches(subject: Subject) -> list[Stretch]:
    """Among the study's targets; periods that are already excluded do not count."""
    exposed = {name: subject.readers(name) for name in subject.study.target_names}
    return find_stretches({name: subject.sample(name, models) for name, models in exposed.items() if models})


def extreme_values(subject: Subject) -> Iterator[Concern]:
    return (concern_about(stretch, subject) for stretch in extreme_stretches(subject))


def concern_about(stretch: Stretch, subject: Subject) -> Concern:
    excluded = Edit(("sample", "exclude"), [*subject.study.sample.exclude, stretch.range])
    return Concern(
        check="extreme_values",
        message=f"{listed(stretch.names)} moved far outside the usual range in {stretch.span}, which distorts the "
        "estimates and widens every band.",
        advice=f'Consider `sample.exclude = ["{stretch.range}"]`.',
        remedies=[Remedy(f"Exclude {stretch.span}", [excluded])],
    )
