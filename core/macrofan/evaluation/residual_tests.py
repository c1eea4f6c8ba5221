"""Tests of a model's standardised residuals, by statsmodels."""

from dataclasses import dataclass

import numpy as np

from macrofan.arrays import Floats

MIN_RESIDUALS = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class ResidualTests:
    count: int
    # From lag 1.
    autocorrelations: Floats
    # Each is a statistic and its p-value. The second is of the squares, and finds clusters of large errors.
    ljung_box: tuple[float, float]
    ljung_box_of_squares: tuple[float, float]
    jarque_bera: tuple[float, float]
    skewness: float
    kurtosis: float


def residual_tests(residuals: Floats, lags: int) -> ResidualTests | None:
    """None where there are too few. A gap (NaN) keeps its place, so that no pair reaches across it at the wrong lag."""
    from statsmodels.stats.stattools import jarque_bera
    from statsmodels.tsa.stattools import acf, q_stat

    known = residuals[np.isfinite(residuals)]
    if len(known) < MIN_RESIDUALS or not np.ptp(np.abs(known)):
        return None
    lags = min(lags, len(known) // 4)

    def ljung_box(values: Floats) -> tuple[Floats, tuple[float, float]]:
        correlations = acf(values, nlags=lags, fft=False, missing="conservative")[1:]
        statistics, chances = q_stat(correlations, len(known))
        return correlations, (float(statistics[-1]), float(chances[-1]))

    correlations, plain = ljung_box(residuals)
    statistic, chance, skewness, kurtosis = map(float, jarque_bera(known))
    return ResidualTests(
        count=len(known),
        autocorrelations=correlations,
        ljung_box=plain,
        ljung_box_of_squares=ljung_box(residuals**2)[1],
        jarque_bera=(statistic, chance),
        skewness=skewness,
        kurtosis=kurtosis,
    )
