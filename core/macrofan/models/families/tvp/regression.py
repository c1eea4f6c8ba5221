"""What both time-varying VARs share: their settings, and the regression that they make of a panel."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field

from macrofan.arrays import Flags, Floats
from macrofan.data.panel import Panel, lag_matrix
from macrofan.errors import InputError
from macrofan.models.base import ModelSpec
from macrofan.models.checks import (
    constant_columns,
    dependent_columns,
    require_exogenous_variation_in,
    require_latest_values,
)
from macrofan.models.reads import Reads
from macrofan.settings import ADVANCED, refers_to, when_empty

MAX_LAGS = 24
MAX_REGRESSORS = 60
# Standard deviations from zero beyond which a step in a regressor's slope would be little but a step in the constant.
FAR_FROM_ZERO = 10


class DriftingSpec(ModelSpec):
    exogenous: list[str] = Field(default_factory=list, json_schema_extra=refers_to("variable"))
    """Variables such as foreign GDP that affect the others in the same period, and whose future you assume."""
    centre: bool | None = Field(None, json_schema_extra=ADVANCED | when_empty("Automatic"))
    """Let slopes drift around their regressors' averages, not zero. Leave empty to do so only for large levels."""

    @property
    def has_var_draws(self) -> bool:
        return True

    def reads(self) -> Reads:
        return replace(super().reads(), exogenous=tuple(self.exogenous), gaps=True)


@dataclass(frozen=True, eq=False)
class LeastSquares:
    # (equations, regressors)
    coefficients: Floats
    # Of the errors, (equations, equations).
    covariance: Floats
    # The inverse of X'X, (regressors, regressors).
    inverse_moments: Floats


@dataclass(frozen=True, eq=False)
class Regression:
    """Each period from `first` on. One that is excluded or incomplete has NaN values, and the states drift through."""

    panel: Panel
    lags: int
    first: int
    # (periods, equations)
    values: Floats
    # (periods, regressors): the lags, the exogenous variables, the constant.
    regressors: Floats

    @classmethod
    def of(cls, panel: Panel, lags: int, common_lags: int | None = None, first: int | None = None) -> "Regression":
        """With `common_lags`, on the periods that a model with so many lags could use.

        It starts with the first usable period, unless an earlier `first` is given.
        """
        rows = panel.usable_rows(common_lags or lags)
        complete = np.isnan(panel.values).sum(axis=1) == 0
        for lag in range((common_lags or lags) + 1):
            rows = rows[complete[rows - lag]]
        if first is None:
            first = int(rows[0]) if len(rows) else len(panel)
        values = np.full((len(panel) - first, len(panel.names)), np.nan)
        regressors = np.zeros((len(values), regressor_count(panel, lags)))
        values[rows - first] = panel.values[rows]
        regressors[rows - first] = np.column_stack(
            [lag_matrix(panel.values, rows, lags), panel.exogenous_at(rows), np.ones(len(rows))]
        )
        return cls(panel, lags, first, values, regressors)

    @cached_property
    def observed(self) -> Flags:
        return ~np.isnan(self.values[:, 0])

    @property
    def observations(self) -> int:
        return int(self.observed.sum())

    @property
    def start(self) -> pd.Period:
        return self.panel.start + self.first

    @property
    def terms(self) -> list[str]:
        lagged = [f"{name}(-{lag})" for lag in range(1, self.lags + 1) for name in self.panel.names]
        return [*lagged, *self.panel.exogenous, "constant"]

    @property
    def coefficient_names(self) -> list[str]:
        return [f"{name} on {term}" for name in self.panel.names for term in self.terms]

    @property
    def digits(self) -> int:
        """Decimals for tables: enough to show errors in tiny units."""
        fixed = self.least_squares(self.standardising(centre=True))
        return int(np.clip(1 - np.floor(np.log10(fixed.covariance.diagonal().min()) / 2), 2, 9)) + 1

    def rows(self, first: int, stop: int | None = None) -> "Regression":
        values, regressors = self.values[first:stop], self.regressors[first:stop]
        return replace(self, first=self.first + first, values=values, regressors=regressors)

    def has_data_of(self, other: "Regression") -> bool:
        """Whatever either assumes about the future."""
        pairs = (self.values, other.values), (self.regressors, other.regressors)
        return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)

    def continued(self, later: Panel) -> "Regression":
        """On a later or revised panel, from the same first period. Periods before that panel keep the fitted data."""
        fitted, offset = self.panel, later.start.ordinal - self.panel.start.ordinal
        if offset + len(later) <= self.first:
            raise InputError(f"These data end in {later.end}, before the model's estimation starts in {self.start}.")

        def joined(old: Floats, new: Floats) -> Floats:
            between = np.full((max(offset - len(fitted), 0), *old.shape[1:]), np.nan)
            return np.concatenate([old[: min(max(offset, 0), len(fitted))], between, new[max(-offset, 0) :]])

        def joined_rows(old: tuple[int, ...], new: tuple[int, ...]) -> tuple[int, ...]:
            return (*(row for row in old if row < offset), *(row + offset for row in new if row + offset >= 0))

        whole = replace(
            fitted,
            values=joined(fitted.values, later.values),
            exogenous={name: joined(values, later.exogenous[name]) for name, values in fitted.exogenous.items()},
            excluded_rows=joined_rows(fitted.excluded_rows, later.excluded_rows),
            unexplained_rows=joined_rows(fitted.unexplained_rows, later.unexplained_rows),
            presample=self.first,
        )
        return Regression.of(whole, self.lags, first=self.first)

    def centred(self, centre: bool | None) -> Flags:
        """Which regressors, the constant aside, are measured from their average."""
        regressors = self.regressors[self.observed, :-1]
        far: Flags = np.abs(regressors.mean(axis=0)) > FAR_FROM_ZERO * regressors.std(axis=0)
        return far if centre is None else np.full(len(far), centre)

    def centring_notes(self, centre: bool | None) -> list[str]:
        names = ", ".join(np.array(self.terms[:-1])[self.centred(centre)])
        if centre is not None or not names:
            return []
        return [f"Slopes drift around the average of regressors that lie far from zero: {names}."]

    def standardising(self, centre: bool | None) -> Floats:
        """W, such that `regressors @ W` have unit size; a coefficient b on those is W b on the regressors."""
        regressors = self.regressors[self.observed]
        origin = np.append(regressors[:, :-1].mean(axis=0) * self.centred(centre), 0.0)
        size = np.sqrt(((regressors - origin) ** 2).mean(axis=0))
        basis = np.diag(1 / size)
        basis[-1] -= origin / size
        return basis

    def least_squares(self, basis: Floats) -> LeastSquares:
        """With fixed coefficients, on `regressors @ basis`."""
        regressors, values = self.regressors[self.observed] @ basis, self.values[self.observed]
        inverse = np.linalg.pinv(regressors)
        residuals = values - regressors @ (inverse @ values)
        covariance = residuals.T @ residuals / (len(values) - regressors.shape[1])
        return LeastSquares((inverse @ values).T, covariance, inverse @ inverse.T)

    @cached_property
    def flat(self) -> tuple[Flags, Flags]:
        """Which regressors, the constant aside, and which variables do not move."""
        regressors, values = self.regressors[self.observed, :-1], self.values[self.observed]
        flat = np.isin(self.terms[:-1], constant_columns(regressors, self.terms[:-1]))
        return np.append(flat, False), np.isin(self.panel.names, constant_columns(values, self.panel.names))

    def require_estimable(self, remedy: str, *location: str, allow_flat: bool = False) -> None:
        """Refuse periods in which least squares has no unique answer, or fits without error."""
        moving = ~np.append(self.flat[0][:-1], self.flat[1])
        block = np.hstack([self.regressors[:, :-1], self.values])[self.observed][:, moving]
        names = np.array([*self.terms[:-1], *self.panel.names])
        span = f"from {self.start} to {self.start + (len(self.values) - 1)}"
        if not allow_flat:
            require_exogenous_variation_in(self.panel, self.first + np.flatnonzero(self.observed))
            if not moving.all():
                message = f"{names[~moving][0]} does not move {span}, so its effect cannot be estimated. {remedy}"
                raise InputError(message, location)
        if moving.any() and (involved := dependent_columns(block, names[moving].tolist(), 1e-7)):
            raise InputError(f"{', '.join(involved)} follow exactly from one another {span}. {remedy}", location)

    def gap_notes(self) -> list[str]:
        skipped = np.setdiff1d(self.panel.usable_rows(self.lags), self.first + np.flatnonzero(self.observed))
        if not len(skipped):
            return []
        listed = ", ".join(str(self.panel.start + int(row)) for row in skipped[:8]) + ", ..." * (len(skipped) > 8)
        return [f"Left out for a missing value or lag, with the coefficients drifting on: {listed}."]


def in_data_units(states: Floats, basis: Floats) -> Floats:
    """(..., states) on `regressors @ basis` become (..., equations, regressors)."""
    return (states.reshape(-1, len(basis)) @ basis.T).reshape(*states.shape[:-1], -1, len(basis))


def regressor_count(panel: Panel, lags: int) -> int:
    return len(panel.names) * lags + len(panel.exogenous) + 1


def require_size(panel: Panel, lags: int, max_coefficients: int, remedy: str = "") -> None:
    """Refuse a model past the limits, and one with nothing to start its forecast from."""
    width = regressor_count(panel, lags)
    if width > MAX_REGRESSORS or width * len(panel.names) > max_coefficients:
        raise InputError(
            f"This model would have {width * len(panel.names)} drifting coefficients, {width} in each equation; the "
            f"limits are {max_coefficients} and {MAX_REGRESSORS}. Use fewer variables or lags{remedy}.",
            ("lags",),
        )
    require_latest_values(panel, lags)
