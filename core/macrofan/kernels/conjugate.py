"""Draws from a Normal-inverse-Wishart regression."""

import math

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.kernels.compile import kernel
from macrofan.kernels.linalg import solve_lower_transposed
from macrofan.kernels.random import draw_covariance_root


@kernel
def draw_covariance_roots(rng: Generator, scales: Floats, dof: float, count: int) -> Floats:
    """(count, n, n): Cholesky factors of inverse-Wishart draws. `scales` holds one matrix, or one for each draw."""
    size = scales.shape[1]
    roots = np.empty((count, size, size))
    work = np.empty((size, size))
    for d in range(count):
        if not draw_covariance_root(rng, scales[d % scales.shape[0]], dof, roots[d], work):
            roots[d] = np.nan
    return roots


@kernel
def solve_rows(lowers: Floats, rows: Floats) -> None:
    """Overwrite each row r of `rows` (draws, any, k) with L'^-1 r, L being the leading k x k block of `lowers[d]`."""
    for d in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            solve_lower_transposed(lowers[d], rows[d, i])


@kernel
def paired(values: Floats, first: int, count: int, sign: float) -> Floats:
    """`count` entries on the last of three axes: each of `values` from `first` on, then `sign` times it."""
    pairs = np.empty((values.shape[0], values.shape[1], count))
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            source, target = values[i, j, first:], pairs[i, j]
            for d in range(count // 2):
                target[2 * d], target[2 * d + 1] = source[d], sign * source[d]
            if count % 2:
                target[count - 1] = source[count // 2]
    return pairs


@kernel
def advance_paths(
    step: int, projected: Floats, factor: Floats, shocks: Floats, variance: Floats, location: Floats
) -> None:
    """One period of each path, the coefficients being integrated out. Paths run last, so that the loops vectorise.

    `projected` (steps, k + n, paths) holds [R, B]'x for the regressors x of each step so far, where R R' is the
    coefficients' covariance. The errors of a path then have covariance (V + X R R' X') (x) Sigma, where V has
    `variance` (steps, paths) on its diagonal. This adds a row to the Cholesky `factor` (steps, steps, paths) of the
    first term, and writes the mean given the earlier `shocks` to `location`; both are (steps, n, paths).
    """
    _, size, paths = shocks.shape
    width = projected.shape[1] - size
    for i in range(size):
        central = projected[step, width + i]
        for d in range(paths):
            location[step, i, d] = central[d]
    total = np.empty(paths)
    for j in range(step + 1):
        total[:] = 0.0
        for k in range(width):
            for d in range(paths):
                total[d] += projected[step, k, d] * projected[j, k, d]
        for k in range(j):
            for d in range(paths):
                total[d] -= factor[step, k, d] * factor[j, k, d]
        if j < step:
            for d in range(paths):
                factor[step, j, d] = total[d] / factor[j, j, d]
            for i in range(size):
                for d in range(paths):
                    location[step, i, d] += factor[step, j, d] * shocks[j, i, d]
    for d in range(paths):
        # What was subtracted cannot exceed the square it was taken from, except by rounding.
        factor[step, step, d] = math.sqrt(variance[step, d] + max(total[d], 0.0))


@kernel
def shift_regressors(regressors: Floats, earlier: Integers, values: Floats) -> None:
    """The last columns of `regressors` take over the columns that `earlier` names, and `values` go before them."""
    size = values.shape[1]
    second = regressors.shape[1] - earlier.shape[0]
    for d in range(regressors.shape[0]):
        for k in range(earlier.shape[0] - 1, -1, -1):
            regressors[d, second + k] = regressors[d, earlier[k]]
        for i in range(size):
            regressors[d, second - size + i] = values[d, i]
