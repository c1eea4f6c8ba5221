"""A made-up economy with quarterly GDP and monthly indicators, and its release calendar."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from macrofan.data.dataset import Dataset, Series, Sources, Vintage

# Days from the end of a period to its release.
LAGS = {"gdp": 25, "prices": 12, "survey": -5, "jobs": 5, "output": 17, "sales": 40}
INDICATORS = {
    "soft": {"series": ["survey"], "transform": "level"},
    "hard": {"series": ["jobs", "output", "sales"], "transform": "level"},
}
KINDS = ("dynamic_factor", "bridge", "blocked_var")
NOWCASTS = {kind: {"kind": kind, "variables": ["gdp"], "draws": 200} for kind in KINDS}
NOWCASTS["dynamic_factor"] |= {"factors": 1}
NOWCASTS["pool"] = {"kind": "combination", "members": list(KINDS)}


def economy(seed=0):
    """By name, from 2000 to 2019."""
    rng, months = np.random.default_rng(seed), pd.period_range("2000-01", "2019-12", freq="M")
    cycle = np.zeros(len(months))
    for month in range(1, len(months)):
        cycle[month] = 0.6 * cycle[month - 1] + rng.standard_normal()
    series = {name: pd.Series(cycle + 0.7 * rng.standard_normal(len(months)), months) for name in list(LAGS)[2:]}
    growth = np.convolve(cycle + 0.3 * rng.standard_normal(len(months)), [1, 2, 3, 2, 1])[2 : len(months) : 3] / 3
    prices = pd.Series(100 * np.exp(0.002 * (1 + rng.standard_normal(len(months))).cumsum()), months)
    return {"gdp": pd.Series(2 + growth, pd.period_range("2000Q1", "2019Q4", freq="Q")), "prices": prices, **series}


def is_out(name, values, day):
    """Which of a series' periods have been released by that day."""
    return values.index.end_time.date <= day - timedelta(days=LAGS[name])


def as_dataset(series):
    frequencies = {"M": "monthly", "Q": "quarterly"}
    return Dataset(
        tuple(Series(n, frequencies[v.index.freqstr[0]], v.index[0], v.to_numpy()) for n, v in series.items())
    )


def vintages(series, *days):
    found = []
    for day in (date.fromisoformat(str(day)) for day in days):
        published = {name: values[is_out(name, values, day)] for name, values in series.items()}
        found.append(Vintage("economy", as_dataset(published), day))
    return Sources(found)


def monthly_study(models, **fields):
    variables = {"gdp": {}, "prices": {"transform": "log_difference", "scale": 400}}
    return {"horizon": 3, "sample": {"part_period": True}, "variables": variables, "models": models, **fields}
