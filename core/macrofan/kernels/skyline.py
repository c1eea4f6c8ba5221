"""Symmetric banded matrices whose band varies by row, so that one long row costs only its own length.

Row i is stored from column `first[i]` to the diagonal, and entry (i, j) stands at `base[i] + j` of one flat array.
"""

import math

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.kernels.compile import kernel


def row_bases(first: Integers) -> Integers:
    """The flat array has `base[-1] + len(base)` entries."""
    rows = np.arange(len(first))
    bases: Integers = np.cumsum(rows - first + 1) - 1 - rows
    return bases


@kernel
def factorise(entries: Floats, first: Integers, base: Integers) -> bool:
    """Overwrite the matrix with its lower Cholesky factor. False if it is not positive definite."""
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            total = entries[base[i] + j]
            for k in range(max(first[i], first[j]), j):
                total -= entries[base[i] + k] * entries[base[j] + k]
            if j < i:
                entries[base[i] + j] = total / entries[base[j] + j]
            elif total > 0.0:
                entries[base[i] + i] = math.sqrt(total)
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
                total -= root[base[i] + k] * vectors[row, k]
            vectors[row, i] = total / root[base[i] + i]


@kernel
def solve_backward(root: Floats, first: Integers, base: Integers, vector: Floats) -> None:
    """Overwrite `vector` with L'^-1 vector."""
    for i in range(len(first) - 1, -1, -1):
        value = vector[i] / root[base[i] + i]
        vector[i] = value
        for k in range(first[i], i):
            vector[k] -= root[base[i] + k] * value


@kernel
def selected_inverse(root: Floats, first: Integers, base: Integers, inverse: Floats) -> None:
    """Those entries of (L L')^-1 that are stored, by the recursion of Takahashi, Fagan and Chen (1973)."""
    size = len(first)
    # The rows below the diagonal that reach the current column, from the last up.
    below, count = np.empty(size, np.int64), 0
    column = np.empty(size)
    for j in range(size - 1, -1, -1):
        pivot, kept = root[base[j] + j], 0
        for a in range(count):
            if first[below[a]] <= j:
                below[kept] = below[a]
                column[kept] = root[base[below[a]] + j] / pivot
                kept += 1
        diagonal = 1.0 / (pivot * pivot)
        for a in range(kept):
            i, total = below[a], 0.0
            for b in range(a):
                total -= column[b] * inverse[base[below[b]] + i]
            for b in range(a, kept):
                total -= column[b] * inverse[base[i] + below[b]]
            inverse[base[i] + j] = total
            diagonal -= column[a] * total
        inverse[base[j] + j] = diagonal
        below[kept] = j
        count = kept + 1
