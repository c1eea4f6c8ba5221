"""Symmetric banded matrices whose band varies by row, so that one long row costs only its own length.

Row i is stored from column `first[i]` to the diagonal, and entry (i, j) stands at `base[i] + j` of one flat array.
"""

import math

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.kernels.compile import inline_kernel, kernel


def row_bases(first: Integers) -> Integers:
    """The flat array has `base[-1] + len(base)` entries."""
    rows = np.arange(len(first))
    bases: Integers = np.cumsum(rows - first + 1) - 1 - rows
    return bases


@inline_kernel
def at(index: int) -> np.uint64:
    """Numba checks every signed index for being negative, which costs these short loops half their time."""
    return np.uint64(index)


@kernel
def factorise(entries: Floats, first: Integers, base: Integers) -> bool:
    """Overwrite the matrix with its lower Cholesky factor. False if it is not positive definite."""
    reciprocals = np.empty(len(first))
    for i in range(len(first)):
        row, start = base[i], first[i]
        for j in range(start, i + 1):
            total, other = entries[at(row + j)], base[at(j)]
            for k in range(max(start, first[at(j)]), j):
                total -= entries[at(row + k)] * entries[at(other + k)]
            if j < i:
                entries[at(row + j)] = total * reciprocals[at(j)]
            elif total > 0.0:
                entries[row + i] = math.sqrt(total)
                reciprocals[i] = 1.0 / entries[row + i]
            else:
                return False
    return True


@kernel
def solve_forward(root: Floats, first: Integers, base: Integers, vectors: Floats) -> None:
    """Overwrite each row v of `vectors` with L^-1 v."""
    for row in range(vectors.shape[0]):
        for i in range(len(first)):
            total = vectors[row, i]
            for k in range(first[i], i):
                total -= root[at(base[i] + k)] * vectors[row, at(k)]
            vectors[row, i] = total / root[base[i] + i]


@kernel
def solve_backward(root: Floats, first: Integers, base: Integers, vector: Floats) -> None:
    """Overwrite `vector` with L'^-1 vector."""
    for i in range(len(first) - 1, -1, -1):
        value = vector[i] / root[base[i] + i]
        vector[i] = value
        for k in range(first[i], i):
            vector[at(k)] -= root[at(base[i] + k)] * value


@kernel
def selected_inverse(root: Floats, first: Integers, base: Integers, inverse: Floats) -> None:
    """Those entries of (L L')^-1 that are stored, by the recursion of Takahashi, Fagan and Chen (1973)."""
    size = len(first)
    # The rows below the diagonal that reach the current column, from the last up.
    below, count = np.empty(size, np.int64), 0
    column, product = np.empty(size), np.empty(size)
    for j in range(size - 1, -1, -1):
        reciprocal, kept = 1.0 / root[base[j] + j], 0
        for a in range(count):
            i = below[a]
            if first[at(i)] <= j:
                below[at(kept)], column[at(kept)] = i, root[at(base[at(i)] + j)] * reciprocal
                product[at(kept)] = 0.0
                kept += 1
        diagonal = reciprocal * reciprocal
        for a in range(kept):
            row, own = base[at(below[a])], column[a]
            total = product[a] + own * inverse[at(row + below[a])]
            for b in range(a + 1, kept):
                entry = inverse[at(row + below[at(b)])]
                total += entry * column[at(b)]
                product[at(b)] += entry * own
            inverse[at(row + j)] = -total
            diagonal += own * total
        inverse[base[j] + j] = diagonal
        below[kept] = j
        count = kept + 1


@kernel
def gather_blocks(entries: Floats, base: Integers, indices: Integers, blocks: Floats) -> None:
    """For each row of `indices`, the matrix of those rows and columns. All its entries must be stored."""
    for block in range(indices.shape[0]):
        for a in range(indices.shape[1]):
            for b in range(a + 1):
                i, j = indices[block, a], indices[block, b]
                blocks[block, a, b] = blocks[block, b, a] = entries[at(base[at(max(i, j))] + min(i, j))]
