from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import macrofan
from macrofan.data.panel import lag_matrix
from macrofan.errors import EstimationError, InputError
from macrofan.models.base import FitContext
from macrofan.models.families.minnesota_var import MinnesotaVar
from macrofan.models.families.steady_state import SteadyStateVar
from macrofan.models.shared.convergence import convergence_warnings, diagnose_chains
from tests.support import SHARED, make_panel, needs_shared, simulate_var

QUICK = {"lags": 2, "draws": 400, "burn_in": 50}
FAMILIES = [
    MinnesotaVar(**QUICK),
    SteadyStateVar(**QUICK),
    SteadyStateVar(**QUICK, drift=0),
    SteadyStateVar(**QUICK, trend=True, dummies={"slump": {"periods": "2000Q1:2004Q4"}}),
]


def fit(spec, panel):
    spec.check(panel, 8)
    return spec.fit(panel, FitContext(seed=1))


def predict(spec, panel, horizon=8):
    return fit(spec, panel).predict(panel, horizon, np.random.default_rng(0))


@pytest.mark.parametrize("spec", FAMILIES)
def test_units_rescale_the_forecast_and_change_nothing_else(spec):
    values, scale, shift = simulate_var(), np.array([1.0, 1e4, 1e-3]), np.array([400.0, 0.0, 0.0])
    plain, changed = predict(spec, make_panel(values)), predict(spec, make_panel(values * scale + shift))
    assert_allclose((changed.draws - shift) / scale, plain.draws, atol=1e-6)


@pytest.mark.parametrize("spec", FAMILIES)
@pytest.mark.parametrize("outlier", [500.0, np.nan])
def test_excluded_periods_have_no_effect(spec, outlier):
    values = simulate_var()
    spoiled = values.copy()
    spoiled[60:64] = outlier
    first, second = (predict(spec, make_panel(each, excluded_rows=(60, 61, 62, 63))) for each in (values, spoiled))
    assert_array_equal(first.draws, second.draws)


def test_a_loose_prior_gives_least_squares():
    values, oil = simulate_var(300), np.random.default_rng(5).normal(50, 10, 308)
    values += 0.05 * oil[:300, None]
    panel, rows = make_panel(values, exogenous={"oil": oil}), np.arange(2, 301)
    regressors = np.column_stack([lag_matrix(values, rows, 2), np.ones(len(rows)), oil[rows]])
    ols = np.linalg.lstsq(regressors[:-1], values[2:], rcond=None)[0]
    posterior = fit(MinnesotaVar(lags=2, tightness=1e4, exogenous=["oil"], draws=8000), panel)
    linear = posterior.linear_forecast(panel, 8, np.random.default_rng(0), None)
    assert_allclose(posterior.coefficients.mean(axis=0)[:, :6], ols.T[:, :6], atol=0.004)
    assert_allclose(linear.mean[:, 0].mean(axis=0), regressors[-1] @ ols, atol=0.01)
    assert_allclose(linear.exogenous_responses["oil"][:, 0].mean(axis=0), ols[-1], atol=3e-4)


def test_a_flat_steady_state_prior_gives_the_least_squares_mean():
    values = simulate_var(600)
    ols = np.linalg.lstsq(np.column_stack([values[:-1], np.ones(599)]), values[1:], rcond=None)[0].T
    vague = {name: {"mean": 0, "sd": 50} for name in ("y1", "y2", "y3")}
    posterior = fit(SteadyStateVar(lags=1, drift=0, tightness=1e4, steady_state=vague), make_panel(values))
    medians = [path.summary.quantile(0.5)[-1] for path in posterior.states()]
    assert_allclose(medians, np.linalg.solve(np.eye(3) - ols[:, :3], ols[:, 3]), atol=0.01)


def test_vanishing_drift_gives_the_constant_model():
    panel = make_panel(simulate_var())
    tiny, none = (predict(SteadyStateVar(lags=1, drift=drift), panel).mixture for drift in (1e-5, 0))
    assert_allclose(tiny.location.mean(axis=0), none.location.mean(axis=0), atol=0.015)
    assert_allclose(tiny.scale.mean(axis=0), none.scale.mean(axis=0), rtol=0.01)


def test_the_prior_has_the_minnesota_standard_deviations():
    from statsmodels.tsa.ar_model import AutoReg

    values = simulate_var() * [1, 10, 100]
    prior = MinnesotaVar(lags=2, own_lag_mean={"y2": 0.3}).lag_prior(make_panel(values))
    scales = [np.sqrt(np.sum(AutoReg(column, 2).fit().resid ** 2) / (118 - 3)) for column in values.T]
    assert_allclose(prior.error_scale, np.diag(scales) ** 2)
    assert_allclose(prior.precision[0, [0, 3, 5]] ** -0.5, [0.2, 0.1, 0.2 * 0.5 * scales[0] / (2 * scales[2])])
    assert_array_equal(prior.mean, np.hstack([np.diag([0.8, 0.3, 0.8]), np.zeros((3, 3))]))


def test_trend_and_dummy_are_recovered_and_carried_into_the_forecast():
    periods = np.arange(260)
    truth = 2 + 0.05 * periods + 3 * ((periods >= 80) & (periods < 140))
    panel = make_panel(truth[:200] + simulate_var(200, 1)[:, 0] - 2)
    posterior = fit(SteadyStateVar(lags=1, drift=0, trend=True, dummies={"boom": {"periods": "2010Q1:2024Q4"}}), panel)
    assert_allclose(posterior.states()[0].summary.mean, truth[:200], atol=0.45)
    far = posterior.predict(panel, 60, np.random.default_rng(0)).summary().mean[-1, 0]
    assert far == pytest.approx(truth[-1], abs=0.5)


@pytest.mark.parametrize("extra", [{}, {"dummies": {"never": {"periods": "1950Q1:1950Q4"}}}])
@pytest.mark.parametrize("future_drift", [False, True])
def test_the_forecast_is_equation_2_simulated_forward(extra, future_drift):
    panel, rng = make_panel(simulate_var(80, 2)), np.random.default_rng(0)
    posterior = fit(SteadyStateVar(lags=2, drift=2, draws=20000, future_drift=future_drift, **extra), panel)
    kept = posterior.kept
    means, lags = kept.paths[:, :2, -1] + posterior.centre, [panel.values[-1], panel.values[-2]]
    for _ in range(8):
        steps = kept.drift_roots @ rng.standard_normal((20000, kept.drift_roots.shape[1], 1))
        means = means + future_drift * steps[:, :2, 0]
        gaps = np.hstack([lags[0] - means, lags[1] - means])[..., None]
        lags = [
            means + (kept.coefficients @ gaps + kept.error_roots @ rng.standard_normal((20000, 2, 1)))[..., 0],
            lags[0],
        ]
    ours = posterior.predict(panel, 8, rng).draws[:, -1]
    for column in range(2):
        assert stats.ks_2samp(ours[:, column], lags[0][:, column]).pvalue > 1e-3


def test_a_back_test_forecasts_from_the_samplers_own_last_steady_state():
    panel = make_panel(simulate_var(80, 1))
    spec = SteadyStateVar(**QUICK, own_lag_mean=0, tightness=1e-6)
    posterior = spec.fit(panel, FitContext(backtest=True))
    mean = posterior.linear_forecast(panel, 1, np.random.default_rng(0), None).mean
    assert_allclose(mean[:, 0], posterior.kept.paths[..., -1] + posterior.centre, atol=1e-4)


def test_a_tiny_revision_moves_each_draw_of_a_forecast_by_as_little():
    values = simulate_var(80, 2)
    panel, revised = make_panel(values), make_panel(values + 1e-6)
    posterior = fit(SteadyStateVar(**QUICK), panel)
    before, after = (posterior.predict(each, 4, np.random.default_rng(0)).draws for each in (panel, revised))
    assert_allclose(after, before, atol=1e-5)


@pytest.mark.parametrize("backtest", [False, True])
def test_between_refits_the_steady_state_follows_the_data(backtest):
    values = simulate_var(140, 1)
    posterior = SteadyStateVar(**QUICK, drift=1).fit(make_panel(values[:100].copy()), FitContext(backtest=backtest))
    values[100:] += 5
    later = make_panel(values).rows(20, 140)
    assert posterior.predict(later, 40, np.random.default_rng(0)).summary().mean[-1, 0] > 5


def test_chibs_density_equals_an_average_over_the_prior():
    panel, rng = make_panel(simulate_var(14, 2)), np.random.default_rng(0)
    spec, rows = MinnesotaVar(lags=1, draws=8000), np.arange(1, 14)
    prior, values = spec.prior(panel, rows), panel.values - panel.values[1:].mean(axis=0)
    design = np.kron(np.eye(2), np.column_stack([values[:-1], np.ones(13)]))
    errors = values[1:].T.ravel() - design @ prior.mean.ravel()
    covariances = stats.invwishart.rvs(prior.error_dof, prior.error_scale, size=20000, random_state=rng)
    whole = np.kron(covariances, np.eye(13)) + design / prior.precision.ravel() @ design.T
    densities = -0.5 * (np.linalg.slogdet(2 * np.pi * whole)[1] + np.linalg.solve(whole, errors) @ errors)
    expected = special.logsumexp(densities) - np.log(len(densities))
    assert fit(spec, panel).findings().marginal_density.log_value == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("family", [MinnesotaVar, SteadyStateVar])
def test_explosive_draws_are_counted_removed_or_explained(family):
    noise = np.random.default_rng(0).standard_normal(150)
    near, explosive = make_panel((noise + 0.5).cumsum()), make_panel(1.08 ** np.arange(150) + noise)
    settings = {"lags": 1, "own_lag_mean": 1, "draws": 1000} | ({"drift": 0} if family is SteadyStateVar else {})
    found = fit(family(**settings), near).findings()
    assert found.diagnostics.explosive_share > 0.1
    assert any("explosive" in warning and "stable_only" in warning for warning in found.warnings)
    found = fit(family(**settings, stable_only=True), near).findings()
    assert found.diagnostics.explosive_share == 0
    assert "Only stable draws were kept" in found.notes[0]
    with pytest.raises(EstimationError, match=r"No stable draw was found.*Difference"):
        fit(family(**settings, stable_only=True), explosive)


def test_poor_chains_are_called_poor():
    noise = np.random.default_rng(0).standard_normal(2000)
    good = diagnose_chains("test", 10, 4, {"a": noise})
    assert good.min_ess == pytest.approx(2000, rel=0.15)
    assert not convergence_warnings(good)
    for chains in (1, 4):
        for poor in (noise + np.repeat([0, 0, 2, 2], 500), np.ones(2000)):
            disagree, few = convergence_warnings(diagnose_chains("test", 10, chains, {"a": noise, "b": poor}))
            assert "disagree about b" in disagree
            assert "worth only" in few


def test_thinning_keeps_every_so_many_iterations():
    panel = make_panel(simulate_var())
    every, third = (fit(MinnesotaVar(chains=1, draws=90 // thin, thin=thin), panel) for thin in (1, 3))
    assert_array_equal(third.coefficients, every.coefficients[2::3])


def test_the_last_state_of_a_back_test_is_that_of_the_whole_path():
    panel, context = make_panel(simulate_var()), FitContext(seed=1)
    for spec in FAMILIES[1:]:
        whole = spec.fit(panel, context).states()[1]
        last = spec.fit(panel, replace(context, backtest=True)).states(last_only=True)[1]
        assert (last.start, whole.start + len(whole.summary.mean) - 1) == (panel.end, panel.end)
        assert_allclose(last.summary.quantiles[:, 0], whole.summary.quantiles[:, -1])


def test_too_few_degrees_of_freedom_for_the_drift_are_refused():
    with pytest.raises(InputError, match="`drift_dof` above 2"):
        SteadyStateVar(drift_dof=2).check(make_panel(simulate_var()), 4)


@needs_shared
def test_us_steady_states_and_quantiles_match_an_independent_implementation():
    files = [SHARED / "data/fred" / f"{name}.csv" for name in ("GDPC1", "CPIAUCSL", "FEDFUNDS")]
    study = macrofan.load_study(SHARED / "studies/steady-states.toml")
    # More draws, so that the tolerance is left for the reference's own simulation error.
    study = study.model_copy(
        update={
            "models": study.models
            | {"drifting": study.models["drifting"].model_copy(update={"draws": 40000, "thin": 2})}
        }
    )
    result = macrofan.run_forecast(study, files)
    medians = result.table("states").set_index(["model", "period"]).sort_index(kind="stable")["q50"]
    for period, expected in {
        "1965Q1": [3.63, 3.30, 5.52],
        "1980Q1": [3.99, 5.21, 6.70],
        "2000Q1": [3.17, 2.73, 4.12],
        "2015Q1": [1.95, 1.89, 1.94],
    }.items():
        assert_allclose(medians["drifting", period], expected, atol=0.05)
        assert_allclose(medians["constant", period], [3.18, 2.77, 4.33], atol=0.05)
    rate = result.table("forecast").query("model == 'drifting' and variable == 'rate'")[["q05", "q50", "q95"]]
    assert_allclose(rate.iloc[0], [-1.23, 0.14, 1.53], atol=0.05)
    assert_allclose(rate.iloc[11], [-3.6, 0.96, 5.5], atol=0.15)
