"""A member of the pool sees the variables differenced as it needs them, whichever way the study gives them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel, Transform, Variable
from macrofan.data.transforms import is_persistent, is_trending
from macrofan.models.base import Posterior
from macrofan.models.findings import Findings, StatePath
from macrofan.models.linear import LinearForecast
from macrofan.models.var_draws import VarDraws

# From a level, by how often it is differenced.
_LADDERS: tuple[tuple[Transform, ...], ...] = (
    ("log", "log_difference", "second_log_difference"),
    ("level", "difference", "second_difference"),
)


@dataclass(frozen=True)
class View:
    # For each variable, how many more times it is differenced; below 0 it is added up.
    orders: tuple[int, ...]
    # The exogenous variables that are differenced, by the same rule. A level would otherwise explain a growth rate.
    exogenous: tuple[str, ...] = ()

    @classmethod
    def growth(cls, panel: Panel) -> "View":
        """What trends is differenced, and what was differenced twice only once."""
        trends = [each.is_level and is_trending(own) for each, own in zip(panel.variables, panel.values.T, strict=True)]
        orders = (int(trend) - (_rung(each) == 2) for each, trend in zip(panel.variables, trends, strict=True))
        return cls(tuple(orders), _exogenous_levels(panel, is_trending))

    @classmethod
    def changes(cls, panel: Panel) -> "View":
        """Every persistent level is differenced as well."""
        levels = [
            each.is_level and is_persistent(own) for each, own in zip(panel.variables, panel.values.T, strict=True)
        ]
        orders = (1 if level else order for level, order in zip(levels, cls.growth(panel).orders, strict=True))
        return cls(tuple(orders), _exogenous_levels(panel, lambda own: is_trending(own) or is_persistent(own)))

    def of(self, panel: Panel) -> Panel:
        """A difference costs the first period. A sum starts from 0, as the level itself is not in the panel."""
        values = panel.values.copy()
        for column, order in enumerate(self.orders):
            if order > 0:
                values[:, column] = np.diff(values[:, column], prepend=np.nan)
            for _ in range(-order):
                # What is missing is excluded, but the sum must get across it.
                values[:, column] = np.nan_to_num(values[:, column], nan=float(np.nanmean(values[:, column]))).cumsum()
        variables = tuple(_moved(each, order) for each, order in zip(panel.variables, self.orders, strict=True))
        exogenous = {
            name: np.diff(path, prepend=np.nan) if name in self.exogenous else path
            for name, path in panel.exogenous.items()
        }
        seen = replace(panel, variables=variables, values=values, exogenous=exogenous)
        if max(self.orders) <= 0 and not self.exogenous:
            return seen
        excluded = sorted({row + step for row in panel.excluded_rows for step in (0, 1)})
        return replace(seen, excluded_rows=tuple(excluded), presample=max(panel.presample - 1, 0)).rows(1, len(panel))

    def continuing(self, panel: Panel, fitted: Panel) -> Panel:
        """With its sums at the level that they have in the `fitted` view, wherever this panel starts."""
        seen = self.of(panel)
        rows = np.arange(len(seen)) + seen.start.ordinal - fitted.start.ordinal
        shared, summed = (rows >= 0) & (rows < len(fitted)), np.array(self.orders) < 0
        if not summed.any():
            return seen
        gaps = (
            fitted.values[rows[shared]] - seen.values[shared] if shared.any() else fitted.values - seen.values.mean(0)
        )
        return replace(seen, values=seen.values + np.where(summed, np.median(gaps, axis=0), 0.0))

    def restore(self, linear: LinearForecast, panel: Panel, seen: Panel) -> LinearForecast:
        """A forecast of `seen` as one of `panel`."""
        if not any(self.orders) and not self.exogenous:
            return linear
        # A rise for one period is a change up, and then one down.
        pushed = {
            name: np.diff(each, axis=1, prepend=0) if name in self.exogenous else each
            for name, each in linear.exogenous_responses.items()
        }
        return replace(
            linear,
            mean=self._undo(linear.mean) + self._offset(panel, seen, linear.mean.shape[1]),
            responses=self._undo(linear.responses),
            loadings=None if linear.loadings is None else self._undo(linear.loadings),
            exogenous_responses={name: self._undo(each) for name, each in pushed.items()},
        )

    def _undo(self, array: Floats) -> Floats:
        """`array` is (draws, horizon, variables, ...), and taken to be 0 before the horizon."""
        array = array.copy()
        for column, order in enumerate(self.orders):
            if order > 0:
                array[:, :, column] = array[:, :, column].cumsum(axis=1)
            for _ in range(-order):
                array[:, 1:, column] = np.diff(array[:, :, column], axis=1)
        return array

    def _offset(self, panel: Panel, seen: Panel, horizon: int) -> Floats:
        """What the last data add to that."""
        offset = np.zeros((horizon, len(self.orders)))
        for column, order in enumerate(self.orders):
            if order > 0:
                offset[:, column] = panel.values[-1, column]
            elif order < 0:
                offset[:, column] = np.diff(np.append(seen.values[order:, column], np.zeros(horizon)), n=-order)
        return offset


def _exogenous_levels(panel: Panel, chosen: Callable[[Floats], bool]) -> tuple[str, ...]:
    """Judged on the sample alone. A time trend is left as it is, since its change is the constant."""
    pasts = {name: path[: len(panel)] for name, path in panel.exogenous.items() if name in panel.exogenous_levels}
    return tuple(
        name for name, past in pasts.items() if chosen(past) and np.nanstd(np.diff(past)) > 1e-9 * np.nanstd(past)
    )


def _rung(variable: Variable) -> int:
    return next((ladder.index(variable.transform) for ladder in _LADDERS if variable.transform in ladder), 0)


def _moved(variable: Variable, order: int) -> Variable:
    """A floor holds the variable as the study gives it, so in any other form it has no shadow."""
    if not order:
        return variable
    ladder = next(ladder for ladder in _LADDERS if variable.transform in ladder)
    return replace(variable, transform=ladder[_rung(variable) + order], floor=None, floor_margin=None)


@dataclass(frozen=True, eq=False)
class Viewed(Posterior):
    """A posterior that was fitted to a view, forecasting the study's own variables."""

    view: View
    posterior: Posterior
    # What it was fitted to.
    fitted: Panel

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        seen = self.view.continuing(panel, self.fitted)
        return self.view.restore(self.posterior.linear_forecast(seen, horizon, rng, max_draws), panel, seen)

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        draws = self.posterior.var_draws(self.view.of(panel), rng, max_draws)
        return [replace(each, differenced=self.view.orders, exogenous_changes=self.view.exogenous) for each in draws]

    def states(self, last_only: bool = False) -> list[StatePath]:
        """Those of the view; but a one-step error, and so its volatility, is the same in any."""
        return self.posterior.states(last_only)

    def findings(self) -> Findings:
        return self.posterior.findings()
