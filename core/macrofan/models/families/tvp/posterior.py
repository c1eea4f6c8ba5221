"""Forecasts, coefficient paths and findings from the time-varying VAR's Gibbs draws."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.kernels.tvp.model import Draws
from macrofan.models.base import FitContext
from macrofan.models.families.tvp.forecast import DriftingPosterior, Future
from macrofan.models.families.tvp.gibbs_findings import Estimates
from macrofan.models.families.tvp.paths import coefficient_paths, path_draws
from macrofan.models.families.tvp.regression import Regression, in_data_units
from macrofan.models.families.tvp.training_prior import TrainingPrior
from macrofan.models.findings import Findings, StatePath
from macrofan.models.linear import contiguous, thinned
from macrofan.models.predictive import Summary

if TYPE_CHECKING:
    from macrofan.models.families.tvp.bayesian import TvpVar


class TvpPosterior(DriftingPosterior):
    """Keeps the draws of R and Q. Coefficients are drawn again given those, for whatever data and span are asked."""

    def __init__(
        self,
        spec: "TvpVar",
        context: FitContext,
        whole: Regression,
        regression: Regression,
        prior: TrainingPrior,
        draws: Draws,
        last_states: Floats,
    ) -> None:
        super().__init__(whole, spec.kept_draws, future_drift=spec.future_drift, damp=spec.damp_explosive)
        self.spec, self.context, self.prior, self.draws = spec, context, prior, draws
        self.whole, self.regression = whole, regression
        self._last_states, self.last = last_states, in_data_units(last_states, prior.basis)
        self._findings: Findings | None = None

    def future(self, panel: Panel, horizon: int, rng: Generator, draws: int) -> Future:
        chosen, regression = thinned(self.spec.kept_draws, draws), self.regression.continued(panel)
        # Outside a back-test even the fitted panel is drawn again, so that revised ones share its random numbers.
        if self.context.backtest and regression.has_data_of(self.regression):
            states = self._last_states[chosen, None]
        else:
            states = self._draw_states(regression, 1, rng, chosen)
        if self.spec.future_drift:
            roots = self.draws.drift_roots[chosen]
            normals = rng.standard_normal((len(roots), horizon, roots.shape[2]))
            states = states + (normals * roots if self.prior.diagonal else normals @ roots.mT).cumsum(axis=1)
        return Future(in_data_units(states, self.prior.basis), self.draws.error_roots[chosen])

    def history(self, rng: Generator, draws: int) -> tuple[Regression, Floats, Future]:
        periods = len(self.regression.values)
        chosen = thinned(self.spec.kept_draws, path_draws(self.regression, periods, draws))
        paths = in_data_units(self._draw_states(self.regression, periods, rng, chosen), self.prior.basis)
        return self.regression, paths, Future(paths[:, -1:], self.draws.error_roots[chosen])

    def states(self, last_only: bool = False) -> list[StatePath]:
        if last_only:
            draws = self.last[:, None]
        else:
            periods = len(self.regression.values)
            chosen = thinned(self.spec.kept_draws, path_draws(self.regression, periods, 4000))
            states = self._draw_states(self.regression, periods, self.context.rng("paths"), chosen)
            draws = in_data_units(states, self.prior.basis)
        return coefficient_paths(self.whole, Summary.of_draws(draws.reshape(*draws.shape[:2], -1)), draws)

    def findings(self) -> Findings:
        if self._findings is None:
            self._findings = self._diagnose()
        return self._findings

    def _draw_states(self, regression: Regression, periods: int, rng: Generator, chosen: slice) -> Floats:
        """(draws, the last `periods`, states), on standardised regressors."""
        given = Draws(*(contiguous(each[chosen]) for each in self.draws))
        paths = np.empty((len(given.error_roots), periods, given.drift_roots.shape[2]))
        self.prior.sampler.draw_paths(rng, self.prior.model(regression), given, paths)
        return paths

    def _diagnose(self) -> Findings:
        roots = self.draws.drift_roots
        step_sd = roots[:, 0] if self.prior.diagonal else np.linalg.norm(roots, axis=2)
        estimates = Estimates(
            self.spec, self.whole, self.regression, self.prior, self._last_states, step_sd, self.draws.error_roots
        )
        return estimates.findings({}, backtest=self.context.backtest)
