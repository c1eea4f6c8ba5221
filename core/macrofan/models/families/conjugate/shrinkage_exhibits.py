"""The tightness that was chosen, why, and what it does to the coefficients."""

from dataclasses import replace

import numpy as np

from macrofan.data.panel import Panel
from macrofan.exhibits import Chart, Exhibit, Line
from macrofan.models.families.conjugate.tightness import Choice
from macrofan.models.families.conjugate.window import Window
from macrofan.models.findings import StatePath
from macrofan.models.predictive import Summary

SECTION = "Shrinkage"
_AXIS = "Tightness λ (smaller shrinks more)"
_EQUATIONS, _PATHS, _POINTS = 4, 5, 49


def shrinkage_states(choices: list[Choice], direct: bool, panel: Panel) -> list[StatePath]:
    return [
        StatePath(
            state="shrinkage",
            variable=f"h={steps}" if direct else "all horizons",
            start=panel.end,
            summary=Summary.of_normal(np.array([choice.value]), np.zeros(1)),
            unit="tightness λ",
        )
        for steps, choice in enumerate(choices, 1)
    ]


def shrinkage_exhibits(window: Window, choices: list[Choice]) -> list[Exhibit]:
    """With a choice for each horizon, the horizons stand behind a switch."""
    several = len(choices) > 1
    exhibits = [Exhibit(SECTION, _by_horizon(choices))] if several else []
    for steps, choice in enumerate(choices, 1):
        if steps <= 12 or steps % 12 == 0:
            charts = [_criterion(choice), *_coefficient_paths(window, steps, choice)]
            charts = [replace(chart, title=f"{chart.title}, horizon {steps}") if several else chart for chart in charts]
            exhibits += [Exhibit(SECTION, chart, f"Horizon {steps}" if several else "") for chart in charts]
    return exhibits


def _by_horizon(choices: list[Choice]) -> Chart:
    horizons = [str(steps + 1) for steps in range(len(choices))]
    line = Line(name="Chosen", x=horizons, y=np.array([choice.value for choice in choices]), style="bars")
    return Chart(title="Tightness by horizon", x_label="Horizon", y_label="Tightness λ", lines=[line])


def _around(choice: Choice, ratio: float) -> list[float]:
    ends = max(choice.lowest, choice.value / ratio), min(choice.highest, choice.value * ratio)
    return sorted({*np.geomspace(*ends, _POINTS).tolist(), choice.value})


def _mark(choice: Choice) -> dict[str, float]:
    return {f"λ = {choice.value:.3g}": choice.value}


def _criterion(choice: Choice) -> Chart:
    points = choice.grid or _around(choice, 10)
    values = np.array([choice.criterion(point) for point in points])
    lines = [Line(name="This model", x=points, y=values, style="points" if choice.grid else "line")]
    if choice.aim is not None:
        lines.append(Line(name="Small VAR", x=points, y=np.full(len(points), choice.aim), style="dashed"))
    return Chart(
        title="Criterion against tightness",
        x_label=_AXIS,
        y_label=choice.label,
        lines=lines,
        note=choice.reading,
        log_x=True,
        marks=_mark(choice),
    )


def _coefficient_paths(window: Window, steps: int, choice: Choice) -> list[Chart]:
    system, targets = window.system, window.targets[:_EQUATIONS]
    points = np.geomspace(choice.value / 30, choice.value * 30, _POINTS).tolist()
    paths = np.array([window.ridge(steps).coefficients(point, targets)[system.fixed :] for point in points])
    paths *= window.scales[system.lagged % len(system.names), None] / window.scales[targets]
    names = system.regressor_names[system.fixed :]
    charts = []
    for target, equation in zip(targets, paths.T, strict=True):
        largest = np.argsort(-np.abs(equation[:, _POINTS // 2]))[:_PATHS]
        charts.append(
            Chart(
                title=f"{system.names[target]} equation",
                x_label=_AXIS,
                y_label="Scaled coefficient",
                lines=[Line(name=names[row], x=points, y=equation[row]) for row in largest],
                note=f"Posterior means: the {len(largest)} of {len(names)} that are largest at the marked tightness, "
                "with each variable in units of its own typical shock.",
                log_x=True,
                marks=_mark(choice),
            )
        )
    return charts
