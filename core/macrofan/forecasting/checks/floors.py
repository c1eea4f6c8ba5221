"""Rates that are forecast below zero for want of a floor, and floors that the data belie."""

from collections.abc import Iterator, Sequence

import numpy as np

from macrofan.concerns import Concern, Edit, Remedy
from macrofan.data.panel import Panel
from macrofan.data.transforms import is_persistent
from macrofan.forecasting.checks.subject import Subject
from macrofan.models.predictive import Summary

# What counts as far, in standard deviations of the variable's past: about 0.9 points for the US policy rate.
_FAR = 0.25


def negative_rate_warnings(panel: Panel, names: Sequence[str], summary: Summary) -> Iterator[str]:
    """Where the 68% band goes far below both zero and anything in the sample."""
    for at, name in enumerate(names):
        variable, values = panel.variables[panel.names.index(name)], panel.values[:, panel.names.index(name)]
        lowest, far = min(float(np.nanmin(values)), 0.0), _FAR * float(np.nanstd(values))
        is_rate = variable.transform == "level" and variable.floor is None and lowest > -2 * far
        edge = float(summary.quantile(0.16)[:, at].min())
        if is_rate and edge < lowest - far and is_persistent(values):
            yield (
                f"{name} was never {f'below {lowest:.2g}' if lowest else 'below zero'} in the sample, but its 68% band "
                f"reaches {edge:.2g}. If it cannot fall that far, set `floor = {lowest:.2g}` on this variable."
            )


def floors_above_the_data(subject: Subject) -> Iterator[Concern]:
    for name, spec in subject.study.variables.items():
        if spec.floor is None:
            continue
        values, removal = (
            subject.sample(name).values,
            [Edit(("variables", name, key), None) for key in ("floor", "floor_margin")],
        )
        if not any(name in subject.study.variables_of(model) for model in subject.models):
            message = f"No model forecasts {name}, so its floor does nothing."
        elif np.nanmin(values) < spec.floor - _FAR * np.nanstd(values):
            message = (
                f"{name} has been as low as {np.nanmin(values):.3g}, well below its floor of {spec.floor:g}. "
                "A floor holds the variable as it is modelled, after its transform and scale."
            )
        else:
            continue
        advice = "Change or remove `floor`."
        yield Concern(check="floor", message=message, advice=advice, remedies=[Remedy("Remove the floor", removal)])
