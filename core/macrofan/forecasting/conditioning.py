"""Condition a linear Gaussian forecast, jointly over the horizon, given each draw of the parameters.

Exact conditions follow Waggoner and Zha (1999); those with a spread, Andersson, Palmqvist and Waggoner (2010).
"""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.errors import UnsupportedError
from macrofan.forecasting.floors import floored, under_shadow
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive

# Small enough for a chunk's loadings to stay in the processor's cache.
_CHUNK_NUMBERS = 200_000
# The share of a condition's standard deviation that the earlier conditions leave unexplained: below the first
# figure a Cholesky factor loses too many digits, and below the second the condition follows from the others.
_CHOLESKY_SHARE, _DEPENDENT_SHARE = 1e-3, 1e-9


@dataclass(frozen=True, eq=False)
class Conditions:
    """Each weighted sum of the forecast's entries is met as N(value, sd^2); an sd of 0 makes it exact."""

    # (conditions, horizon * variables)
    weights: Floats
    values: Floats
    sd: Floats

    @classmethod
    def of_entries(cls, values: Floats) -> "Conditions":
        """`values` is (horizon, variables), NaN where free."""
        fixed = np.flatnonzero(~np.isnan(values))
        return cls(
            (fixed[:, None] == np.arange(values.size)).astype(float), values.ravel()[fixed], np.zeros(len(fixed))
        )

    @classmethod
    def joined(cls, parts: Sequence["Conditions"]) -> "Conditions":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("weights", "values", "sd")))

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Conditioned:
    predictive: Predictive
    # The squared Mahalanobis distance of the assumed values from the forecast, doubt about the parameters included:
    # about chi-squared, with a degree of freedom for each, if the model itself produced them.
    distance: float
    # (horizon, shocks): the smallest further shocks that meet them, in standard deviations, averaged over draws.
    shocks: Floats


@dataclass(frozen=True, eq=False)
class _Projection:
    """For some draws of the parameters. The conditions load on the shocks by L Q', with L lower triangular."""

    chunk: slice
    # Q: (draws, shocks, conditions), and the forecast's loading on it: (draws, entries, conditions).
    basis: Floats
    explained: Floats
    inverse_root: Floats
    # (draws, conditions): each value less its mean given the earlier ones, in standard deviations.
    surprise: Floats


def simulate_conditional(
    linear: LinearForecast, rng: Generator, published: Floats, assumed: Conditions | None = None
) -> Conditioned:
    """`published` is (horizon, variables), NaN where unknown; the shocks reported are those that `assumed` adds.

    Each plain draw is moved by its regression on the conditions, so that with the same generator no conditions give
    the plain forecast itself.
    """
    sets, horizon, _ = shape = linear.mean.shape
    known = Conditions.of_entries(published)
    conditions = known if assumed is None else Conditions.joined([known, assumed])
    linear = under_shadow(linear, conditions.weights, conditions.values, deepcopy(rng))
    plain = linear.simulate(rng)
    shocks = np.zeros((horizon, linear.responses.shape[3]))
    if not len(conditions):
        return Conditioned(floored(plain, linear.floors), 0.0, shocks)
    # (parameter sets, paths of each, entries)
    draws = plain.draws.reshape(sets, -1, published.size)
    mean, variance = linear.mean.reshape(sets, -1).copy(), plain.mixture.scale.reshape(sets, -1) ** 2
    targets = conditions.values + conditions.sd * rng.standard_normal((*draws.shape[:2], len(conditions)))
    reached, own = shocks[: _reach(linear, conditions)], conditions.weights[len(known) :]
    gaps, spread = np.empty((sets, len(own))), np.empty((0, len(own)))
    for part in _projections(linear, conditions):
        chunk, explained, further = part.chunk, part.explained, part.surprise[:, len(known) :]
        draws[chunk] += (targets[chunk] - draws[chunk] @ conditions.weights.T) @ part.inverse_root.mT @ explained.mT
        mean[chunk] += (explained @ part.surprise[..., None])[..., 0]
        variance[chunk] -= np.einsum("dic,dic->di", explained, explained)
        if conditions.sd.any():
            variance[chunk] += (explained @ part.inverse_root) ** 2 @ conditions.sd**2
        if len(own):
            roots = own @ explained[..., len(known) :]
            gaps[chunk] = (roots @ further[..., None])[..., 0]
            spread = _joint_root(spread, roots.mT.reshape(-1, len(own)))
        needed = np.einsum("dkc,dc->k", part.basis[:, : reached.size, len(known) :], further)
        reached += needed.reshape(reached.shape) / sets
    # A condition on one entry holds to the last digit.
    for row in np.flatnonzero(np.count_nonzero(conditions.weights, axis=1) == 1):
        entry, weight = np.flatnonzero(conditions.weights[row])[0], conditions.weights[row].sum()
        draws[..., entry], mean[:, entry] = targets[..., row] / weight, conditions.values[row] / weight
        variance[:, entry] = (conditions.sd[row] / weight) ** 2
    mixture = Mixture(mean.reshape(shape), np.sqrt(variance.clip(0)).reshape(shape))
    predictive = floored(Predictive(draws.reshape(plain.draws.shape), mixture), linear.floors)
    return Conditioned(predictive, _distance(gaps, spread), shocks)


def _distance(gaps: Floats, spread: Floats) -> float:
    """`gaps` (draws, conditions) are from each draw's mean; `spread`' `spread` sums the draws' covariances.

    Judged draw by draw, even the mean forecast would need large shocks wherever the draws disagree.
    """
    mean = gaps.mean(axis=0)
    return float(len(gaps) * (np.linalg.solve(_joint_root(spread, gaps - mean).T, mean) ** 2).sum())


def _joint_root(first: Floats, second: Floats) -> Floats:
    """R with R'R = first' first + second' second, without the digits that forming that sum would lose."""
    return np.asarray(np.linalg.qr(np.vstack([first, second]), mode="r"))


def mean_steps(linear: LinearForecast, groups: Sequence[Conditions]) -> list[Floats]:
    """What each group of conditions, taken after those before it, adds to the mean (horizon, variables)."""
    conditions = Conditions.joined(groups)
    total = np.zeros(conditions.weights.shape)
    for part in _projections(linear, conditions) if len(conditions) else ():
        total += np.einsum("dic,dc->ci", part.explained, part.surprise)
    parts = np.split(total / len(linear.mean), np.cumsum([len(group) for group in groups])[:-1])
    return [part.sum(axis=0).reshape(linear.mean.shape[1:]) for part in parts]


def _reach(linear: LinearForecast, conditions: Conditions) -> int:
    """How many periods' shocks the conditions say anything about."""
    return int(np.flatnonzero(conditions.weights.any(axis=0))[-1]) // int(linear.mean.shape[2]) + 1


def _projections(linear: LinearForecast, conditions: Conditions) -> Iterator[_Projection]:
    reach, used = _reach(linear, conditions), np.flatnonzero(conditions.weights.any(axis=0))
    weights, mean = conditions.weights[:, used], linear.mean.reshape(len(linear.mean), -1)
    step = max(_CHUNK_NUMBERS // max(loading_matrix(linear, slice(1), reach).size, 1), 1)
    for first in range(0, len(mean), step):
        chunk = slice(first, first + step)
        loading = loading_matrix(linear, chunk, reach)
        basis, inverse_root = orthonormal_basis(weights @ loading[:, used])
        gap = conditions.values - mean[chunk, used] @ weights.T
        yield _Projection(chunk, basis, loading @ basis, inverse_root, (inverse_root @ gap[..., None])[..., 0])


def loading_matrix(linear: LinearForecast, chunk: slice, reach: int) -> Floats:
    """(draws, horizon * variables, shocks): on the shocks of the first `reach` periods, then on those drawn once."""
    responses = linear.responses[chunk]
    sets, horizon, size, count = responses.shape
    width, once = reach * count, 0 if linear.loadings is None else linear.loadings.shape[3]
    loading = np.empty((sets, horizon, size, width + once))
    if count:
        # With the longest lag first and zeros after the impact, each period's row is one window.
        lined_up = np.zeros((sets, size, horizon + reach - 1, count))
        lined_up[:, :, :horizon] = responses[:, ::-1].swapaxes(1, 2)
        windows = sliding_window_view(lined_up.reshape(sets, size, -1), width, axis=2)[:, :, ::count]
        loading[..., :width] = windows[:, :, ::-1].swapaxes(1, 2)
    if linear.shock_scale is not None:
        loading[..., :width] *= linear.shock_scale[chunk, :reach].reshape(sets, 1, 1, width)
    if linear.loadings is not None:
        loading[..., width:] = linear.loadings[chunk]
    return loading.reshape(sets, horizon * size, width + once)


def orthonormal_basis(rows: Floats) -> tuple[Floats, Floats]:
    """Q and L^-1, where `rows` (draws, conditions, shocks) are L Q'."""
    covariance = rows @ rows.mT
    length = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    try:
        root = np.linalg.cholesky(covariance).astype(np.float64, copy=False)
        if (root.diagonal(axis1=1, axis2=2) > _CHOLESKY_SHARE * length).all():
            inverse_root = _inverse_of_lower(root)
            return rows.mT @ inverse_root.mT, inverse_root
    except np.linalg.LinAlgError:
        pass
    if rows.shape[1] <= rows.shape[2]:
        basis, upper = np.linalg.qr(rows.mT)
        if (np.abs(upper.diagonal(axis1=1, axis2=2)) > _DEPENDENT_SHARE * length).all():
            return basis, _inverse_of_lower(upper.mT)
    raise UnsupportedError(
        "Some of these values follow from the others, or the model has too few independent shocks to meet them all "
        "at once. Leave some of them free."
    )


def _inverse_of_lower(lower: Floats) -> Floats:
    """Row by row over all draws at once, which is several times faster than a general inverse of each."""
    inverse = np.zeros(lower.shape)
    for row in range(lower.shape[1]):
        pivot = 1 / lower[:, row, row]
        inverse[:, row, :row] = (lower[:, row, None, :row] @ inverse[:, :row, :row])[:, 0] * -pivot[:, None]
        inverse[:, row, row] = pivot
    return inverse
