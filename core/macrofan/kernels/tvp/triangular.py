"""Coefficients with independent steps, under errors that may be correlated and of changing size: A u[t] = e[t].

Each equation's path is drawn given the others', by the corrected algorithm of Carriero, Chan, Clark and Marcellino
(2022). A filter then spans one equation's coefficients, so the cost grows with the cube of the variables.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.kernels.compile import kernel
from macrofan.kernels.linalg import copy_matrix, invert_lower, outer_square
from macrofan.kernels.random import draw_covariance_root, fill_normal
from macrofan.kernels.rows import combine_rows, row_dot, weighted_products
from macrofan.kernels.state_space.lanes import LANES, fused, load, spread, store, total, zeros
from macrofan.kernels.volatility import Volatility, VolatilityPrior, draw_triangular, draw_volatility


class Sample(NamedTuple):
    # (equations, periods), zero where not observed
    values: Floats
    # (periods, regressors), padded
    regressors: Floats
    # (periods,): 1 or 0
    observed: Floats


class Prior(NamedTuple):
    # (equations, regressors) and (equations, regressors, regressors): the mean and a root before the first period.
    start_mean: Floats
    start_roots: Floats
    # (equations, regressors): a step's variance is this over a chi-square. All zero, they fix the coefficients.
    drift_scale: Floats
    drift_dof: float
    # (equations,): the errors' usual sizes. A constant covariance is inverse Wishart, their squares being its scale.
    scales: Floats
    correlated: bool
    volatility: VolatilityPrior


class Chain(NamedTuple):
    """Updated in place."""

    # (equations, 1 + periods, regressors), padded
    paths: Floats
    step_sd: Floats
    # A, taking in the division by the scales; with constant volatility, the inverse root of the covariance.
    triangular: Floats
    volatility: Volatility


class Draws(NamedTuple):
    """Each has the draws as its first axis."""

    step_sd: Floats
    triangulars: Floats
    laws: Floats
    outlier_chances: Floats
    # For as many of the last periods as there is room: (periods, states), (equations + 1, periods) and (periods,).
    coefficients: Floats
    log_variances: Floats
    outliers: Floats


class _Work(NamedTuple):
    # Of each equation, u and e along the sample.
    residuals: Floats
    errors: Floats
    # The rest serve one equation at a time. Three rows: what its fit should be, with what precision, and v / F.
    seen: Floats
    # A row for each period, and one for the start: a normal for each coefficient, then the error's.
    normals: Floats
    gains: Floats
    covariance: Floats
    drift: Floats
    # The rows below.
    vectors: Floats


_STATE, _STEP_SD, _PRODUCT, _SCORE = range(4)


@kernel
def _workspace(sample: Sample, width: int) -> _Work:
    size, periods = sample.values.shape
    return _Work(
        zeros(size + 4, periods),
        zeros(size + 4, periods),
        zeros(3, periods),
        # Not padded: spare lanes read their neighbours, and scale them by zero.
        np.zeros((periods + 1 + LANES, width + 1)),
        zeros(periods, width),
        zeros(width, width),
        zeros(width, width),
        zeros(4, width),
    )


@kernel
def _set_residuals(sample: Sample, path: Floats, j: int, residuals: Floats) -> None:
    values, regressors, observed = sample
    for t in range(len(observed)):
        residuals[j, t] = observed[t] * (values[j, t] - row_dot(regressors, t, path, t + 1))


@kernel
def _set_errors(triangular: Floats, work: _Work) -> None:
    for i in range(len(triangular)):
        combine_rows(triangular, i, i + 1, work.residuals, work.errors, i)


@kernel
def _observe(values: Floats, triangular: Floats, precision: Floats, j: int, work: _Work) -> None:
    """Equation j's residual is part of every later e as well, so all of those bear on its coefficients."""
    seen, errors, residuals = work.seen, work.errors, work.residuals
    seen[:2] = 0.0
    for i in range(j, len(triangular)):
        loading = triangular[i, j]
        for t in range(values.shape[1]):
            seen[0, t] += loading * precision[i, t] * errors[i, t]
            seen[1, t] += loading * loading * precision[i, t]
    for t in range(values.shape[1]):
        if seen[1, t] > 0.0:
            seen[0, t] = values[j, t] - residuals[j, t] + seen[0, t] / seen[1, t]


@kernel
def _start(rng: Generator, mean: Floats, root: Floats, step_sd: Floats, work: _Work) -> None:
    periods = len(work.gains)
    fill_normal(rng, work.normals[: periods + 1])
    outer_square(root, work.covariance)
    for k in range(len(mean)):
        work.vectors[_STATE, k], work.vectors[_STEP_SD, k] = mean[k], step_sd[k]
        work.drift[k, k] = step_sd[k] ** 2
        work.covariance[k, k] += work.drift[k, k]
        for m in range(len(mean)):
            work.vectors[_STATE, k] += root[k, m] * work.normals[periods, m]


@kernel
def _filter(regressors: Floats, work: _Work) -> None:
    seen, normals, gains, covariance, drift, vectors = work[2:]
    width, blocks = len(covariance), regressors.shape[1] // LANES
    for t in range(len(regressors)):
        fitted = variance = spread(0.0)
        for block in range(blocks):
            at, product = block * LANES, spread(0.0)
            for k in range(width):
                product = fused(spread(regressors[t, k]), load(covariance, k, at), product)
            state = fused(load(vectors, _STEP_SD, at), load(normals, t, at), load(vectors, _STATE, at))
            store(vectors, _STATE, at, state)
            store(vectors, _PRODUCT, at, product)
            regressor = load(regressors, t, at)
            fitted, variance = fused(regressor, state, fitted), fused(regressor, product, variance)
        precision = surprise = 0.0
        if seen[1, t] > 0.0:
            noise = 1.0 / seen[1, t]
            precision = 1.0 / (total(variance) + noise)
            surprise = seen[0, t] - total(fitted) - math.sqrt(noise) * normals[t, width]
        seen[2, t] = precision * surprise
        for block in range(blocks):
            at = block * LANES
            gain = spread(precision) * load(vectors, _PRODUCT, at)
            store(gains, t, at, gain)
            store(vectors, _STATE, at, fused(gain, spread(surprise), load(vectors, _STATE, at)))
            for k in range(width):
                grown = load(covariance, k, at) + load(drift, k, at)
                store(covariance, k, at, fused(spread(-vectors[_PRODUCT, k]), gain, grown))


@kernel
def _smooth(regressors: Floats, work: _Work, path: Floats) -> None:
    seen, normals, gains, vectors = work.seen, work.normals, work.gains, work.vectors
    periods, blocks = len(regressors), regressors.shape[1] // LANES
    for block in range(blocks):
        store(path, periods, block * LANES, load(vectors, _STATE, block * LANES))
        store(vectors, _SCORE, block * LANES, spread(0.0))
    for t in range(periods - 1, -1, -1):
        weight = spread(seen[2, t] - row_dot(gains, t, vectors, _SCORE))
        for block in range(blocks):
            at = block * LANES
            score, sd = fused(weight, load(regressors, t, at), load(vectors, _SCORE, at)), load(vectors, _STEP_SD, at)
            store(vectors, _SCORE, at, score)
            store(path, t, at, load(path, t + 1, at) - sd * fused(sd, score, load(normals, t, at)))


@kernel
def _draw_step_sd(
    rng: Generator, regressors: Floats, scale: Floats, dof: float, seen: Floats, path: Floats, step_sd: Floats
) -> None:
    """Given the path, which pins it down; then with the path stretched in proportion (Yu and Meng 2011)."""
    periods = len(regressors)
    for t in range(periods):
        seen[2, t] = seen[0, t] - row_dot(regressors, t, path, t + 1)
    for k in range(len(scale)):
        squares = slope = bend = 0.0
        start = path[0, k]
        for t in range(periods):
            effect = regressors[t, k] * (path[t + 1, k] - start)
            squares += (path[t + 1, k] - path[t, k]) ** 2
            slope += seen[1, t] * effect * seen[2, t]
            bend += seen[1, t] * effect * effect
        step_sd[k] = math.sqrt((scale[k] + squares) / rng.chisquare(dof + periods))
        # A Metropolis step, proposed from the prior.
        proposed = math.sqrt(scale[k] / rng.chisquare(dof))
        growth = proposed / step_sd[k] - 1.0
        if growth * (slope - 0.5 * growth * bend) > -rng.standard_exponential():
            step_sd[k] = proposed
            for t in range(periods):
                move = growth * (path[t + 1, k] - start)
                path[t + 1, k] += move
                seen[2, t] -= regressors[t, k] * move


@kernel
def _draw_covariance(rng: Generator, observed: Floats, prior: Prior, chain: Chain, work: _Work) -> bool:
    """Draw A. A constant covariance has two degrees of freedom to spare, which makes its prior's scale its mean."""
    size, count, precision = len(prior.scales), observed.sum(), chain.volatility.precision
    if prior.volatility.own:
        return not prior.correlated or draw_triangular(
            rng, work.residuals, prior.scales, precision, chain.triangular, work.errors
        )
    products, scale, root = np.empty((size + 4, size + 4)), np.empty((size, size)), np.zeros((size, size))
    weighted_products(work.residuals, size, precision, 0, products)
    for i in range(size):
        for j in range(i + 1):
            scale[i, j] = products[j, i]
        scale[i, i] += prior.scales[i] ** 2
        if not prior.correlated:
            root[i, i] = math.sqrt(scale[i, i] / rng.chisquare(count + 3.0))
    if prior.correlated and not draw_covariance_root(rng, scale, count + size + 2.0, root, scale):
        return False
    invert_lower(root, chain.triangular)
    return True


@kernel
def _keep(chain: Chain, draws: Draws, slot: int) -> None:
    (size, width), volatility = chain.step_sd.shape, chain.volatility
    copy_matrix(chain.step_sd, draws.step_sd[slot])
    copy_matrix(chain.triangular, draws.triangulars[slot])
    copy_matrix(volatility.laws, draws.laws[slot])
    draws.outlier_chances[slot] = volatility.outlier_chance[0]
    skipped = len(volatility.outliers) - draws.outliers.shape[1]
    for t in range(draws.outliers.shape[1]):
        draws.outliers[slot, t] = volatility.outliers[skipped + t]
        for i in range(size + 1):
            draws.log_variances[slot, i, t] = volatility.paths[i, skipped + t]
        for i in range(size):
            for k in range(width):
                draws.coefficients[slot, t, i * width + k] = chain.paths[i, skipped + t + 1, k]


@kernel
def gibbs(
    rng: Generator, sample: Sample, prior: Prior, chain: Chain, draws: Draws, histories: Draws, slots: Integers
) -> bool:
    """An iteration for each of `slots`, which names the draw that it fills, or is -1. False if a matrix is singular.

    `histories` takes as many evenly spaced draws as it has room for. Under `hold_laws` all parameters are read from
    the slot's draw, or else the first, and only the states move.
    """
    paths, step_sd, triangular, volatility = chain
    (size, width), hold = step_sd.shape, prior.volatility.hold_laws
    work, count, room = _workspace(sample, width), len(draws.laws), len(histories.laws)
    for j in range(size):
        _set_residuals(sample, paths[j], j, work.residuals)
    for slot in slots:
        if hold:
            held = max(slot, 0)
            copy_matrix(draws.step_sd[held], step_sd)
            copy_matrix(draws.triangulars[held], triangular)
            copy_matrix(draws.laws[held], volatility.laws)
            volatility.outlier_chance[0] = draws.outlier_chances[held]
        _set_errors(triangular, work)
        for j in range(size):
            _observe(sample.values, triangular, volatility.precision, j, work)
            _start(rng, prior.start_mean[j], prior.start_roots[j], step_sd[j], work)
            _filter(sample.regressors, work)
            _smooth(sample.regressors, work, paths[j])
            if not hold and prior.drift_scale[j, 0] > 0.0:
                scale = prior.drift_scale[j]
                _draw_step_sd(rng, sample.regressors, scale, prior.drift_dof, work.seen, paths[j], step_sd[j])
            _set_residuals(sample, paths[j], j, work.residuals)
            _set_errors(triangular, work)
            if not math.isfinite(paths[j, 0, 0]):
                return False
        if not hold and not _draw_covariance(rng, sample.observed, prior, chain, work):
            return False
        if prior.volatility.own:
            draw_volatility(rng, work.errors, sample.observed, prior.volatility, volatility)
        if slot >= 0:
            _keep(chain, draws, slot)
            if (slot + 1) * room // count > slot * room // count:
                _keep(chain, histories, slot * room // count)
    return True
