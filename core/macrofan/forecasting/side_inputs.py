"""Turn what a model declares that it reads, besides variables, into the side inputs of its panel."""

import numpy as np

from macrofan.data.panel import FactorGroup, PlainSeries, SideInput
from macrofan.data.variables import VariableSpec
from macrofan.forecasting.study_data import StudyData
from macrofan.models.reads import Reads
from macrofan.study.schema import Study


def side_series(study: Study, reads: Reads) -> list[tuple[str, VariableSpec]]:
    """Each series behind the side inputs, with how it is transformed."""
    groups = [study.factors[name] for name in reads.factors]
    read = reads.indicators is not None or reads.nowcast_pool
    indicators = [study.indicators[name] for name in reads.indicators or study.indicators if read]
    return [
        *((name, VariableSpec()) for name in reads.series),
        *((name, group.variable_spec) for group in groups for name in group.series),
        *((name, group.spec_of(name)) for group in indicators for name in group.series),
    ]


def factor_groups(data: StudyData, reads: Reads, count: int) -> list[SideInput]:
    """Over `count` periods from the sample's start."""
    groups: list[SideInput] = []
    for name in reads.factors:
        columns = data.factor_columns[name]
        values = np.column_stack([column.series.window(data.start, count) for column in columns])
        names = tuple(column.variable.name for column in columns)
        groups.append(FactorGroup(name, names, values, data.study.factors[name].count))
    return groups


def plain_series(data: StudyData, reads: Reads, count: int) -> list[SideInput]:
    return [
        PlainSeries(name, data.column(name, VariableSpec()).series.window(data.start, count)) for name in reads.series
    ]
