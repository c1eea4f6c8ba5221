"""What a quarter's published months do for the forecast of that quarter: `python -m benchmarks.part_period`.

A Minnesota VAR of four US variables is back-tested at the end of each month, with and without `sample.part_period`.
"""

from typing import Any

import pandas as pd

import macrofan
from macrofan.demo import MONTHLY

WINDOWS = {"2005-19": "2005Q1:2019Q4", "2022-26": "2022Q1:2026Q2"}
VARIABLES = {
    "gdp": {"series": "GDPC1", "transform": "log_difference", "scale": 400},
    "inflation": {"series": "CPIAUCSL", "transform": "log_difference", "scale": 400, "interpolate": 1},
    "unemployment": {"series": "UNRATE", "interpolate": 1},
    "rate": {"series": "FEDFUNDS"},
}


def scores(part_period: bool) -> "pd.Series[float]":
    study: dict[str, Any] = {
        "horizon": 1,
        "sample": {"start": "1985Q1", "exclude": ["2020Q1:2020Q4"], "part_period": part_period},
        "variables": VARIABLES,
        "models": {"var": {"kind": "minnesota_var", "draws": 1000, "burn_in": 100}},
        "backtest": {"first_origin": "2004Q4", "days": [60, 90], "windows": WINDOWS},
    }
    return macrofan.backtest(study, MONTHLY.file).set_index(["variable", "window", "metric"])["value"]


def main() -> None:
    without, used = scores(False), scores(True)
    print("| Variable | Quarters | Without | One month in | Two months in | Inside the 90% band |")
    print("|---|---|--:|--:|--:|--:|")
    for name in ("inflation", "unemployment", "rate", "gdp"):
        for window in WINDOWS:
            months = [f"{window}, month {month}" for month in (2, 3)]
            errors = [without[name, window, "rmse"], *(used[name, each, "rmse"] for each in months)]
            inside = " / ".join(f"{used[name, each, 'coverage_90']:.0%}" for each in months)
            print(f"| {name} | {window} | {' | '.join(f'{error:.2f}' for error in errors)} | {inside} |")


if __name__ == "__main__":
    main()
