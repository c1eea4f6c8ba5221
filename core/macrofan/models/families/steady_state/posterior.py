"""Forecasts and steady-state paths from the sampler's draws."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.kernels.paths import var_responses
from macrofan.kernels.steady_state_gibbs import Kept, MeanPrior, draw_last_means
from macrofan.models.base import Posterior
from macrofan.models.families.steady_state.terms import Terms, observations
from macrofan.models.findings import Findings, StatePath
from macrofan.models.linear import LinearForecast, contiguous, thinned
from macrofan.models.predictive import Summary
from macrofan.models.var_draws import Past, VarDraws, explained_rows, less_lags


@dataclass(frozen=True, eq=False)
class SteadyStatePosterior(Posterior):
    panel: Panel
    lags: int
    terms: Terms
    # The draws and the prior describe the data less this.
    centre: Floats
    prior: MeanPrior
    future_drift: bool
    kept: Kept
    found: Findings
    # Forecasts from revised data differ by no simulation noise only if all of them, this panel's too, draw the last
    # steady state with the same random numbers. A back-test compares none, so it takes the sampler's own draws.
    always_redraws: bool

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        chosen = thinned(len(self.kept.coefficients), max_draws)
        coefficients, error_roots, drift_roots = (contiguous(draws[chosen]) for draws in self.kept[:3])
        draws, size = coefficients.shape[:2]
        last = self.kept.paths[chosen, :, -1]
        if self.prior.drifts and (self.always_redraws or panel.fingerprint() != self.panel.fingerprint()):
            data = observations(panel, self.terms, self.lags, self.centre)
            last = draw_last_means(rng, data, self.prior, coefficients, error_roots, drift_roots)
        means = np.repeat(last[:, None], horizon, axis=1)
        drifting, constant_only = self.prior.drifts and self.future_drift, last.shape[1] == size
        if drifting and not constant_only:
            # The effect of a step now depends on the period, so the steps count as part of the draw.
            means += (rng.standard_normal(means.shape) @ drift_roots.mT).cumsum(axis=1)
        linear = LinearForecast.of_var(
            coefficients=coefficients,
            impact=error_roots,
            history=panel.values[-self.lags :] - self.centre,
            intercepts=self._intercepts(panel, coefficients, means.reshape(draws, horizon, -1, size)),
            names=panel.names,
        )
        linear = replace(linear, mean=linear.mean + self.centre)
        if not (drifting and constant_only):
            return linear
        design = np.eye(size) - coefficients.reshape(draws, size, self.lags, size).sum(axis=2)
        steps = var_responses(coefficients, design @ drift_roots, horizon).cumsum(axis=1)
        return replace(
            linear,
            responses=np.concatenate([linear.responses, steps], axis=3),
            shock_names=(*panel.names, *(f"steady state of {name}" for name in panel.names)),
        )

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        chosen, first = thinned(len(self.kept.coefficients), max_draws), panel.first_row(self.lags)
        coefficients, periods = self.kept.coefficients[chosen], len(panel) - first

        def past(some: Integers) -> Past:
            paths = self.kept.paths[chosen][some, :, -periods:].mT
            means = np.broadcast_to(paths, (len(some), periods, paths.shape[2]))
            shaped = means.reshape(len(some), periods, -1, len(panel.names))
            intercepts = self._intercepts(panel.rows(0, first), coefficients[some], shaped)
            return Past(residuals=less_lags(panel.values - self.centre, coefficients[some], first) - intercepts)

        draws = VarDraws(
            names=panel.names,
            coefficients=coefficients,
            impact=self.kept.error_roots[chosen],
            start=panel.start + first,
            explained=explained_rows(panel, self.lags),
            past=past,
        )
        return [draws]

    def _intercepts(self, panel: Panel, coefficients: Floats, means: Floats) -> Floats:
        """mu_t d_t less the sum of B_l mu_t d_{t-l}, from `means` (draws, horizon, terms, variables)."""
        horizon, size = means.shape[1], means.shape[3]
        design = self.terms.at(panel.end + (1 - self.lags), self.lags + horizon)

        def level(lag: int) -> Floats:
            levels: Floats = np.einsum("dhki,hk->dhi", means, design[self.lags - lag :][:horizon])
            return levels

        intercepts = level(0)
        for lag in range(1, self.lags + 1):
            intercepts -= level(lag) @ coefficients[:, :, (lag - 1) * size : lag * size].mT
        return intercepts

    def states(self, last_only: bool = False) -> list[StatePath]:
        count = 1 if last_only else len(self.panel) - self.panel.first_row(self.lags) + 1
        start = self.panel.end + (1 - count)
        # Periods with the same terms share their summary unless the coefficients drift.
        design, period_of = self.terms.at(start, count), np.arange(count)
        if not self.prior.drifts:
            design, period_of = np.unique(design, axis=0, return_inverse=True)
        paths, size = [], len(self.centre)
        for column, variable in enumerate(self.panel.variables):
            summary = Summary.of_draws(np.einsum("dkt,tk->dt", self.kept.paths[:, column::size, -count:], design))
            centre = self.centre[column]
            summary = Summary(summary.mean[period_of] + centre, summary.quantiles[:, period_of] + centre)
            paths.append(
                StatePath(
                    state="steady_state", variable=variable.name, start=start, summary=summary, unit=variable.unit
                )
            )
        return paths

    def findings(self) -> Findings:
        return self.found
