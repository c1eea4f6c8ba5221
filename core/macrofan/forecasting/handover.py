"""The nowcast that a model starts from: one model, or an equal pool of several, estimated beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.data.indicators import Indicators
from macrofan.errors import EstimationError
from macrofan.forecasting.starting_point import Estimate
from macrofan.models.base import Posterior
from macrofan.models.predictive import Mixture, Predictive

if TYPE_CHECKING:
    from macrofan.forecasting.model_input import ModelInput

Predict = Callable[["ModelInput", Posterior], Predictive]


@dataclass(frozen=True, eq=False)
class Handover:
    """Members are fitted under their own names and seeds, so they give the numbers that the run shows for them."""

    basis: str
    members: tuple["ModelInput", ...]
    variables: tuple[str, ...]
    # The hand-over whose parameters are held, between the refits of a back-test or in What changed.
    fitted: "Handover | None" = None

    def holding(self, earlier: "Handover | None") -> "Handover":
        same = earlier is not None and [each.spec for each in earlier.members] == [each.spec for each in self.members]
        return replace(self, fitted=earlier) if same else self

    @cached_property
    def posteriors(self) -> list[Posterior]:
        if self.fitted is not None:
            return self.fitted.posteriors
        try:
            return [each.spec.fit(each.panel, replace(each.context(), backtest=True)) for each in self.members]
        except EstimationError as error:
            raise EstimationError(f"It cannot start from {self.basis}. {error}") from error

    def estimates(self, predict: Predict) -> list[Estimate]:
        """Each variable's first unpublished period, and any later one in which an indicator has a value."""
        forecasts = [predict(*each).mixture for each in zip(self.members, self.posteriors, strict=True)]
        reached = min(_last_informed(member) for member in self.members)
        estimates = []
        for name in self.variables:
            first = _first_unpublished(self.members[0], name)
            for period in pd.period_range(first, max(first, reached)):
                pairs = zip(self.members, forecasts, strict=True)
                mean, variance = np.array([_moments(*pair, name, period) for pair in pairs]).T
                sd = float(np.sqrt(variance.mean() + mean.var()))
                estimates.append(
                    Estimate(
                        variable=name, period=period, mean=float(mean.mean()), sd=sd, source="nowcast", basis=self.basis
                    )
                )
        return estimates


def _last_informed(member: "ModelInput") -> pd.Period:
    indicators = Indicators.of(member.panel)
    return member.panel.end + -(-indicators.lead // indicators.months_per_period)


def _first_unpublished(member: "ModelInput", name: str) -> pd.Period:
    seen = np.flatnonzero(~np.isnan(member.published[:, member.panel.names.index(name)]))
    return member.panel.end + (int(seen[-1]) + 2 if seen.size else 1)


def _moments(member: "ModelInput", mixture: Mixture, name: str, period: pd.Period) -> Floats:
    row, column = period.ordinal - member.panel.end.ordinal - 1, member.panel.names.index(name)
    location = mixture.location[:, row, column]
    variance = np.mean(np.broadcast_to(mixture.scale, mixture.location.shape)[:, row, column] ** 2)
    if mixture.dof is not None:
        variance *= mixture.dof[row] / (mixture.dof[row] - 2)
    return np.array([location.mean(), variance + location.var()])
