from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import null_space

from macrofan.forecasting.shocks.dynamics import long_run, responses_to
from macrofan.forecasting.shocks.identification import identify
from macrofan.forecasting.shocks.narrative import Claims
from macrofan.forecasting.shocks.scheme import Scheme
from macrofan.models.base import FitContext
from macrofan.models.families.var import Var
from macrofan.study.shocks import Episode, ShockSpec
from tests.support import make_panel, simulate_var

PANEL = make_panel(simulate_var(40))


def var(count, lags=2):
    return Var(lags=lags).fit(PANEL, FitContext(backtest=True)).var_draws(PANEL, np.random.default_rng(0), count)[0]


def found(draws, wanted=200, **shocks):
    scheme = Scheme({name: ShockSpec(**spec) for name, spec in shocks.items()})
    return identify(draws, scheme, np.random.default_rng(0), wanted)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.permutations(["y1", "y2", "y3"]), st.sampled_from("+-"), st.booleans(), st.integers(1, 2))
def test_shocks_are_independent_and_meet_their_restrictions(names, sign, lasting, periods):
    draws, (first, second, third) = var(100), names
    zero = {"long_run_zero": [first], "signs": {third: sign}} if lasting else {"signs": {first: "0", third: sign}}
    result = found(draws, free={"signs": {second: sign}, "periods": periods}, held=zero)
    columns, direction, at = result.columns, 1 if sign == "+" else -1, PANEL.names.index
    assert_allclose(columns.mT @ columns, np.broadcast_to(np.eye(2), (len(columns), 2, 2)), atol=1e-10)
    responses = responses_to(draws, result.owners, draws.impact[result.owners] @ columns, 2)
    assert (direction * responses[:, :periods, at(second), 0] > 0).all()
    assert (direction * responses[:, 0, at(third), 1] > 0).all()
    still = long_run(draws)[result.owners] @ columns if lasting else responses[:, 0]
    assert_allclose(still[:, at(first), 1], 0, atol=1e-9)


def jacobian(function, at):
    return np.column_stack([(function(at + step) - function(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))])


def test_the_weights_are_the_papers_numerical_volume_elements():
    """Theorem 3 of Arias, Rubio-Ramirez and Waggoner (2018), with a zero on impact and one in the long run."""
    draws = var(60)
    result = found(draws, a={"signs": {"y1": "0", "y2": "+"}}, b={"long_run_zero": ["y2"], "signs": {"y3": "+"}})
    padding = np.random.default_rng(1).standard_normal((2, 2, 3))

    def effects(structural):
        now, lags = structural[:9].reshape(3, 3), structural[9:].reshape(2, 3, 3)
        return np.linalg.inv(now).T, np.linalg.inv(now - lags.sum(axis=0)).T

    def zeros(structural):
        impact, lasting = effects(structural)
        return np.array([impact[0, 0], lasting[1, 1]])

    def drawn(structural):
        impact, lasting = effects(structural)
        rotation = np.linalg.solve(np.linalg.cholesky(impact @ impact.T), impact)
        spheres = []
        for shock, row in enumerate([impact[0] @ rotation.T, lasting[1] @ rotation.T]):
            basis, triangle = np.linalg.qr(np.vstack([rotation[:, :shock].T, row, padding[shock, shock:]]).T)
            spheres.append((basis * np.sign(triangle.diagonal()))[:, shock + 1 :].T @ rotation[:, shock])
        reduced = structural[9:].reshape(6, 3) @ impact.T
        return np.concatenate([reduced.ravel(), (impact @ impact.T).ravel(), *spheres])

    expected = []
    for owner, columns in zip(result.owners[:6], result.columns[:6], strict=True):
        now = np.linalg.inv(draws.impact[owner] @ np.hstack([columns, null_space(columns.T)])).T
        structural = np.concatenate([now.ravel(), (draws.coefficients[owner].T @ now).ravel()])
        along = jacobian(drawn, structural) @ null_space(jacobian(zeros, structural))
        expected.append(-(2 * 3 + 6 + 1) * np.linalg.slogdet(now)[1] - 0.5 * np.linalg.slogdet(along.T @ along)[1])
    assert np.ptp(expected) > 0.3
    assert np.ptp(np.log(result.weights[:6]) - expected) < 1e-4


def test_the_chance_of_an_episode_is_known_with_two_shocks():
    draws = replace(var(2), names=("y1", "y2"), impact=np.array([[[1.0, 0], [0, 1]]]))
    angles = np.array([0.2, 0.7, 1.2])
    columns = np.stack([np.cos(angles), np.sin(angles)], axis=1)[..., None]
    claims = Claims(draws, {"2000Q1": np.array([[1.0, 0.3]])}, [(0, "a", Episode(period="2000Q1", variable="y1"))])
    holds, log_chance = claims.judge(np.zeros(3, dtype=int), columns, np.random.default_rng(0))
    assert holds[:, 0].tolist() == [True, True, False]
    assert np.exp(log_chance) == pytest.approx(1 - 2 * angles[:2] / np.pi, abs=0.03)
