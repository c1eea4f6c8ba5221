"""The coefficients, one equation at a time: the corrected algorithm of Carriero, Chan, Clark and Marcellino (2022)."""

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.kernels.compile import kernel
from macrofan.kernels.general_var.model import Equations, Sample
from macrofan.kernels.paths import is_stable
from macrofan.kernels.rows import add_row, combine_rows, draw_from_factor, factor_upper, row_dot, weighted_products
from macrofan.kernels.state_space.lanes import zeros
from macrofan.kernels.var_gibbs import VarPrior


@kernel
def _fill_gap(sample: Sample, means: Floats, variable: int, first: int, row: Floats) -> None:
    """A variable, from column `first` on, less the steady state of the period that it helps to explain."""
    size, periods = sample.values.shape[0], len(sample.observed)
    values = sample.values[variable, first:]
    for t in range(periods):
        row[t] = values[t]
    for k in range(sample.terms.shape[0]):
        term, mean = sample.terms[k, first:], means[k * size + variable, 1:]
        for t in range(periods):
            row[t] -= term[t] * mean[t]


@kernel
def refresh(sample: Sample, means: Floats, state: Equations) -> None:
    """Work out the regressors, residuals and errors anew."""
    size, periods = sample.values.shape[0], len(sample.observed)
    lags, fitted = sample.values.shape[1] - periods, zeros(1, periods)
    for a in range(size * lags):
        _fill_gap(sample, means, a % size, lags - 1 - a // size, state.regressors[a])
    for a in range(sample.fixed.shape[0]):
        for t in range(periods):
            state.regressors[size * lags + a, t] = sample.fixed[a, t]
    for i in range(size):
        _fill_gap(sample, means, i, lags, state.residuals[i])
        combine_rows(state.coefficients, i, state.coefficients.shape[1], state.regressors, fitted, 0)
        add_row(state.residuals, i, -1.0, fitted, 0)
        combine_rows(state.triangular, i, i + 1, state.residuals, state.errors, i)


@kernel
def draw_equation(rng: Generator, j: int, precision: Floats, prior: VarPrior, state: Equations) -> bool:
    """Equation j's residual is part of every later e as well, so all of those bear on its coefficients."""
    coefficients, triangular, errors = state.coefficients, state.triangular, state.errors
    size, width = coefficients.shape
    work, products, step = zeros(2, errors.shape[1]), zeros(width + 4, width + 1), np.zeros((2, width))
    for i in range(j, size):
        add_row(work, 0, triangular[i, j] ** 2, precision, i)
        for t in range(errors.shape[1]):
            work[1, t] += triangular[i, j] * precision[i, t] * errors[i, t]
    weighted_products(state.regressors, width, work, 0, products)
    for a in range(width):
        step[1, a] = coefficients[j, a]
        products[a, a] += prior.precision[j, a]
        pull = prior.precision[j, a] * (prior.mean[j, a] - coefficients[j, a])
        products[a, width] = row_dot(state.regressors, a, work, 1) + pull
    if not factor_upper(products, width):
        return False
    # Until its first stable draw a chain runs freely, so that it looks for one where the data put it.
    searching = state.tally[0] == 0
    tries = 0 if searching and j < size - 1 else prior.stable_tries
    for attempt in range(tries + 1):
        if attempt == tries and not searching:
            step[0] = 0.0
        else:
            draw_from_factor(rng, products, width, step)
        for a in range(width):
            coefficients[j, a] = step[1, a] + step[0, a]
        if attempt == tries:
            break
        if is_stable(coefficients[:, : size * prior.lags].copy()):
            state.tally[0] += 1
            break
        state.tally[1] += 1
    combine_rows(step, 0, width, state.regressors, work, 0)
    add_row(state.residuals, j, -1.0, work, 0)
    for i in range(j, size):
        add_row(errors, i, -triangular[i, j], work, 0)
    return True
