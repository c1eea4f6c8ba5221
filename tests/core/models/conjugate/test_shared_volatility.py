"""The conjugate VAR's volatility sampler against its own prior."""

import numpy as np
import pytest

from macrofan.kernels.volatility import VolatilityPrior
from macrofan.models.families.conjugate.volatility_sampler import SharedSampler
from tests.joint_distribution import CRITICAL_Z, joint_distribution_z
from tests.volatility_prior import draw_volatility_prior, volatility_statistics

PRIOR, SCALE = VolatilityPrior(False, True, 9.0, 0.0, False), np.diag([0.5, 4.0])
OBSERVED = np.array([1, 1, 1, 0, 1, 1, 1, 1.0])
# Seven observed periods and one dummy observation.
DIRECTIONS = np.random.default_rng(0).standard_normal((8, 3))


class WithoutWeights(SharedSampler):
    def draw_regression(self, rng, state):
        return super().draw_regression(rng, state._replace(precision=np.ones_like(state.precision)))


def draw_prior(rng):
    noise = rng.standard_normal((4, 2)) / np.sqrt(SCALE.diagonal())
    root = np.linalg.cholesky(np.linalg.inv(noise.T @ noise))
    return rng.standard_normal((3, 2)) @ root.T, root, draw_volatility_prior(rng, PRIOR, 2, OBSERVED)


def simulate(rng, parameters):
    coefficients, root, state = parameters
    sd = np.append((np.exp(state.paths[-1] / 2) * state.outliers)[OBSERVED > 0], 1.0)
    return DIRECTIONS @ coefficients + sd[:, None] * rng.standard_normal((8, 2)) @ root.T


def statistics(parameters):
    coefficients, root, state = parameters
    whitened, logs = np.linalg.solve(root, coefficients.T).ravel(), np.log(root.diagonal())
    together = logs * np.tanh(state.paths[-1].mean())
    return np.concatenate([whitened, whitened**2, logs, together, volatility_statistics(state, PRIOR)])


@pytest.mark.parametrize("sampler", [SharedSampler, WithoutWeights])
def test_only_the_right_sampler_keeps_the_joint_distribution(sampler):
    def step(rng, parameters, data):
        return *sampler(PRIOR, OBSERVED, DIRECTIONS, data, SCALE).step(rng, parameters[2]), parameters[2]

    z = joint_distribution_z(draw_prior, simulate, step, statistics, chains=300, steps=10)
    assert (z < CRITICAL_Z) == (sampler is SharedSampler)
