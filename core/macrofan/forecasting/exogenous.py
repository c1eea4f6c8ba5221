"""A model's exogenous columns, dummies included, and which of them its sample can say something about."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.data.periods import PER_YEAR
from macrofan.errors import InputError
from macrofan.forecasting.dummies import dummy_values, is_dummy
from macrofan.forecasting.study_data import StudyData
from macrofan.models.checks import IdleExogenousError, require_exogenous_variation, require_variation

LEFT_OUT = "Left out, as the periods that the model explains say nothing of their effect: "


def own_dummies(data: StudyData, model: str, count: int) -> tuple[dict[str, Floats], list[str]]:
    """The study's dummies that this model gets, for `count` periods from the sample's start, with any note."""
    dummies = data.study.dummies
    if not dummies.reach(model, data.study.models[model]):
        unable = (dummies.seasonal or dummies.events) and dummies.models is None
        return {}, ["This model takes no exogenous variables, so it does without the study's dummies."] * bool(unable)
    values = dummy_values(dummies, data.start, count)
    for name in values.keys() & data.study.variables.keys():
        raise InputError(f"A dummy is called {name!r} too. Rename this variable.", ("variables", name))
    return values, []


def exogenous_levels(data: StudyData, names: Collection[str]) -> tuple[str, ...]:
    columns, per_year = [data.columns[name] for name in names], PER_YEAR[data.frequency]
    return tuple(
        each.variable.name for each in columns if each.variable.is_level and not is_dummy(each.series.values, per_year)
    )


def estimable(
    panel: Panel, own: Collection[str], check: Callable[[Panel], None], *, backtest: bool
) -> tuple[Panel, list[str]]:
    """The panel once it passes the model's `check`, and a note on the dummies that had to go.

    A back-test does without any dummy, or pegged series, until it has moved. A forecast does without only those of
    the study's `own` dummies that make no difference to the horizon.
    """
    left_out: list[str] = []
    while True:
        try:
            if panel.exogenous and panel.included[panel.presample :].any():
                require_exogenous_variation(panel, 0)
            require_variation(panel)
            check(panel)
            return panel, [f"{LEFT_OUT}{', '.join(left_out)}."] * bool(left_out)
        except IdleExogenousError as error:
            past, future = np.split(panel.exogenous[error.name], [len(panel)])
            if error.name not in own and not (backtest and is_dummy(past, panel.per_year)):
                require_variation(panel)
                raise
            if not backtest and (future != np.median(past)).any():
                raise InputError(
                    f"The dummy {error.name} bears on the forecast, but its effect cannot be estimated: in the periods "
                    f"that the model explains it {error.fault}. Remove it, or give the effect you expect as a scenario."
                ) from None
            left_out.append(error.name)
            kept = {name: values for name, values in panel.exogenous.items() if name != error.name}
            panel = replace(panel, exogenous=kept)
