"""The precision of a mixed-frequency factor model's states given its data, in the storage of `skyline`.

A month's states are the factors, then the monthly error of each quarterly series. The model is a list of independent
equations, `coefficients . states = value + noise`, and each adds its square to the precision.
"""

import math

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.kernels.compile import inline_kernel, kernel
from macrofan.kernels.linalg import cholesky, invert_lower, multiply, multiply_transposed
from macrofan.kernels.skyline import at

# A quarterly figure weights this many months. The middle one is in no other quarter's figure.
WINDOW, MIDDLE = 5, 2
_MAX_DOUBLINGS = 30


@kernel
def earliest_linked(monthly: Floats, earliest: Integers) -> None:
    """Lower each month's entry to the month in which any series observed in it was last observed before."""
    previous = np.full(monthly.shape[1], -1)
    for month in range(monthly.shape[0]):
        for series in range(monthly.shape[1]):
            if not math.isnan(monthly[month, series]):
                if 0 <= previous[series] < earliest[month]:
                    earliest[month] = previous[series]
                previous[series] = month


@kernel
def stationary_covariance(transition: Floats, shocks: Floats, covariance: Floats) -> bool:
    """Of a VAR's variables and all but their last lag. Each doubling adds as many terms of the sum as it had."""
    factors, size = transition.shape
    power, half, product = np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, size))
    for a in range(size):
        for b in range(size):
            power[b, a] = transition[a, b] if a < factors else 1.0 * (b == a - factors)
            covariance[a, b] = shocks[a, b] if max(a, b) < factors else 0.0
    for _ in range(_MAX_DOUBLINGS):
        multiply(covariance, power, half)
        multiply_transposed(power, half, product)
        multiply(power, power, half)
        left = 0.0
        for a in range(size):
            for b in range(size):
                covariance[a, b] += product[a, b]
                power[a, b] = half[a, b]
                left += half[a, b] ** 2
        if left < 1e-18:
            return True
    return False


@kernel
def add_factor_law(
    transition: Floats, shocks: Floats, start: Floats, base: Integers, width: int, entries: Floats
) -> float:
    """A VAR whose first months have the covariance `start`. Returns the log determinant of the whole covariance."""
    factors, size = transition.shape
    lags, months = size // factors, len(base) // width
    equation = np.zeros((factors, factors + size))
    for a in range(factors):
        equation[a, a] = 1.0
        for b in range(size):
            equation[a, factors + b] = -transition[a, b]
    first = _add_equations(np.eye(size), start, factors, range(lags - 1, lags), base, width, entries)
    return first + _add_equations(equation, shocks, factors, range(lags, months), base, width, entries)


@kernel
def _add_equations(
    rows: Floats, covariance: Floats, factors: int, months: range, base: Integers, width: int, entries: Floats
) -> float:
    """In each of these months, `rows` times the factors and their lags is normal with this covariance."""
    count, size = rows.shape
    root, inverse, whitened = np.zeros((count, count)), np.zeros((count, count)), np.zeros((count, size))
    if not cholesky(covariance, root):
        return math.nan
    invert_lower(root, inverse)
    multiply(inverse, rows, whitened)
    for a in range(size):
        for b in range(size):
            i, j = a % factors - a // factors * width, b % factors - b // factors * width
            if j <= i:
                product = 0.0
                for k in range(count):
                    product += whitened[k, a] * whitened[k, b]
                for month in months:
                    entries[at(base[at(month * width + i)] + month * width + j)] += product
    total = 0.0
    for a in range(count):
        total += 2 * math.log(root[a, a])
    return total * len(months)


@kernel
def add_monthly(
    values: Floats,
    loadings: Floats,
    persistence: Floats,
    variance: Floats,
    width: int,
    base: Integers,
    entries: Floats,
    linear: Floats,
) -> float:
    """Each value less what its series' previous error leaves of itself, so that no such error is a state.

    Returns the equations' sum of log variances and squared standardised values.
    """
    count, factors = loadings.shape
    previous, log_variance, total = np.full(count, -1), np.log(variance), 0.0
    # Series seen two months running add the same blocks every month, so those are summed only when the set changes.
    running, usual, own = np.zeros(count, np.bool_), np.zeros((3, factors, factors)), np.zeros((3, factors, factors))
    weighted, carried = np.zeros(count), np.zeros(count)
    for month in range(values.shape[0]):
        changed, now = False, month * width
        for series in range(count):
            value, before, rho = values[month, series], previous[series], persistence[series]
            runs = before == month - 1 and before >= 0 and not math.isnan(value)
            changed |= runs != running[series]
            running[series], weighted[series], carried[series] = runs, 0.0, 0.0
            if math.isnan(value):
                continue
            previous[series] = month
            if runs:
                value -= rho * values[at(before), series]
                weighted[series] = value / variance[series]
                carried[series] = rho * weighted[series]
                total += log_variance[series] + value * weighted[series]
                continue
            left = 0.0 if before < 0 else math.pow(rho, float(month - before))
            before, weight = month if before < 0 else before, (1.0 - rho * rho) / (1.0 - left * left) / variance[series]
            value -= left * values[before, series]
            total += weight * value * value - math.log(weight)
            own.fill(0.0)
            _sum_blocks(loadings, series, weight, left, own)
            _add_blocks(own, now, before * width, base, entries)
            for a in range(factors):
                linear[now + a] += weight * value * loadings[series, a]
                linear[before * width + a] -= left * weight * value * loadings[series, a]
        if changed:
            usual.fill(0.0)
            for series in range(count):
                if running[series]:
                    _sum_blocks(loadings, series, 1.0 / variance[series], persistence[series], usual)
        if month:
            _add_blocks(usual, now, now - width, base, entries)
            for a in range(factors):
                current = earlier = 0.0
                for series in range(count):
                    current += weighted[series] * loadings[series, a]
                    earlier += carried[series] * loadings[series, a]
                linear[now + a] += current
                linear[now - width + a] -= earlier
    return total


@inline_kernel
def _sum_blocks(loadings: Floats, series: int, weight: float, left: float, blocks: Floats) -> None:
    """One equation's part in the precision of a month's factors, across to an earlier month's, and of those."""
    for a in range(loadings.shape[1]):
        for b in range(loadings.shape[1]):
            product = weight * loadings[series, a] * loadings[series, b]
            blocks[0, a, b] += product
            blocks[1, a, b] -= left * product
            blocks[2, a, b] += left * left * product


@inline_kernel
def _add_blocks(blocks: Floats, now: int, then: int, base: Integers, entries: Floats) -> None:
    for a in range(blocks.shape[1]):
        for b in range(a + 1):
            entries[base[now + a] + now + b] += blocks[0, a, b]
            entries[base[then + a] + then + b] += blocks[2, a, b]
        for b in range(blocks.shape[1] if then < now else 0):
            entries[base[now + a] + then + b] += blocks[1, a, b]


@kernel
def add_quarterly(
    values: Floats,
    middle: Floats,
    persistence: float,
    variance: float,
    slot: int,
    base: Integers,
    entries: Floats,
    linear: Floats,
) -> float:
    """One series' AR(1) error, which is state `slot` of each month. Returns the same sum as `add_monthly`.

    Where a figure is published, its middle month's error is `middle[0] * figure + middle[1:] . window`, the window
    being all states of its five months. That month's slot is then idle, and gets a precision of one.
    """
    months = len(values)
    width = len(base) // months
    row = np.empty(WINDOW * width)
    entries[base[slot] + slot] += (1.0 - persistence**2) / variance
    total = months * math.log(variance) - math.log(1.0 - persistence**2)
    for month in range(1, months):
        state = month * width + slot
        if month + MIDDLE < months and not math.isnan(values[month + MIDDLE]):
            last, share, other, place = month + MIDDLE, 1.0, -persistence, MIDDLE - 1
            entries[base[state] + state] += 1.0
        elif month + MIDDLE - 1 < months and not math.isnan(values[month + MIDDLE - 1]):
            last, share, other, place = month + MIDDLE - 1, -persistence, 1.0, MIDDLE + 1
        else:
            entries[base[state] + state] += 1.0 / variance
            entries[base[state] + state - width] -= persistence / variance
            entries[base[state - width] + state - width] += persistence**2 / variance
            continue
        for a in range(len(row)):
            row[a] = share * middle[1 + a]
        row[place * width + slot] += other
        value = -share * middle[0] * values[last]
        _add_equation(row, value, 1.0 / variance, (last + 1 - WINDOW) * width, base, entries, linear)
        total += value * value / variance
    return total


@inline_kernel
def _add_equation(
    row: Floats, value: float, weight: float, offset: int, base: Integers, entries: Floats, linear: Floats
) -> None:
    for a in range(len(row)):
        scaled = weight * row[a]
        if scaled != 0.0:
            linear[offset + a] += scaled * value
            for b in range(a + 1):
                entries[at(base[offset + a] + offset + b)] += scaled * row[b]
