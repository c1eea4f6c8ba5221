"""The prior of stochastic volatility, written out plainly for joint-distribution tests."""

import numpy as np

from macrofan.kernels.state_space.lanes import padded
from macrofan.kernels.volatility import Volatility


def draw_volatility_prior(rng, prior, size, observed):
    moving = np.array([prior.own] * size + [prior.shared])
    mean = moving * np.append(2 * rng.standard_normal(size), 0.0)
    phi, step = 2 * rng.beta(20, 1.5, size + 1) - 1, moving * np.abs(0.2 * rng.standard_normal(size + 1))
    paths = step[:, None] * rng.standard_normal((size + 1, len(observed)))
    paths[:, 0] /= np.sqrt(1 - phi**2)
    for t in range(1, len(observed)):
        paths[:, t] += phi * paths[:, t - 1]
    paths += mean[:, None]
    chance = rng.beta(1, prior.calm_periods)
    hit = moving.any() * observed * (rng.random(len(observed)) < chance)
    outliers = np.where(hit, rng.integers(2, 21, len(observed)), 1.0)
    precision = padded(observed * np.exp(-paths[:-1] - paths[-1]) / outliers**2)
    return Volatility(paths, np.column_stack([mean, phi, step]), outliers, np.array([chance]), precision)


def volatility_statistics(state, prior):
    moving = np.array([prior.own] * (len(state.laws) - 1) + [prior.shared])
    laws, gaps = state.laws[moving], (state.paths - state.laws[:, :1])[moving]
    steps = (gaps[:, 1:] - laws[:, 1:2] * gaps[:, :-1]) / laws[:, 2:]
    means = state.laws[:-1, 0] if prior.own else np.empty(0)
    ends = np.tanh(gaps[:, [0, -1]]).ravel()
    outliers = [state.outlier_chance[0], np.log(state.outliers).mean()]
    return np.concatenate([means, means**2, laws[:, 1:].ravel(), ends, ends**2, (steps**2).mean(axis=1), outliers])
