"""Whether a series still has a seasonal pattern."""

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.dataset import Series
from macrofan.data.periods import PER_YEAR

# Adjusted series often keep a faint pattern that a long sample makes significant, so it must be large as well.
MIN_SHARE = 1 / 3
MAX_P_VALUE = 1e-5
MIN_YEARS = 4
# A pattern that is recent, or has changed, is lost in a long sample.
RECENT_YEARS = 15


def seasonal_share(series: Series) -> float:
    """The share of the variation in its changes that the time of year explains, or 0 where it is not seasonal."""
    per_year, values = PER_YEAR[series.frequency], series.trimmed().values
    if per_year not in (4, 12) or len(values) <= MIN_YEARS * per_year:
        return 0.0
    changes = np.diff(np.log(values) if np.nanmin(values) > 0 else values)
    years = changes[len(changes) % per_year :].reshape(-1, per_year)
    years = years[~np.isnan(years).any(axis=1)]
    return max(_share(years), _share(years[-RECENT_YEARS:]))


def _share(years: Floats) -> float:
    """An analysis of variance of (years, seasons), after each year's own mean."""
    count, seasons = years.shape
    if count < MIN_YEARS:
        return 0.0
    from scipy import special

    # So that no crisis decides it, while a single season that stands out keeps half of its values whole.
    trimmed = years.clip(*np.quantile(years, [0.5 / seasons, 1 - 0.5 / seasons]))
    within = trimmed - trimmed.mean(axis=1, keepdims=True)
    # A straight line leaves only rounding errors, which may well repeat.
    if np.abs(within).max() <= 1e-9 * np.abs(years).max():
        return 0.0
    explained = count * (within.mean(axis=0) ** 2).sum() / (within**2).sum()
    statistic = (count - 1) * explained / max(1 - explained, 1e-12)
    # Neighbouring changes are correlated, which costs degrees of freedom (Greenhouse and Geisser 1959).
    residuals = within - within.mean(axis=0)
    products = residuals.T @ residuals
    dof = products.trace() ** 2 / (products**2).sum() if products.any() else seasons - 1
    p_value = special.fdtrc(dof, (count - 1) * dof, statistic)
    share = float(explained - (1 - explained) / (count - 1))
    return share if share >= MIN_SHARE and p_value < MAX_P_VALUE else 0.0
