"""The pool of nowcasting models that a model may start from without the study listing them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrofan.data.panel import Variable
from macrofan.data.periods import PER_YEAR
from macrofan.data.variables import Column, VariableSpec, build_column
from macrofan.forecasting.study_data import StudyData
from macrofan.models.families.nowcast.blocked_var import BlockedVar
from macrofan.models.families.nowcast.bridge import Bridge
from macrofan.models.families.nowcast.dynamic_factor import DynamicFactor

MAX_VARIABLES = 8
# The nowcasting models pull a series back to its mean, so one with more autocorrelation than this enters as changes.
_PERSISTENT = 0.9


def pool_data(data: StudyData, model: str) -> StudyData:
    """A study of the pool's members alone, on those of the model's targets that have no months of their own.

    Where every target has months of its own, it is on all of them.
    """
    study, forecast = data.study, data.study.variables_of(model)
    targets = [name for name in study.target_names if name in forecast] or forecast
    names = ([name for name in targets if not _has_months(data, name)] or targets)[:MAX_VARIABLES]
    variables = {name: _stationary(study.variables[name], data.columns[name]) for name in names}
    members = {spec.kind: spec for spec in (DynamicFactor(), Bridge(), BlockedVar())}
    return replace(
        data,
        study=study.model_copy(update={"variables": variables, "models": members, "targets": None}),
        columns={
            name: data.columns[name]
            if spec is study.variables[name]
            else build_column(name, spec, data.sources, data.frequency, data.start, data.cut)
            for name, spec in variables.items()
        },
    )


def pool_levels(data: StudyData, nowcast: Sequence[Variable]) -> dict[str, tuple[float, float]]:
    """For each level that the pool nowcasts as changes: its last value, and what one unit of change adds to it."""
    columns = [(data.columns[each.name], each) for each in nowcast]
    return {
        each.name: (float(column.series.values[-1]), column.variable.scale / each.scale)
        for column, each in columns
        if column.variable.transform != each.transform
    }


def _has_months(data: StudyData, name: str) -> bool:
    spec = data.study.variables[name]
    found = (data.sources.find(each, data.frequency, spec.dataset) for each in spec.series_names(name))
    return all(PER_YEAR[each.frequency] > PER_YEAR[data.frequency] for each in found)


def _stationary(spec: VariableSpec, column: Column) -> VariableSpec:
    changes = {
        "label": spec.label and f"{spec.label}, change",
        "unit": "",
        "floor": None,
        "floor_margin": None,
    }
    if column.variable.transform == "log":
        return spec.model_copy(update=changes | {"transform": "log_difference", "scale": 400.0})
    values = column.series.values[~np.isnan(column.series.values)]
    persistent = len(values) > 2 and np.ptp(values) > 0 and np.corrcoef(values[1:], values[:-1])[0, 1] > _PERSISTENT
    if column.variable.transform == "level" and persistent:
        return spec.model_copy(update=changes | {"transform": "difference"})
    return spec
