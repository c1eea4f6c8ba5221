"""The Gibbs kernels against plain NumPy, and against the joint distribution they must preserve."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from macrofan.kernels import steady_state_gibbs as steady
from macrofan.kernels import var_gibbs
from macrofan.kernels.var_gibbs import VarPrior, VarState
from macrofan.models.families.steady_state.terms import Terms, observations
from tests.joint_distribution import CRITICAL_Z, joint_distribution_z
from tests.support import make_panel, simulate_var

SIZE, LAGS, PERIODS = 2, 2, 8
START = pd.Period("1990Q1")
INITIAL = np.array([[0.5, -1.0], [1.5, 0.3]])
PRIOR_MEAN = np.array([[0.5, 0.3, 0.0, 0.1], [-0.2, 0.2, 0.1, 0.0]])
PRIOR_SD = np.array([[0.2, 0.15, 0.1, 0.1], [0.1, 0.25, 0.1, 0.15]])
ERROR_SCALE, DOF = np.array([[4.0, 1.5], [1.5, 3.0]]), 8.0


def inverse_wishart_root(rng, scale, dof):
    """By the definition: the inverse of a sum of `dof` Gaussian outer products."""
    vectors = np.linalg.solve(np.linalg.cholesky(scale).T, rng.standard_normal((len(scale), int(dof))))
    return np.linalg.cholesky(np.linalg.inv(vectors @ vectors.T))


def var_state(coefficients, root):
    return VarState(coefficients.copy(), root.copy(), np.linalg.inv(root @ root.T), np.zeros(2, dtype=np.int64))


def transposed(coefficients):
    return np.hstack([block.T for block in np.hsplit(coefficients, LAGS)])


def is_stable(coefficients):
    return np.abs(np.linalg.eigvals(np.vstack([coefficients, np.eye(SIZE, SIZE * LAGS)]))).max() < 1


def simulate(rng, coefficients, root, means=None, design=None):
    """Equation (2) of Louzis (2016), literally."""
    values = np.vstack([INITIAL, rng.standard_normal((PERIODS, SIZE)) @ root.T])
    for t in range(LAGS, LAGS + PERIODS):
        levels = np.zeros((len(values), SIZE)) if means is None else design @ means[:, t - LAGS + 1].reshape(-1, SIZE)
        values[t] += levels[t] + coefficients @ (values - levels)[t - LAGS : t][::-1].ravel()
    return values


def covariance_statistics(root):
    return [*np.log(root.diagonal()), *(root / root.diagonal())[np.tril_indices(len(root), -1)]]


def var_statistics(coefficients, root):
    return [*coefficients.ravel(), *((coefficients - PRIOR_MEAN) ** 2).ravel(), *covariance_statistics(root)]


def var_z(*, dof_error=0.0, transpose=False, stable_tries=0):
    mean = PRIOR_MEAN + 0.3 * np.eye(SIZE, SIZE * LAGS) * bool(stable_tries)
    prior = VarPrior(mean, PRIOR_SD**-2, ERROR_SCALE, DOF + dof_error, LAGS, stable_tries)
    kept = np.empty((1, SIZE, SIZE * LAGS)), np.empty((1, SIZE, SIZE))

    def draw_prior(rng):
        coefficients = rng.normal(mean, PRIOR_SD)
        while stable_tries and not is_stable(coefficients):
            coefficients = rng.normal(mean, PRIOR_SD)
        return coefficients, inverse_wishart_root(rng, ERROR_SCALE, DOF)

    def step(rng, parameters, values):
        block, state = np.hstack([values[2:], values[1:-1], values[:-2]]), var_state(*parameters)
        assert var_gibbs.sample_var(rng, block.T @ block, float(PERIODS), prior, state, kept, np.array([0]))
        return kept[0][0].copy(), kept[1][0].copy()

    return joint_distribution_z(
        draw_prior,
        lambda rng, drawn: simulate(rng, transposed(drawn[0]) if transpose else drawn[0], drawn[1]),
        step,
        lambda drawn: var_statistics(*drawn),
        chains=250,
        steps=12,
    )


@pytest.mark.parametrize("stable_tries", [0, 2])
def test_var_sampler_preserves_the_joint_distribution(stable_tries):
    assert var_z(stable_tries=stable_tries) < CRITICAL_Z


@pytest.mark.parametrize("fault", [{"dof_error": 1.0}, {"transpose": True}])
def test_the_joint_distribution_test_catches_a_broken_var_sampler(fault):
    assert var_z(**fault) > CRITICAL_Z


def steady_state_z(*, drifts=True, dummy=False, dof_error=0.0, transpose=False):
    terms = Terms(START, False, [(START + 4, START + 7)] if dummy else [])
    design = terms.at(START, LAGS + PERIODS)
    states = SIZE * design.shape[1]
    mean, sd = np.linspace(1, -1, states), np.linspace(0.7, 1.2, states)
    drift_scale = np.eye(states) + 0.5
    var_prior = VarPrior(PRIOR_MEAN, PRIOR_SD**-2, ERROR_SCALE, DOF, LAGS, 0)
    prior = steady.MeanPrior(mean, np.diag(sd**-2), drift_scale, DOF + dof_error, drifts)
    unused = np.empty((0, 1, 1))
    kept = steady.Kept(unused, unused, unused, unused, np.array([0]))
    lagged_terms = np.ascontiguousarray([design[LAGS - lag : len(design) - lag].T for lag in range(LAGS + 1)])

    def draw_prior(rng):
        drift_root = inverse_wishart_root(rng, drift_scale, DOF)
        steps = drifts * drift_root @ rng.standard_normal((states, PERIODS))
        path = np.column_stack([rng.normal(mean, sd), steps]).cumsum(axis=1)
        return rng.normal(PRIOR_MEAN, PRIOR_SD), inverse_wishart_root(rng, ERROR_SCALE, DOF), path, drift_root

    def step(rng, parameters, values):
        block = np.ascontiguousarray(np.hstack([values[2:], values[1:-1], values[:-2]]).T)
        data = steady.Observations(block, lagged_terms, np.ones(PERIODS), block @ block.T)
        state, (path, drift_root) = var_state(*parameters[:2]), parameters[2:]
        means = steady.MeanState(path.copy(), drift_root.copy(), np.linalg.inv(drift_root @ drift_root.T))
        assert steady.sample_steady_state_var(rng, data, var_prior, prior, state, means, kept, np.array([-1]))
        return state.coefficients, state.error_root, means.path, means.drift_root

    def statistics(drawn):
        ends = drawn[2][:, [0, -1]] - mean[:, None]
        return [*var_statistics(*drawn[:2]), *ends.ravel(), *(ends**2).ravel(), *covariance_statistics(drawn[3])]

    def simulate_data(rng, drawn):
        return simulate(rng, transposed(drawn[0]) if transpose else drawn[0], drawn[1], drawn[2], design)

    return joint_distribution_z(draw_prior, simulate_data, step, statistics, chains=250, steps=16)


@pytest.mark.parametrize("dummy", [False, True])
@pytest.mark.parametrize("drifts", [False, True])
def test_steady_state_sampler_preserves_the_joint_distribution(drifts, dummy):
    assert steady_state_z(drifts=drifts, dummy=dummy) < CRITICAL_Z


@pytest.mark.parametrize("fault", [{"dof_error": 1.0}, {"transpose": True}])
def test_the_joint_distribution_test_catches_a_broken_steady_state_sampler(fault):
    assert steady_state_z(**fault) > CRITICAL_Z


def interweaving_z(dof_error=0.0):
    """The path and the interweaving step alone, so that nothing else moves Q. Also how often Q moved."""
    coefficients, error_root = 0.5 * PRIOR_MEAN, np.array([[1.0, 0.0], [1.2, 0.8]])
    mean, drift_scale, moved = np.array([1.0, -1.0]), np.eye(SIZE) + 0.8, []
    prior = steady.MeanPrior(mean, np.eye(SIZE), drift_scale, DOF + dof_error, True)
    observed, precision = (np.arange(PERIODS) != 3).astype(float), np.linalg.inv(error_root @ error_root.T)

    def draw_prior(rng):
        root = inverse_wishart_root(rng, drift_scale, DOF)
        return np.column_stack([rng.normal(mean), root @ rng.standard_normal((SIZE, PERIODS))]).cumsum(axis=1), root

    def step(rng, parameters, values):
        block = np.ascontiguousarray(np.hstack([values[2:], values[1:-1], values[:-2]]).T * observed)
        data = steady.Observations(block, np.tile(observed, (LAGS + 1, 1, 1)), observed, block @ block.T)
        path, root = parameters
        state = steady.MeanState(path.copy(), root.copy(), np.linalg.inv(root @ root.T))
        assert steady.draw_means(rng, data, coefficients, precision, prior, state, np.False_)
        covariance = state.drift_root @ state.drift_root.T
        assert np.abs(state.drift_precision @ covariance - np.eye(SIZE)).max() < 1e-9
        moved.append(abs(np.linalg.det(state.drift_root) / np.linalg.det(root) - 1) > 1e-9)
        return state.path, np.linalg.cholesky(covariance)

    def statistics(drawn):
        steps = np.linalg.solve(drawn[1], np.diff(drawn[0]))
        return [*covariance_statistics(drawn[1]), (drawn[1][1, 0] / drawn[1][1, 1]) ** 2, (steps**2).mean()]

    def simulate_data(rng, drawn):
        return simulate(rng, coefficients, error_root, drawn[0], np.ones((LAGS + PERIODS, 1)))

    return joint_distribution_z(draw_prior, simulate_data, step, statistics, chains=300, steps=10), np.mean(moved)


def test_interweaving_moves_the_drift_and_preserves_the_joint_distribution():
    z, moved = interweaving_z()
    assert z < CRITICAL_Z
    assert moved > 0.5
    assert interweaving_z(dof_error=2.0)[0] > CRITICAL_Z


@pytest.mark.parametrize("trend", [False, True])
def test_adjusted_moments_equal_those_of_the_adjusted_data(trend):
    panel, terms = make_panel(simulate_var(30, SIZE), excluded_rows=(10,)), Terms(START, trend, [])
    design, data = terms.at(START, 30), observations(panel, terms, LAGS, np.zeros(SIZE))
    path, moments = np.random.default_rng(0).standard_normal((SIZE * design.shape[1], 29)), np.empty((6, 6))
    steady.adjusted_moments(data, path, moments)
    rows = [t for t in range(LAGS, 30) if t not in (10, 11, 12)]
    block = np.array(
        [(panel.values - design @ path[:, t - 1].reshape(-1, SIZE))[t - 2 : t + 1][::-1].ravel() for t in rows]
    )
    assert_allclose(moments, block.T @ block, rtol=1e-10)


@pytest.mark.parametrize(("size", "width"), [(3, 7), (5, 50)])
def test_coefficient_draws_equal_the_conditional_normal(size, width):
    """The larger case is drawn two equations at a time, each block given the others."""
    rng = np.random.default_rng(0)
    y, x, root = rng.standard_normal((80, size)), rng.standard_normal((80, width)), np.tri(size) + np.eye(size)
    prior = VarPrior(rng.standard_normal((size, width)), 1 + rng.random((size, width)), np.eye(size), 9.0, 1, 0)
    state = var_state(rng.standard_normal((size, width)), root)
    precision = np.kron(state.error_precision, x.T @ x) + np.diag(prior.precision.ravel())
    shift = (state.error_precision @ y.T @ x + prior.precision * prior.mean).ravel()
    expected, noise = state.coefficients.ravel().copy(), np.random.default_rng(1).standard_normal(size * width)
    length = var_gibbs.BLOCK_COEFFICIENTS // width * width
    for block in (slice(first, first + length) for first in range(0, size * width, length)):
        expected[block] = 0
        own = precision[block, block]
        expected[block] = np.linalg.solve(own, shift[block] - precision[block] @ expected)
        expected[block] += np.linalg.solve(np.linalg.cholesky(own).T, noise[block])
    both = np.hstack([y, x])
    assert var_gibbs.draw_coefficients(np.random.default_rng(1), both.T @ both, prior, state)
    assert_allclose(state.coefficients.ravel(), expected, atol=1e-9)
