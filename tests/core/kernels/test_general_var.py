"""The sampler with stochastic volatility, shadow rates and anchors, against plain NumPy and its own prior."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from macrofan.kernels import elementary
from macrofan.kernels.general_var.equations import draw_equation, refresh
from macrofan.kernels.general_var.means import draw_means
from macrofan.kernels.general_var.model import Equations, Sample
from macrofan.kernels.general_var.sampler import Chain, Draws, Histories, Priors, sample_general_var
from macrofan.kernels.general_var.shadow import draw_shadows, normal_below
from macrofan.kernels.rows import factor_upper, weighted_products
from macrofan.kernels.state_space.lanes import padded, zeros
from macrofan.kernels.steady_state_gibbs import MeanPrior, MeanState
from macrofan.kernels.var_gibbs import VarPrior
from macrofan.kernels.volatility import VolatilityPrior, draw_triangular, draw_volatility
from tests.joint_distribution import CRITICAL_Z, joint_distribution_z
from tests.volatility_prior import draw_volatility_prior, volatility_statistics

SIZE, PERIODS, SCALES = 2, 9, np.array([0.5, 3.0])
OBSERVED = np.array([1, 1, 1, 0, 1, 1, 1, 1, 1.0])
NOWHERE = np.array([-1])
NO_DRAWS = Draws(*(np.empty((0, 1, 1)) for _ in range(4)), np.empty(0), *(np.empty((0, 1, 1)) for _ in range(3)))
NO_HISTORIES = Histories(np.empty((0, 1, 1)), np.empty((0, 1)), np.empty((0, 1, 1)))


class Toy:
    """Two variables and one lag, with a constant or with `terms` in a steady state; the second may have a floor."""

    def __init__(self, *, stochastic=True, terms=0, drifts=False, floor=False, anchored=False):
        self.floor, self.stochastic, self.states = floor, stochastic, SIZE * terms
        sd = 0.3 * np.outer(SCALES, 1 / SCALES)
        sd = sd if terms else np.column_stack([sd, SCALES])
        units = np.tile(SCALES, terms)
        self.priors = Priors(
            VarPrior(np.eye(*sd.shape) * 0.2, sd**-2, np.diag(8 * SCALES**2), 10.0, 1, 0),
            MeanPrior(0.5 * units, np.diag(units**-2), np.diag(3 * units**2), 12.0, drifts),
            VolatilityPrior(stochastic, stochastic, 9.0, 0.0, False),
        )
        self.terms = np.array([np.ones(PERIODS + 1), np.arange(PERIODS + 1) % 3 == 0])[:terms]
        self.fixed = np.ones((0 if terms else 1, PERIODS))
        self.anchor_precision = np.zeros((SIZE, PERIODS))
        self.anchor_precision[1, [2, 8]] = anchored * 0.5

    def draw_prior(self, rng):
        var, means, volatility = self.priors
        coefficients = var.mean + rng.standard_normal(var.mean.shape) / np.sqrt(var.precision)
        triangular = np.array([[1, 0], [rng.standard_normal(), 1]]) / SCALES
        if not self.stochastic:
            triangular = np.linalg.inv(inverse_wishart_root(rng, var.error_scale, var.error_dof))
        root = inverse_wishart_root(rng, means.drift_scale, means.drift_dof)
        first = means.mean + rng.standard_normal(self.states) / np.sqrt(means.precision.diagonal())
        steps = means.drifts * root @ rng.standard_normal((self.states, PERIODS))
        rows = (zeros(count + 4, PERIODS) for count in (var.mean.shape[1], SIZE, SIZE))
        return Chain(
            Equations(coefficients, np.tril(triangular), *rows, np.zeros(2, dtype=np.int64)),
            MeanState(np.column_stack([first, steps]).cumsum(axis=1), root, np.linalg.inv(root @ root.T)),
            draw_volatility_prior(rng, volatility, SIZE, OBSERVED),
        )

    def simulate(self, rng, chain):
        state, paths = chain.equations, chain.volatility.paths
        sd = np.exp(0.5 * (paths[:-1] + paths[-1])) * chain.volatility.outliers
        shocks = np.linalg.solve(state.triangular, sd * rng.standard_normal(sd.shape))
        shocks += state.coefficients[:, SIZE:] @ self.fixed
        means = chain.means.path[:, 1:].reshape(len(self.terms), SIZE, PERIODS)
        now, before = ((means * terms[:, None]).sum(axis=0) for terms in (self.terms[:, 1:], self.terms[:, :-1]))
        values = np.ones((SIZE, PERIODS + 1))
        for t in np.flatnonzero(OBSERVED):
            values[:, t + 1] = now[:, t] + state.coefficients[:, :SIZE] @ (values[:, t] - before[:, t]) + shocks[:, t]
        hidden = np.concatenate([[False], self.floor & (OBSERVED > 0) & (values[1, 1:] <= 1.0), [False]])
        edges = np.flatnonzero(np.diff(hidden)).reshape(-1, 2) + 1
        spells = np.column_stack([np.ones(len(edges), dtype=np.int64), edges])
        readings = now + rng.standard_normal(now.shape) / np.sqrt(0.5)
        anchors = np.array([readings, self.anchor_precision])
        return Sample(values, self.terms.astype(float), self.fixed, OBSERVED, SCALES, spells, np.ones(SIZE), anchors)

    def step(self, rng, chain, sample):
        # Twice, so that the second round of parameters depends on the first round of shadow values.
        slots = np.repeat(NOWHERE, 1 + self.floor)
        assert sample_general_var(rng, sample, self.priors, chain, NO_DRAWS, NO_HISTORIES, slots)
        return chain

    def statistics(self, chain):
        state, means = chain.equations, chain.means
        plain = np.concatenate([state.coefficients.ravel(), state.triangular[1, :1], means.path[:, [0, 5, -1]].ravel()])
        found = [plain, plain**2, state.coefficients[0] * state.triangular[1, 0], np.prod(state.coefficients, axis=0)]
        if self.priors.means.drifts:
            found.append(np.log((means.drift_root**2).sum(axis=1)))
        if self.stochastic:
            found.append(volatility_statistics(chain.volatility, self.priors.volatility))
        else:
            found.append(np.log(state.triangular.diagonal()))
        return np.concatenate(found)

    def z(self, step=None):
        return joint_distribution_z(self.draw_prior, self.simulate, step or self.step, self.statistics, steps=15)


def inverse_wishart_root(rng, scale, dof):
    noise = rng.standard_normal((int(dof), len(scale))) / np.sqrt(scale.diagonal())
    return np.linalg.cholesky(np.linalg.inv(noise.T @ noise))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"floor": True},
        {"terms": 1},
        {"terms": 1, "drifts": True, "anchored": True, "floor": True},
        {"terms": 2, "drifts": True, "anchored": True},
        {"stochastic": False, "floor": True},
        {"stochastic": False, "terms": 1, "drifts": True, "anchored": True},
    ],
    ids=str,
)
def test_the_sampler_keeps_the_joint_distribution(settings):
    assert Toy(**settings).z() < CRITICAL_Z


@pytest.mark.parametrize("corrected", [True, False])
def test_the_joint_distribution_tells_the_uncorrected_triangular_draw(corrected):
    """Carriero, Clark and Marcellino (2019) drew each equation as if it had no part in the later ones."""
    toy = Toy()

    def step(rng, chain, sample):
        state, precision = chain.equations, chain.volatility.precision
        refresh(sample, chain.means.path, state)
        for j in range(SIZE):
            heard = precision if corrected else precision * (np.arange(SIZE) == j)[:, None]
            assert draw_equation(rng, j, heard, toy.priors.var, state)
        assert draw_triangular(rng, state.residuals, SCALES, precision, state.triangular, state.errors)
        draw_volatility(rng, state.errors, OBSERVED, toy.priors.volatility, chain.volatility)
        return chain

    assert (toy.z(step) < CRITICAL_Z) == corrected


def errors_of(sample, chain, path=None):
    refresh(sample, chain.means.path if path is None else path, chain.equations)
    return (chain.equations.errors[:SIZE] * np.sqrt(chain.volatility.precision)).ravel()


def test_the_steady_state_has_the_mean_and_variance_of_the_dense_posterior():
    toy, rng = Toy(terms=2, drifts=True, anchored=True), np.random.default_rng(1)
    chain = toy.draw_prior(rng)
    sample, shape, prior = toy.simulate(rng, chain), chain.means.path.shape, toy.priors.means

    def misfits(path):
        level = (path[:, 1:].reshape(2, SIZE, PERIODS) * toy.terms[:, None, 1:]).sum(axis=0)
        anchors = (sample.anchors[0] - level) * np.sqrt(sample.anchors[1])
        first = (path[:, 0] - prior.mean) * np.sqrt(prior.precision.diagonal())
        steps = np.linalg.solve(chain.means.drift_root, np.diff(path))
        return np.concatenate([errors_of(sample, chain, path), anchors.ravel(), first, steps.ravel()])

    at_zero = misfits(np.zeros(shape))
    design = np.array([misfits(unit.reshape(shape)) - at_zero for unit in np.eye(np.prod(shape))]).T
    mean, sd = np.linalg.lstsq(design, -at_zero)[0], np.sqrt(np.linalg.inv(design.T @ design).diagonal())
    draws = []
    for _ in range(4000):
        errors_of(sample, chain)
        draw_means(rng, sample, chain.volatility.precision, prior, chain.equations, chain.means)
        draws.append(chain.means.path.flatten())
    assert np.abs((np.mean(draws, axis=0) - mean) / sd).max() < 4.5 / np.sqrt(4000)
    np.testing.assert_allclose(np.std(draws, axis=0), sd, rtol=0.05)


def test_shadow_values_have_the_truncated_normal_that_rejection_gives():
    toy, rng = Toy(), np.random.default_rng(2)
    chain = toy.draw_prior(rng)
    chain.equations.coefficients[1, 1] = 0.9
    sample = toy.simulate(rng, chain)._replace(spells=np.array([[1, 5, 10]]))

    def errors_at(shadows):
        sample.values[1, 5:] = shadows
        return errors_of(sample, chain)

    at_zero = errors_at(0.0)
    design = np.array([errors_at(unit) - at_zero for unit in np.eye(5)]).T
    free = rng.multivariate_normal(np.linalg.lstsq(design, -at_zero)[0], np.linalg.inv(design.T @ design), 100_000)
    sample.ceilings[1] = np.quantile(free.max(axis=1), 0.2)
    wanted, draws = free[free.max(axis=1) <= sample.ceilings[1]], []
    errors_at(sample.ceilings[1] - 1)
    for _ in range(20_000):
        draw_shadows(rng, sample, chain.volatility.precision, chain.equations)
        draws.append(sample.values[1, 5:].copy())
    assert np.max(draws) <= sample.ceilings[1] + 1e-12
    assert np.abs((np.mean(draws, axis=0) - wanted.mean(axis=0)) / wanted.std(axis=0)).max() < 0.06
    np.testing.assert_allclose(np.std(draws, axis=0), wanted.std(axis=0), rtol=0.05)


@given(st.floats(1e-9, 1 - 1e-6), st.floats(-25, 8))
def test_the_truncated_normal_quantile_is_scipys(position, bound):
    assert normal_below(position, bound) == pytest.approx(stats.truncnorm.ppf(position, -np.inf, bound), abs=1e-7)


@given(st.integers(1, 21), st.integers(0, 2**32))
def test_weighted_products_and_their_factor_are_numpys(count, seed):
    rng = np.random.default_rng(seed)
    rows, weights = rng.standard_normal((count + 4, 37)), rng.random((1, 37))
    wanted, products = (rows * weights @ rows.T)[:count, :count], zeros(count + 4, count + 4)
    weighted_products(padded(rows), count, padded(weights), 0, products)
    assert factor_upper(products, count)
    np.testing.assert_allclose(np.triu(products[:count, :count]), np.linalg.cholesky(wanted).T, atol=1e-10)


@given(st.floats(-690, 690))
def test_the_vectorised_exponential_and_logarithm_are_numpys(x):
    assert elementary.exp(x) == pytest.approx(np.exp(x), rel=2e-15)
    assert elementary.log(np.exp(x)) == pytest.approx(np.log(np.exp(x)), rel=2e-15, abs=1e-16)
