"""A whole Gibbs iteration of the time-varying VAR beside one path from statsmodels' faster simulation smoother."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.harness import Row, best_times
from macrofan.data.panel import Panel, Variable
from macrofan.models.base import FitContext
from macrofan.models.families.tvp.bayesian import TvpVar
from macrofan.models.families.tvp.regression import Regression

ITERATIONS = 3000
PEER_DRAWS = 30
SIZE = 3


def measure() -> list[Row]:
    rows = []
    for covariance in ("diagonal", "full"):
        spec = TvpVar.model_validate(
            {"exogenous": ["x"], "covariance": covariance, "chains": 1, "burn_in": 0, "thin": 1, "draws": ITERATIONS}
        )
        rows += [_beside_statsmodels(spec, periods) for periods in (55, 200)]
        short, long = best_times(_fit(spec, _panel(200)), _fit(spec, _panel(2000)), rounds=2)
        rows.append(
            Row(
                case=f"TVP-VAR Gibbs iteration, {covariance} covariances, 2,000 quarters",
                ours=long / ITERATIONS,
                note=f"{long / short:.1f} times the time at 200 quarters",
            )
        )
    return rows


def _beside_statsmodels(spec: TvpVar, periods: int) -> Row:
    panel = _panel(periods)
    ours, *theirs = best_times(_fit(spec, panel), *(_smoother(spec, panel, method) for method in ("kfs", "cfa")))
    effective = spec.fit(panel, FitContext(backtest=True)).findings().diagnostics.min_ess or 0.0
    return Row(
        case=f"TVP-VAR Gibbs iteration, 15 states, {spec.covariance} covariances, {periods} quarters",
        ours=ours / ITERATIONS,
        peer=f"statsmodels, {'KFS' if theirs[0] < theirs[1] else 'CFA'} simulation smoother alone",
        theirs=min(theirs) / PEER_DRAWS,
        effective_draws_per_second=effective / ours,
    )


def _panel(periods: int) -> Panel:
    rng = np.random.default_rng(0)
    foreign, values = rng.standard_normal(periods + 1), rng.standard_normal((periods + 1, SIZE))
    for row in range(1, len(values)):
        values[row] += 1 + 0.5 * values[row - 1] + 0.3 * foreign[row]
    variables = tuple(Variable(f"y{column}") for column in range(SIZE))
    return Panel(start=pd.Period("1700Q1"), variables=variables, values=values, exogenous={"x": foreign})


def _fit(spec: TvpVar, panel: Panel) -> Callable[[], object]:
    return lambda: spec.fit(panel, FitContext())


def _smoother(spec: TvpVar, panel: Panel, method: str) -> Callable[[], object]:
    from statsmodels.tsa.statespace.mlemodel import MLEModel
    from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE

    regression = Regression.of(panel, spec.lags)
    states, correlated = len(regression.coefficient_names), spec.covariance == "full"
    model = MLEModel(regression.values, k_states=states)
    model["design"] = np.stack([np.kron(np.eye(SIZE), row) for row in regression.regressors], axis=-1)
    model["transition"], model["selection"] = np.eye(states), np.eye(states)
    model["obs_cov"] = np.eye(SIZE) + 0.3 * correlated
    model["state_cov"] = 0.005 * (np.eye(states) + 0.3 * correlated)
    model.ssm.initialize_known(np.zeros(states), np.eye(states))
    options = {"simulation_output": SIMULATION_STATE} if method == "kfs" else {}
    smoother = model.simulation_smoother(method=method, **options)
    return lambda: [smoother.simulate() for _ in range(PEER_DRAWS)]
