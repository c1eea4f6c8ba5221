from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.ar_model import AutoReg, ar_select_order
from statsmodels.tsa.vector_ar.var_model import VAR

from macrofan.errors import InputError, UnsupportedError
from macrofan.models.base import FitContext
from macrofan.models.families.autoregression import Autoregression
from macrofan.models.families.var import Var
from macrofan.models.shared.regression.direct import student_from_normal
from tests.conjugate_reference import fit, predict, regression_rows, simulate_paths, stacked
from tests.support import make_panel, simulate_var


def second_order(periods=150, seed=0):
    values = simulate_var(periods, 2, seed)
    for row in range(2, periods):
        values[row] -= 0.5 * values[row - 2]
    return values


@pytest.mark.parametrize("draws", [100, 101])
def test_the_mean_is_the_least_squares_forecast(draws):
    values, outside = simulate_var(60), np.random.default_rng(1).normal(size=66)
    reference = VAR(values, exog=outside[:60, None]).fit(2).forecast(values, 6, exog_future=outside[60:, None])
    panel = make_panel(values, exogenous={"x": outside})
    assert predict(Var(lags=2, exogenous=["x"], draws=draws), panel).summary().mean == pytest.approx(reference)


def test_the_spread_is_that_of_simulating_coefficients_and_shocks():
    values = simulate_var(100)
    posterior = stacked(*regression_rows(values, 2))
    reference = simulate_paths(values, 2, posterior, 98 - 7 + 2, 6, 40000, np.random.default_rng(1))
    spread = predict(Var(lags=2, draws=40000), make_panel(values)).draws.std(axis=0)
    assert spread == pytest.approx(reference.std(axis=0), rel=0.02)
    assert (spread**2 > 1.05 * VAR(values).fit(2).mse(6).diagonal(axis1=1, axis2=2)).all()


@pytest.mark.parametrize(("multistep", "steps", "tolerance"), [("direct", 4, 1e-9), ("iterated", 1, 0.04)])
def test_bands_are_the_textbook_prediction_intervals(multistep, steps, tolerance):
    values = simulate_var(24)
    regressors = np.column_stack([np.ones(24), values])
    reference = OLS(values[steps:, 1], regressors[:-steps]).fit().get_prediction(regressors[-1:])
    summary = predict(Var(lags=1, multistep=multistep, draws=100000), make_panel(values), steps).summary()
    band = [summary.quantile(probability)[-1, 1] for probability in (0.05, 0.95)]
    assert band == pytest.approx(reference.conf_int(obs=True, alpha=0.1)[0], abs=tolerance)


@given(seed=st.integers(0, 1000), criterion=st.sampled_from(["bic", "aic"]))
def test_lags_are_chosen_as_statsmodels_chooses_them(seed, criterion):
    values = second_order(60, seed)
    reference = int(np.argmin(VAR(values).select_order(4).ics[criterion][1:])) + 1
    notes = Var(lags=criterion).fit(make_panel(values), FitContext(backtest=True)).findings().notes
    assert notes[0].startswith(f"{criterion.upper()} chose {reference} lag")


def test_a_short_sample_lowers_the_default_longest_lag_but_not_a_stated_one():
    panel = make_panel(simulate_var(18))
    assert fit(Var(), panel).findings().notes[0].endswith("at most 2.")
    with pytest.raises(InputError, match="Too few observations"):
        Var(max_lags=4).check(panel, 4)


def test_the_schwarz_approximation_is_labelled_and_starts_after_the_presample():
    values = simulate_var(80)
    density = fit(Var(lags=1), make_panel(values, presample=4)).findings().marginal_density
    assert density.log_value == pytest.approx(VAR(values[3:]).fit(1).llf - (12 + 6) / 2 * np.log(76))
    assert (density.method, density.first, density.observations) == ("Schwarz approximation", "1991Q1", 76)


def test_responses_and_coefficient_table_match_statsmodels():
    values = simulate_var(500)
    reference, panel = VAR(values).fit(2), make_panel(values)
    posterior = fit(Var(lags=2), panel)
    linear = posterior.linear_forecast(panel, 5, np.random.default_rng(0), 1000)
    assert len(linear.mean) == 1000
    assert linear.responses.mean(axis=0) == pytest.approx(reference.orth_ma_rep(4), abs=0.01)
    table = posterior.findings().exhibits[0].content
    assert np.array([row[1:] for row in table.rows]) == pytest.approx(reference.params)
    assert (np.array(table.marks)[:, 1:] == "***").tolist() == (reference.pvalues < 0.01).tolist()


def test_exogenous_responses_are_what_a_changed_assumption_does():
    outside = np.random.default_rng(1).normal(size=124)
    panel = make_panel(simulate_var() + outside[:120, None], exogenous={"x": outside})
    raised = replace(panel, exogenous={"x": outside + (np.arange(124) == 120)})
    posterior = fit(Var(lags=1, exogenous=["x"]), panel)
    before, after = (posterior.linear_forecast(each, 4, np.random.default_rng(0), None) for each in (panel, raised))
    assert (after.mean - before.mean).mean(axis=0) == pytest.approx(before.exogenous_responses["x"].mean(0), abs=0.02)


def test_direct_paths_are_joined_across_horizons():
    walk = np.random.default_rng(0).normal(size=3000).cumsum()
    predictive = predict(Var(lags=1, multistep="direct", draws=20000), make_panel(walk), 4)
    steps = np.arange(1, 5)
    expected = np.sqrt(np.minimum.outer(steps, steps) / np.maximum.outer(steps, steps))
    assert np.corrcoef(predictive.draws[..., 0].T) == pytest.approx(expected, abs=0.03)
    assert predictive.draws.std(axis=0) == pytest.approx(predictive.mixture.scale[0], rel=0.02)


@pytest.mark.parametrize("dof", [3.0, 12.0, 400.0])
def test_tabulated_student_quantiles(dof):
    normal = np.linspace(-4.5, 4.5, 1000)
    assert student_from_normal(normal, dof) == pytest.approx(stats.t.ppf(stats.norm.cdf(normal), dof), 2e-4, 1e-5)


def test_direct_forecasts_say_why_they_have_no_scenarios():
    panel = make_panel(simulate_var())
    with pytest.raises(UnsupportedError, match="separate regression"):
        fit(Var(multistep="direct"), panel).linear_forecast(panel, 4, np.random.default_rng(0), None)


@pytest.mark.parametrize("spec", [Var(), Var(multistep="direct"), Autoregression()])
def test_excluded_periods_have_no_say(spec):
    values = simulate_var()
    spoiled = values.copy()
    spoiled[50:53] = [[np.nan], [1e6], [-40.0]]
    first, second = (predict(spec, make_panel(each, excluded_rows=(50, 51, 52))) for each in (values, spoiled))
    assert second.draws == pytest.approx(first.draws)


def test_a_later_panel_moves_the_lags_and_holds_the_coefficients():
    values = simulate_var()
    posterior = fit(Var(lags=2), make_panel(values[:100]))
    predictive = posterior.predict(make_panel(values).rows(30, 120), 6, np.random.default_rng(0))
    assert predictive.summary().mean == pytest.approx(VAR(values[:100]).fit(2).forecast(values, 6))


def test_units_only_rescale_the_forecast():
    values, units = simulate_var(), np.array([1e-6, 1.0, 1e9])
    rescaled = predict(Var(), make_panel((values + 1e4) * units)).draws / units - 1e4
    assert rescaled == pytest.approx(predict(Var(), make_panel(values)).draws, abs=1e-5)


def test_explosive_estimates_are_reported():
    growing = 1.05 ** np.arange(80) + np.random.default_rng(0).normal(0, 0.1, 80)
    found = fit(Var(lags=1), make_panel(growing)).findings()
    assert found.diagnostics.explosive_share == 1
    assert "explosive" in found.warnings[0]


def test_exactly_dependent_regressors_are_refused_by_name():
    values = simulate_var()
    with pytest.raises(InputError, match="y4 follows exactly"):
        fit(Var(lags=1), make_panel(np.column_stack([values[1:], np.diff(values[:, 0])])))


@pytest.mark.parametrize("settings", [{"lags": 2, "max_lags": 4}, {"factor_lags": 1}])
def test_settings_that_would_be_ignored_are_refused(settings):
    with pytest.raises(ValidationError, match="remove this"):
        Var(**settings)


def test_each_autoregression_has_its_own_lags_and_shocks():
    values = np.column_stack([second_order()[:, 0], simulate_var(150, 1, seed=3)])
    panel = make_panel(values, presample=4)
    posterior = fit(Autoregression(), panel)
    linear = posterior.linear_forecast(panel, 6, np.random.default_rng(0), None)
    lags = [len(ar_select_order(column, 4).ar_lags) for column in values.T]
    references = [AutoReg(column, count, hold_back=4).fit() for column, count in zip(values.T, lags, strict=True)]
    expected = np.column_stack([reference.forecast(6) for reference in references])
    assert lags == [2, 1]
    assert linear.mean.mean(axis=0) == pytest.approx(expected)
    assert posterior.predict(panel, 6, np.random.default_rng(0)).summary().mean == pytest.approx(expected)
    assert not linear.responses[..., 0, 1].any()
    assert posterior.findings().marginal_density.log_value == pytest.approx(-sum(each.bic for each in references) / 2)
