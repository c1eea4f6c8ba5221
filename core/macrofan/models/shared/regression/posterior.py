"""The fitted form of both VARs: a way of forecasting several steps, and what the fit found."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.random import Generator

from macrofan.data.panel import Panel
from macrofan.models.base import FitContext, Posterior
from macrofan.models.findings import Findings, StatePath
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Predictive
from macrofan.models.residuals import Residuals
from macrofan.models.shared.factors.extraction import Factors
from macrofan.models.shared.factors.reporting import factor_exhibits, factor_notes, factor_states, factor_warnings
from macrofan.models.shared.regression.draws import system_draws
from macrofan.models.shared.regression.iterated import MAX_WIDTH_FOR_ROOTS, Iterated
from macrofan.models.var_draws import VarDraws

_MIRRORED_DRAWS = 20


class Multistep(Protocol):
    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast: ...

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive: ...


@runtime_checkable
class OneStep(Protocol):
    """A way of forecasting that iterates the one-step model."""

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]: ...


@dataclass(frozen=True, eq=False)
class VarPosterior(Posterior):
    panel: Panel
    factors: Factors
    multistep: Multistep
    found: Findings
    # The family's own paths, given whether only their last periods are wanted.
    paths: Callable[[bool], list[StatePath]] = lambda last_only: []
    # The one-step regression, however the later steps are forecast.
    one_step: Iterated | None = None

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        return self.multistep.linear_forecast(panel, horizon, rng, max_draws)

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        return self.multistep.predict(panel, horizon, rng)

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        if isinstance(self.multistep, OneStep):
            return self.multistep.var_draws(panel, rng, max_draws)
        return super().var_draws(panel, rng, max_draws)

    def residuals(self, panel: Panel, rng: Generator) -> Residuals:
        """Draws come in mirrored pairs, so a few give the mean exactly."""
        if self.one_step is None:
            return Residuals.of_vars(panel, self.var_draws(panel, rng, _MIRRORED_DRAWS))
        mean = self.one_step.regression.mean.T[None]
        return Residuals.of_vars(panel, [system_draws(self.one_step.system, panel, mean, np.zeros((1, 0, 0)))])

    def states(self, last_only: bool = False) -> list[StatePath]:
        return [*self.paths(last_only), *factor_states(self.factors, self.panel, last_only)]

    def findings(self) -> Findings:
        return self.found


def with_factor_findings(found: Findings, factors: Factors, panel: Panel, context: FitContext) -> Findings:
    return replace(
        found,
        notes=[*found.notes, *factor_notes(factors, panel)],
        warnings=[*found.warnings, *factor_warnings(factors, panel)],
        exhibits=found.exhibits + ([] if context.backtest else factor_exhibits(factors, panel)),
    )


def with_explosive_share(found: Findings, iterated: Iterated, context: FitContext) -> Findings:
    share = iterated.explosive_share(context.rng("roots"))
    if share is None:
        note = f"Explosive draws are not counted where lags times variables exceed {MAX_WIDTH_FOR_ROOTS}."
        return replace(found, notes=[*found.notes, note])
    return replace(found, diagnostics=replace(found.diagnostics, explosive_share=share))
