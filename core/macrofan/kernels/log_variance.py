"""A log variance that follows an AR(1) and is seen with Gaussian noise: its law and its path, drawn together.

Given the path, the persistence and the step's sd could hardly move. So the path and the mean are integrated out, and
a Kalman filter weighs eight candidates at once, the present values among them (Tjelmeland 2004).
"""

import math

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.kernels.compile import kernel
from macrofan.kernels.state_space.lanes import LANES, fused, load, spread, store

# The columns of a law.
MEAN, PERSISTENCE, STEP = 0, 1, 2
# (persistence + 1) / 2 is beta, and the step's sd half-normal.
PERSISTENCE_PRIOR, STEP_PRIOR_SD = (20.0, 1.5), 0.2
# How far candidates lie apart in a sample of 250 periods: in atanh(persistence), and in the step's sd.
_REACH = (0.33, 0.06)
# Periods after which the filter's running determinant is taken into a logarithm, before it can overflow.
_STRETCH = 48
# The rows of the work space before the filter's own three for each period.
_PHI, _STEP_VARIANCE, _LOG_WEIGHT, _SQUARES, _CROSS, _ONES, WORK_ROWS = range(7)


@kernel
def _filter(seen: Floats, weights: Floats, work: Floats) -> None:
    """Filter the data and a constant, to estimate the mean by. The variance is a ratio, so no step waits to divide."""
    one, periods = spread(1.0), len(seen)
    phi, step_variance = load(work, _PHI, 0), load(work, _STEP_VARIANCE, 0)
    above = step_variance / (one - phi * phi)
    mean = constant = squares = cross = ones = spread(0.0)
    for first in range(0, periods, _STRETCH):
        below = one
        for t in range(first, min(first + _STRETCH, periods)):
            weight = spread(weights[t])
            grown = fused(above, weight, below)
            inverse = one / grown
            variance, precision = above * inverse, weight * below * inverse
            error, rest = spread(seen[t]) - mean, one - constant
            squares = fused(precision * error, error, squares)
            cross, ones = fused(precision * rest, error, cross), fused(precision * rest, rest, ones)
            mean, constant = fused(variance * weight, error, mean), fused(variance * weight, rest, constant)
            store(work, WORK_ROWS + 3 * t, 0, variance)
            store(work, WORK_ROWS + 3 * t + 1, 0, mean)
            store(work, WORK_ROWS + 3 * t + 2, 0, constant)
            mean, constant = phi * mean, phi * constant
            above, below = fused(step_variance, grown, phi * phi * above), grown
        above = above / below
        store(work, _ONES, 0, below)
        for lane in range(LANES):
            work[_LOG_WEIGHT, lane] -= 0.5 * math.log(work[_ONES, lane])
    store(work, _SQUARES, 0, squares)
    store(work, _CROSS, 0, cross)
    store(work, _ONES, 0, ones)


@kernel
def _propose(rng: Generator, law: Floats, reach: float, work: Floats) -> None:
    """The candidates and the present values scatter alike around one centre, so none is favoured."""
    angle = math.atanh(law[PERSISTENCE]) + reach * _REACH[0] * rng.standard_normal()
    centre = law[STEP] + reach * _REACH[1] * rng.standard_normal()
    phi, step = law[PERSISTENCE], law[STEP]
    for lane in range(LANES):
        if lane:
            phi = math.tanh(angle + reach * _REACH[0] * rng.standard_normal())
            step = centre + reach * _REACH[1] * rng.standard_normal()
        work[_PHI, lane], work[_STEP_VARIANCE, lane] = phi, step * step
        shape = PERSISTENCE_PRIOR[0] * math.log(1.0 + phi) + PERSISTENCE_PRIOR[1] * math.log(1.0 - phi)
        work[_LOG_WEIGHT, lane] = shape - 0.5 * (step / STEP_PRIOR_SD) ** 2


@kernel
def _choose(rng: Generator, mean_variance: float, work: Floats) -> int:
    best, chosen = -math.inf, 0
    for lane in range(LANES):
        growth = 1.0 + mean_variance * work[_ONES, lane]
        misfit = work[_SQUARES, lane] - mean_variance * work[_CROSS, lane] ** 2 / growth
        # With Gumbel noise, the largest is a draw in proportion to the weights.
        value = work[_LOG_WEIGHT, lane] - 0.5 * (misfit + math.log(growth * rng.standard_exponential() ** 2))
        if value > best:
            best, chosen = value, lane
    return chosen


@kernel
def draw_log_variance(
    rng: Generator,
    seen: Floats,
    weights: Floats,
    mean_variance: float,
    hold_law: bool,
    law: Floats,
    path: Floats,
    work: Floats,
) -> None:
    """`seen` is the path with noise of precision `weights`. The mean is N(0, mean_variance).

    `work` is (WORK_ROWS + 3 periods, LANES).
    """
    periods = len(seen)
    _propose(rng, law, 0.0 if hold_law else (250.0 / (periods + 30.0)) ** 0.3, work)
    _filter(seen, weights, work)
    lane = _choose(rng, mean_variance, work)
    if not hold_law:
        variance = mean_variance / (1.0 + mean_variance * work[_ONES, lane])
        law[MEAN] = variance * work[_CROSS, lane] + math.sqrt(variance) * rng.standard_normal()
        law[PERSISTENCE], law[STEP] = work[_PHI, lane], math.sqrt(work[_STEP_VARIANCE, lane])
    mean, phi, step_variance = law[MEAN], work[_PHI, lane], work[_STEP_VARIANCE, lane]
    noise, pull, filtered = rng.standard_normal(periods), np.empty(periods), work[WORK_ROWS:, lane]
    for t in range(periods):
        pull[t], path[t] = filtered[3 * t], filtered[3 * t + 1] - mean * filtered[3 * t + 2]
    later = path[-1] + math.sqrt(pull[-1]) * noise[-1]
    # In a loop of its own, the dividing and the roots are vectorised.
    for t in range(periods):
        share = pull[t] / (phi * phi * pull[t] + step_variance)
        pull[t], path[t] = (
            phi * share,
            path[t] * (1.0 - phi * phi * share) + math.sqrt(share * step_variance) * noise[t],
        )
    path[-1] = mean + later
    for t in range(periods - 2, -1, -1):
        later = pull[t] * later + path[t]
        path[t] = mean + later
