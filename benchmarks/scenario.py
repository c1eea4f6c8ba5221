"""A scenario on a finished seven-variable run, from its stored draws to the page's charts."""

import numpy as np

import macrofan
from benchmarks.harness import Row, best_times
from macrofan.demo import DATA_FILE
from macrofan.models.linear import LinearForecast
from macrofan.reports.round.scenario import scenario_view
from macrofan.study.scenario import AssumedPath, Scenario

GROWTH, LEVELS = ("GDPC1", "PCECC96", "FPIx", "CPIAUCSL"), ("UNRATE", "GS10", "FEDFUNDS")
HORIZON, ASSUMED_PERIODS, RATE = 12, 8, 5.0


def draw_by_draw(linear: LinearForecast) -> None:
    """The usual way: for each draw, stack the responses and take the restrictions' singular value decomposition."""
    rng, size = np.random.default_rng(0), linear.mean.shape[2]
    rows = size * np.arange(1, ASSUMED_PERIODS + 1) - 1
    for mean, responses in zip(linear.mean, linear.responses, strict=True):
        stacked = np.zeros((HORIZON * size, HORIZON * size))
        for period in range(HORIZON):
            stacked[period * size :, period * size : (period + 1) * size] = responses[: HORIZON - period].reshape(
                -1, size
            )
        left, values, right = np.linalg.svd(stacked[rows])
        met = left.T @ (RATE - mean.ravel()[rows]) / values
        mean.ravel() + stacked @ (right.T @ np.concatenate([met, rng.standard_normal(len(right) - len(met))]))


def seven_variables() -> dict[str, object]:
    variables: dict[str, dict[str, object]] = {name: {"transform": "log_difference", "scale": 400} for name in GROWTH}
    variables |= {name: {} for name in LEVELS}
    models = {"bvar": {"kind": "minnesota_var"}}
    return {"horizon": HORIZON, "sample": {"exclude": ["2020Q1:2020Q4"]}, "variables": variables, "models": models}


def measure() -> list[Row]:
    run = macrofan.run_forecast(seven_variables(), DATA_FILE)
    values = {str(run.record.origin + step): RATE for step in range(1, ASSUMED_PERIODS + 1)}
    scenario, linear = Scenario(paths={"FEDFUNDS": AssumedPath(values=values)}), run.linear("bvar")
    ours, theirs = best_times(lambda: scenario_view(run, scenario), lambda: draw_by_draw(linear), rounds=3)
    return [
        Row(
            case=f"A scenario with its charts: 7 variables, {HORIZON} quarters, {len(linear.mean):,} draws",
            ours=ours,
            peer="NumPy, draw by draw (paths only)",
            theirs=theirs,
            note="The target is under a second.",
        )
    ]
