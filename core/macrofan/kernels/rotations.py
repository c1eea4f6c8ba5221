"""Draw the columns of a rotation that meet zeros exactly, and keep those that meet the signs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.kernels.compile import inline_kernel, kernel

# A row of unit length that leaves less than this is already met, and a response smaller than this has no sign.
_NOTHING = 1e-9


class Rows(NamedTuple):
    """Restrictions for each draw of the parameters. Each is a row that multiplies a shock's column."""

    # (draws, first shocks, n): columns that are given, up to their sign.
    given: Floats
    # (draws, rows, n), of unit length and shock by shock; (shocks + 1,): where each shock's rows begin.
    positive: Floats
    positive_edges: Integers
    zero: Floats
    zero_edges: Integers


class Accepted(NamedTuple):
    # Which draw of the parameters.
    owners: Integers
    # (room, shocks, n)
    columns: Floats
    # (room, zero rows): what is left of each row's length beside the columns and the shock's rows before it.
    lengths: Floats


@inline_kernel
def _orthonormalise(basis: Floats, row: int) -> float:
    size = basis.shape[1]
    for earlier in range(row):
        along = 0.0
        for i in range(size):
            along += basis[earlier, i] * basis[row, i]
        for i in range(size):
            basis[row, i] -= along * basis[earlier, i]
    length = 0.0
    for i in range(size):
        length += basis[row, i] ** 2
    length = math.sqrt(length)
    for i in range(size):
        basis[row, i] /= length
    return length


@kernel
def draw_rotations(rng: Generator, rows: Rows, sweeps: int, found: Accepted, failures: Integers) -> tuple[int, int]:
    """A sweep tries one rotation for every draw. Returns the sweeps made, fewer if room runs out, and the count kept.

    `failures` counts, for each row of `positive`, the tries that ended there.
    """
    given, positive, positive_edges, zero, zero_edges = rows
    draws, shocks, size = len(positive), len(positive_edges) - 1, positive.shape[2]
    basis, count = np.empty((size + 1, size)), 0
    for sweep in range(sweeps):
        if count + draws > len(found.owners):
            return sweep, count
        for d in range(draws):
            met = True
            for shock in range(shocks):
                if shock < given.shape[1]:
                    for i in range(size):
                        basis[shock, i] = given[d, shock, i]
                else:
                    used = shock
                    for row in range(zero_edges[shock], zero_edges[shock + 1]):
                        for i in range(size):
                            basis[used, i] = zero[d, row, i]
                        length = _orthonormalise(basis, used)
                        found.lengths[count, row] = length if length > _NOTHING else 1.0
                        used += length > _NOTHING
                    for i in range(size):
                        basis[used, i] = rng.standard_normal()
                    _orthonormalise(basis, used)
                    for i in range(size):
                        basis[shock, i] = basis[used, i]
                # The first sign decides whether the column is flipped.
                flip = 1.0
                for row in range(positive_edges[shock], positive_edges[shock + 1]):
                    value = 0.0
                    for i in range(size):
                        value += positive[d, row, i] * basis[shock, i]
                    if row == positive_edges[shock] and value < 0.0:
                        flip = -1.0
                    if not flip * value > _NOTHING:
                        failures[row] += 1
                        met = False
                        break
                if not met:
                    break
                for i in range(size):
                    found.columns[count, shock, i] = flip * basis[shock, i]
            if met:
                found.owners[count] = d
                count += 1
    return sweeps, count
