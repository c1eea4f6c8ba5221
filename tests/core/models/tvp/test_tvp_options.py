"""The Bayesian time-varying VAR's Minnesota prior and stochastic volatility."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import macrofan
from macrofan.models.base import FitContext
from macrofan.models.families.minnesota_var import MinnesotaVar
from macrofan.models.families.tvp.bayesian import TvpVar
from tests.support import make_dataset, make_panel, make_study, simulate_var

QUICK = {"draws": 600, "chains": 2, "burn_in": 100, "thin": 1}
STOCHASTIC = QUICK | {"covariance": "full", "volatility": "stochastic"}


def linear(posterior, panel, horizon=1):
    return posterior.linear_forecast(panel, horizon, np.random.default_rng(0), None)


def test_without_drift_the_minnesota_prior_gives_the_minnesota_var():
    panel = make_panel(simulate_var(45, 3) * [1, 30, 0.1], exogenous={"x": np.random.default_rng(0).normal(4, 2, 49)})
    shared = QUICK | {"draws": 6000, "lags": 2, "tightness": 0.1, "own_lag_mean": {"y1": 0.3}}
    ours, theirs = (
        linear(spec.fit(panel, FitContext(backtest=True)), panel, 4)
        for spec in (TvpVar(**shared, prior="minnesota", covariance="full", drift=0), MinnesotaVar(**shared))
    )
    sd = np.sqrt(theirs.variance().mean(axis=0))
    assert_allclose(ours.mean.mean(axis=0) / sd, theirs.mean.mean(axis=0) / sd, atol=0.03)
    assert_allclose(ours.mean.std(axis=0), theirs.mean.std(axis=0), rtol=0.06)
    assert_allclose(ours.responses.mean(axis=0) / sd[..., None], theirs.responses.mean(0) / sd[..., None], atol=0.02)


def test_the_warning_on_explosive_draws_names_a_prior_that_ends_them():
    panel = make_panel(simulate_var(100, 7))
    loose, shrunk = (
        TvpVar(**QUICK, prior=prior).fit(panel, FitContext(backtest=True)).findings()
        for prior in ("training", "minnesota")
    )
    assert '`prior = "minnesota"`' in loose.warnings[-1]
    assert shrunk.diagnostics.explosive_share < 0.02


@cache
def turbulent():
    """The first variable's errors are three times as large from period 100 to 159."""
    rng, sd = np.random.default_rng(0), np.repeat([1.0, 3.0, 1.0], [100, 60, 60])
    values = rng.standard_normal((220, 2)) * np.column_stack([sd, np.ones(220)])
    values[:, 1] += 0.3 * values[:, 0]
    for t in range(1, 220):
        values[t] += 1 + 0.5 * values[t - 1]
    return make_panel(values)


@pytest.mark.parametrize("prior", ["training", "minnesota"])
def test_a_change_in_volatility_is_recovered_and_sets_the_bands(prior):
    panel = turbulent().rows(0, 160)
    posterior = TvpVar(**STOCHASTIC | {"prior": prior}).fit(panel, FitContext())
    first, second = (path.summary.mean for path in posterior.states() if path.state == "volatility")
    assert_allclose([first[:90].mean(), first[110:].mean()], [1, 3], rtol=0.2)
    assert_allclose([second[:90].mean(), second[110:].mean()], np.hypot(1, [0.3, 0.9]), rtol=0.2)
    form = linear(posterior, panel)
    assert np.linalg.norm(form.responses[:, 0, 0], axis=1).mean() == pytest.approx(first[-1], rel=0.03)
    assert np.median(form.shock_scale) == pytest.approx(1, abs=0.05)


def test_with_parameters_held_volatility_follows_later_data_and_a_small_revision_moves_little():
    whole, panel = turbulent(), turbulent().rows(0, 160)
    posterior = TvpVar(**STOCHASTIC).fit(panel, FitContext(backtest=True))
    fitted, calm = linear(posterior, panel), linear(posterior, whole)
    assert calm.responses[:, 0, 0, 0].mean() < 0.6 * fitted.responses[:, 0, 0, 0].mean()
    values = panel.values.copy()
    values[150] += 0.01
    moved = linear(posterior, replace(panel, values=values)).mean.mean(axis=0) - fitted.mean.mean(axis=0)
    assert 0 < np.abs(moved).max() < 0.005


def test_a_run_takes_extreme_values_a_floor_an_assumption_and_a_ragged_edge_and_its_changes_add_up():
    values = simulate_var(122, 4)
    values[60, 0] -= 60
    values[:, 2] = values[:, 2].clip(2.5)
    study = make_study({"m": {"kind": "tvp_var", "variables": ["y1", "y2", "y3"], "exogenous": ["y4"], **STOCHASTIC}})
    study |= {
        "variables": {"y1": {}, "y2": {}, "y3": {"floor": 2.5}, "y4": {}},
        "assumptions": {"y4": "autoregression"},
    }

    def run(data, ends):
        return macrofan.run_forecast(study, make_dataset({f"y{k + 1}": data[:end, k] for k, end in enumerate(ends)}))

    revised = values + 0.3 * (np.arange(122) == 117)[:, None]
    before, after = run(values, [120, 119, 120, 120]), run(revised, [121, 120, 121, 121])
    assert after.model("m").set_aside == {"y1": ["2005Q1"]}
    assert after.predictive("m").draws[..., 2].min() == 2.5
    frame = macrofan.changes(before, after)
    signed = frame["value"].where(frame["part"] != "after", -frame["value"])
    assert_allclose(signed.groupby([frame["variable"], frame["period"]]).sum(), 0, atol=1e-9)
    assert 0 < frame.query("part == 'data_revisions'")["value"].abs().max() < 0.1
