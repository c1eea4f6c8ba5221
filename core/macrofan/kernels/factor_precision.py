"""The precision of a mixed-frequency factor model's states given its data, in the storage of `skyline`.

A month's states are the factors, then the monthly error of each quarterly series. The model is a list of independent
equations, `coefficients . states = value + noise`, and each adds its square to the precision.
"""

import math

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.kernels.compile import inline_kernel, kernel

# A quarterly figure weights this many months. The middle one is in no other quarter's figure.
WINDOW, MIDDLE = 5, 2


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
def add_factor_law(start: Floats, step: Floats, factors: int, width: int, base: Integers, entries: Floats) -> None:
    """The precisions of the first months' factors and of one VAR equation both have the oldest month first."""
    lags = len(start) // factors
    states = np.empty(len(step), np.int64)
    for a in range(len(step)):
        states[a] = a // factors * width + a % factors
    for a in range(len(start)):
        for b in range(a + 1):
            entries[base[states[a]] + states[b]] += start[a, b]
    for month in range(len(base) // width - lags):
        for a in range(len(step)):
            row = base[month * width + states[a]] + month * width
            for b in range(a + 1):
                entries[row + states[b]] += step[a, b]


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
    factors, total = loadings.shape[1], 0.0
    previous, log_variance = np.full(values.shape[1], -1), np.log(variance)
    for month in range(values.shape[0]):
        for series in range(values.shape[1]):
            value, before = values[month, series], previous[series]
            if math.isnan(value):
                continue
            previous[series] = month
            left, weight = persistence[series], 1.0 / variance[series]
            if before >= 0 and before == month - 1:
                total += log_variance[series]
            else:
                left = 0.0 if before < 0 else math.pow(left, float(month - before))
                weight *= (1.0 - persistence[series] ** 2) / (1.0 - left * left)
                total -= math.log(weight)
            if before < 0:
                before = month
            value -= left * values[before, series]
            total += weight * value * value
            now, then = month * width, before * width
            for a in range(factors):
                scaled = weight * loadings[series, a]
                if scaled == 0.0:
                    continue
                linear[now + a] += scaled * value
                linear[then + a] -= scaled * left * value
                row, earlier_row = base[now + a], base[then + a]
                for b in range(a + 1):
                    product = scaled * loadings[series, b]
                    entries[row + now + b] += product
                    entries[earlier_row + then + b] += left * left * product
                if before < month:
                    for b in range(factors):
                        entries[row + then + b] -= left * scaled * loadings[series, b]
    return total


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
                entries[base[offset + a] + offset + b] += scaled * row[b]
