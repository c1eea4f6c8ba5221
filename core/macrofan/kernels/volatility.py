"""Gibbs steps for errors whose variances change, for any model that can hand over its residuals.

    A u[t] = e[t]        e[i, t] ~ N(0, o[t]^2 exp(g[t] + h[i, t]))

g is shared and has mean 0, each h is a variable's own, and o is 1 but for rare outliers (Stock and Watson 2016).
Arrays that are as long as the sample are padded, as in `rows`, unless their shape is given.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.kernels.compile import kernel
from macrofan.kernels.elementary import exp, log
from macrofan.kernels.log_variance import MEAN, PERSISTENCE, STEP, WORK_ROWS, draw_log_variance
from macrofan.kernels.rows import combine_rows, draw_from_factor, factor_upper, weighted_products
from macrofan.kernels.state_space.lanes import LANES, zeros

# Of an own log variance's mean, in standardised units.
MEAN_VARIANCE = 4.0
OUTLIER_SIZES = np.arange(2.0, 21.0)

# Omori and others (2007): log chi-squared(1) as a mixture of normals.
_SHARES = np.array([0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115])
_MEANS = np.array([1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65])
_PRECISIONS = 1 / np.array([0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342])
# Each component's cumulative probability on a grid, which rounds by far less than the mixture itself errs.
_LOWEST, _HIGHEST, _PER_UNIT = -24.0, 16.0, 16.0
_GRID = np.arange(_LOWEST * _PER_UNIT, _HIGHEST * _PER_UNIT + 1)[:, None] / _PER_UNIT
_DENSITIES = _SHARES * np.sqrt(_PRECISIONS) * np.exp(-0.5 * _PRECISIONS * (_GRID - _MEANS) ** 2)
_CUMULATIVE = (_DENSITIES / _DENSITIES.sum(axis=1, keepdims=True)).cumsum(axis=1).astype(np.float32)
_CUMULATIVE[:, -1] = 1.0
# The first component that can hold a probability in each of these equal ranges, so that the search is a step or two.
_RANGES = 64
_FIRST = np.array([np.searchsorted(row, np.arange(_RANGES) / _RANGES) for row in _CUMULATIVE], dtype=np.uint8)


class VolatilityPrior(NamedTuple):
    own: bool
    shared: bool
    # The chance of an outlier is Beta(1, this).
    calm_periods: float
    # Added to each squared error, so that a series that stands still keeps some volatility.
    offset: float
    # Whether to move the paths alone, as when a fitted model meets later data.
    hold_laws: bool


class Volatility(NamedTuple):
    """One chain, updated in place."""

    # (n + 1, periods): each h, then g.
    paths: Floats
    # (n + 1, 3), with the columns of `log_variance`.
    laws: Floats
    # (periods,)
    outliers: Floats
    # (1,)
    outlier_chance: Floats
    # Of each e; zero in the periods that are not observed.
    precision: Floats


@kernel
def draw_triangular(
    rng: Generator, residuals: Floats, scales: Floats, precision: Floats, triangular: Floats, errors: Floats
) -> bool:
    """Draw A, with entries N(0, 1) once the residuals are divided by `scales`, and write e to `errors`.

    `triangular` takes in that division. `residuals` needs a multiple of four rows.
    """
    size = len(scales)
    products, draw = zeros(size + 4, size + 4), np.empty((1, size))
    for i in range(size):
        triangular[i, i] = 1.0 / scales[i]
        if i:
            weighted_products(residuals, i + 1, precision, i, products)
            for j in range(i):
                products[j, j] += scales[j] ** 2
                products[j, i] *= -triangular[i, i]
            if not factor_upper(products, i):
                return False
            draw_from_factor(rng, products, i, draw)
            for j in range(i):
                triangular[i, j] = draw[0, j]
        combine_rows(triangular, i, i + 1, residuals, errors, i)
    return True


@kernel
def _draw_outliers(rng: Generator, errors: Floats, observed: Floats, prior: VolatilityPrior, state: Volatility) -> None:
    size, periods = state.precision.shape[0], len(observed)
    squares, weights, sizes = np.zeros(periods), np.empty(len(OUTLIER_SIZES)), np.empty(len(OUTLIER_SIZES))
    for i in range(size):
        for t in range(periods):
            squares[t] += errors[i, t] * errors[i, t] * state.precision[i, t]
    chance, most = state.outlier_chance[0], 0.0
    for k in range(len(sizes)):
        sizes[k] = math.log(chance / (1.0 - chance) / len(sizes)) - size * math.log(OUTLIER_SIZES[k])
        most += math.exp(sizes[k])
    # The odds of an outlier are at most `most` times exp(half the squares), which settles nearly every period.
    positions, bounds, outliers = rng.random(periods), np.empty(periods), state.outliers
    for t in range(periods):
        squares[t] *= outliers[t] ** 2
        bounds[t] = positions[t] * (1.0 + max(most, 1e-200) * exp(0.5 * squares[t]))
    found = count = 0.0
    for t in range(periods):
        half, position, outliers[t] = 0.5 * squares[t], positions[t], 1.0
        count += observed[t]
        if observed[t] == 0.0 or bounds[t] < 1.0:
            continue
        top = -half
        for k in range(len(sizes)):
            weights[k] = sizes[k] - half / OUTLIER_SIZES[k] ** 2
            top = max(top, weights[k])
        reached = whole = math.exp(-half - top)
        for k in range(len(sizes)):
            weights[k] = math.exp(weights[k] - top)
            whole += weights[k]
        for k in range(len(sizes)):
            if position * whole >= reached:
                state.outliers[t] = OUTLIER_SIZES[k]
            reached += weights[k]
        found += state.outliers[t] > 1.0
    if not prior.hold_laws:
        rare = rng.standard_gamma(1.0 + found)
        state.outlier_chance[0] = rare / (rare + rng.standard_gamma(prior.calm_periods + count - found))


@kernel
def _linearise(
    rng: Generator, errors: Floats, observed: Floats, offset: float, state: Volatility, seen: Floats, weights: Floats
) -> None:
    """Draw each error's mixture component, given which `seen` is g + h with Gaussian noise of precision `weights`."""
    size, periods = seen.shape
    paths, outliers, rows = state.paths, state.outliers, np.empty(periods, dtype=np.uint32)
    for i in range(size):
        for t in range(periods):
            seen[i, t] = log((errors[i, t] / outliers[t]) ** 2 + offset)
        for t in range(periods):
            noise = min(max(seen[i, t] - paths[i, t] - paths[size, t], _LOWEST), _HIGHEST)
            rows[t] = np.int32((noise - _LOWEST) * _PER_UNIT + 0.5)
        positions = rng.random(len(rows), dtype=np.float32)
        for t in range(periods):
            row, position = rows[t], positions[t]
            component = np.uint64(_FIRST[row, np.uint32(position * np.float32(_RANGES))])
            # The first step takes no branch, which the processor could not foresee.
            component += np.uint64(position > _CUMULATIVE[row, component])
            while position > _CUMULATIVE[row, component]:
                component += np.uint64(1)
            seen[i, t] -= _MEANS[component]
            weights[i, t] = _PRECISIONS[component] * observed[t]


@kernel
def _trade_paths(rng: Generator, paths: Floats, laws: Floats) -> None:
    """Add a path to g and take it from each h. The data cannot tell, so only the priors hold it back."""
    size, periods = paths.shape[0] - 1, paths.shape[1]
    shift, inverse = np.zeros(periods), np.empty(periods)
    edge = middle = beside = 0.0
    for i in range(size + 1):
        mean, phi, precision = laws[i, MEAN], laws[i, PERSISTENCE], laws[i, STEP] ** -2
        edge, middle, beside = edge + precision, middle + precision * (1.0 + phi * phi), beside - precision * phi
        precision *= -1.0 if i == size else 1.0
        shift[0] += precision * (paths[i, 0] - mean - phi * (paths[i, 1] - mean))
        shift[-1] += precision * (paths[i, -1] - mean - phi * (paths[i, -2] - mean))
        earlier, now, later, inner = paths[i, :-2], paths[i, 1:-1], paths[i, 2:], shift[1:-1]
        for t in range(periods - 2):
            bend = (1.0 + phi * phi) * (now[t] - mean) - phi * (earlier[t] + later[t] - 2.0 * mean)
            inner[t] += precision * bend
    inverse[0] = 1.0 / edge
    for t in range(1, periods):
        inverse[t] = 1.0 / ((middle if t < periods - 1 else edge) - beside * beside * inverse[t - 1])
        shift[t] -= beside * inverse[t - 1] * shift[t - 1]
    noise = rng.standard_normal(len(shift))
    for t in range(periods):
        shift[t] = inverse[t] * shift[t] + math.sqrt(inverse[t]) * noise[t]
    for t in range(periods - 2, -1, -1):
        shift[t] -= beside * inverse[t] * shift[t + 1]
    for i in range(size + 1):
        sign = 1.0 if i == size else -1.0
        for t in range(periods):
            paths[i, t] += sign * shift[t]


@kernel
def level_prior(path: Floats, law: Floats) -> tuple[float, float]:
    """Adding c to a whole path with mean 0 adds c slope - c^2 bend / 2 to its log prior: slope, then bend."""
    phi, inner = law[PERSISTENCE], 0.0
    for t in range(1, len(path) - 1):
        inner += path[t]
    precision = (1.0 - phi) / law[STEP] ** 2
    return -precision * (path[0] + path[-1] + (1.0 - phi) * inner), precision * (2.0 + (1.0 - phi) * (len(path) - 2))


@kernel
def _trade_level(rng: Generator, paths: Floats, laws: Floats) -> None:
    """Likewise add a number to g, and take it from each h and from its mean."""
    size = paths.shape[0] - 1
    slope, bend = level_prior(paths[size], laws[size])
    for i in range(size):
        slope, bend = slope + laws[i, MEAN] / MEAN_VARIANCE, bend + 1.0 / MEAN_VARIANCE
    step = slope / bend + rng.standard_normal() / math.sqrt(bend)
    for i in range(size):
        laws[i, MEAN] -= step
    for i in range(size + 1):
        for t in range(paths.shape[1]):
            paths[i, t] += step if i == size else -step


@kernel
def set_precision(observed: Floats, state: Volatility) -> None:
    paths, outliers, precision = state.paths, state.outliers, state.precision
    size = precision.shape[0]
    for i in range(size):
        for t in range(len(observed)):
            precision[i, t] = observed[t] * exp(-paths[i, t] - paths[size, t]) / outliers[t] ** 2


@kernel
def draw_volatility(
    rng: Generator, errors: Floats, observed: Floats, prior: VolatilityPrior, state: Volatility
) -> None:
    """Update all of `state` given e, which is in standardised units. `observed` (periods,) is 1 or 0."""
    paths, laws = state.paths, state.laws
    size, periods = paths.shape[0] - 1, len(observed)
    _draw_outliers(rng, errors, observed, prior, state)
    seen, weights = np.empty((size, periods)), np.empty((size, periods))
    _linearise(rng, errors, observed, prior.offset, state, seen, weights)
    work, one, total_weight = np.empty((WORK_ROWS + 3 * periods, LANES)), np.empty(periods), np.zeros(periods)
    for i in range(size if prior.own else 0):
        for t in range(periods):
            one[t] = seen[i, t] - paths[size, t]
        draw_log_variance(rng, one, weights[i], MEAN_VARIANCE, prior.hold_laws, laws[i], paths[i], work)
    if prior.shared:
        one[:] = 0.0
        for i in range(size):
            for t in range(periods):
                one[t] += weights[i, t] * (seen[i, t] - paths[i, t])
                total_weight[t] += weights[i, t]
        for t in range(periods):
            one[t] /= total_weight[t] + (1.0 - observed[t])
        draw_log_variance(rng, one, total_weight, 0.0, prior.hold_laws, laws[size], paths[size], work)
    if prior.shared and prior.own:
        _trade_paths(rng, paths, laws)
        if not prior.hold_laws:
            _trade_level(rng, paths, laws)
    set_precision(observed, state)
