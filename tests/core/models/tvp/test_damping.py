import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.util import comp_matrix

import macrofan
from macrofan.models.base import FitContext
from macrofan.models.families.tvp.damping import DAMPED_NOTE, damped
from macrofan.models.families.tvp.maximum_likelihood import TvpVarMl
from tests.support import ROOT, make_panel


@given(seed=st.integers(0, 10_000), size=st.integers(1, 3), lags=st.integers(1, 3), limit=st.sampled_from([1, 1.05]))
def test_roots_end_within_the_limit_and_the_first_step_stays(seed, size, lags, limit):
    def largest(slopes):
        return np.abs(np.linalg.eigvals(comp_matrix(np.array(np.hsplit(slopes, lags))))).max()

    rng = np.random.default_rng(seed)
    slopes, intercepts = rng.normal(0, 0.6, (10, 2, size, lags * size)), rng.standard_normal((10, 2, size))
    history = rng.standard_normal((lags, size))
    shrunk, moved = damped(slopes, intercepts, history, limit)
    assert_allclose(shrunk @ history[::-1].ravel() + moved, slopes @ history[::-1].ravel() + intercepts, atol=1e-10)
    for index in np.ndindex(10, 2):
        assert_allclose(largest(shrunk[index]), min(largest(slopes[index]), limit), rtol=1e-6)


def test_a_few_explosive_draws_do_not_set_the_mean_of_us_inflation():
    growth, model = {"transform": "log_difference", "scale": 400}, {"kind": "tvp_var_ml", "lags": 1, "draws": 1000}
    study = {
        "horizon": 12,
        "sample": {"start": "1985Q1", "end": "2019Q4"},
        "variables": {"GDPC1": growth, "CPIAUCSL": growth, "FEDFUNDS": {}},
        "models": {"damped": model, "plain": model | {"damp_explosive": False}},
    }
    run = macrofan.run_forecast(study, ROOT / "core/macrofan/demo/us-quarterly.csv")
    tamed, plain = run.model("damped"), run.model("plain")
    undamped = run.predictive("plain").mixture.location.mean(axis=0)
    assert_allclose(tamed.summary.mean[0], undamped[0])
    assert undamped[-1, 1] > 100 and "CPIAUCSL" in plain.medians and not tamed.medians
    assert (tamed.summary.quantile(0.16) < tamed.summary.mean).all()
    assert (tamed.summary.mean < tamed.summary.quantile(0.84)).all()
    assert DAMPED_NOTE in tamed.findings.notes and "being damped" in tamed.findings.warnings[-1]
    assert DAMPED_NOTE not in plain.findings.notes and "damp_explosive = true" in plain.findings.warnings[-1]


def test_data_that_grow_at_a_steady_rate_go_on_doing_so():
    panel = make_panel(1.08 ** np.arange(80) + np.random.default_rng(0).standard_normal(80) / 9)
    forecast = TvpVarMl(lags=1, draws=200).fit(panel, FitContext()).predict(panel, 12, np.random.default_rng(0))
    assert_allclose(forecast.summary().mean[:, 0], 1.08 ** np.arange(80, 92), rtol=0.01)
