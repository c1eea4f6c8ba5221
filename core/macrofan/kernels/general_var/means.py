"""The path of the steady state, by the simulation smoother of Durbin and Koopman (2002), a reading at a time."""

import math

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.kernels.compile import inline_kernel, kernel
from macrofan.kernels.general_var.model import Equations, Sample
from macrofan.kernels.linalg import outer_square
from macrofan.kernels.rows import add_row, combine_rows, row_dot
from macrofan.kernels.state_space.lanes import zeros
from macrofan.kernels.steady_state_gibbs import MeanPrior, MeanState


@kernel
def _fill_design(sample: Sample, t: int, state: Equations, gaps: Floats, design: Floats, first: int) -> None:
    """From row `first`: how each e falls with the state, then each variable's steady state in terms of it."""
    size, lags = sample.values.shape[0], sample.values.shape[1] - len(sample.observed)
    for i in range(size):
        for k in range(sample.terms.shape[0]):
            design[first + size + i, k * size + i] = sample.terms[k, lags + t]
            for j in range(size):
                total = sample.terms[k, lags + t] if i == j else 0.0
                for lag in range(lags):
                    total -= sample.terms[k, lags + t - 1 - lag] * state.coefficients[i, lag * size + j]
                gaps[i, k * size + j] = total
        combine_rows(state.triangular, i, i + 1, gaps, design, first + i)


@inline_kernel
def _update(design: Floats, row: int, noise: float, covariance: Floats, gains: Floats, at: int) -> float:
    """Take one reading into `covariance`, leave P z in `gains[at]`, and return the reading's precision."""
    states = covariance.shape[0]
    combine_rows(design, row, states, covariance, gains, at)
    precision = 1.0 / (row_dot(design, row, gains, at) + noise)
    for k in range(states):
        add_row(covariance, k, -precision * gains[at, k], gains, at)
    return precision


@kernel
def draw_means(
    rng: Generator, sample: Sample, precision: Floats, prior: MeanPrior, state: Equations, means: MeanState
) -> None:
    """The errors must be the present path's, and are out of date afterwards. The prior's precision is diagonal."""
    size, periods, path = sample.values.shape[0], len(sample.observed), means.path
    states, varies = path.shape[0], sample.terms.shape[0] > 1
    design, gaps = zeros(2 * size * (periods if varies else 1), states), zeros(size, states)
    covariance, drift, steps = zeros(states, states), zeros(states, states), zeros(states, states)
    if prior.drifts:
        outer_square(means.drift_root, drift[:, :states])
        for k in range(states):
            for j in range(states):
                steps[k, j] = means.drift_root[j, k]
    # A path simulated from the prior, to which the smoother adds what the data say of its error.
    simulated, pulls, work = zeros(periods + 1, states), zeros(periods + 1, states), zeros(4, states)
    filtered, present, noise, miss = 0, 1, 2, 3
    for k in range(states):
        covariance[k, k] = 1.0 / prior.precision[k, k]
        simulated[0, k] = prior.mean[k] + math.sqrt(covariance[k, k]) * rng.standard_normal()
    most = size * periods + np.count_nonzero(sample.anchors[1])
    gains, found = zeros(most, states), np.empty((most, 2))
    rows, ends, at = np.empty(most, dtype=np.int64), np.zeros(periods + 1, dtype=np.int64), 0
    for t in range(periods):
        first = 2 * size * t if varies else 0
        if varies or t == 0:
            _fill_design(sample, t, state, gaps, design, first)
        for k in range(states if prior.drifts else 0):
            work[noise, k] = rng.standard_normal()
            add_row(covariance, k, 1.0, drift, k)
        combine_rows(work, noise, states, steps, simulated, t + 1)
        add_row(simulated, t + 1, 1.0, simulated, t)
        for k in range(states):
            work[miss, k] = -simulated[t + 1, k]
            work[present, k] = path[k, t + 1] - simulated[t + 1, k]
        for i in range(2 * size):
            weight = precision[i, t] if i < size else sample.anchors[1, i - size, t]
            if weight == 0.0:
                continue
            reading = state.errors[i, t] if i < size else sample.anchors[0, i - size, t]
            reading += row_dot(design, first + i, work, present if i < size else miss)
            reading += rng.standard_normal() / math.sqrt(weight) - row_dot(design, first + i, work, filtered)
            rows[at], found[at, 0] = first + i, _update(design, first + i, 1.0 / weight, covariance, gains, at)
            found[at, 1] = reading
            add_row(work, filtered, found[at, 0] * reading, gains, at)
            at += 1
        ends[t + 1] = at
    for t in range(periods, 0, -1):
        for at in range(ends[t] - 1, ends[t - 1] - 1, -1):
            add_row(pulls, t, found[at, 0] * (found[at, 1] - row_dot(gains, at, pulls, t)), design, rows[at])
        add_row(pulls, t - 1, 1.0, pulls, t)
    for k in range(states):
        work[filtered, k] = pulls[0, k] / prior.precision[k, k]
    for t in range(periods + 1):
        if t:
            combine_rows(pulls, t, states, drift, work, noise)
            add_row(work, filtered, 1.0, work, noise)
        for k in range(states):
            path[k, t] = simulated[t, k] + work[filtered, k]
