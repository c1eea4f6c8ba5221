"""A member of the pool sees the variables differenced as it needs them, whichever way the study gives them."""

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

    @classmethod
    def growth(cls, panel: Panel) -> "View":
        """What trends is differenced, and what was differenced twice only once."""
        trends = [each.is_level and is_trending(own) for each, own in zip(panel.variables, panel.values.T, strict=True)]
        return cls(tuple(int(trend) - (_rung(each) == 2) for each, trend in zip(panel.variables, trends, strict=True)))

    @classmethod
    def changes(cls, panel: Panel) -> "View":
        """Every persistent level is differenced as well."""
        levels = [
            each.is_level and is_persistent(own) for each, own in zip(panel.variables, panel.values.T, strict=True)
        ]
        return cls(tuple(1 if level else order for level, order in zip(levels, cls.growth(panel).orders, strict=True)))

    def of(self, panel: Panel) -> Panel:
        """A difference costs the first period. A sum starts from 0, as the level itself is not in the panel."""
        values = panel.values.copy()
        for column, order in enumerate(self.orders):
            if order > 0:
                values[:, column] = np.diff(values[:, column], prepend=np.nan)
            for _ in range(-order):
                # What is missing is excluded, but the sum must get across it.
                values[:, column] = np.nan_to_num(values[:, column], nan=np.nanmean(values[:, column])).cumsum()
        variables = tuple(_moved(each, order) for each, order in zip(panel.variables, self.orders, strict=True))
        seen = replace(panel, variables=variables, values=values)
        if max(self.orders) <= 0:
            return seen
        excluded = sorted({row + step for row in panel.excluded_rows for step in (0, 1)})
        return replace(seen, excluded_rows=tuple(excluded), presample=max(panel.presample - 1, 0)).rows(1, len(panel))

    def restore(self, linear: LinearForecast, panel: Panel, seen: Panel) -> LinearForecast:
        """A forecast of `seen` as one of `panel`."""
        if not any(self.orders):
            return linear
        return replace(
            linear,
            mean=self._undo(linear.mean) + self._offset(panel, seen, linear.mean.shape[1]),
            responses=self._undo(linear.responses),
            loadings=None if linear.loadings is None else self._undo(linear.loadings),
            exogenous_responses={name: self._undo(each) for name, each in linear.exogenous_responses.items()},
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

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        seen = self.view.of(panel)
        return self.view.restore(self.posterior.linear_forecast(seen, horizon, rng, max_draws), panel, seen)

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        draws = self.posterior.var_draws(self.view.of(panel), rng, max_draws)
        return [replace(each, differenced=self.view.orders) for each in draws]

    def states(self, last_only: bool = False) -> list[StatePath]:
        """Those of the view; but a one-step error, and so its volatility, is the same in any."""
        return self.posterior.states(last_only)

    def findings(self) -> Findings:
        return self.posterior.findings()
