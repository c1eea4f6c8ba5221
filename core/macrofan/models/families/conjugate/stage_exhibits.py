"""How coefficients, errors and fit change with the forecast stage (Franta 2016, Figures 4 to 6 and 9, Tables 1, 4)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
from scipy import special

from macrofan.arrays import Floats
from macrofan.exhibits import Cell, Chart, Exhibit, Line, Table
from macrofan.models.families.conjugate.adjusted import StageDraws
from macrofan.models.families.conjugate.stages import Calibration, Stages, stage_prior
from macrofan.models.families.conjugate.window import Window
from macrofan.models.shared.regression.normal_wishart import Regression

SECTION = "Forecast stages"
_BAND = (0.16, 0.5, 0.84)
_MOST_TARGETS, _OTHER_LAGS, _FIT_DRAWS = 8, 2, 200
_MEANS_ONLY = (
    "Later stages are posterior means, so here and in the other charts their bands show only what they inherit from "
    "the first. Set `stage_draws` for their own uncertainty."
)


def adjusted_exhibits(stages: Stages, first: Regression, drawn: StageDraws, full_draws: bool) -> list[Exhibit]:
    window = stages.window
    shown, exhibits = window.targets[:_MOST_TARGETS], []
    for target in shown:
        rows = _rows_shown(window, first, target)
        bands = np.quantile(drawn.coefficients[:, :, target, rows], _BAND, axis=0)
        covariance = drawn.covariance[:, :, target, shown]
        charts = _coefficient_charts(window, target, rows, bands, "Stage")
        if not full_draws:
            charts[0] = replace(charts[0], note=f"{charts[0].note} {_MEANS_ONLY}".strip())
        charts += _error_charts(window, target, covariance)
        exhibits += [Exhibit(SECTION, chart, window.system.names[target]) for chart in charts]
    tables = [*_fit_tables(stages, first, drawn), _prior_table(stages, drawn)]
    return exhibits + [Exhibit(SECTION, table) for table in tables]


def direct_exhibits(window: Window, regressions: Sequence[Regression]) -> list[Exhibit]:
    exhibits = []
    for target in window.targets[:_MOST_TARGETS]:
        rows = _rows_shown(window, regressions[0], target)
        picks = (np.arange(window.system.width) == np.array(rows)[:, None]).astype(float)
        bands = [
            each.mean[rows, target]
            + np.outer(special.stdtrit(each.student_dof, _BAND), each.student_scale(picks, with_shock=False)[:, target])
            for each in regressions
        ]
        charts = _coefficient_charts(window, target, rows, np.stack(bands, axis=1), "Horizon")
        exhibits += [Exhibit(SECTION, chart, window.system.names[target]) for chart in charts]
    return exhibits


def _rows_shown(window: Window, first: Regression, target: int) -> list[int]:
    """The constant, the variable's own first lag, and the other first lags that matter most one step ahead."""
    fixed, size = window.system.fixed, len(window.system.names)
    weight = np.abs(first.mean[fixed : fixed + size, target]) * window.scales
    others = [int(column) for column in np.argsort(-weight) if column != target][:_OTHER_LAGS]
    return [0, *(fixed + column for column in (target, *others))]


def _banded(name: str, band: Floats) -> Line:
    return Line(
        name=name, x=[str(stage + 1) for stage in range(band.shape[1])], y=band[1], lower=band[0], upper=band[2]
    )


def _coefficient_charts(window: Window, target: int, rows: list[int], bands: Floats, axis: str) -> list[Chart]:
    """`bands` is (quantiles, stages, rows)."""
    names, charts = window.system.regressor_names, []
    for row, band in zip(rows, np.moveaxis(bands, 2, 0), strict=True):
        line = _banded("Median and 68% band", band)
        one_step = Line(name="One-step model", x=line.x, y=np.full(len(line.x), line.y[0]), style="dashed")
        charts.append(
            Chart(
                title=f"{window.system.names[target]} equation: {'constant' if row == 0 else names[row]}",
                x_label=axis,
                y_label="Coefficient",
                lines=[line, one_step],
                note="Of the regression on centred data." if row == 0 else "",
            )
        )
    return charts


def _error_charts(window: Window, target: int, covariance: Floats) -> list[Chart]:
    """`covariance` is (draws, stages, targets shown), of this target's error with each."""
    name = window.system.names[target]
    bands = np.moveaxis(np.quantile(covariance, _BAND, axis=0), 2, 0)
    lines = {window.system.names[column]: band for column, band in zip(window.targets, bands, strict=False)}
    variance = Chart(
        title=f"{name}: error variance",
        x_label="Stage",
        y_label="Variance",
        lines=[_banded("Median and 68% band", lines.pop(name))],
        note="Of the whole error from the origin to that stage.",
    )
    covariances = Chart(
        title=f"{name}: error covariances",
        x_label="Stage",
        y_label="Covariance",
        lines=[_banded(f"With {other}", band) for other, band in lines.items()],
        note="Medians and 68% bands.",
    )
    return [variance, covariances] if lines else [variance]


def _fit_tables(stages: Stages, first: Regression, drawn: StageDraws) -> list[Table]:
    window, one_step = stages.window, first.mean.T
    shown = window.targets[:_MOST_TARGETS]

    def errors(chain: Floats) -> Floats:
        """Of iterating the chain's first stage, and of the chain."""
        iterated = np.broadcast_to(chain[0], chain.shape)
        return np.array([stages.squared_errors(each)[:, shown] for each in (iterated, chain)])

    sample = drawn.coefficients[:_FIT_DRAWS]
    iterated, adjusted = np.mean([errors(chain) for chain in sample], axis=0)
    at_means = errors(np.array([one_step, *(coefficients[0] for coefficients, _ in stages.estimate(one_step[None]))]))
    columns, gain = ["Horizon", *(window.system.names[target] for target in shown)], 1 - at_means[1] / at_means[0]
    return [
        Table(
            title="In-sample fit: mean squared error, iterated less adjusted",
            columns=columns,
            rows=_numbered(iterated - adjusted),
            note=f"In each variable's squared units, averaged over {len(sample)} draws. Above zero, adjusting fits "
            "better, partly because later stages undo the error in a draw of the first.",
            digits=4,
        ),
        Table(
            title="In-sample fit at the posterior means: the difference in % of the iterated error",
            columns=columns,
            rows=_numbered(100 * gain),
            shading=[[None, *row] for row in (2 * gain).clip(-1, 1).tolist()],
            note="Adjusting has more parameters but a tighter prior, so either sign is possible; only a back-test "
            "shows which forecasts better.",
            digits=1,
        ),
    ]


def _prior_table(stages: Stages, drawn: StageDraws) -> Table:
    calibrations: tuple[Calibration, ...] = get_args(Calibration)
    lags = stages.window.system.lags
    last = min(max(lags, 2), drawn.coefficients.shape[1])
    values = [[stage_prior(stages.tightness, h + 1, lags, each)[2] for each in calibrations] for h in range(last)]
    return Table(
        title="Tightness on lags that hold fitted values",
        columns=["Stage", *(each.capitalize() + " (used)" * (each == stages.calibration) for each in calibrations)],
        rows=_numbered(np.array(values)),
        note="Any later stage is as the last one here.",
        digits=4,
    )


def _numbered(values: Floats) -> list[list[Cell]]:
    return [[number, *row] for number, row in enumerate(values.tolist(), 1)]
