"""Estimate the factor model by expectation and maximisation (Banbura and Modugno 2014)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from macrofan.arrays import Flags, Floats, Integers
from macrofan.kernels.factor_precision import MIDDLE, WINDOW
from macrofan.models.base import Progress, no_progress
from macrofan.models.families.nowcast.smoother import FactorParameters, Smoothed

# An error's variance is kept above this share of its series', and every process's largest root below the next figure.
MIN_VARIANCE = 1e-4
MAX_ROOT = 0.995
# Of the log likelihood, for each observed value.
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Block:
    """Factors that follow a VAR of their own, and the series that load on them."""

    name: str
    factors: int
    members: Flags


@dataclass(frozen=True, eq=False)
class Estimate:
    parameters: FactorParameters
    log_likelihoods: list[float]
    converged: bool


def estimate(
    values: Floats,
    weights: Floats,
    blocks: Sequence[Block],
    lags: int,
    max_iterations: int,
    progress: Progress = no_progress,
) -> Estimate:
    """`values` are standardised and laid out as `Smoothed` takes them, with `weights` for the quarterly series."""
    owner = np.repeat(np.arange(len(blocks)), [block.factors for block in blocks])
    free = np.column_stack([block.members for block in blocks])[:, owner]
    parameters, path = _starting_point(values, weights, blocks, owner, free, lags), list[float]()
    enough = TOLERANCE * np.count_nonzero(~np.isnan(values))
    for iteration in range(max_iterations):
        progress(iteration / max_iterations)
        smoothed = Smoothed(parameters, values)
        path.append(smoothed.log_likelihood)
        if iteration and abs(path[-1] - path[-2]) < enough:
            return Estimate(parameters, path, True)
        parameters = _maximised(smoothed, owner, free)
    return Estimate(parameters, path, False)


def _starting_point(
    values: Floats, weights: Floats, blocks: Sequence[Block], owner: Integers, free: Flags, lags: int
) -> FactorParameters:
    """Each block's principal components of what the blocks before it leave unexplained."""
    count = values.shape[1] - len(weights)
    rest, parts = np.nan_to_num(values[:, :count]), []
    for block in blocks:
        own = rest[:, block.members[:count]]
        vectors = np.linalg.eigh(own.T @ own)[1][:, ::-1][:, : block.factors]
        components = own @ (vectors * np.where(vectors.sum(axis=0) < 0, -1, 1))
        rest[:, block.members[:count]] = own - components @ np.linalg.lstsq(components, own)[0]
        parts.append(components / components.std(axis=0))
    factors = np.hstack(parts)
    loadings, variance = np.zeros(free.shape), np.empty(len(free))
    for series, column in enumerate(values.T):
        months = np.flatnonzero(~np.isnan(column))
        shares = np.ones(1) if series < count else weights[series - count]
        regressors = shares @ factors[months[:, None] + np.arange(1 - len(shares), 1)][..., free[series]]
        loadings[series, free[series]] = slopes = np.linalg.lstsq(regressors, column[months])[0]
        # A start at zero would hold the error there.
        variance[series] = max(np.mean((column[months] - regressors @ slopes) ** 2), 0.05) / (shares @ shares)
    lagged = np.hstack([factors[lags - lag : len(factors) - lag] for lag in range(lags + 1)])
    transition, covariance = _factor_var(lagged.T @ lagged / len(lagged), owner)
    return FactorParameters(
        loadings=loadings,
        transition=transition,
        covariance=covariance,
        persistence=np.zeros(len(free)),
        variance=variance,
        weights=weights,
        error_weights=weights,
    )


def _maximised(smoothed: Smoothed, owner: Integers, free: Flags) -> FactorParameters:
    """Loadings given the errors' persistence, then the errors given those loadings."""
    old = smoothed.parameters
    mean, covariance = smoothed.factors(old.lags)
    products = covariance + mean[:, :, None] * mean[:, None, :]
    transition, shocks = _factor_var(products.mean(axis=0), owner)
    parts = [_monthly(smoothed, free[: old.monthly])]
    parts += [_quarterly(smoothed, quarterly, row) for quarterly, row in enumerate(free[old.monthly :])]
    loadings, persistence, variance = (np.concatenate(each) for each in zip(*parts, strict=True))
    return replace(
        old, loadings=loadings, transition=transition, covariance=shocks, persistence=persistence, variance=variance
    )


def _factor_var(products: Floats, owner: Integers) -> tuple[Floats, Floats]:
    """From the mean products of the factors and their lags."""
    size = len(owner)
    lags = len(products) // size - 1
    transition, covariance = np.zeros((size, size * lags)), np.zeros((size, size))
    for block in np.unique(owner):
        own, past = np.flatnonzero(owner == block), np.flatnonzero(np.tile(owner, lags) == block)
        both = np.append(own, size + past)
        moments, count = products[np.ix_(both, both)], len(own)
        slopes = np.linalg.solve(moments[count:, count:], moments[count:, :count]).T
        root = np.abs(np.linalg.eigvals(np.vstack([slopes, np.eye(len(past) - count, len(past))]))).max()
        if root > MAX_ROOT:
            slopes *= np.repeat((MAX_ROOT / root) ** np.arange(1, lags + 1), count)
        equation = np.hstack([np.eye(count), -slopes])
        transition[np.ix_(own, past)], covariance[np.ix_(own, own)] = slopes, equation @ moments @ equation.T
    return transition, covariance


def _monthly(smoothed: Smoothed, free: Flags) -> tuple[Floats, Floats, Floats]:
    """A regression on quasi-differences. The first value after a gap counts as a draw of the stationary error."""
    count, size = free.shape
    values = smoothed.values[:, :count]
    seen, filled = ~np.isnan(values), np.nan_to_num(values)
    mean, covariance = smoothed.factors(1)
    products = (covariance + mean[:, :, None] * mean[:, None, :]).reshape(len(mean), -1)

    def summed(used: Flags) -> Floats:
        """(series, 2, size + 1, 2, size + 1): the products of (factors, value) in a month and in the one before."""
        data = np.stack([filled[1:] * used, filled[:-1] * used])
        total = np.empty((count, 2, size + 1, 2, size + 1))
        total[:, :, :-1, :, :-1] = (used.T.astype(float) @ products).reshape(count, 2, size, 2, size)
        cross = (data.mT @ mean).reshape(2, count, 2, size)
        total[:, :, -1, :, :-1], total[:, :, :-1, :, -1] = cross.swapaxes(0, 1), cross.transpose(1, 2, 3, 0)
        total[:, :, -1, :, -1] = np.einsum("ati,bti->iab", data, data)
        return total

    paired, alone = seen[1:] & seen[:-1], seen[1:] & ~seen[:-1]
    pairs, firsts = summed(paired), summed(alone)[:, 0, :, 0]

    def differenced(rho: Floats) -> Floats:
        rho = rho[:, None, None]
        mixed = pairs[:, 0, :, 1] + pairs[:, 1, :, 0]
        total: Floats = pairs[:, 0, :, 0] - rho * mixed + rho**2 * pairs[:, 1, :, 1] + (1 - rho**2) * firsts
        return total

    moments = differenced(smoothed.parameters.persistence[:count])
    normal = np.where(free[:, :, None] & free[:, None, :], moments[:, :-1, :-1], np.eye(size))
    loadings = np.linalg.solve(normal, (moments[:, :-1, -1] * free)[..., None])[..., 0].astype(float)
    error = np.column_stack([-loadings, np.ones(count)])
    errors = np.einsum("ij,iajbk,ik->iab", error, pairs, error)
    rho = np.divide(errors[:, 0, 1], errors[:, 1, 1], out=np.zeros(count), where=paired.sum(axis=0) > 2)
    rho = rho.clip(-MAX_ROOT, MAX_ROOT)
    variance = np.einsum("ij,ijk,ik->i", error, differenced(rho), error) / seen[1:].sum(axis=0)
    return loadings, rho, variance.clip(MIN_VARIANCE)


def _quarterly(smoothed: Smoothed, quarterly: int, free: Flags) -> tuple[Floats, Floats, Floats]:
    """Other loadings change the middle month's error alone, since the published figure must still be met."""
    old = smoothed.parameters
    series, size = old.monthly + quarterly, old.factors
    months = np.flatnonzero(~np.isnan(smoothed.values[:, series]))
    mean, covariance = smoothed.quarters(quarterly, months)
    products = covariance.mean(axis=0) + mean.T @ mean / len(months)
    pick = np.eye(len(products)).reshape(WINDOW, size + 1, -1)
    errors, rho = pick[:, -1].copy(), old.persistence[series]
    common = np.tensordot(old.weights[quarterly], pick[:, :-1], 1)[free] / old.error_weights[quarterly, MIDDLE]
    into, out_of = errors[MIDDLE] - rho * errors[MIDDLE - 1], errors[MIDDLE + 1] - rho * errors[MIDDLE]
    change = np.linalg.solve((1 + rho**2) * common @ products @ common.T, common @ products @ (into - rho * out_of))
    errors[MIDDLE] -= change @ common
    loadings = old.loadings[series].copy()
    loadings[free] += change
    moments = errors @ products @ errors.T
    now, cross, before = np.diag(moments)[MIDDLE:], np.diag(moments, 1)[MIDDLE - 1 :], np.diag(moments)[MIDDLE - 1 : -1]
    rho = np.clip(cross.sum() / before.sum(), -MAX_ROOT, MAX_ROOT)
    variance = np.mean(now - 2 * rho * cross + rho**2 * before)
    return loadings[None], np.array([rho]), np.array([max(variance, MIN_VARIANCE)])
