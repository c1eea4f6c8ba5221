"""The conjugate VAR beside the Bank of England's `bvar` package, and its memory on all of FRED-MD."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import tomli_w
from threadpoolctl import threadpool_limits

from benchmarks.harness import Row, best_times, shared_file
from macrofan.api.data import load_sources, read
from macrofan.data.panel import Panel
from macrofan.forecasting.model_input import model_input
from macrofan.forecasting.study_data import study_data
from macrofan.models.base import FitContext
from macrofan.models.families.conjugate.spec import ConjugateVar
from macrofan.study.files import load_study

HORIZON = 12
QUARTERLY, MONTHLY = "data/fred/fred-qd-2026-02.csv", "data/fred/fred-md-2026-02.csv"


def measure() -> list[Row]:
    medium = _panel("adjusted-iterated", QUARTERLY, "iterated")
    large = _panel("large-bvar", MONTHLY, "large_ml").rows(0, 70)
    with threadpool_limits(1):
        rows = [_draws(medium, lags=5, draws=5000, levels=True), _draws(large, lags=3, draws=1000, levels=False)]
    return [*rows, *_all_of_fred_md()]


def _panel(study: str, data: str, model: str) -> Panel:
    sources = load_sources([shared_file(data)])
    return model_input(study_data(load_study(shared_file(f"studies/{study}.toml")), sources), model).panel


def _draws(panel: Panel, *, lags: int, draws: int, levels: bool) -> Row:
    """From data to predictive draws at a tightness of 0.2. Ours also gives the mixture that log scores need."""
    spec = ConjugateVar(lags=lags, draws=draws, tightness=0.2, own_lag_mean=float(levels))
    context = FitContext(horizon=HORIZON, backtest=True)
    frame = pd.DataFrame(panel.values, pd.period_range(panel.start, panel.end), list(panel.names))

    def ours() -> None:
        spec.fit(panel, context).predict(panel, HORIZON, context.rng("predict"))

    def theirs() -> None:
        import bvar

        prior = bvar.NaturalConjugate(soc=False, sur=False)
        model = bvar.BVAR(lags, prior, stationary=not levels, optimisation_method="none", random_state=1)
        model.sample(frame, N_draws=draws, progressbar=False)
        model.recursive_forecast(HORIZON, N_draws=draws)

    case = f"Conjugate VAR, {HORIZON}-step paths: {len(panel.names)} variables, {lags} lags, {draws:,} draws"
    if find_spec("bvar") is None:
        [seconds], peer_seconds, peer, note = best_times(ours), None, "", "the peer, bvar, is not installed"
    else:
        (seconds, peer_seconds), peer = best_times(ours, theirs, rounds=3), f"bvar {version('bvar')}"
        note = "estimation included; our paths come in mirrored pairs, each counted as one effective draw"
    rate = draws / 2 / seconds
    return Row(case=case, ours=seconds, peer=peer, theirs=peer_seconds, effective_draws_per_second=rate, note=note)


def _all_of_fred_md() -> list[Row]:
    """The whole command in a process of its own, with every series that is complete over the sample."""
    table = read(shared_file(MONTHLY)).pivot(index="period", columns="series", values="value")
    names = list(table.loc["1960-01":"2025-09"].dropna(axis=1).columns)
    study = {
        "targets": ["INDPRO", "CPIAUCSL", "UNRATE", "FEDFUNDS"],
        # Second differences take two months.
        "sample": {"start": "1960-03", "end": "2025-09"},
        "variables": {name: {"transform": "from_file"} for name in names},
        "models": {"large": {"kind": "conjugate_var", "lags": 12}},
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "study.toml"
        file.write_text(tomli_w.dumps(study))
        command = [sys.executable, "-m", "macrofan", "forecast", str(file), str(shared_file(MONTHLY))]
        started = time.perf_counter()
        with subprocess.Popen([*command, "--out", f"{folder}/out"], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    case = f"macrofan forecast, conjugate VAR: {len(names)} FRED-MD series, 12 lags"
    return [Row(case=case, ours=seconds), Row(case=f"{case}, peak memory", ours=peak, unit="MB")]
