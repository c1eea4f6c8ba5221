"""Run the sampler for a VAR with stochastic volatility, a shadow rate or a tied steady state, and forecast from it.

A family supplies its `Design`: what explains the mean, and its own posterior for a set of draws.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.kernels.general_var.model import Equations, Sample
from macrofan.kernels.general_var.sampler import Chain, Draws, Histories, Priors, sample_general_var
from macrofan.kernels.paths import iterate_var
from macrofan.kernels.state_space.lanes import zeros
from macrofan.kernels.steady_state_gibbs import Kept, MeanPrior, MeanState
from macrofan.kernels.var_gibbs import VarPrior
from macrofan.models.base import FitContext, Posterior
from macrofan.models.findings import Findings, StatePath
from macrofan.models.linear import LinearForecast, contiguous, thinned
from macrofan.models.predictive import Summary
from macrofan.models.shared.gibbs_var import GibbsVarSpec, require_success
from macrofan.models.shared.shadow_rate import Shadows
from macrofan.models.shared.volatility import (
    HISTORY_DRAWS,
    VolatilityDraws,
    starting_volatility,
    volatility_prior,
    volatility_states,
)
from macrofan.models.var_draws import Past, VarDraws, explained_rows, less_lags

NO_MEANS = MeanPrior(np.empty(0), np.empty((0, 0)), np.empty((0, 0)), 0.0, False)
# Iterations for the states to settle on other data than they were fitted to.
_SETTLING = 100
# Multiplications between reports of progress.
_BATCH_WORK = 2 * 10**9


class Design(Protocol):
    def inputs(self, panel: Panel) -> tuple[Floats, Floats, Floats]:
        """For each row of the panel, as the last axis: the terms, fixed regressors and anchors of a `Sample`."""

    def posterior(self, panel: Panel, kept: Kept, found: Findings) -> Posterior:
        """The family's own, taking the last error covariance and steady state in `kept` as they are."""

    def monitored(self, panel: Panel, kept: Kept) -> dict[str, Floats]:
        """What to diagnose besides persistence and the error variances."""


@dataclass(frozen=True, eq=False)
class GeneralVar:
    design: Design
    # The draws and the priors describe the data less this.
    centre: Floats
    priors: Priors
    shadows: Shadows

    @classmethod
    def of(
        cls, spec: GibbsVarSpec, panel: Panel, design: Design, centre: Floats, var: VarPrior, means: MeanPrior
    ) -> "GeneralVar":
        volatility = volatility_prior(panel, own=spec.stochastic, shared=spec.stochastic and len(centre) > 1)
        return cls(design, centre, Priors(var, means, volatility), Shadows.of(panel, spec.lags))

    def fit(self, spec: GibbsVarSpec, panel: Panel, context: FitContext) -> "GeneralPosterior":
        sample = self.sample(panel)
        whole = self.priors.means.drifts and not context.backtest
        draws = self.room_for_draws(spec.kept_draws, len(sample.observed) + 1 if whole else 1)
        histories = room_for_histories(sample, 0 if context.backtest else min(HISTORY_DRAWS, spec.kept_draws))
        batch = max(_BATCH_WORK // (self.priors.var.mean.size * (draws.coefficients.shape[2] + 30) * len(panel)), 1)
        tallies = [
            self.run(context.rng(chain), sample, draws, histories, spec.slots(chain, context.progress, batch))
            for chain in range(spec.chains)
        ]
        kept = self.kept(draws)
        monitored = self.design.monitored(panel, kept) | _volatility(draws).monitored(
            self.priors.volatility, panel.names
        )
        for column in np.flatnonzero(self.shadows.hidden(panel)[-1]):
            monitored[f"the last shadow rate of {panel.names[column]}"] = draws.values[:, column, -1]
        found = spec.report(panel, kept.coefficients, kept.error_roots, tallies, monitored)
        return GeneralPosterior(self, panel, draws, histories, replace(found, notes=found.notes + self.shadows.notes))

    def sample(self, panel: Panel) -> Sample:
        lags = self.priors.var.lags
        first, (terms, fixed, anchors) = panel.first_row(lags), self.design.inputs(panel)
        return Sample(
            # Only an excluded period can lack a value, and nothing reads it.
            values=contiguous(np.nan_to_num(panel.values[first - lags :] - self.centre).T),
            terms=contiguous(terms[:, first - lags :]),
            fixed=contiguous(np.nan_to_num(fixed[:, first:])),
            observed=explained_rows(panel, lags).astype(float),
            scales=np.sqrt(self.priors.var.error_scale.diagonal()),
            spells=self.shadows.spells(panel, first - lags),
            ceilings=self.shadows.ceilings - self.centre,
            anchors=contiguous(anchors[..., first:]),
        )

    def room_for_draws(self, count: int, columns: int) -> Draws:
        (size, width), states = self.priors.var.mean.shape, len(self.priors.means.mean)
        shapes = [(size, width), (size, size), (states, states), (size + 1, 3), ()]
        shapes += [(states, columns), (size, self.priors.var.lags), (size + 1, 1)]
        return Draws(*(np.empty((count, *shape)) for shape in shapes))

    def run(
        self, rng: Generator, sample: Sample, draws: Draws, histories: Histories, batches: Iterable[Integers]
    ) -> Integers:
        """One chain; returns its tally of stable and explosive draws."""
        sample = sample._replace(values=sample.values.copy())
        chain = self.starting_chain(sample, rng)
        for slots in batches:
            require_success(sample_general_var(rng, sample, self.priors, chain, draws, histories, slots))
        return chain.equations.tally

    def starting_chain(self, sample: Sample, rng: Generator) -> Chain:
        var, means, volatility = self.priors
        (size, width), periods = var.mean.shape, len(sample.observed)
        regressors, residuals, errors = (zeros(count + 4, periods) for count in (width, size, size))
        equations = Equations(
            var.mean.copy(), np.diag(1 / sample.scales), regressors, residuals, errors, np.zeros(2, dtype=np.int64)
        )
        sd = means.precision.diagonal() ** -0.5
        path = np.repeat((means.mean + sd * rng.standard_normal(len(sd)))[:, None], periods + 1, axis=1)
        step = np.sqrt(means.drift_scale.diagonal() / means.drift_dof) if means.drifts else sd
        step = step * np.exp(0.5 * rng.standard_normal(len(sd)))
        state = MeanState(path, np.diag(step), np.diag(step**-2))
        return Chain(equations, state, starting_volatility(volatility, size, sample.observed, rng))

    def kept(self, draws: Draws) -> Kept:
        """With the errors' covariance as it is in the last period."""
        roots = np.linalg.inv(draws.triangulars) * _volatility(draws).last_sd[:, None]
        return Kept(draws.coefficients, np.tril(roots), draws.drift_roots, draws.means, np.arange(draws.means.shape[2]))

    def follow(self, panel: Panel, draws: Draws, seed: int) -> Draws:
        """Hold each draw's parameters, and draw its states given this panel."""
        held = replace(self, priors=self.priors._replace(volatility=self.priors.volatility._replace(hold_laws=True)))
        sample, count = self.sample(panel), len(draws.laws)
        moved = Draws(*(each.copy() for each in draws._replace(means=draws.means[..., -1:])))
        slots = np.arange(-_SETTLING, count).clip(-1)
        held.run(np.random.default_rng(seed), sample, moved, room_for_histories(sample, 0), [slots])
        return moved


def room_for_histories(sample: Sample, count: int) -> Histories:
    size, periods = len(sample.scales), len(sample.observed)
    return Histories(
        np.empty((count, size, periods)), np.empty((count, periods)), np.empty((count, *sample.values.shape))
    )


def _volatility(draws: Draws) -> VolatilityDraws:
    return VolatilityDraws(draws.laws, draws.log_variances[..., 0], draws.outlier_chances)


@dataclass(frozen=True, eq=False)
class GeneralPosterior(Posterior):
    model: GeneralVar
    panel: Panel
    draws: Draws
    histories: Histories
    found: Findings

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        model, size = self.model, len(panel.names)
        draws = self._draws_for(panel, thinned(len(self.draws.laws), max_draws), int(rng.integers(2**63)))
        linear = model.design.posterior(panel, model.kept(draws), self.found).linear_forecast(panel, horizon, rng, None)
        if model.shadows.any:
            ceilings = np.tile(model.shadows.ceilings, (len(linear.mean), 1))
            linear = replace(
                linear, mean=linear.mean + self._shadow_effect(panel, draws, horizon), shadow_below=ceilings
            )
        if not model.priors.volatility.own:
            return linear
        scale = np.ones((len(linear.mean), horizon, linear.responses.shape[3]))
        scale[..., :size] = _volatility(draws).future_scale(horizon, rng)
        return replace(linear, shock_scale=scale)

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        model, count = self.model, len(self.draws.laws)
        # Shadow values over the whole sample are kept for some draws only.
        room = len(self.histories.values) if model.shadows.any else count
        places = np.arange(room)[thinned(room, max_draws)]
        kept = model.kept(Draws(*(each[((places + 1) * count - 1) // room] for each in self.draws)))
        [plain] = model.design.posterior(panel, kept, self.found).var_draws(panel, rng, max_draws)
        if not model.shadows.any:
            return [plain]
        lags, rows = model.priors.var.lags, slice(-self.histories.values.shape[2], None)
        hidden = model.shadows.hidden(panel)[rows]

        def past(some: Integers) -> Past:
            gaps = np.where(hidden, self.histories.values[places[some]].mT + model.centre - panel.values[rows], 0.0)
            moved = [less_lags(gap, plain.coefficients[[draw]], lags)[0] for gap, draw in zip(gaps, some, strict=True)]
            return Past(residuals=plain.past(some).residuals + np.array(moved), shadow_gaps=gaps[:, lags:])

        return [replace(plain, past=past)]

    def _draws_for(self, panel: Panel, chosen: slice, seed: int) -> Draws:
        own, fitted = Draws(*(each[chosen] for each in self.draws)), self.panel
        if _estimated_on(panel) == _estimated_on(fitted):
            return own
        moved = self.model.follow(panel, own, seed)
        if (panel.start, len(panel)) != (fitted.start, len(fitted)):
            return moved
        # Revised data. With the same random numbers on both sides, the difference is nearly free of simulation noise.
        before = self.model.follow(fitted, own, seed)
        return moved._replace(
            means=moved.means + own.means[..., -1:] - before.means,
            values=moved.values + own.values - before.values,
            log_variances=own.log_variances + (moved.log_variances - before.log_variances).mean(axis=0),
        )

    def _shadow_effect(self, panel: Panel, draws: Draws, horizon: int) -> Floats:
        """What starting from the shadow values, and not from the data, adds to the mean."""
        size, lags = draws.values.shape[1:]
        gaps = draws.values.mT + self.model.centre - panel.values[-lags:]
        gaps = np.where(self.model.shadows.hidden(panel)[-lags:], gaps, 0.0)[:, ::-1].reshape(len(gaps), -1, 1)
        lagged, inputs = draws.coefficients[..., : size * lags], np.zeros((len(gaps), horizon, size))
        for step in range(min(lags, horizon)):
            inputs[:, step] = (lagged[..., step * size :] @ gaps[:, : (lags - step) * size])[..., 0]
        return iterate_var(contiguous(lagged), np.zeros((lags, size)), inputs)

    def states(self, last_only: bool = False) -> list[StatePath]:
        model, panel, kept = self.model, self.panel, self.model.kept(self.draws)
        paths = model.design.posterior(panel, kept, self.found).states(last_only)
        if model.priors.volatility.own and last_only:
            paths += volatility_states(
                panel.variables, panel.end, np.linalg.norm(kept.error_roots, axis=2).T[..., None]
            )
        elif model.priors.volatility.own:
            paths += volatility_states(
                panel.variables, panel.end, self.histories.sd.swapaxes(0, 1), self.histories.outliers
            )
        values = self.draws.values[..., -1:] if last_only else self.histories.values[..., model.priors.var.lags :]
        count = values.shape[2]
        for column in np.flatnonzero(np.isfinite(model.shadows.ceilings)):
            name, unit = panel.names[column], panel.variables[column].unit
            hidden = model.shadows.hidden(panel)[-count:, column]
            summary = Summary.of_draws(
                np.where(hidden, values[:, column] + model.centre[column], panel.values[-count:, column])
            )
            paths.append(
                StatePath(state="shadow_rate", variable=name, start=panel.end + (1 - count), summary=summary, unit=unit)
            )
        return paths

    def findings(self) -> Findings:
        return self.found


def _estimated_on(panel: Panel) -> str:
    """The panel's fingerprint without the assumptions, which the states do not depend on."""
    return replace(panel, exogenous={name: path[: len(panel)] for name, path in panel.exogenous.items()}).fingerprint()
