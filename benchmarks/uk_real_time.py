"""UK forecasts in real time, beside those that the Bank of England published."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from benchmarks.economies import UK_VARIABLES, growth
from benchmarks.harness import Row, shared_file
from macrofan.api.data import load_sources
from macrofan.forecasting.engine import forecast_model
from macrofan.forecasting.model_input import model_input
from macrofan.forecasting.study_data import study_data
from macrofan.study.files import validated
from macrofan.study.schema import Study

ROUNDS = pd.period_range("2015Q1", "2025Q3", freq="Q")
TARGETS = {"inflation": "cpisa", "gdp": "gdpkp"}
AHEAD = {"this quarter": 0, "a year on": 4, "two years on": 8}
PEERS = {"mpr": "Monetary Policy Report", "compass unconditional": "COMPASS"}


def real_time_rows(model: Mapping[str, object]) -> Iterator[Row]:
    """RMSE of year-on-year rates against the latest data, less forecasts made before 2022Q2 for 2020 or later."""
    outturns, published = (_table(name) for name in ("outturns", "forecasts"))
    latest = _wide(outturns[outturns["round"] == outturns["round"].max()])
    errors = []
    for round_ in ROUNDS:
        periods = {name: round_ + step for name, step in AHEAD.items()}
        periods = {name: each for name, each in periods.items() if round_ >= pd.Period("2022Q2") or each.year < 2020}
        if not periods:
            continue
        known, own = _wide(outturns[outturns["round"] == round_]), published[published["round"] == round_]
        levels = {"ours": _our_levels(model, known)}
        levels |= {peer: _wide(own[own["source"] == peer]).combine_first(known) for peer in PEERS}
        for (when, period), series in ((each, series) for each in periods.items() for series in TARGETS.values()):
            rates = {name: _year_on_year(each[series], period) for name, each in levels.items()}
            outturn = _year_on_year(latest[series], period)
            errors.append({"series": series, "when": when} | {name: rate - outturn for name, rate in rates.items()})
    table = pd.DataFrame(errors)
    for (name, series), when, peer in ((t, w, p) for t in TARGETS.items() for w in AHEAD for p in PEERS):
        both = table.loc[(table["series"] == series) & (table["when"] == when), ["ours", peer]].dropna()
        own_error, their_error = np.sqrt((both**2).mean())
        case = f"UK {name} in real time, {when}: RMSE"
        yield Row(case=case, ours=own_error, unit="", peer=PEERS[peer], theirs=their_error, note=f"{len(both)} rounds")


def _table(name: str) -> pd.DataFrame:
    table = pd.read_parquet(shared_file(f"data/uk/fer_{name}.parquet"))
    return table.assign(period=table["date"].dt.to_period("Q"), round=table["vintage_date"].dt.to_period("Q"))


def _wide(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot(index="period", columns="variable", values="value")


def _year_on_year(levels: "pd.Series[float]", period: pd.Period) -> float:
    now, before = levels.reindex([period, period - 4])
    return 100 * (now / before - 1)


def _our_levels(model: Mapping[str, object], known: pd.DataFrame) -> pd.DataFrame:
    """The data of one round, continued at the mean forecast of growth."""
    fields = {"variables": UK_VARIABLES | {"earnings": growth("aweagg")}, "models": {"model": model}}
    given = model_input(study_data(validated(Study, fields), load_sources([known])), "model")
    forecast, levels = forecast_model(given)[0], {}
    periods = pd.period_range(forecast.start, periods=given.steps)
    for name, series in TARGETS.items():
        rates, before = forecast.summary.mean[:, forecast.variables.index(name)], known[series].loc[: given.panel.end]
        levels[series] = pd.concat([before, pd.Series(before.iloc[-1] * np.exp(rates.cumsum() / 400), periods)])
    return pd.DataFrame(levels)
