"""Principal components of one panel that may have gaps."""

from dataclasses import dataclass

import numpy as np

from macrofan.arrays import Flags, Floats
from macrofan.data.panel import FactorGroup
from macrofan.errors import EstimationError, InputError

MIN_VALUES = 8
MOST_BY_CRITERION = 8
_MAX_ROUNDS = 5000


@dataclass(frozen=True, eq=False)
class Components:
    # Which of the group's series have enough values to take part; the arrays below cover those alone.
    used: Flags
    mean: Floats
    sd: Floats
    # (series, count), orthonormal.
    directions: Floats
    # The variance of the standardised panel along every direction, largest first.
    variances: Floats
    # Bai and Ng's criterion for 1, 2, ... factors; empty when the count was given.
    criterion: Floats
    filled_share: float

    @property
    def count(self) -> int:
        return int(self.directions.shape[1])

    def scores(self, values: Floats) -> Floats:
        """(periods, count). A period's gaps are filled from its other series; with none it is NaN."""
        standard = (values[:, self.used] - self.mean) / self.sd
        missing = np.isnan(standard)
        scores: Floats = _filled(standard, missing, self.directions, self.variances) @ self.directions
        scores[missing.all(axis=1)] = np.nan
        return scores


def usable_series(name: str, group: FactorGroup, included: Flags) -> Flags:
    """The series with enough values, not all alike; refuses a group with too few of them for its factors."""
    values = group.values[included]
    used: Flags = (~np.isnan(values)).sum(axis=0) >= MIN_VALUES
    if used.any():
        used[used] = np.nanstd(values[:, used], axis=0) > 1e-10 * np.nanmax(np.abs(values[:, used]), axis=0)
    count = 1 if group.count == "bai_ng" else group.count
    if count >= min(used.sum(), len(values) - 1):
        raise InputError(
            f"The factor group {name} has {used.sum()} series that vary and have {MIN_VALUES} values or more in the "
            f"{len(values)} periods of the sample: too little for {count} factor{'s' * (count > 1)}. Add series, "
            "lengthen the sample or lower the count.",
            ("factors",),
        )
    return used


def principal_components(name: str, group: FactorGroup, included: Flags) -> Components:
    """Estimated on the `included` periods alone."""
    used = usable_series(name, group, included)
    values = group.values[included][:, used]
    values = values[~np.isnan(values).all(axis=1)]
    mean, sd = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    standard = (values - mean) / sd
    criterion = _bai_ng(name, standard) if group.count == "bai_ng" else np.empty(0)
    count = int(criterion.argmin()) + 1 if group.count == "bai_ng" else group.count
    _, directions, variances = _decompose(name, standard, count)
    largest = directions[np.abs(directions).argmax(axis=0), np.arange(count)]
    return Components(used, mean, sd, directions * np.sign(largest), variances, criterion, np.isnan(values).mean())


def _bai_ng(name: str, standard: Floats) -> Floats:
    """IC_p2 of Bai and Ng (2002), with residuals counted where there are data."""
    periods, series = standard.shape
    most = int(np.clip(min(periods, series) // 2, 1, MOST_BY_CRITERION))
    filled, directions, _ = _decompose(name, standard, most)
    penalty = (series + periods) / (series * periods) * np.log(min(series, periods))
    criterion = np.empty(most)
    residuals = standard
    for position, direction in enumerate(directions.T):
        residuals = residuals - np.outer(filled @ direction, direction)
        # The floor keeps rounding error from choosing among counts that all fit exactly.
        criterion[position] = np.log(max(np.nanmean(residuals**2), 1e-12)) + (position + 1) * penalty
    return criterion


def _decompose(name: str, standard: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """The filled panel, its leading directions and all its variances: filling and decomposing take turns."""
    missing = np.isnan(standard)
    filled = np.where(missing, 0.0, standard)
    for _ in range(_MAX_ROUNDS):
        directions, variances = _leading(filled, count)
        previous, filled = filled, _filled(standard, missing, directions, variances)
        if np.abs(filled - previous).max() < 1e-6:
            return filled, directions, variances
    raise EstimationError(
        f"The factors of the group {name} do not settle, as {missing.mean():.0%} of its values are missing. "
        "Remove the shortest series or take fewer factors."
    )


def _leading(filled: Floats, count: int) -> tuple[Floats, Floats]:
    periods, series = filled.shape
    if series > periods:
        _, singular, rows = np.linalg.svd(filled, full_matrices=False)
        return rows[:count].T, np.pad(singular**2 / periods, (0, series - periods))
    variances, directions = np.linalg.eigh(filled.T @ filled / periods)
    return directions[:, : -count - 1 : -1], variances[::-1].clip(0)


def _filled(standard: Floats, missing: Flags, directions: Floats, variances: Floats) -> Floats:
    """Gaps take their expected value in the probabilistic form of the model (Tipping and Bishop 1999).

    Unlike least squares on the loadings, this stays tame in a period with hardly more series than factors.
    """
    filled = np.where(missing, 0.0, standard)
    rows = missing.any(axis=1)
    count = directions.shape[1]
    noise = max(variances[count:].mean(), 1e-10)
    loadings = directions * np.sqrt((variances[:count] - noise).clip(0))
    products = (loadings[:, :, None] * loadings[:, None, :]).reshape(len(loadings), -1)
    precision = (~missing[rows] @ products).reshape(-1, count, count) + noise * np.eye(count)
    expected = np.linalg.solve(precision, (filled[rows] @ loadings)[..., None])[..., 0] @ loadings.T
    filled[rows] = np.where(missing[rows], expected, filled[rows])
    return filled
