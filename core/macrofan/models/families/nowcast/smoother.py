"""The factor model's states given ragged monthly and quarterly data, from one banded Cholesky factor."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.errors import EstimationError
from macrofan.kernels import factor_precision, skyline
from macrofan.kernels.factor_precision import MIDDLE, WINDOW
from macrofan.models.linear import contiguous


@dataclass(frozen=True, eq=False, kw_only=True)
class FactorParameters:
    """Of standardised series, the monthly ones first. Every process starts from its stationary distribution."""

    # (series, factors)
    loadings: Floats
    # (factors, lags * factors), the first lag first, and the covariance of the factors' shocks.
    transition: Floats
    covariance: Floats
    # Of each series' monthly AR(1) error: the coefficient, and the variance of its shock.
    persistence: Floats
    variance: Floats
    # (quarterly series, 5), oldest month first: what a quarterly figure takes of its common part and of its error.
    weights: Floats
    error_weights: Floats

    @cached_property
    def factors(self) -> int:
        return len(self.transition)

    @cached_property
    def lags(self) -> int:
        return int(self.transition.shape[1]) // self.factors

    @cached_property
    def monthly(self) -> int:
        return len(self.loadings) - len(self.weights)

    @cached_property
    def width(self) -> int:
        """States in a month."""
        return self.factors + len(self.weights)

    def figure(self, quarterly: int) -> Floats:
        """(5, width): a quarterly figure's coefficients on the states of its months."""
        row = np.zeros((WINDOW, self.width))
        row[:, : self.factors] = self.weights[quarterly, :, None] * self.loadings[self.monthly + quarterly]
        row[:, self.factors + quarterly] = self.error_weights[quarterly]
        return row

    def middle_error(self, quarterly: int) -> Floats:
        """Its coefficients on the published figure, and then on the other states of that figure's months."""
        row = -self.figure(quarterly)
        row[MIDDLE, self.factors + quarterly] = 0.0
        coefficients: Floats = np.concatenate([[1.0], row.ravel()]) / self.error_weights[quarterly, MIDDLE]
        return coefficients


class Smoothed:
    """`values` is (months, series) with NaN for gaps; it ends with a quarter's last month, where its figures stand.

    The first four months can hold no quarterly figure.
    """

    def __init__(self, parameters: FactorParameters, values: Floats) -> None:
        self.parameters, self.values = parameters, values
        count, width = parameters.monthly, parameters.width
        monthly = contiguous(values[:, :count])
        # A month is linked to those before it by the factors' VAR, and by its quarter's window.
        months = np.arange(len(values))
        earliest = np.maximum(months - np.maximum(WINDOW - 1 - months[::-1] % 3, parameters.lags), 0)
        factor_precision.earliest_linked(monthly, earliest)
        self._first = np.repeat(earliest * width, width)
        self._base = base = skyline.row_bases(self._first)
        self._root, linear = np.zeros(base[-1] + len(base)), np.zeros(len(base))
        missing = np.isnan(values)
        total = self._add_factor_law() + (missing.size - np.count_nonzero(missing)) * math.log(2 * math.pi)
        loadings, rho, variance = (
            contiguous(each[:count]) for each in (parameters.loadings, parameters.persistence, parameters.variance)
        )
        total += factor_precision.add_monthly(monthly, loadings, rho, variance, width, base, self._root, linear)
        for quarterly, series in enumerate(range(count, values.shape[1])):
            figures, middle = contiguous(values[:, series]), parameters.middle_error(quarterly)
            error = float(parameters.persistence[series]), float(parameters.variance[series])
            slot = parameters.factors + quarterly
            total += factor_precision.add_quarterly(figures, middle, *error, slot, base, self._root, linear)
            # The change of variable from the middle month's error to the figure.
            total -= np.count_nonzero(~missing[:, series]) * math.log(middle[0] ** 2)
        if math.isnan(total) or not skyline.factorise(self._root, self._first, base):
            raise EstimationError("The factors cannot be told apart. Use fewer `factors` or `blocks`.")
        skyline.solve_forward(self._root, self._first, base, linear[None])
        total += 2 * np.log(self._root[base + np.arange(len(base))]).sum() - linear @ linear
        skyline.solve_backward(self._root, self._first, base, linear)
        self.log_likelihood = -0.5 * float(total)
        # (months, width). The slot of an error that was solved out holds zero.
        self.mean = linear.reshape(len(values), width)

    def _add_factor_law(self) -> float:
        """Returns the log determinant of the factors' prior covariance."""
        transition, shocks = contiguous(self.parameters.transition), contiguous(self.parameters.covariance)
        start = np.empty((transition.shape[1], transition.shape[1]))
        if not factor_precision.stationary_covariance(transition, shocks, start):
            raise EstimationError("The factors do not settle. Use growth rates or differences of the indicators.")
        return factor_precision.add_factor_law(transition, shocks, start, self._base, self.parameters.width, self._root)

    @cached_property
    def _inverse(self) -> Floats:
        inverse = np.empty(len(self._root))
        skyline.selected_inverse(self._root, self._first, self._base, inverse)
        return inverse

    def _states(self, months: Integers, offsets: Integers) -> tuple[Floats, Floats]:
        """For each month, the mean and covariance of the states at `offsets` from its first; they must lie close."""
        states = months[:, None] * self.parameters.width + offsets
        covariance = np.empty((*states.shape, len(offsets)))
        skyline.gather_blocks(self._inverse, self._base, states, covariance)
        return self.mean.ravel()[states], covariance

    def factors(self, lags: int = 0) -> tuple[Floats, Floats]:
        """From month `lags` on: the mean and covariance of the factors, followed by that many of their lags."""
        offsets = np.arange(self.parameters.factors) - self.parameters.width * np.arange(lags + 1)[:, None]
        return self._states(np.arange(lags, len(self.values)), offsets.ravel())

    def quarters(self, quarterly: int, months: Integers) -> tuple[Floats, Floats]:
        """For figures that stand in `months`: the moments of five months' factors and this series' error, by month."""
        given = self.parameters
        own = np.array([*range(given.factors), given.factors + quarterly])
        places = (own + given.width * np.arange(WINDOW)[:, None]).ravel()
        mean, covariance = self._states(months + 1 - WINDOW, places)
        figures, middle = self.values[months, given.monthly + quarterly], given.middle_error(quarterly)
        known, solved, row = ~np.isnan(figures), (MIDDLE + 1) * len(own) - 1, middle[1:][places]
        cross = (covariance.reshape(-1, len(row)) @ row).reshape(mean.shape)
        cross[:, solved] = cross @ row
        mean[known, solved] = (middle[0] * figures + mean @ row)[known]
        covariance[known, solved] = covariance[known, :, solved] = cross[known]
        return mean, covariance

    def rolling_figures(self, quarterly: int, months: Integers) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the figure for a quarter that ended in each of these months."""
        given, figures = self.parameters, self.values[:, self.parameters.monthly + quarterly]
        rows: Floats = np.zeros((len(months), *self.mean.shape))
        rows[np.arange(len(months))[:, None], months[:, None] + np.arange(1 - WINDOW, 1)] = given.figure(quarterly)
        middle, mean = given.middle_error(quarterly), np.zeros(len(months))
        for last in np.flatnonzero(~np.isnan(figures)):
            solved = rows[:, last - MIDDLE, given.factors + quarterly]
            mean += solved * middle[0] * figures[last]
            rows[:, last + 1 - WINDOW : last + 1] += np.multiply.outer(solved, middle[1:].reshape(WINDOW, -1))
            solved[:] = 0.0
        rows = rows.reshape(len(months), -1)
        mean += rows @ self.mean.ravel()
        skyline.solve_forward(self._root, self._first, self._base, rows)
        return mean, np.linalg.norm(rows, axis=1)

    def moments(self, months: Integers, series: Integers) -> tuple[Floats, Floats]:
        """The joint mean and covariance of missing values."""
        given = self.parameters
        rows: Floats = np.zeros((len(months), *self.mean.shape))
        offset, own = np.zeros(len(months)), np.zeros((len(months), len(months)))
        for column in np.unique(series):
            cells = np.flatnonzero(series == column)
            if column >= given.monthly:
                window = months[cells, None] + np.arange(1 - WINDOW, 1)
                rows[cells[:, None], window] = given.figure(column - given.monthly)
                continue
            neighbours, shares, own[np.ix_(cells, cells)] = self._error_between(column, months[cells])
            rows[cells, months[cells], : given.factors] = given.loadings[column]
            for month, share in zip(neighbours, shares, strict=True):
                rows[cells, month, : given.factors] -= np.outer(share, given.loadings[column])
                offset[cells] += share * np.nan_to_num(self.values[month, column])
        rows = rows.reshape(len(months), self.mean.size)
        mean = offset + rows @ self.mean.ravel()
        skyline.solve_forward(self._root, self._first, self._base, rows)
        return mean, own + rows @ rows.T

    def _error_between(self, series: int, months: Integers) -> tuple[Integers, Floats, Floats]:
        """A monthly series' error in a gap, given those at both its ends: their months, their shares, the rest."""
        rho = self.parameters.persistence[series]
        seen = np.flatnonzero(~np.isnan(self.values[:, series]))
        gap = np.searchsorted(seen, months)
        ends = np.append(seen, -1)[np.array([gap - 1, gap])]
        left, right = np.where(ends < 0, 0.0, rho ** np.abs(ends - months))
        whole = 1 - (left * right) ** 2
        shares = np.array([left * (1 - right**2), right * (1 - left**2)]) / whole
        apart = months - months[:, None]
        ordered = np.outer(1 - left**2, (1 - right**2) / whole) * rho ** np.abs(apart) * (gap == gap[:, None])
        stationary = self.parameters.variance[series] / (1 - rho**2)
        return ends, shares, stationary * np.where(apart >= 0, ordered, ordered.T)
