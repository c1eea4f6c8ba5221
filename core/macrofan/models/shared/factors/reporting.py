"""What a factor-augmented model says about its factors."""

from collections.abc import Sequence

import numpy as np

from macrofan.data.panel import Panel
from macrofan.exhibits import Cell, Chart, Exhibit, Line, Table
from macrofan.models.findings import StatePath
from macrofan.models.predictive import Summary
from macrofan.models.shared.factors.components import MIN_VALUES, Components
from macrofan.models.shared.factors.extraction import Factors

SECTION = "Factor loadings"


def factor_states(factors: Factors, panel: Panel, last_only: bool = False) -> list[StatePath]:
    first = len(panel) - 1 if last_only else 0
    return [
        StatePath(
            state="factor",
            variable=name,
            start=panel.start + first,
            summary=Summary.of_normal(values, np.zeros(len(values))),
            unit="standard deviations",
        )
        for name, values in zip(factors.names, factors.values(panel)[first:].T, strict=True)
    ]


def factor_notes(factors: Factors, panel: Panel) -> list[str]:
    notes = []
    for name, group in factors.groups.items():
        if group.criterion.size:
            edge = ", the most it may choose; a fixed count may serve better" * (group.count == len(group.criterion))
            notes.append(f"For the group {name}, Bai and Ng's criterion sets the count at {group.count}{edge}.")
        if unused := [each for each, used in zip(panel.factor_groups[name].names, group.used, strict=True) if not used]:
            notes.append(
                f"Left out of the factor group {name}, being constant or having fewer than {MIN_VALUES} values in "
                f"the sample: {_some(unused)}."
            )
        if group.filled_share:
            notes.append(
                f"In the factor group {name}, {100 * group.filled_share:.2g}% of the values are missing and were "
                "filled from the other series."
            )
    return notes


def factor_warnings(factors: Factors, panel: Panel) -> list[str]:
    warnings = []
    for name, group in factors.groups.items():
        empty = np.isnan(panel.factor_groups[name].values[:, group.used]).all(axis=1) & panel.included
        if empty.any():
            periods = [panel.labels[row] for row in np.flatnonzero(empty)]
            warnings.append(
                f"The factor group {name} has no data for {_some(periods)}, so its factors stand at their average "
                "there. Update its series, or keep the sample to the periods they cover."
            )
    return warnings


def factor_exhibits(factors: Factors, panel: Panel) -> list[Exhibit]:
    exhibits = []
    for name, group in factors.groups.items():
        series = [each for each, used in zip(panel.factor_groups[name].names, group.used, strict=True) if used]
        exhibits.append(Exhibit(SECTION, _variance_chart(name, group), name))
        if group.criterion.size:
            exhibits.append(Exhibit(SECTION, _criterion_chart(name, group), name))
        exhibits.append(Exhibit(SECTION, _loadings_table(name, group, series), name))
    return exhibits


def _variance_chart(name: str, group: Components) -> Chart:
    shares = 100 * group.variances[: max(group.count + 2, 10)] / group.variances.sum()
    numbers = [str(number + 1) for number in range(len(shares))]
    return Chart(
        title=f"Variance explained in the group {name}",
        x_label="Principal component",
        y_label="% of the variance",
        lines=[
            Line(name="In the model", x=numbers[: group.count], y=shares[: group.count], style="bars"),
            Line(name="Not used", x=numbers[group.count :], y=shares[group.count :], style="bars"),
        ],
        note=f"The model's factors account for {shares[: group.count].sum():.0f}% of the variance of "
        f"{len(group.mean)} standardised series, before the model's own variables are taken out of them.",
    )


def _criterion_chart(name: str, group: Components) -> Chart:
    counts = [float(count + 1) for count in range(len(group.criterion))]
    return Chart(
        title=f"Number of factors in the group {name}",
        x_label="Factors",
        y_label="Bai and Ng's criterion",
        lines=[Line(name="Criterion", x=counts, y=group.criterion)],
        marks={"Chosen": float(group.count)},
        note="Lower is better.",
    )


def _loadings_table(name: str, group: Components, series: list[str]) -> Table:
    loadings = group.directions * np.sqrt(group.variances[: group.count])
    top = min(max(20 // group.count, 3), 10, len(series))
    shown = list(dict.fromkeys(np.argsort(-np.abs(loadings), axis=0)[:top].T.ravel().tolist()))
    rows: list[list[Cell]] = [[series[row], *loadings[row].tolist()] for row in shown]
    return Table(
        title=f"Top loadings in the group {name}",
        columns=["Series", *(f"Factor {number + 1}" for number in range(group.count))],
        rows=rows,
        shading=[[None, *loadings[row].clip(-1, 1).tolist()] for row in shown],
        note=f"Correlations with the principal components, for the {top} series closest to each.",
    )


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
