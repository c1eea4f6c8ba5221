"""The Bayesian time-varying VAR's CRPS under each prior, relative to the Minnesota VAR's, and its explosive draws."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Row, shared_file
from macrofan.arrays import Floats
from macrofan.data.panel import Panel, Variable
from macrofan.demo import DATA_FILE
from macrofan.models.base import FitContext, ModelSpec
from macrofan.models.families.minnesota_var import MinnesotaVar
from macrofan.models.families.tvp.bayesian import TvpVar

HORIZONS = np.array([1, 4, 8])
# Five quarters apart, origins fall in every season.
ORIGIN_STEP = 5
SHORT_CHAINS = {"chains": 1, "burn_in": 100, "draws": 500, "thin": 1}
LARGER = {"covariance": "full", "lags": 2}
MODELS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "Minnesota prior": {"prior": "minnesota"},
    "stochastic volatility": {"volatility": "stochastic"},
    "Minnesota prior, full, 2 lags": LARGER | {"prior": "minnesota"},
    "stochastic volatility, full, 2 lags": LARGER | {"volatility": "stochastic"},
}


@dataclass(frozen=True)
class Case:
    name: str
    panel: Panel
    first_origin: str


def cases() -> list[Case]:
    us = _table(DATA_FILE, skiprows=[1, 2, 3])
    uk, germany = (
        _table(shared_file("data/uk/uk-quarterly.csv")),
        _table(shared_file("data/euro/germany-quarterly.csv")),
    )
    return [
        Case("US, 4 variables", _panel(us, ["GDPC1", "CPIAUCSL"], ["UNRATE", "FEDFUNDS"]), "1985Q1"),
        Case(
            "US, 7 variables",
            _panel(us, ["GDPC1", "PCECC96", "FPIx", "CPIAUCSL"], ["UNRATE", "FEDFUNDS", "GS10"]),
            "1985Q1",
        ),
        Case("UK, 5 variables", _panel(uk, ["gdpkp", "cpisa", "aweagg"], ["unemp", "bank_rate"]), "2003Q1"),
        Case(
            "Germany, 5 variables",
            _panel(germany, ["gdp_real", "cons_hh_defl", "inv_real", "exports_real"], ["yield_10y"]),
            "2006Q1",
        ),
    ]


def _table(path: Path, **options: Any) -> pd.DataFrame:
    table: pd.DataFrame = pd.read_csv(path, index_col=0, **options)
    return table.rename(index=lambda label: pd.Period(label, "Q"))


def _panel(table: pd.DataFrame, growth: list[str], levels: list[str]) -> Panel:
    """With 2020 excluded from estimation."""
    data = pd.concat([400 * table[growth].apply(np.log).diff(), table[levels]], axis=1).dropna()
    variables = [Variable(name, "log_difference", 400) for name in growth] + [Variable(name) for name in levels]
    excluded = tuple(row for row, period in enumerate(data.index) if period.year == 2020)
    return Panel(start=data.index[0], variables=tuple(variables), values=data.to_numpy(), excluded_rows=excluded)


def _crps(draws: Floats, outturn: Floats) -> Floats:
    count = len(draws)
    spread = np.tensordot(2 * np.arange(count) + 1 - count, np.sort(draws, axis=0), 1) / count**2
    scores: Floats = np.abs(draws - outturn).mean(axis=0) - spread
    return scores


def score(spec: ModelSpec, case: Case) -> tuple[Floats, float]:
    """Mean CRPS (horizons, variables) and explosive share. Nothing made in or for 2020-21 is scored."""
    panel, scores, shares = case.panel, [], []
    calm = np.array([(panel.start + row).year not in (2020, 2021) for row in range(len(panel))])
    outturns = np.vstack([np.where(calm[:, None], panel.values, np.nan), np.nan * panel.values[: HORIZONS[-1]]])
    for origin in range(panel.labels.index(case.first_origin), len(panel) - 1, ORIGIN_STEP):
        if calm[origin]:
            seen, context = panel.rows(0, origin + 1), FitContext(origin=str(origin), backtest=True)
            posterior = spec.fit(seen, context)
            draws = posterior.predict(seen, int(HORIZONS[-1]), context.rng("forecast")).draws
            scores.append(_crps(draws[:, HORIZONS - 1], outturns[origin + HORIZONS]))
            shares.append(posterior.findings().diagnostics.explosive_share or 0.0)
    return np.nanmean(scores, axis=0), float(np.mean(shares))


def measure() -> list[Row]:
    rows = []
    for case in cases():
        baseline, usual_share = score(MinnesotaVar.model_validate(SHORT_CHAINS | {"draws": 1000}), case)
        for name, settings in MODELS.items():
            crps, share = score(TvpVar.model_validate(SHORT_CHAINS | settings), case)
            rows.append(
                Row(
                    case=f"TVP-VAR, relative CRPS: {case.name}; {name}",
                    ours=float(np.exp(np.log(crps / baseline).mean())),
                    unit="",
                    peer="minnesota_var",
                    theirs=1.0,
                    note=f"{share:.0%} of draws explosive; the peer {usual_share:.0%}",
                )
            )
    return rows
