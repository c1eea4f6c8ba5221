import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR

import macrofan
from macrofan.evaluation.residual_tests import residual_tests
from macrofan.models.base import FitContext
from macrofan.models.registry import MODEL_KINDS
from macrofan.reports.catalog import list_views
from tests import nowcasts
from tests.dsge_support import SMALL, joint_moments, simulate
from tests.support import make_dataset, make_study, simulate_var, simulated_dataset
from tests.var_families import QUICK, STOCHASTIC, VAR_FAMILIES

OTHERS = {
    "recommended": {"kind": "recommended", "draws": 200},
    "direct": {"kind": "var", "lags": 1, "multistep": "direct", "draws": 100},
    "adjusted": {"kind": "conjugate_var", "lags": 1, "multistep": "adjusted", "draws": 100},
    "autoregression": {"kind": "autoregression", "lags": 1, "draws": 100},
    "autoregression_sv": {"kind": "autoregression", "lags": 1, "draws": 100, **STOCHASTIC},
}


def fit_of(model, data=None, **settings):
    return macrofan.run_forecast(make_study({"m": model}, **settings), data or simulated_dataset()).model("m").fit


def test_least_squares_gives_the_residuals_and_tests_of_statsmodels():
    run = macrofan.run_forecast(make_study({"m": {"kind": "var", "lags": 2, "draws": 101}}), simulated_dataset())
    reference, shown = VAR(simulate_var()).fit(2), macrofan.view(run, "fit")
    assert shown["y2: actual and fitted"]["Fitted"].to_numpy() == pytest.approx(reference.fittedvalues[:, 1])
    errors, row = reference.resid[:, 1], shown["Tests of the residuals: m"].iloc[1].tolist()
    boxes = [each for values in (errors, errors**2) for each in acorr_ljungbox(values, [8]).iloc[0]]
    moments = stats.skew(errors), stats.kurtosis(errors, fisher=False), *stats.jarque_bera(errors)
    explained = 1 - errors.var() / simulate_var()[2:, 1].var()
    assert row[1:] == pytest.approx([118, errors.std(), explained, 8, *boxes, *moments], rel=1e-4)


@pytest.mark.parametrize("family", [*VAR_FAMILIES, *OTHERS])
def test_every_var_has_residuals_near_the_true_errors_and_none_where_excluded(family):
    values = simulate_var() - (2 + np.arange(3))
    errors = values[1:] - values[:-1] @ (0.5 * np.eye(3) + 0.15 * np.eye(3, k=-1)).T
    fit = fit_of((VAR_FAMILIES | OTHERS)[family], sample={"exclude": ["2015Q1:2015Q2"]})
    assert np.isnan(fit.standardised[100:103]).all() and np.isnan(fit.errors[100:103]).all()
    seen = np.isfinite(fit.standardised[1:, 0])
    assert seen.sum() > 60 and seen[-1]
    for found in (fit.standardised[1:][seen], fit.errors[1:][seen]):
        assert np.corrcoef(found.ravel(), errors[seen].ravel())[0, 1] > 0.9
    assert fit.standardised[1:][seen].std() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"kind": "random_walk"}, lambda frame: frame.shift()),
        ({"kind": "historical_mean"}, lambda frame: 0 * frame + frame.mean()),
        ({"kind": "recent_mean"}, lambda frame: frame.rolling(4).mean().shift()),
    ],
)
def test_the_benchmarks(model, expected):
    np.testing.assert_allclose(simulate_var() - fit_of(model).errors, expected(pd.DataFrame(simulate_var())))


def test_a_lasting_jump_that_is_set_aside_does_not_shift_the_fitted_level():
    steps = 0.5 + 0.3 * np.random.default_rng(0).standard_normal(120)
    steps[100:102] += [-20, 12]
    study = make_study({"m": {"kind": "var", "lags": 1, "draws": 100, "extreme_values": "set_aside"}})
    run = macrofan.run_forecast(study, simulated_dataset(y1=100 + steps.cumsum()))
    assert run.model("m").set_aside == {"y1": ["2015Q1", "2015Q2"]}
    shown = macrofan.view(run, "fit")
    assert shown["Tests of the residuals: m"].RMSE[0] == pytest.approx(0.3, rel=0.15)
    chart = shown["y1: actual and fitted"]
    assert (chart.Actual - chart.Fitted).abs().max() < 1.2


def test_stochastic_volatility_standardises_by_each_periods_own():
    values = np.random.default_rng(0).standard_normal((200, 3)) * np.repeat([4.0, 1.0], 100)[:, None]
    data = make_dataset(dict(zip(("y1", "y2", "y3"), values.T, strict=True)))
    for settings, ratio in (({}, 4), (STOCHASTIC, 1)):
        found = fit_of({"kind": "minnesota_var", **QUICK, "own_lag_mean": 0, **settings}, data).standardised
        assert found[1:100].std() / found[100:].std() == pytest.approx(ratio, rel=0.2)


def test_a_gap_keeps_its_place_and_few_residuals_are_not_tested():
    alternating = np.tile([1.0, -2.0], 50)
    alternating[10::5] = np.nan
    assert np.sign(residual_tests(alternating, 4).autocorrelations).tolist() == [-1, 1, -1, 1]
    assert residual_tests(alternating[:19], 4) is None


def test_a_combination_is_not_offered():
    models = {"a": {"kind": "random_walk"}, "b": {"kind": "historical_mean"}, "both": {"kind": "combination"}}
    run = macrofan.run_forecast(make_study(models), simulated_dataset())
    assert run.model("both").fit is None and "fit" in [view.name for view in list_views(run)]


def test_a_dsge_models_errors_are_those_of_the_conditional_gaussian():
    text = SMALL[: SMALL.index("estimated_params")] + "varobs ygr infl int; shocks; var infl = 0.25; end;"
    values, (mean, covariance, _) = simulate(SMALL, 12), joint_moments(text, 12, np.diag([0, 0.25, 0]))
    data = make_dataset(dict(zip(("ygr", "infl", "int"), values.T, strict=True)))
    fit = fit_of({"kind": "dsge", "model": text}, data, variables=("int", "ygr", "infl"))
    for row in (1, 11):
        past, now = slice(3 * row), 3 * row + np.array([2, 0, 1])
        gain = np.linalg.solve(covariance[past, past], covariance[past, now]).T
        fitted = mean[now] + gain @ (values.ravel() - mean)[past]
        sd = np.sqrt(covariance[now, now] - (gain @ covariance[past, now]).diagonal())
        assert values.ravel()[now] - fit.errors[row] == pytest.approx(fitted)
        assert fit.standardised[row] == pytest.approx((values.ravel()[now] - fitted) / sd, rel=1e-5)


@pytest.mark.parametrize("kind", nowcasts.KINDS)
def test_a_nowcasting_models_fitted_value_is_its_nowcast_of_that_quarter(kind):
    monthly, quarterly = nowcasts.simulate()
    panel, rng = nowcasts.make_nowcast_panel(monthly, quarterly), np.random.default_rng(0)
    posterior = MODEL_KINDS[kind]().fit(panel, FitContext())
    nowcast = posterior.linear_forecast(nowcasts.make_nowcast_panel(monthly, quarterly[:-1]), 1, rng, None).mean[0, 0]
    errors = posterior.residuals(panel, rng).values
    assert panel.values[-1] - errors[-1] == pytest.approx(nowcast, abs=0.02 * np.nanstd(errors))
    assert np.isfinite(errors[:, 0]).sum() == 60
