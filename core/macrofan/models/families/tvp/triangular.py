"""Run the equation-by-equation sampler, which serves the Minnesota prior and stochastic volatility, and forecast."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.errors import EstimationError
from macrofan.kernels.state_space.lanes import padded
from macrofan.kernels.tvp.triangular import Chain, Draws, Prior, Sample, gibbs
from macrofan.models.base import FitContext
from macrofan.models.families.tvp.forecast import DriftingPosterior, Future
from macrofan.models.families.tvp.gibbs_findings import Estimates
from macrofan.models.families.tvp.paths import coefficient_paths, path_draws
from macrofan.models.families.tvp.regression import Regression, in_data_units
from macrofan.models.families.tvp.shrinkage_prior import DRIFT_DOF, ShrinkagePrior, error_scales
from macrofan.models.families.tvp.training_prior import TrainingPrior
from macrofan.models.findings import Findings, StatePath
from macrofan.models.linear import contiguous, thinned
from macrofan.models.predictive import Summary
from macrofan.models.shared.volatility import (
    HISTORY_DRAWS,
    VolatilityDraws,
    starting_volatility,
    volatility_prior,
    volatility_states,
)

if TYPE_CHECKING:
    from macrofan.models.families.tvp.bayesian import TvpVar

# Iterations for the states to settle on other data than they were fitted to.
_SETTLING = 100
# Multiplications between two reports of progress.
_BATCH_WORK = 10**9


class TriangularPosterior(DriftingPosterior):
    """Samples when it is made. Keeps the last states of every draw, and outside a back-test the paths of some."""

    def __init__(
        self,
        spec: "TvpVar",
        context: FitContext,
        whole: Regression,
        regression: Regression,
        source: TrainingPrior | ShrinkagePrior,
    ) -> None:
        super().__init__(whole, spec.kept_draws, future_drift=spec.future_drift, damp=spec.damp_explosive)
        self.spec, self.context, self.whole, self.regression, self.source = spec, context, whole, regression, source
        self.prior, periods = _sampler_prior(spec, whole, source), len(regression.values)
        remembered = 0 if context.backtest else min(path_draws(regression, periods, HISTORY_DRAWS), spec.kept_draws)
        self.draws, self.histories = room(self.prior, spec.kept_draws, 1), room(self.prior, remembered, periods)
        batch = max(_BATCH_WORK // (regression.values.size * (len(source.basis) + 15) ** 2), 1)
        for chain in range(spec.chains):
            batches = spec.slots(chain, context.progress, batch)
            self._run(context.rng(chain), regression, self.prior, self.draws, self.histories, batches)

    def future(self, panel: Panel, horizon: int, rng: Generator, draws: int) -> Future:
        chosen = self._draws_for(panel, thinned(self.spec.kept_draws, draws), int(rng.integers(2**63)))
        states = chosen.coefficients
        if self.spec.future_drift:
            steps = rng.standard_normal((len(states), horizon, states.shape[2]))
            states = states + (steps * chosen.step_sd.reshape(states.shape)).cumsum(axis=1)
        scale = _volatility(chosen).future_scale(horizon, rng) if self.spec.stochastic else None
        return Future(in_data_units(states, self.source.basis), _last_error_roots(chosen), scale)

    def history(self, rng: Generator, draws: int) -> tuple[Regression, Floats, Future]:
        chosen = Draws(*(each[thinned(len(self.histories.laws), draws)] for each in self.histories))
        paths = in_data_units(chosen.coefficients, self.source.basis)
        return self.regression, paths, Future(paths[:, -1:], _last_error_roots(chosen))

    def states(self, last_only: bool = False) -> list[StatePath]:
        kept, panel = self.draws if last_only else self.histories, self.whole.panel
        draws = in_data_units(kept.coefficients, self.source.basis)
        paths = coefficient_paths(self.whole, Summary.of_draws(draws.reshape(*draws.shape[:2], -1)), draws)
        if not self.spec.stochastic:
            return paths
        variances = np.exp(kept.log_variances[:, :-1] + kept.log_variances[:, -1:])
        sd = np.sqrt(np.linalg.inv(kept.triangulars) ** 2 @ variances).swapaxes(0, 1)
        return paths + volatility_states(panel.variables, panel.end, sd, None if last_only else kept.outliers)

    def findings(self) -> Findings:
        return self._findings

    @cached_property
    def _findings(self) -> Findings:
        draws, laws = self.draws, {}
        if self.spec.stochastic:
            laws = _volatility(draws).monitored(self.prior.volatility, self.whole.panel.names)
        last, step_sd = draws.coefficients[:, 0], draws.step_sd.reshape(len(draws.laws), -1)
        estimates = Estimates(
            self.spec, self.whole, self.regression, self.source, last, step_sd, _last_error_roots(draws)
        )
        return estimates.findings(laws, backtest=self.context.backtest)

    def _draws_for(self, panel: Panel, chosen: slice, seed: int) -> Draws:
        own, regression = Draws(*(each[chosen] for each in self.draws)), self.regression.continued(panel)
        if regression.has_data_of(self.regression):
            return own
        moved = self._follow(regression, own, seed)
        if len(regression.values) != len(self.regression.values):
            return moved
        # Revised data. With the same random numbers on both sides, the difference is nearly free of simulation noise.
        before = self._follow(self.regression, own, seed)
        return own._replace(
            coefficients=own.coefficients + (moved.coefficients - before.coefficients).mean(axis=0),
            log_variances=own.log_variances + (moved.log_variances - before.log_variances).mean(axis=0),
        )

    def _follow(self, regression: Regression, draws: Draws, seed: int) -> Draws:
        """Hold each draw's parameters, and draw its states given these data."""
        held = self.prior._replace(volatility=self.prior.volatility._replace(hold_laws=True))
        moved, slots = Draws(*(each.copy() for each in draws)), np.arange(-_SETTLING, len(draws.laws)).clip(-1)
        self._run(np.random.default_rng(seed), regression, held, moved, room(held, 0, 1), [slots])
        return moved

    def _run(
        self,
        rng: Generator,
        regression: Regression,
        prior: Prior,
        draws: Draws,
        histories: Draws,
        batches: Iterable[Integers],
    ) -> None:
        sample = Sample(
            values=contiguous(np.nan_to_num(regression.values).T),
            regressors=padded(regression.regressors @ self.source.basis),
            observed=regression.observed.astype(float),
        )
        chain = _dispersed_start(prior, sample.observed, rng)
        for slots in batches:
            if not gibbs(rng, sample, prior, chain, draws, histories, slots):
                raise EstimationError(
                    "A covariance became singular while sampling: some variables move almost exactly together. "
                    "Remove one, use fewer lags, or difference trending series."
                )


def room(prior: Prior, count: int, periods: int) -> Draws:
    """For `count` draws, with their states in the last `periods`."""
    size, width = prior.start_mean.shape
    shapes = [(size, width), (size, size), (size + 1, 3), (), (periods, size * width), (size + 1, periods), (periods,)]
    return Draws(*(np.empty((count, *shape)) for shape in shapes))


def _sampler_prior(spec: "TvpVar", whole: Regression, source: TrainingPrior | ShrinkagePrior) -> Prior:
    size, width = len(whole.panel.names), len(source.basis)
    if isinstance(source, ShrinkagePrior):
        mean, roots = source.mean, np.sqrt(source.variance)[..., None] * np.eye(width)
        drift_scale, drift_dof = DRIFT_DOF * source.step_variance, DRIFT_DOF
    else:
        model = source.model(whole)
        mean, roots = source.fit.coefficients, model.start_errors.diagonal()[:, None, None] * model.start_moments
        drift_scale, drift_dof = model.drift_scale.reshape(size, width), model.drift_dof
    return Prior(
        start_mean=contiguous(mean),
        start_roots=contiguous(roots),
        drift_scale=contiguous(drift_scale),
        drift_dof=drift_dof,
        scales=error_scales(whole),
        correlated=spec.covariance == "full",
        volatility=volatility_prior(whole.panel, own=spec.stochastic, shared=spec.stochastic and size > 1),
    )


def _dispersed_start(prior: Prior, observed: Floats, rng: Generator) -> Chain:
    """Scaled up or down at random, so that R-hat can tell whether chains forget their start."""
    size, (errors, drift) = len(prior.scales), np.exp(rng.uniform(-1, 1, 2))
    paths = padded(np.repeat(prior.start_mean[:, None], len(observed) + 1, axis=1))
    return Chain(
        paths=paths.reshape(size, len(observed) + 1, -1),
        step_sd=drift * np.sqrt(prior.drift_scale / prior.drift_dof),
        triangular=np.diag((1.0 if prior.volatility.own else errors) / prior.scales),
        volatility=starting_volatility(prior.volatility, size, observed, rng),
    )


def _volatility(draws: Draws) -> VolatilityDraws:
    return VolatilityDraws(draws.laws, draws.log_variances[..., -1], draws.outlier_chances)


def _last_error_roots(draws: Draws) -> Floats:
    return np.tril(np.linalg.inv(draws.triangulars)) * _volatility(draws).last_sd[:, None]
