"""What holds for every time-varying VAR."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from macrofan.errors import CancelledError, InputError
from macrofan.forecasting.conditioning import simulate_conditional
from macrofan.models.base import FitContext
from macrofan.models.families.tvp.bayesian import TvpVar
from macrofan.models.families.tvp.maximum_likelihood import TvpVarMl
from tests.support import make_panel, simulate_var

QUICK = {"draws": 400, "chains": 2, "burn_in": 100, "thin": 1}
SPECS = {
    "diagonal": TvpVar(**QUICK),
    "full": TvpVar(**QUICK, covariance="full"),
    "diagonal drifting on": TvpVar(**QUICK, lags=2, future_drift=True),
    "full drifting on": TvpVar(**QUICK, covariance="full", future_drift=True, damp_explosive=True),
    "shrunk": TvpVar(**QUICK, prior="minnesota"),
    "stochastic": TvpVar(**QUICK, covariance="full", volatility="stochastic"),
    "stochastic drifting on": TvpVar(**QUICK, lags=2, prior="training", volatility="stochastic", future_drift=True),
    "likelihood": TvpVarMl(lags=2, draws=400),
    "switching": TvpVarMl(lags=1, draws=400, regimes=2),
    "switching held": TvpVarMl(lags=1, draws=400, regimes=2, future_drift=False),
}
every_model = pytest.mark.parametrize("name", SPECS)
main_models = pytest.mark.parametrize("name", ["diagonal", "full", "shrunk", "stochastic", "likelihood", "switching"])
HORIZON, FITTED = 4, 80


def whole_panel():
    """Two variables with a wandering mean and a turbulent spell, and an exogenous one that runs past them."""
    rng = np.random.default_rng(5)
    foreign, values = rng.standard_normal(100), simulate_var(90, 2, seed=5)
    values[40:55] += 2.5 * rng.standard_normal((15, 2))
    values += 0.6 * foreign[:90, None] + 0.4 * rng.standard_normal((90, 2)).cumsum(axis=0)
    return make_panel(values, exogenous={"x": foreign})


def fit(name, panel):
    SPECS[name].check(panel, HORIZON)
    # One sampler keeps paths only outside a back-test.
    return SPECS[name].fit(panel, FitContext(backtest=not getattr(SPECS[name], "by_equation", False)))


@cache
def fitted(name):
    return fit(name, whole_panel().rows(0, FITTED))


def linear(posterior, panel):
    return posterior.linear_forecast(panel, HORIZON, np.random.default_rng(0), None)


def within_unit_circle(coefficients, latest):
    """The VAR whose roots are those given over the largest, and which predicts the same from the `latest` rows."""
    (lags, size), result = latest.shape, coefficients.copy()
    companion = np.vstack([coefficients[:, : lags * size], np.eye((lags - 1) * size, lags * size)])
    root = max(*np.abs(np.linalg.eigvals(companion)), 1)
    for lag, row in enumerate(latest):
        block = slice(lag * size, (lag + 1) * size)
        result[:, block] /= root ** (lag + 1)
        result[:, -1] += (coefficients - result)[:, block] @ row
    return result


@every_model
def test_forecast_equals_a_plain_recursion(name):
    panel, posterior = whole_panel().rows(0, FITTED), fitted(name)
    future, form = posterior.future(panel, HORIZON, np.random.default_rng(0), 400), linear(posterior, panel)
    assert (future.coefficients.shape[1] > 1) == SPECS[name].future_drift
    shocks = np.random.default_rng(1).standard_normal((400, HORIZON, 2))
    if SPECS[name].future_drift:
        paths = form.mean + form.effect(shocks[..., :0], shocks.reshape(400, -1))
    else:
        paths = form.mean + form.effect(shocks, shocks[:, 0, :0])
    for draw in range(0, 400, 37):
        history = list(panel.values)
        for step in range(HORIZON):
            lags = [history[-lag] for lag in range(1, SPECS[name].lags + 1)]
            regressors = np.concatenate([*lags, [panel.exogenous["x"][FITTED + step], 1]])
            scale = 1 if future.error_scale is None else future.error_scale[draw, step]
            coefficients = future.coefficients[draw, min(step, future.coefficients.shape[1] - 1)]
            if SPECS[name].damp_explosive:
                coefficients = within_unit_circle(coefficients, panel.values[: -SPECS[name].lags - 1 : -1])
            history.append(coefficients @ regressors + scale * future.impact[draw] @ shocks[draw, step])
        assert_allclose(paths[draw], history[FITTED:], atol=1e-9)


@every_model
def test_exogenous_responses_are_right_or_absent(name):
    panel = whole_panel().rows(0, FITTED)
    bumped = replace(panel, exogenous={"x": panel.exogenous["x"] + (np.arange(100) == FITTED + 1)})
    base, moved = linear(fitted(name), panel), linear(fitted(name), bumped)
    assert np.abs(moved.mean - base.mean)[:, 1].mean() > 0.1
    if SPECS[name].future_drift:
        assert not base.exogenous_responses
    else:
        assert_allclose((moved.mean - base.mean)[:, 1:], base.exogenous_responses["x"][:, :-1], atol=1e-9)


@every_model
def test_conditions_are_met(name):
    values = np.full((HORIZON, 2), np.nan)
    values[1, 0] = 7.0
    form = linear(fitted(name), whole_panel().rows(0, FITTED))
    draws = simulate_conditional(form, np.random.default_rng(0), values).predictive.draws
    assert_allclose(draws[:, 1, 0], 7.0)
    assert draws[:, 2, 0].std() > 0.3


@main_models
def test_a_panel_that_starts_later_is_filtered_on_from_the_fitted_start(name):
    panel, posterior = whole_panel(), fitted(name)
    assert_allclose(linear(posterior, panel.rows(10, 90)).mean, linear(posterior, panel).mean, atol=1e-10)


@main_models
def test_states_follow_new_and_revised_data(name):
    panel, posterior = whole_panel(), fitted(name)

    def forecast(changed_rows):
        values = panel.values.copy()
        values[changed_rows] += 3.0
        return linear(posterior, replace(panel, values=values)).mean.mean(axis=0)

    # Neither change touches the lags that the forecast starts from.
    assert np.abs(forecast(slice(82, 88)) - forecast([])).max() > 0.02
    assert np.abs(forecast(slice(72, 78)) - forecast([])).max() > 0.002


@main_models
def test_later_periods_that_are_set_aside_are_not_explained(name):
    panel, posterior = replace(whole_panel(), unexplained_rows=(84, 85, 86)), fitted(name)
    values = panel.values.copy()
    values[84] += 50.0
    assert_allclose(linear(posterior, replace(panel, values=values)).mean, linear(posterior, panel).mean)


@main_models
def test_excluded_periods_gaps_and_the_presample_are_not_read(name):
    panel = replace(whole_panel().rows(0, FITTED), excluded_rows=(30, 31), presample=5)
    values = panel.values.copy()
    values[[0, 1, 2, 30, 31]] = 1e6
    reference, spoilt = fit(name, panel), replace(panel, values=values)
    assert_allclose(linear(fit(name, spoilt), spoilt).mean, linear(reference, panel).mean)
    values = panel.values.copy()
    values[30:32, 1] = np.nan
    gappy = replace(panel, values=values, excluded_rows=())
    posterior = fit(name, gappy)
    assert_allclose(linear(posterior, gappy).mean, linear(reference, panel).mean)
    assert "1997Q3, 1997Q4, 1998Q1" in posterior.findings().notes[-1]
    assert posterior.findings().diagnostics.observations == FITTED - 5 - 2 - SPECS[name].lags
    path = posterior.states()[0]
    assert (str(path.start), len(path.summary.mean)) == ("1991Q2", FITTED - 5)
    assert np.isfinite(path.summary.quantiles).all()


@main_models
def test_units_rescale_the_forecast(name):
    panel, units = whole_panel().rows(0, FITTED), np.array([0.008, 1e5])
    scaled = replace(panel, values=panel.values * units, exogenous={"x": panel.exogenous["x"] * 1e-3})
    # The search for a maximum stops within its tolerance; the sampler repeats itself exactly.
    tolerance = 1e-7 if isinstance(SPECS[name], TvpVar) else 5e-3
    ours, expected = linear(fit(name, scaled), scaled), linear(fitted(name), panel)
    assert_allclose(ours.mean.mean(axis=0) / units, expected.mean.mean(axis=0), atol=tolerance)
    assert_allclose(ours.variance().mean(axis=0) / units**2, expected.variance().mean(axis=0), rtol=tolerance)


@pytest.mark.parametrize("name", ["diagonal", "full", "shrunk", "stochastic"])
def test_an_index_base_shifts_the_forecast_and_no_more(name):
    panel = whole_panel().rows(0, FITTED)
    first, second = (replace(panel, values=panel.values + level) for level in (400, 900))
    posterior = fit(name, first)
    assert_allclose(linear(posterior, first).mean + 500, linear(fit(name, second), second).mean, atol=1e-6)
    said = "Slopes drift around the average of regressors that lie far from zero: y1(-1), y2(-1)."
    assert (said in posterior.findings().notes) == (name == "diagonal")


def log_levels():
    rng = np.random.default_rng(3)
    return 400 + (np.array([0.7, 0.5, 0.9]) + 0.6 * rng.standard_normal((120, 3))).cumsum(axis=0)


@main_models
@pytest.mark.parametrize(
    "values", [log_levels()[:80], simulate_var(60, 4), 0.008 * simulate_var(90, 2)], ids=["levels", "four", "tiny"]
)
def test_data_that_break_other_packages(name, values):
    panel, change = make_panel(values), np.diff(values, axis=0).std(axis=0)
    posterior = fit(name, panel)
    summary = posterior.predict(panel, HORIZON, np.random.default_rng(0)).summary()
    assert (np.abs(summary.mean[0] - values[-1]) < 4 * change).all()
    width = (summary.quantile(0.84) - summary.quantile(0.16))[0] / 2 / change
    assert (width > 0.5).all() and (width < 3).all()
    assert all(np.isfinite(path.summary.quantiles).all() for path in posterior.states() if path.state == "coefficient")


@main_models
def test_last_states_are_the_end_of_the_paths(name):
    whole = {(path.state, path.variable): path for path in fitted(name).states()}
    for path in fitted(name).states(last_only=True):
        assert (str(path.start), len(path.summary.mean)) == ("2009Q4", 1)
        if path.state != "long_run_mean":
            ends = whole[path.state, path.variable].summary
            spread = (ends.quantile(0.84) - ends.quantile(0.16))[-1] / 2
            assert abs(path.summary.mean[0] - ends.mean[-1]) <= 0.3 * spread + 1e-9


@pytest.mark.parametrize("name", ["diagonal drifting on", "switching"])
def test_draws_are_thinned_on_request_and_simulated_in_chunks(name):
    panel = make_panel(simulate_var(60, 2))
    posterior = fit(name, panel)
    for limit in (1, 2, 150):
        assert limit / 2 < len(posterior.linear_forecast(panel, 8, np.random.default_rng(0), limit).mean) <= limit
    predictive = posterior.predict(panel, 60, np.random.default_rng(0))
    whole = posterior.linear_forecast(panel, 60, np.random.default_rng(0), None)
    assert predictive.draws.shape == (400, 60, 2)
    assert_allclose(predictive.mixture.location, whole.mean)
    assert_allclose(predictive.mixture.scale**2, whole.variance())


@main_models
def test_progress_rises_and_can_cancel(name):
    shares, panel = [], make_panel(simulate_var(50, 1))
    SPECS[name].fit(panel, FitContext(progress=shares.append))
    assert shares == sorted(shares) and shares[0] >= 0 and 0.7 < shares[-1] <= 1

    def cancel(share):
        raise CancelledError

    with pytest.raises(CancelledError):
        SPECS[name].fit(panel, FitContext(progress=cancel))


@main_models
def test_refusals(name):
    values = simulate_var(60, 2)
    with pytest.raises(InputError, match="Too few observations"):
        SPECS[name].check(make_panel(values[:12]), HORIZON)
    with pytest.raises(InputError, match="Too few observations"):
        SPECS[name].check(make_panel(values[:1]), HORIZON)
    with pytest.raises(InputError, match="drifting coefficients"):
        SPECS[name].check(make_panel(simulate_var(200, 40)), HORIZON)
    with pytest.raises(InputError, match=r"y2\(-1\).* follow exactly"):
        SPECS[name].check(make_panel(np.column_stack([values[:, 0], np.arange(60)])), HORIZON)
    values[-1, 1] = np.nan
    with pytest.raises(InputError, match="y2 has no value for 2004Q4"):
        SPECS[name].check(make_panel(values), HORIZON)
