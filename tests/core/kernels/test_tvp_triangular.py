"""The equation-by-equation sampler of drifting coefficients, against its own prior and a dense posterior."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from macrofan.kernels.state_space.lanes import padded
from macrofan.kernels.tvp import triangular
from macrofan.kernels.tvp.triangular import Chain, Prior, Sample, gibbs
from macrofan.kernels.volatility import VolatilityPrior
from macrofan.models.families.tvp.triangular import room
from tests.joint_distribution import CRITICAL_Z, joint_distribution_z
from tests.volatility_prior import draw_volatility_prior, volatility_statistics

SIZE, PERIODS, SCALES = 2, 7, np.array([0.5, 3.0])
OBSERVED, NOWHERE = np.array([1, 1, 1, 0, 1, 1, 1.0]), np.array([-1])


class Toy:
    def __init__(self, *, stochastic=True, correlated=True, width=2):
        # The less the second equation can absorb, the more it says about the first.
        rng, freedom = np.random.default_rng(0), SCALES * [1.5, 0.2]
        self.regressors = rng.standard_normal((PERIODS, width))
        self.prior = Prior(
            start_mean=0.3 * SCALES[:, None] * rng.standard_normal((SIZE, width)),
            start_roots=0.5 * freedom[:, None, None] * np.tril(rng.uniform(0.5, 1, (SIZE, width, width))),
            drift_scale=freedom[:, None] ** 2 * rng.uniform(0.3, 1, (SIZE, width)),
            drift_dof=8.0,
            scales=SCALES,
            correlated=correlated,
            # The offset only keeps the logarithm finite in the period that is not observed.
            volatility=VolatilityPrior(stochastic, stochastic, 9.0, 1e-30, False),
        )
        self.no_draws = room(self.prior, 0, 1)

    def draw_prior(self, rng):
        prior = self.prior
        step_sd = np.sqrt(prior.drift_scale / rng.chisquare(prior.drift_dof, prior.drift_scale.shape))
        steps = step_sd[:, None] * rng.standard_normal((SIZE, PERIODS + 1, step_sd.shape[1]))
        steps[:, 0] = prior.start_mean + (prior.start_roots @ rng.standard_normal((*step_sd.shape, 1)))[..., 0]
        if prior.volatility.own:
            inverse_root = np.array([[1, 0], [prior.correlated * rng.standard_normal(), 1]]) / SCALES
        elif prior.correlated:
            noise = rng.standard_normal((SIZE + 2, SIZE)) / SCALES
            inverse_root = np.tril(np.linalg.inv(np.linalg.cholesky(np.linalg.inv(noise.T @ noise))))
        else:
            inverse_root = np.diag(np.sqrt(rng.chisquare(3, SIZE)) / SCALES)
        paths = padded(steps.cumsum(axis=1)).reshape(SIZE, PERIODS + 1, -1)
        return Chain(paths, step_sd, inverse_root, draw_volatility_prior(rng, prior.volatility, SIZE, OBSERVED))

    def simulate(self, rng, chain):
        logs, width = chain.volatility.paths, self.regressors.shape[1]
        sd = np.exp(0.5 * (logs[:-1] + logs[-1])) * chain.volatility.outliers
        errors = np.linalg.solve(chain.triangular, sd * rng.standard_normal(sd.shape))
        values = (chain.paths[:, 1:, :width] * self.regressors).sum(axis=2) + errors
        return Sample(values * OBSERVED, padded(self.regressors), OBSERVED)

    def statistics(self, chain, sample):
        paths, loading = chain.paths[..., :2], chain.triangular[1, 0]
        ends, steps = paths[:, [0, 3, -1]].ravel(), np.diff(paths, axis=1) / chain.step_sd[:, None]
        found = [ends, ends**2, np.log(chain.step_sd).ravel(), (steps**2).mean(axis=1).ravel(), np.prod(paths[:, 3], 0)]
        errors = chain.triangular @ (sample.values - (paths[:, 1:] * self.regressors).sum(axis=2))
        shocks = errors * np.sqrt(chain.volatility.precision[:, :PERIODS])
        found += [(shocks**2).mean(axis=1), [shocks[0] @ shocks[1]]]
        if self.prior.correlated:
            found += [
                [loading, loading**2, np.sign(loading) * shocks[0] @ shocks[1]],
                np.tanh(loading * np.prod(paths[:, -1], axis=0)),
            ]
        if self.prior.volatility.own:
            return np.concatenate([*found, volatility_statistics(chain.volatility, self.prior.volatility)])
        return np.concatenate([*found, np.log(chain.triangular.diagonal())])

    def z(self, sampler=gibbs, **changed):
        prior = self.prior._replace(**changed)

        def draw_both(rng):
            chain = self.draw_prior(rng)
            return chain, self.simulate(rng, chain)

        def step(rng, both, sample):
            assert sampler(rng, sample, prior, both[0], self.no_draws, self.no_draws, NOWHERE)
            return both[0], sample

        return joint_distribution_z(
            draw_both,
            lambda rng, both: self.simulate(rng, both[0]),
            step,
            lambda both: self.statistics(*both),
            chains=200,
            steps=15,
        )


@pytest.mark.parametrize("correlated", [True, False])
@pytest.mark.parametrize("stochastic", [True, False])
def test_the_sampler_keeps_the_joint_distribution(stochastic, correlated):
    assert Toy(stochastic=stochastic, correlated=correlated).z() < CRITICAL_Z


def test_the_joint_distribution_tells_the_uncorrected_triangular_draw(monkeypatch):
    """Carriero, Clark and Marcellino (2019) drew each equation as if it had no part in the later ones."""
    observe = triangular._observe

    def uncorrected(values, loadings, precision, j, work):
        observe(values, loadings, precision * (np.arange(SIZE) == j)[:, None], j, work)

    monkeypatch.setattr(triangular, "_observe", uncorrected)
    assert Toy().z(gibbs.py_func) > CRITICAL_Z


def test_the_joint_distribution_tells_a_wrong_prior_on_the_steps():
    assert Toy().z(drift_dof=10.0) > CRITICAL_Z


# Nine regressors need a second set of lanes.
@pytest.mark.parametrize("width", [2, 9])
def test_with_parameters_held_paths_have_the_moments_of_the_dense_posterior(width):
    toy, rng, count = Toy(stochastic=False, width=width), np.random.default_rng(1), 20_000
    chain = toy.draw_prior(rng)
    chain.triangular[:] = np.array([[1, 0], [0.8, 1]]) / SCALES
    chain.volatility.precision[:, :PERIODS] *= rng.uniform(0.2, 3, (SIZE, PERIODS))
    sample, prior, states = toy.simulate(rng, chain), toy.prior, SIZE * width
    start = block_diag(*(prior.start_roots @ prior.start_roots.mT))
    elapsed = np.minimum.outer(*[np.arange(1, PERIODS + 1)] * 2)
    covariance = np.kron(np.ones_like(elapsed), start) + np.kron(elapsed, np.diag(chain.step_sd.ravel() ** 2))
    whitening = np.sqrt(chain.volatility.precision.T[:PERIODS, :, None]) * chain.triangular
    design = block_diag(*(white @ np.kron(np.eye(SIZE), x) for white, x in zip(whitening, toy.regressors, strict=True)))
    mean, seen = np.tile(prior.start_mean.ravel(), PERIODS), (whitening @ sample.values.T[..., None]).ravel()
    covariance = np.linalg.inv(np.linalg.inv(covariance) + design.T @ design)
    mean, sd = mean + covariance @ design.T @ (seen - design @ mean), np.sqrt(covariance.diagonal())

    draws, held = room(prior, count, PERIODS), prior._replace(volatility=prior.volatility._replace(hold_laws=True))
    draws.step_sd[:], draws.triangulars[:] = chain.step_sd, chain.triangular
    draws.laws[:], draws.outlier_chances[:] = chain.volatility.laws, 0.0
    assert gibbs(rng, sample, held, chain, draws, toy.no_draws, np.arange(count))
    standard = (draws.coefficients.reshape(count, PERIODS * states) - mean) / sd
    assert np.abs(standard.mean(axis=0)).max() < 0.05
    assert_allclose(standard.T @ standard / count, covariance / np.outer(sd, sd), atol=0.05)
    assert (draws.step_sd == chain.step_sd).all() and (draws.triangulars == chain.triangular).all()
