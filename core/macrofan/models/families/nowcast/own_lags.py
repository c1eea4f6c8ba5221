"""Each indicator as its own autoregression, which extends it and fills its gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from macrofan.arrays import Floats, Integers

_MIN_VARIANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Filled:
    """One series' distribution given its values."""

    mean: Floats
    missing: Integers
    # The Cholesky factor of the missing values' precision, as `scipy.linalg.cholesky_banded` gives it.
    root: Floats

    def covariance(self, weights: Floats) -> Floats:
        """Of weighted sums of the series; `weights` is (sums, months)."""
        own = weights[:, self.missing]
        covariance: Floats = own @ linalg.cho_solve_banded((self.root, True), own.T, check_finite=False)
        return covariance


@dataclass(frozen=True, eq=False)
class OwnLags:
    """Of a standardised series. The values that it starts from are independent and standard normal."""

    # Oldest lag first.
    coefficients: Floats
    variance: float

    @classmethod
    def of(cls, series: Floats, lags: int) -> "OwnLags":
        """Least squares, with one pseudo-observation of no persistence for a series with few runs of values."""
        runs = sliding_window_view(series, lags + 1)
        runs = runs[~np.isnan(runs).any(axis=1)]
        products = runs.T @ runs + np.eye(lags + 1)
        coefficients = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
        errors = runs[:, -1] - runs[:, :-1] @ coefficients
        return cls(coefficients.astype(float), max(float(errors @ errors + 1) / (len(runs) + 1), _MIN_VARIANCE))

    def shocks(self, series: Floats) -> Floats:
        """Of a series without gaps; zero for the values that it starts from."""
        return np.pad(np.correlate(series, np.append(-self.coefficients, 1.0)), (len(self.coefficients), 0))

    def fill(self, series: Floats) -> Filled:
        lags, count = len(self.coefficients), len(series)
        equation = np.append(-self.coefficients, 1.0) / np.sqrt(self.variance)
        # bands[d, t] is the precision between months t + d and t.
        bands = np.zeros((lags + 1, count))
        bands[0, :lags] = 1.0
        for lag in range(lags + 1):
            bands[lag, : count - lag] += np.convolve(np.ones(count - lags), equation[lag:] * equation[: lags + 1 - lag])
        missing, mean = np.flatnonzero(np.isnan(series)), np.nan_to_num(series)
        own = np.zeros((lags + 1, len(missing)))
        for lag in range(min(lags + 1, len(missing))):
            earlier = missing[: len(missing) - lag]
            apart = missing[lag:] - earlier
            own[lag, : len(earlier)] = np.where(apart <= lags, bands[apart.clip(max=lags), earlier], 0.0)
        root = linalg.cholesky_banded(own, lower=True, check_finite=False)
        pull = np.convolve(np.correlate(mean, equation), equation)[missing]
        mean[missing] = -linalg.cho_solve_banded((root, True), pull, check_finite=False)
        return Filled(mean, missing, root)
