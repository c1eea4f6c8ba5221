"""Products of rows as long as the sample. Time runs along the last axis, padded as `lanes.zeros` pads it."""

import math

from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.kernels.compile import inline_kernel, kernel
from macrofan.kernels.state_space.lanes import LANES, fused, load, spread, store, total


@inline_kernel
def row_dot(left: Floats, i: int, right: Floats, j: int) -> float:
    sums = spread(0.0)
    for block in range(left.shape[1] // LANES):
        sums = fused(load(left, i, block * LANES), load(right, j, block * LANES), sums)
    result: float = total(sums)
    return result


@inline_kernel
def add_row(target: Floats, i: int, weight: float, source: Floats, j: int) -> None:
    """target[i] += weight * source[j]"""
    for block in range(target.shape[1] // LANES):
        at = block * LANES
        store(target, i, at, fused(spread(weight), load(source, j, at), load(target, i, at)))


@inline_kernel
def combine_rows(weights: Floats, i: int, count: int, rows: Floats, target: Floats, j: int) -> None:
    """target[j] = weights[i, :count] @ rows[:count]"""
    for block in range(rows.shape[1] // LANES):
        sums = spread(0.0)
        for k in range(count):
            sums = fused(spread(weights[i, k]), load(rows, k, block * LANES), sums)
        store(target, j, block * LANES, sums)


@kernel
def weighted_products(rows: Floats, count: int, weights: Floats, which: int, products: Floats) -> None:
    """The upper triangle of rows[:count] diag(weights[which]) rows[:count]'.

    It works on two rows by four, so `rows` and `products` need room up to a multiple of four.
    """
    for a in range(0, count, 2):
        for b in range(a // 4 * 4, count, 4):
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = spread(0.0)
            for block in range(rows.shape[1] // LANES):
                at = block * LANES
                weight = load(weights, which, at)
                upper, lower = weight * load(rows, a, at), weight * load(rows, a + 1, at)
                r0, r1, r2, r3 = load(rows, b, at), load(rows, b + 1, at), load(rows, b + 2, at), load(rows, b + 3, at)
                s0, s1, s2, s3 = fused(upper, r0, s0), fused(upper, r1, s1), fused(upper, r2, s2), fused(upper, r3, s3)
                t0, t1, t2, t3 = fused(lower, r0, t0), fused(lower, r1, t1), fused(lower, r2, t2), fused(lower, r3, t3)
            products[a, b], products[a, b + 1] = total(s0), total(s1)
            products[a, b + 2], products[a, b + 3] = total(s2), total(s3)
            products[a + 1, b], products[a + 1, b + 1] = total(t0), total(t1)
            products[a + 1, b + 2], products[a + 1, b + 3] = total(t2), total(t3)


@kernel
def factor_upper(matrix: Floats, count: int) -> bool:
    """Overwrite the upper triangle of a padded `matrix` with U, where U'U is the matrix.

    Later columns become U'^-1 times what they held, and what lies below the diagonal is lost.
    """
    for j in range(count):
        for at in range(j // LANES * LANES, matrix.shape[1], LANES):
            sums = spread(0.0)
            for k in range(j):
                sums = fused(spread(matrix[k, j]), load(matrix, k, at), sums)
            store(matrix, j, at, load(matrix, j, at) - sums)
        if not 0.0 < matrix[j, j] < math.inf:
            return False
        shrink = spread(1.0 / math.sqrt(matrix[j, j]))
        for at in range(j // LANES * LANES, matrix.shape[1], LANES):
            store(matrix, j, at, load(matrix, j, at) * shrink)
    return True


@kernel
def draw_from_factor(rng: Generator, factor: Floats, count: int, draw: Floats) -> None:
    """Write N(P^-1 b, P^-1) to `draw[0]`, after `factor_upper` on P with b as its next column."""
    for j in range(count - 1, -1, -1):
        value = factor[j, count] + rng.standard_normal()
        for k in range(count - 1, j, -1):
            value -= factor[j, k] * draw[0, k]
        draw[0, j] = value / factor[j, j]
