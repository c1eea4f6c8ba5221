"""One chain's iterations."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.kernels.compile import kernel
from macrofan.kernels.general_var.equations import draw_equation, refresh
from macrofan.kernels.general_var.means import draw_means
from macrofan.kernels.general_var.model import Equations, Sample
from macrofan.kernels.general_var.shadow import draw_shadows
from macrofan.kernels.linalg import copy_matrix, invert_lower
from macrofan.kernels.random import draw_covariance_root
from macrofan.kernels.rows import combine_rows, weighted_products
from macrofan.kernels.steady_state_gibbs import MeanPrior, MeanState, draw_drift_covariance
from macrofan.kernels.var_gibbs import VarPrior
from macrofan.kernels.volatility import Volatility, VolatilityPrior, draw_triangular, draw_volatility


class Priors(NamedTuple):
    var: VarPrior
    means: MeanPrior
    # With neither own nor shared volatility the error covariance is constant, and inverse Wishart.
    volatility: VolatilityPrior


class Chain(NamedTuple):
    equations: Equations
    means: MeanState
    volatility: Volatility


class Draws(NamedTuple):
    """Each has the draws as its first axis."""

    coefficients: Floats
    triangulars: Floats
    drift_roots: Floats
    laws: Floats
    outlier_chances: Floats
    # As many of the last periods as these have room for.
    means: Floats
    values: Floats
    log_variances: Floats


class Histories(NamedTuple):
    """Over the whole sample, for as many evenly spaced draws as there is room for."""

    # (draws, n, periods): the sd of each u, outliers aside.
    sd: Floats
    # (draws, periods)
    outliers: Floats
    # (draws, n, lags + periods)
    values: Floats


@kernel
def _draw_constant_covariance(rng: Generator, observed: Floats, prior: VarPrior, chain: Chain) -> bool:
    state, size = chain.equations, prior.mean.shape[0]
    products, scale, root = np.empty((size + 4, size + 4)), np.empty((size, size)), np.empty((size, size))
    weighted_products(state.residuals, size, chain.volatility.precision, 0, products)
    for i in range(size):
        for j in range(i + 1):
            scale[i, j] = prior.error_scale[i, j] + products[j, i]
    if not draw_covariance_root(rng, scale, prior.error_dof + observed.sum(), root, scale):
        return False
    invert_lower(root, state.triangular)
    for i in range(size):
        combine_rows(state.triangular, i, i + 1, state.residuals, state.errors, i)
    return True


@kernel
def _keep_last(source: Floats, target: Floats) -> None:
    skipped = source.shape[1] - target.shape[1]
    for i in range(target.shape[0]):
        for t in range(target.shape[1]):
            target[i, t] = source[i, skipped + t]


@kernel
def error_sd(triangular: Floats, log_variances: Floats, sd: Floats) -> None:
    """Write the sd of each u (n, periods), given A and the paths of each h and of g."""
    size, periods = sd.shape
    inverse = np.empty_like(triangular)
    invert_lower(triangular, inverse)
    sd[:] = 0.0
    for j in range(size):
        for t in range(periods):
            variance = math.exp(log_variances[j, t] + log_variances[size, t])
            for i in range(j, size):
                sd[i, t] += inverse[i, j] ** 2 * variance
    for i in range(size):
        for t in range(periods):
            sd[i, t] = math.sqrt(sd[i, t])


@kernel
def _keep(sample: Sample, chain: Chain, draws: Draws, histories: Histories, slot: int) -> None:
    copy_matrix(chain.equations.coefficients, draws.coefficients[slot])
    copy_matrix(chain.equations.triangular, draws.triangulars[slot])
    copy_matrix(chain.means.drift_root, draws.drift_roots[slot])
    copy_matrix(chain.volatility.laws, draws.laws[slot])
    draws.outlier_chances[slot] = chain.volatility.outlier_chance[0]
    _keep_last(chain.means.path, draws.means[slot])
    _keep_last(sample.values, draws.values[slot])
    _keep_last(chain.volatility.paths, draws.log_variances[slot])
    count, room = len(draws.laws), len(histories.sd)
    place = slot * room // count
    if (slot + 1) * room // count > place:
        error_sd(chain.equations.triangular, chain.volatility.paths, histories.sd[place])
        copy_matrix(sample.values, histories.values[place])
        for t in range(len(sample.observed)):
            histories.outliers[place, t] = chain.volatility.outliers[t]


@kernel
def sample_general_var(
    rng: Generator, sample: Sample, priors: Priors, chain: Chain, draws: Draws, histories: Histories, slots: Integers
) -> bool:
    """One iteration per entry of `slots`: the draw that it fills, or -1 for none.

    Under `hold_laws` all parameters are read from that draw, or else the first, and only the states move.
    """
    state, means, volatility = chain
    stochastic, hold = priors.volatility.own or priors.volatility.shared, priors.volatility.hold_laws
    # Where only the coefficients move, their own step keeps the residuals up to date.
    stale, moves = True, hold or sample.terms.shape[0] > 0
    for step, slot in enumerate(slots):
        if hold:
            held = max(slot, 0)
            copy_matrix(draws.coefficients[held], state.coefficients)
            copy_matrix(draws.triangulars[held], state.triangular)
            copy_matrix(draws.drift_roots[held], means.drift_root)
            copy_matrix(draws.laws[held], volatility.laws)
            volatility.outlier_chance[0] = draws.outlier_chances[held]
        if stale:
            refresh(sample, means.path, state)
        stale = moves
        if not hold:
            for j in range(len(sample.scales)):
                if not draw_equation(rng, j, volatility.precision, priors.var, state):
                    return False
            if not (
                draw_triangular(
                    rng, state.residuals, sample.scales, volatility.precision, state.triangular, state.errors
                )
                if stochastic
                else _draw_constant_covariance(rng, sample.observed, priors.var, chain)
            ):
                return False
        if stochastic:
            draw_volatility(rng, state.errors, sample.observed, priors.volatility, volatility)
        # Shadow values mix far better than the volatility's law, so beside it they are drawn less often.
        if sample.spells.shape[0] and (hold or not stochastic or step % 3 == 0):
            draw_shadows(rng, sample, volatility.precision, state)
            stale = True
        if sample.terms.shape[0]:
            draw_means(rng, sample, volatility.precision, priors.means, state, means)
            if priors.means.drifts and not hold and not draw_drift_covariance(rng, priors.means, means):
                return False
        if slot >= 0:
            _keep(sample, chain, draws, histories, slot)
    return True
