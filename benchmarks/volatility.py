"""The Gibbs sampler with stochastic volatility beside srvar-toolkit's, and the demo's recommended forecast."""

from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np

from benchmarks.economies import US_4, US_7
from benchmarks.harness import Row, best_times
from macrofan.api.data import load_sources
from macrofan.data.panel import Panel
from macrofan.demo import DATA_FILE, TEMPLATES
from macrofan.forecasting.engine import forecast_model
from macrofan.forecasting.model_input import model_input
from macrofan.forecasting.study_data import study_data
from macrofan.models.base import FitContext
from macrofan.models.families.minnesota_var import MinnesotaVar
from macrofan.models.shared.general_var import GeneralPosterior, room_for_histories

LAGS, QUARTERS = 4, 267
OUR_ITERATIONS, PEER_ITERATIONS = 4000, 60


def measure() -> list[Row]:
    given = model_input(study_data(TEMPLATES[0].study, load_sources([DATA_FILE])), "recommended")
    [seconds] = best_times(lambda: forecast_model(given), rounds=3)
    rate = (forecast_model(given)[0].findings.diagnostics.min_ess or 0) / seconds
    demo = Row(case="The demo's recommended forecast", ours=seconds, effective_draws_per_second=rate)
    return [*(_iteration(each.panel().rows(0, QUARTERS)) for each in (US_4, US_7)), demo]


def _iteration(panel: Panel) -> Row:
    spec, context = MinnesotaVar(lags=LAGS, volatility="stochastic"), FitContext(backtest=True)
    posterior = spec.fit(panel, context)
    assert isinstance(posterior, GeneralPosterior)
    [whole] = best_times(lambda: spec.fit(panel, context), rounds=1)
    model, sample = posterior.model, posterior.model.sample(panel)

    def ours() -> None:
        slots = np.arange(OUR_ITERATIONS) % spec.kept_draws
        model.run(context.rng(0), sample, posterior.draws, room_for_histories(sample, 0), [slots])

    times = best_times(ours, *([_srvar(panel)] if find_spec("srvar") else []))
    return Row(
        case=f"VAR with stochastic volatility, a Gibbs iteration: {len(panel.names)} variables, {QUARTERS} quarters",
        ours=times[0] / OUR_ITERATIONS,
        peer=f"srvar-toolkit {version('srvar-toolkit')}" if times[1:] else "",
        theirs=times[1] / PEER_ITERATIONS if times[1:] else None,
        effective_draws_per_second=(posterior.findings().diagnostics.min_ess or 0) / whole,
        note="ours also draws a shared volatility and outliers" if times[1:] else "the peer is not installed",
    )


def _srvar(panel: Panel) -> Callable[[], None]:
    """Its nearest model: a triangular covariance, and an AR(1) log variance for each variable."""
    from srvar import Dataset
    from srvar.api import fit
    from srvar.spec import ModelSpec, PriorSpec, SamplerConfig
    from srvar.sv import VolatilitySpec

    data = Dataset.from_arrays(values=panel.values, variables=list(panel.names))
    model = ModelSpec(p=LAGS, volatility=VolatilitySpec(dynamics="ar1", covariance="triangular"))
    prior = PriorSpec.niw_minnesota_canonical(p=LAGS, y=panel.values, lambda1=0.2)
    sampler = SamplerConfig(draws=PEER_ITERATIONS, burn_in=0)
    return lambda: fit(data, model, prior, sampler, rng=np.random.default_rng(0))
