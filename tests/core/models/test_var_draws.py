from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from macrofan.data.panel import Variable, lag_matrix
from macrofan.errors import UnsupportedError
from macrofan.kernels.paths import var_responses
from macrofan.models.base import FitContext
from macrofan.models.linear import contiguous
from macrofan.study.schema import Study
from tests.support import make_panel, make_study, simulate_var
from tests.var_families import VAR_FAMILIES

VALUES = simulate_var(140)
PANEL = make_panel(VALUES)


def fitted(settings, panel=PANEL):
    spec = Study.model_validate(make_study({"m": settings}, variables=("y1", "y2", "y3", "x"))).models["m"]
    return spec, spec.fit(panel, FitContext(horizon=3))


@pytest.mark.parametrize("family", VAR_FAMILIES)
def test_draws_have_the_forecasts_responses_and_about_the_least_squares_residuals(family):
    (spec, posterior), rng = fitted(VAR_FAMILIES[family]), np.random.default_rng(0)
    [draws] = posterior.var_draws(PANEL, rng, 1000)
    own = var_responses(contiguous(draws.coefficients), contiguous(draws.impact), 3)
    assert_allclose(own.mean(0), posterior.linear_forecast(PANEL, 3, rng, None).responses[..., :3].mean(0), atol=0.04)
    residuals = draws.past(np.arange(len(draws))).residuals
    assert residuals.shape == (len(draws), len(draws.explained), 3)
    assert draws.start + (len(draws.explained) - 1) == PANEL.end
    regressors = np.column_stack([np.ones(139), VALUES[:-1]])
    expected = (VALUES[1:] - regressors @ np.linalg.lstsq(regressors, VALUES[1:])[0])[-len(draws.explained) :]
    assert np.sqrt(((residuals.mean(axis=0) - expected) ** 2).mean()) < 0.3 * expected.std()
    assert spec.has_var_draws


@pytest.mark.parametrize("family", ["var", "conjugate", "minnesota", "steady_state"])
def test_a_residual_is_the_error_of_the_one_step_forecast(family):
    outside = {} if family == "steady_state" else {"x": np.random.default_rng(1).normal(5, 1, 143)}
    panel = replace(PANEL, exogenous=outside)
    posterior = fitted(VAR_FAMILIES[family] | ({"exogenous": ["x"]} if outside else {}), panel)[1]
    [draws] = posterior.var_draws(panel, np.random.default_rng(0), 1000)
    forecast = posterior.linear_forecast(panel.rows(0, 139), 1, np.random.default_rng(0), None)
    assert_allclose(draws.past(np.arange(len(draws))).residuals[:, -1], VALUES[-1] - forecast.mean[:, 0], atol=1e-10)
    assert list(draws.exogenous) == list(outside)


def test_residuals_follow_each_draws_own_shadow_rate():
    values = VALUES.copy()
    values[:, 2] = values[:, 2].clip(3)
    panel = replace(make_panel(values), variables=(Variable("y1"), Variable("y2"), Variable("y3", floor=3.0)))
    posterior = fitted(VAR_FAMILIES["minnesota"] | {"draws": 700}, panel)[1]
    [draws] = posterior.var_draws(panel, np.random.default_rng(0), 1000)
    past = draws.past(np.array([7, 499]))
    for position, (draw, slot) in enumerate([(7, 11), (499, 699)]):
        followed = posterior.histories.values[draw].T
        assert_allclose(followed[-1:].T, posterior.draws.values[slot])
        regressors = np.column_stack([lag_matrix(followed, np.arange(1, 140), 1), np.ones(139)])
        expected = followed[1:] - regressors @ posterior.draws.coefficients[slot].T
        assert_allclose(past.residuals[position], expected, atol=1e-10)
    assert past.shadow_gaps[..., 2].min() < -0.5
    assert not past.shadow_gaps[..., :2].any()


def test_direct_forecasts_have_no_such_draws():
    spec, posterior = fitted({"kind": "var", "lags": 1, "multistep": "direct"})
    assert not spec.has_var_draws
    with pytest.raises(UnsupportedError, match="iterated"):
        posterior.var_draws(PANEL, np.random.default_rng(0), 10)
