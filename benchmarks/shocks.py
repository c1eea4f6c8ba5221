"""Sign restrictions on Uhlig's model beside alexandria-python, and a policy scenario on seven variables."""

from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import macrofan
from benchmarks.harness import Row, best_times, shared_file
from benchmarks.scenario import ASSUMED_PERIODS, HORIZON, RATE, seven_variables
from macrofan.api.data import load_sources
from macrofan.data.panel import Panel
from macrofan.demo import DATA_FILE
from macrofan.forecasting.shocks.identification import Identified, identify
from macrofan.models.base import FitContext
from macrofan.models.families.var import Var
from macrofan.reports.round.scenario import scenario_view
from macrofan.runs.forecast_job import ForecastJob
from macrofan.study.files import load_study
from macrofan.study.scenario import AssumedPath, Scenario
from macrofan.study.shocks import ShockSpec

DRAWS, LAGS = 2000, 12


def measure() -> list[Row]:
    return [_policy_scenario(), _uhlig()]


def _uhlig() -> Row:
    sources = load_sources([shared_file("data/structural/uhlig-2005.csv")])
    job = ForecastJob(load_study(Path(__file__).parents[1] / "examples" / "uhlig-2005.toml"), sources)
    panel, scheme = job.inputs["var"].panel, job.schemes[0]["var"]

    def ours() -> Identified:
        rng, posterior = np.random.default_rng(0), Var(lags=LAGS, draws=DRAWS).fit(panel, FitContext(backtest=True))
        return identify(posterior.var_draws(panel, rng, DRAWS)[0], scheme, rng, DRAWS)

    found, case = ours(), f"Sign restrictions, Uhlig's model: from the data to {DRAWS:,} accepted draws"
    if not find_spec("alexandria"):
        return Row(case=case, ours=best_times(ours)[0], note="alexandria-python is not installed")
    own, theirs = best_times(ours, lambda: _alexandria(panel, scheme.shocks["monetary"]), rounds=2)
    return Row(
        case=case,
        ours=own,
        peer=f"alexandria-python {version('alexandria-python')}",
        theirs=theirs,
        effective_draws_per_second=found.effective / own,
        note=f"Both try rotations on {DRAWS:,} draws of the parameters; {len(found.owners) / own:,.0f} accepted a "
        f"second against {DRAWS / theirs:,.0f}",
    )


def _alexandria(panel: Panel, shock: ShockSpec) -> None:
    """Its normal-Wishart VAR, with a loose prior. A row of the table is a kind, a variable, a period and the signs."""
    from alexandria import NormalWishartBayesianVar

    # It still uses these names of NumPy 1.
    vars(np).update(float_=np.float64, complex_=np.complex128)

    table = [
        [2, panel.names.index(name) + 1, period + 1, sign, *[0] * (len(panel.names) - 1)]
        for period in range(shock.periods)
        for name, sign in shock.directions.items()
    ]
    settings = {"lags": LAGS, "pi1": 100, "iterations": DRAWS, "structural_identification": 4}
    NormalWishartBayesianVar(panel.values, restriction_table=np.array(table, dtype=float), **settings).estimate()


def _policy_scenario() -> Row:
    shocks = {"monetary": {"signs": {"GDPC1": "0", "UNRATE": "0", "CPIAUCSL": "-", "FEDFUNDS": "+"}}}
    run = macrofan.run_forecast(seven_variables() | {"shocks": shocks}, DATA_FILE)
    values = {str(run.record.origin + step): RATE for step in range(1, ASSUMED_PERIODS + 1)}
    scenario = Scenario(paths={"FEDFUNDS": AssumedPath(values=values)}, shocks=["monetary"])
    return Row(
        case=f"A policy scenario beside the usual kind, with their charts: 7 variables, {HORIZON} quarters, "
        f"{len(run.predictive('bvar').draws):,} draws",
        ours=best_times(lambda: scenario_view(run, scenario), rounds=3)[0],
        note="The target is under a second.",
    )
