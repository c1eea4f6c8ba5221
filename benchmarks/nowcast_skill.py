"""Nowcasts of US GDP growth at the end of each month of the quarter, by a back-test on publication lags."""

from typing import Any

import numpy as np
import pandas as pd

import macrofan
from benchmarks.harness import Row, shared_file
from benchmarks.nowcast_panels import CHANGES, GROWTH, monthly

WINDOWS = {"2005-19": ("2005Q1", "2019Q4"), "2020-21": ("2020Q1", "2021Q4"), "2022-25": ("2022Q1", "2025Q4")}
DAYS = (30, 60, 90)
BENCHMARK = "AR(2)"
# Parameters are estimated once a year.
PLAN = {"first_origin": "2004Q4", "last_origin": "2025Q3", "refit_every": 4, "days": list(DAYS)}


def measure() -> list[Row]:
    small = {
        "growth": {"series": GROWTH, "transform": "log_difference"},
        "changes": {"series": CHANGES, "transform": "difference"},
    }
    three = {
        "bridge": {"kind": "bridge"},
        "blocked VAR": {"kind": "blocked_var"},
        "factors": {"kind": "dynamic_factor"},
    }
    quarterly = {BENCHMARK: {"kind": "autoregression", "lags": 2}, "historical mean": {"kind": "historical_mean"}}
    pool = {"combination": {"kind": "combination", "members": list(three)}}
    full = {"all": {"series": list(monthly("full").columns)}}
    scores = pd.concat(
        [
            _scores(quarterly, small, exclude=["2020Q1:2020Q4"]),
            _scores(three | pool, small),
            _scores({"factors, full panel": {"kind": "dynamic_factor"}}, full),
        ]
    )
    values = scores.set_index(["model", "window", "metric"])["value"]

    def by_month(model: str, window: str, metric: str) -> list[float]:
        return [float(values[model, f"{window}, month {day // 30}", metric]) for day in DAYS]

    rows = []
    for window in WINDOWS:
        for model in (*quarterly, *three, *pool, "factors, full panel"):
            rmse, coverage = by_month(_key(model), window, "rmse"), by_month(_key(model), window, "coverage_90")
            crps = np.mean(by_month(_key(model), window, "crps"))
            rows.append(
                Row(
                    case=f"Nowcast of US GDP growth at month 3, {window}: RMSE of {model}",
                    ours=rmse[-1],
                    unit="",
                    peer=BENCHMARK,
                    theirs=by_month(_key(BENCHMARK), window, "rmse")[-1],
                    note=f"Months 1 and 2: {rmse[0]:.2f} and {rmse[1]:.2f}. Over all three, the CRPS is {crps:.2f} "
                    f"and the 90% band covers {np.mean(coverage):.0%}",
                )
            )
    return rows


def _key(model: str) -> str:
    return "".join(letter for letter in model if letter.isalnum())


def _scores(models: dict[str, Any], indicators: dict[str, Any], **sample: Any) -> pd.DataFrame:
    named = {
        _key(name): spec | ({"members": list(map(_key, spec["members"]))} if "members" in spec else {})
        for name, spec in models.items()
    }
    study = {
        "horizon": 1,
        "sample": {"start": "1985Q1", **sample},
        "variables": {"gdp": {"series": "GDPC1", "transform": "log_difference", "scale": 400}},
        "indicators": {name: group | {"dataset": "fred-md-2026-02"} for name, group in indicators.items()},
        "models": named,
        "backtest": PLAN | {"windows": {name: ":".join(span) for name, span in WINDOWS.items()}},
    }
    files = [shared_file(f"data/fred/fred-{kind}-2026-02.csv") for kind in ("md", "qd")]
    return macrofan.backtest(study, *files, jobs=1)
