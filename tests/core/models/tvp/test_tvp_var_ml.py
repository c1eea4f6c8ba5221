from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from statsmodels.tsa.statespace.mlemodel import MLEModel

from macrofan.models.base import FitContext
from macrofan.models.families.tvp import optimum
from macrofan.models.families.tvp.likelihood import VAGUE, Likelihood, Parameters
from macrofan.models.families.tvp.maximum_likelihood import TvpVarMl
from macrofan.models.families.tvp.regression import Regression
from macrofan.models.families.var import Var
from tests.support import make_panel, simulate_var


def simulate(periods, drift=(0.0, 0.1, 0.15), ratio=1.0, seed=0, size=2):
    """Steps of the coefficients on own lags, x and the constant, in units of the errors. Returns the truth too."""
    rng = np.random.default_rng(seed)
    root = np.linalg.cholesky(0.6 * np.eye(size) + 0.4)
    foreign, values = rng.standard_normal(periods + 12), np.zeros((periods, size))
    turbulent, coefficients = np.zeros(periods, dtype=bool), np.tile([0.4, 1.0, 0.0], (periods, size, 1))
    for t in range(1, periods):
        turbulent[t] = rng.random() < (0.85 if turbulent[t - 1] else 0.05)
        scaled = np.sqrt(ratio if turbulent[t] else 1) * root
        coefficients[t] = coefficients[t - 1] + scaled @ rng.standard_normal((size, 3)) * drift
        own, effect, constant = coefficients[t].T
        values[t] = own * values[t - 1] + effect * foreign[t] + constant + scaled @ rng.standard_normal(size)
    return make_panel(values, exogenous={"x": foreign}), coefficients, turbulent


# It concerns smoothed measurement errors, which are not compared here.
pytestmark = pytest.mark.filterwarnings("ignore:The univariate filtering approach")


def peer_model(regression, steps, errors, start=None):
    """The whole state in statsmodels, on the regressors as they are; without `start`, exactly diffuse."""
    size, states = len(errors), len(errors) * len(steps)
    model = MLEModel(regression.values, k_states=states)
    model["design"] = np.stack([np.kron(np.eye(size), row) for row in regression.regressors], axis=-1)
    model["transition"], model["selection"] = np.eye(states), np.eye(states)
    model["obs_cov"], model["state_cov"] = errors, np.kron(errors, np.diag(steps))
    if start is None:
        model.ssm.initialize_diffuse()
    else:
        model.ssm.initialize_known(start[0], start[1] + model["state_cov"])
    return model.ssm.smooth()


def raw_steps(regression, drift):
    return drift / (regression.regressors[regression.observed] ** 2).mean(axis=0)


def table(posterior, title):
    return next(each.content for each in posterior.findings().exhibits if each.content.title == title)


def test_decoupled_likelihood_equals_statsmodels_on_the_whole_state():
    regression = Regression.of(replace(simulate(70)[0], excluded_rows=(30,)), 1)
    errors, drift = np.array([[1.2, 0.3], [0.3, 0.7]]), np.array([0.01, 0.0, 0.03, 0.02])
    likelihood = Likelihood(regression, centre=False)
    parameters = Parameters(drift, np.linalg.cholesky(errors), np.ones(1), np.ones((1, 1)))
    regressors, values = regression.regressors[regression.observed], regression.values[regression.observed]
    mean = np.linalg.lstsq(regressors, values)[0].T.ravel()
    vague = np.kron(errors, VAGUE * np.linalg.inv(regressors.T @ regressors / len(values)))
    theirs = peer_model(regression, raw_steps(regression, drift), errors, (mean, vague)).llf_obs[4:].sum()
    assert likelihood(likelihood.point(parameters)) == pytest.approx(theirs, rel=1e-8)
    assert likelihood.log_densities(parameters)[4:].sum() == pytest.approx(theirs, rel=1e-8)
    diffuse = peer_model(regression, raw_steps(regression, drift), errors).llf_obs[4:].sum()
    assert theirs == pytest.approx(diffuse, abs=1e-3)


def test_paths_and_the_next_period_equal_statsmodels_diffuse_smoother():
    panel = simulate(120)[0]
    posterior = TvpVarMl(lags=1, draws=40_000).fit(panel, FitContext())
    regression, parameters = posterior.regression, posterior.parameters
    errors, steps = parameters.error_root @ parameters.error_root.T, raw_steps(regression, parameters.drift)
    theirs = peer_model(regression, steps, errors)
    paths = [path.summary for path in posterior.states() if path.state == "coefficient"]
    assert_allclose([path.mean for path in paths], theirs.smoothed_state, atol=1e-6)
    sd = np.array([(path.quantile(0.95) - path.mean) / 1.6448536269514722 for path in paths])
    assert_allclose(sd.T, np.sqrt(theirs.smoothed_state_cov.diagonal()), atol=1e-6)
    design = np.kron(np.eye(2), [*panel.values[-1], panel.exogenous["x"][120], 1])
    predictive = posterior.predict(panel, 1, np.random.default_rng(0))
    assert_allclose(predictive.summary().mean[0], design @ theirs.predicted_state[:, -1], atol=1e-6)
    expected = design @ theirs.predicted_state_cov[..., -1] @ design.T + errors
    assert_allclose(np.cov(predictive.draws[:, 0].T), expected, rtol=0.04)


def test_estimates_and_standard_errors_agree_with_statsmodels_likelihood():
    posterior = TvpVarMl(lags=1).fit(simulate(200, size=1, seed=1)[0], FitContext())
    rows = table(posterior, "Maximum-likelihood estimates").rows
    free = np.array([row[2] is not None for row in rows])
    estimates = np.array([row[1] for row in rows])
    assert free[1:].all()

    def peer(values):
        point = estimates.copy()
        point[free] = values
        steps = raw_steps(posterior.regression, point[:3] ** 2)
        return peer_model(posterior.regression, steps, point[3:, None] ** 2).llf_obs[3:].sum()

    errors = np.sqrt(np.linalg.inv(-approx_hess3(estimates[free], peer, epsilon=1e-4)).diagonal())
    assert np.abs(approx_fprime(estimates[free], peer, centered=True) * errors).max() < 0.02
    assert_allclose([row[2] for row in rows if row[2] is not None], errors, rtol=0.02)


def test_simulated_drift_and_regimes_are_recovered():
    panel, coefficients, turbulent = simulate(400, drift=(0.0, 0.1, 0.1), ratio=9.0)
    posterior = TvpVarMl(lags=1, regimes=2).fit(panel, FitContext())
    rows = {row[0]: row[1:] for row in table(posterior, "Maximum-likelihood estimates").rows}
    truth = {
        "Drift on x": 0.1,
        "Error of y1, standard deviation when calm": 1.0,
        "Errors of y1 and y2, correlation": 0.4,
        "Variance when turbulent over calm": 9.0,
        "Probability of staying calm": 0.95,
        "Probability of staying turbulent": 0.85,
    }
    for name, value in truth.items():
        assert abs(rows[name][0] - value) < 3 * rows[name][1] < value, name
    states = {path.variable: path.summary.mean for path in posterior.states()}
    smoothed, filtered = (states[f"Turbulent regime, {each}"] for each in ("smoothed", "filtered"))
    assert np.mean((smoothed > 0.5) == turbulent[1:]) > 0.9
    assert np.mean((smoothed - turbulent[1:]) ** 2) < np.mean((filtered - turbulent[1:]) ** 2)
    assert np.corrcoef(states["y1 on x"], coefficients[1:, 0, 1])[0, 1] > 0.85
    assert table(posterior, "Regimes").rows[1][1] == pytest.approx(
        1 / (1 - rows["Probability of staying turbulent"][0])
    )
    assert not posterior.findings().warnings

    # Regimes over the horizon follow the chain from the last filtered probabilities.
    scale = posterior.future(panel, 6, np.random.default_rng(0), 40_000).error_scale
    chances = [
        np.array([1 - filtered[-1], filtered[-1]]) @ np.linalg.matrix_power(posterior.parameters.transition, step)
        for step in range(1, 7)
    ]
    assert_allclose((scale > 1).mean(axis=0), np.array(chances)[:, 1], atol=0.012)


def test_the_criterion_finds_the_lags_on_common_periods():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((200, 2))
    for t in range(2, 200):
        values[t] += 0.2 * values[t - 1] - 0.6 * values[t - 2]
    posterior = TvpVarMl().fit(make_panel(values), FitContext())
    assert posterior.regression.lags == 2
    assert [row[0] for row in table(posterior, "Choice of lags").rows] == [1, 2, 3, 4]
    assert {(str(each.likelihood.regression.start), each.likelihood.scored.sum()) for each in posterior.candidates} == {
        ("1991Q1", 200 - 4 - 9)
    }
    assert len(TvpVarMl().fit(make_panel(values[:26]), FitContext()).candidates) == 2


def test_without_drift_it_is_least_squares_and_says_so():
    panel = make_panel(simulate_var(150, 2, seed=2), presample=4)
    likelihood = Likelihood(Regression.of(panel, 1), centre=False)
    # The errors' covariance divides by the degrees of freedom, as least squares does.
    residuals = np.linalg.lstsq(likelihood.regression.regressors, likelihood.regression.values)[1]
    root = likelihood.concentrated(np.zeros(3))[1].error_root
    assert_allclose((root**2).sum(axis=1), residuals / (146 - 3), rtol=1e-5)
    posterior = TvpVarMl(lags=1).fit(panel, FitContext())
    assert not posterior.parameters.drift.any()
    assert "boundary" in posterior.findings().warnings[0]
    assert posterior.linear_forecast(panel, 4, np.random.default_rng(0), None).is_var
    ours, fixed = (each.findings().marginal_density for each in (posterior, Var(lags=1).fit(panel, FitContext())))
    assert (ours.first, ours.last, ours.observations) == (fixed.first, fixed.last, fixed.observations)
    # All that separates them is the penalty on three drift parameters.
    assert ours.log_value + 3 / 2 * np.log(146) == pytest.approx(fixed.log_value, abs=0.1)


def test_a_dummy_that_starts_late_costs_one_period_of_the_score():
    panel = make_panel(simulate_var(60, 1), exogenous={"dummy": 1.0 * (np.arange(64) > 40)})
    assert np.flatnonzero(~Likelihood(Regression.of(panel, 1), centre=False).scored).tolist() == [0, 1, 40]


def test_doubtful_optima_are_reported(monkeypatch):
    calm = TvpVarMl(lags=1, regimes=2).fit(make_panel(simulate_var(120, 2)), FitContext())
    assert any("no clear regimes" in text for text in calm.findings().warnings)
    rng = np.random.default_rng(0)
    foreign = rng.standard_normal(124)
    errorless = make_panel(foreign[:120] * rng.standard_normal(120).cumsum(), exogenous={"x": foreign})
    assert "place of the errors" in TvpVarMl(lags=1).fit(errorless, FitContext()).findings().warnings[0]
    monkeypatch.setattr(optimum, "MAX_ITERATIONS", 1)
    assert "stopped before" in TvpVarMl(lags=1).fit(simulate(120)[0], FitContext()).findings().warnings[0]


def test_max_lags_is_refused_when_it_would_be_ignored():
    with pytest.raises(ValidationError, match="`max_lags` matters only"):
        TvpVarMl(lags=2, max_lags=3)
