import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import optimize

from macrofan.errors import InputError
from macrofan.models.families.conjugate.spec import ConjugateVar
from macrofan.models.families.conjugate.window import Window
from macrofan.models.shared.factors.extraction import extract_factors
from tests.conjugate_reference import (
    autoregression_scales,
    centred,
    closed_form_log_marginal,
    dummy_observations,
    factor_panel,
    fit,
    predict,
    regression_rows,
    stacked,
    sum_of_predictive_densities,
    together,
)
from tests.support import make_panel, simulate_var


def long_run_dummies(values, lags, sum_of_coefficients, initial_observation):
    initial = values[:lags].mean(axis=0)
    outcomes = np.vstack(
        [np.diag(initial) / sum_of_coefficients, (initial - values.mean(axis=0)) / initial_observation]
    )
    constant = np.append(np.zeros(len(initial)), 1 / initial_observation)
    return np.column_stack([constant, np.tile(outcomes, lags)]), outcomes


@given(
    periods=st.integers(16, 60),
    size=st.integers(1, 9),
    lags=st.integers(1, 4),
    steps=st.integers(1, 3),
    tightness=st.floats(0.001, 10),
    own_mean=st.floats(0, 1),
)
def test_the_posterior_is_least_squares_on_dummy_observations(periods, size, lags, steps, tightness, own_mean):
    values = simulate_var(periods, size)
    dummies = dummy_observations(autoregression_scales(values, lags), lags, tightness, own_mean**steps)
    rows = together(dummies, regression_rows(centred(values), lags, steps))
    mean, omega, scale = stacked(*rows)
    window = Window(ConjugateVar(lags=lags, own_lag_mean=own_mean), make_panel(values))
    regression = window.ridge(steps).regression(tightness)
    assert regression.mean == pytest.approx(mean, abs=1e-8)
    assert regression.root @ regression.root.T == pytest.approx(omega, abs=1e-8)
    assert regression.scale == pytest.approx(scale, abs=1e-8)
    assert regression.dof == len(rows[0]) - len(mean) + 2


def test_long_run_dummies_and_exogenous_variables_join_the_same_regression():
    values, outside = simulate_var(60).cumsum(axis=0), np.random.default_rng(1).normal(5, 3, 60)
    deviations = outside - outside[2:].mean()
    regressors, outcomes = long_run_dummies(values, 2, 0.5, 2.0)
    long_run = np.insert(regressors, 1, regressors[:, 0] * deviations[2], axis=1), outcomes
    dummies = dummy_observations(autoregression_scales(values, 1), 2, 0.3, fixed_sd=(100, 100 / outside[2:].std()))
    data = regression_rows(centred(values), 2, exogenous=deviations)
    spec = ConjugateVar(lags=2, scale_lags=1, sum_of_coefficients=0.5, initial_observation=2, exogenous=["x"])
    ridge = Window(spec, make_panel(values, exogenous={"x": outside})).ridge()
    mean = stacked(*together(dummies, long_run, data))[0]
    assert ridge.coefficients(0.3) == pytest.approx(mean, abs=1e-8)
    assert ridge.residuals(0.3, [0, 2]) == pytest.approx((data[1] - data[0] @ mean)[:, [0, 2]], abs=1e-8)
    assert ridge.log_marginal(0.3, 3) == pytest.approx(sum_of_predictive_densities(together(dummies, long_run), data))


@pytest.mark.parametrize(("periods", "size"), [(50, 3), (20, 12)])
def test_the_marginal_likelihood_is_the_product_of_predictive_densities(periods, size):
    values = simulate_var(periods, size)
    dummies = dummy_observations(autoregression_scales(values, 3), 3, 0.2)
    density = fit(ConjugateVar(lags=3, tightness=0.2), make_panel(values)).findings().marginal_density
    expected = sum_of_predictive_densities(dummies, regression_rows(centred(values), 3))
    assert density.log_value == pytest.approx(expected, 1e-10)
    assert density.observations == periods - 3


@pytest.mark.parametrize(("periods", "size", "long_run"), [(50, 3, False), (20, 12, False), (40, 4, True)])
def test_the_profile_is_the_marginal_likelihood_at_the_best_error_scale(periods, size, long_run):
    values = simulate_var(periods, size)
    data = regression_rows(centred(values), 2)

    def log_marginal(multiple, density=closed_form_log_marginal):
        dummies = dummy_observations(autoregression_scales(values, 2), 2, 0.2)
        dummies[1][-size:] *= np.sqrt(multiple)
        return density(together(dummies, long_run_dummies(values, 2, 1, 1)) if long_run else dummies, data)

    best = optimize.minimize_scalar(lambda multiple: -log_marginal(multiple), bounds=(1, 100)).x
    spec = ConjugateVar(lags=2, **dict.fromkeys(["sum_of_coefficients", "initial_observation"] * long_run, 1))
    profile = Window(spec, make_panel(values)).ridge().profile_log_marginal(0.2, size)
    assert best > 1.5
    assert profile == pytest.approx(log_marginal(best, sum_of_predictive_densities), abs=1e-6)


def test_with_factors_it_is_the_density_of_the_variables_given_lagged_factors():
    panel = factor_panel(50)
    values = extract_factors(panel).augment(panel).values
    regressors, outcomes = dummy_observations(autoregression_scales(values, 2), 2, 0.2, np.array([1, 1, 0, 0]))
    # The factors' second lags are the last two regressors, and have the last two rows before the scales.
    dummies = np.delete(regressors, [7, 8], axis=0)[:, :7], np.delete(outcomes, [7, 8], axis=0)
    data = regression_rows(centred(values), 2)
    posterior = fit(ConjugateVar(lags=2, tightness=0.2, factors=["slow"], factor_lags=1), panel)
    expected = sum_of_predictive_densities(dummies, (data[0][:, :7], data[1]), observed=2)
    assert posterior.findings().marginal_density.log_value == pytest.approx(expected, 1e-10)


def test_a_loose_prior_gives_least_squares_and_a_tight_one_the_prior():
    values = simulate_var(200)
    ridge = Window(ConjugateVar(lags=2), make_panel(values)).ridge()
    assert ridge.coefficients(1e8) == pytest.approx(stacked(*regression_rows(centred(values), 2))[0], abs=1e-4)
    assert ridge.coefficients(1e-8)[1:] == pytest.approx(np.eye(6, 3), abs=1e-10)


@pytest.mark.parametrize("multistep", ["iterated", "direct", "adjusted"])
def test_standardising_is_estimating_on_standardised_data(multistep):
    values = 30 * simulate_var(40) + 5000
    mean, sd = values.mean(axis=0), values.std(axis=0)
    settings = {"lags": 2, "sum_of_coefficients": 1, "multistep": multistep, "draws": 100}
    by_hand = predict(ConjugateVar(**settings), make_panel((values - mean) / sd)).draws
    assert (predict(ConjugateVar(standardize=True, **settings), make_panel(values)).draws - mean) / sd == pytest.approx(
        by_hand, abs=1e-5
    )


@pytest.mark.parametrize("multistep", ["iterated", "direct", "adjusted"])
def test_a_level_far_from_zero_is_forecast_like_one_near_it(multistep):
    """Taking logs of thousands in place of millions is such a shift."""
    values, spec = simulate_var(60), ConjugateVar(lags=2, multistep=multistep, initial_observation=1, draws=100)
    near, far = (predict(spec, make_panel(values + shift)).draws - shift for shift in (0, 1000))
    assert far == pytest.approx(near, abs=1e-5)


def test_dependent_regressors_get_a_warning_and_a_forecast():
    values = simulate_var()
    panel = make_panel(np.column_stack([values[1:], np.diff(values[:, 0])]))
    posterior = fit(ConjugateVar(lags=2, standardize=True), panel)
    assert "The lags of y1, y4 are linearly dependent" in posterior.findings().warnings[-1]
    assert np.isfinite(posterior.predict(panel, 4, np.random.default_rng(0)).draws).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"stage_prior": "tight"},
        {"stage_draws": True, "multistep": "direct"},
        {"tightness": {"method": "past_errors", "baseline": ["y1"]}},
        {"tightness": {"grid": [0.1, 0.2]}},
    ],
)
def test_settings_that_would_be_ignored_are_refused(settings):
    with pytest.raises(ValidationError, match="remove this"):
        ConjugateVar(**settings)


@pytest.mark.parametrize(
    ("settings", "periods", "message"),
    [
        ({"own_lag_mean": 0, "sum_of_coefficients": 1}, 60, "persistent variables"),
        ({"own_lag_mean": {"y2": 80}}, 60, "from -1 to 1"),
        ({"own_lag_mean": {"y9": 1}}, 60, "no variable 'y9'"),
        ({"tightness": {"method": "match_fit"}}, 60, "Name a few of them"),
        ({"tightness": {"method": "match_fit", "baseline": ["y1", "z"]}}, 60, "no variable .* 'z'"),
        ({"tightness": {"method": "past_errors"}, "multistep": "direct"}, 28, "past_errors: Too few"),
        ({"multistep": "adjusted"}, 16, "Too few"),
        ({"multistep": "adjusted", "draws": 1_000_000}, 60, "GB"),
    ],
)
def test_what_cannot_be_estimated_is_refused_at_once(settings, periods, message):
    with pytest.raises(InputError, match=message):
        ConjugateVar(**settings).check(make_panel(simulate_var(periods)), 12)


@pytest.mark.parametrize("tightness", [0, -1.0, True, "marginal_likelihood"])
def test_a_tightness_that_is_neither_a_number_nor_a_rule_is_told_how_to_write_both(tightness):
    with pytest.raises(ValidationError, match="or a rule: "):
        ConjugateVar(tightness=tightness)
