"""The conjugate VAR with one stochastic volatility and outliers, shared by all equations.

The sampler gives the volatility. Given a path of it the posterior is in closed form again, and it differs little from
one path to the next, so forecasts take their coefficients from a few paths and their future volatility from them all.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.kernels.volatility import draw_volatility
from macrofan.models.base import FitContext
from macrofan.models.families.conjugate.sequential import Sequential
from macrofan.models.families.conjugate.volatility_sampler import SharedSampler
from macrofan.models.families.conjugate.window import Window
from macrofan.models.findings import Diagnostics, StatePath
from macrofan.models.linear import LinearForecast, contiguous, thinned
from macrofan.models.predictive import Predictive
from macrofan.models.shared.convergence import diagnose_chains
from macrofan.models.shared.pooled_draws import joined_forms, joined_paths
from macrofan.models.shared.regression.draws import system_draws
from macrofan.models.shared.regression.iterated import Iterated
from macrofan.models.shared.regression.normal_wishart import Regression
from macrofan.models.shared.volatility import (
    HISTORY_DRAWS,
    SPACING,
    VolatilityDraws,
    starting_volatility,
    volatility_prior,
    volatility_states,
)
from macrofan.models.var_draws import VarDraws, explained_rows

CHAINS, BURN_IN, MIN_ITERATIONS, REGRESSIONS = 2, 100, 200, 10
# Multiplications that paths may take when drawn with their coefficients, which gives the better log scores.
_DIRECT_WORK = 2e9
_ROUGH_TIGHTNESS = 0.1
# Sweeps of the volatility for each draw of the regression. With few draws, as in a long back-test, speed matters more.
SWEEPS, _FEW_DRAWS = 10, 1000


def roughly_weighted(window: Window) -> Window:
    """With each period weighted by its smoothed squared errors, to choose the prior's tightness and scale on."""
    rows = window.data.usable_rows(window.system.order)
    errors = window.ridge().residuals(_ROUGH_TIGHTNESS, list(range(len(window.scales))))
    squares = ((errors / window.scales) ** 2).mean(axis=1) + 1e-3
    variance = np.maximum(np.exp(gaussian_filter1d(np.log(squares), 1.5 * window.panel.per_year)), squares / 4)
    weights = np.ones(len(window.panel))
    weights[rows] = (variance / np.exp(np.log(variance).mean())) ** -0.5
    return window.weighted(weights)


@dataclass(frozen=True, eq=False)
class SharedVolatility:
    window: Window
    # Each with its Sigma at the sample's average volatility.
    regressions: list[Regression]
    volatility: VolatilityDraws
    # By draw, the sample's average of the log volatility.
    averages: Floats
    # (draws kept, periods): its path less that average, and o.
    paths: Floats
    outliers: Floats
    diagnostics: Diagnostics

    @classmethod
    def fit(cls, window: Window, tightness: float, draws: int, context: FitContext) -> "SharedVolatility":
        """`window` is roughly weighted."""
        system, data, size = window.system, window.data, len(window.scales)
        # At the usual scale of the error prior, a wide system would buy a smaller Sigma with a higher volatility.
        window = window.weighted(window.weights, window.ridge().best_multiple(tightness, size))
        rows, law = data.usable_rows(system.order), volatility_prior(window.panel, own=False, shared=True)
        observed = explained_rows(data, system.order).astype(float)
        sampler = SharedSampler.of(
            window.prior(), tightness, system.regressors(data, rows), data.values[rows], observed, law, window.block
        )
        sweeps = SWEEPS if draws >= _FEW_DRAWS else SPACING
        length = max(-(-draws // CHAINS), MIN_ITERATIONS)
        count = CHAINS * length
        laws, chances, log_variance = np.empty((count, size + 1, 3)), np.empty(count), np.empty(count)
        paths, outliers = np.empty((2, count, len(observed)))
        for chain in range(CHAINS):
            rng = context.rng(chain)
            state = starting_volatility(law, size, observed, rng)
            for step in range(-BURN_IN, length):
                root, slot = sampler.step(rng, state, sweeps)[1], chain * length + max(step, 0)
                laws[slot], chances[slot] = state.laws, state.outlier_chance[0]
                paths[slot], outliers[slot] = state.paths[-1], state.outliers
                log_variance[slot] = state.paths[-1, -1] + 2 * np.log(root.diagonal()).mean()
                if step % 20 == 0:
                    context.progress((chain + (step + BURN_IN) / (length + BURN_IN)) / CHAINS)
        volatility = VolatilityDraws(laws, np.pad(paths[:, -1:], ((0, 0), (size, 0))), chances)
        monitored = {"the last volatility": log_variance} | volatility.monitored(law, system.names)
        averages, regressions = paths.mean(axis=1), []
        for draw in range(count)[thinned(count, REGRESSIONS)]:
            weights = np.pad(np.exp(-0.5 * paths[draw]) / outliers[draw], (len(data) - len(observed), 0))
            regression = window.weighted(weights, window.scale_multiple).ridge().regression(tightness)
            regressions.append(regression.at_volatility(float(np.exp(averages[draw]))))
        kept = thinned(count, HISTORY_DRAWS)
        diagnostics = diagnose_chains("Gibbs sampler", len(rows), CHAINS, monitored)
        return cls(
            window, regressions, volatility, averages, (paths - averages[:, None])[kept], outliers[kept], diagnostics
        )

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        parts, now, future = self._parts(panel, horizon, rng, max_draws)
        form = joined_forms(
            [Iterated(self.window.system, *part).linear_forecast(panel, horizon, rng, None) for part in parts]
        )
        scale = np.repeat(future[..., None], form.responses.shape[3], axis=2)
        return replace(form, responses=form.responses * now[:, None, None, None], shock_scale=scale)

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        system = self.window.system
        work = self.window.spec.draws * horizon * len(system.names) ** 2 * system.width
        if self.window.block or work <= _DIRECT_WORK:
            return self.linear_forecast(panel, horizon, rng, None).simulate(rng)
        parts, now, future = self._parts(panel, horizon, rng, None)
        variances = np.split((now[:, None] * future) ** 2, np.cumsum([count for _, count in parts])[:-1])
        pairs = zip(parts, variances, strict=True)
        return joined_paths([Sequential(system, *part).simulate(panel, horizon, rng, own) for part, own in pairs])

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        parts, now, _ = self._parts(panel, 1, rng, max_draws)
        coefficients, impact = map(np.concatenate, zip(*(each.draw(rng, count) for each, count in parts), strict=True))
        return [system_draws(self.window.system, panel, coefficients, impact * now[:, None, None])]

    def states(self, last_only: bool) -> list[StatePath]:
        panel, sd = self.window.panel, np.exp(0.5 * (self.paths[:, -1:] if last_only else self.paths))
        usual = np.mean([each.scale.diagonal() / (each.student_dof - 2) for each in self.regressions], axis=0) ** 0.5
        own = (sd * each for each in usual[: len(panel.names)])
        return volatility_states(panel.variables, panel.end, own, None if last_only else self.outliers)

    def _parts(
        self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None
    ) -> tuple[list[tuple[Regression, int]], Floats, Floats]:
        """Regressions with their counts of draws; each draw's sd today, and over the horizon relative to that."""
        count = min(self.window.spec.draws, max_draws or self.window.spec.draws)
        # An even number from each, as they come in mirrored pairs.
        counts = np.diff(np.append(np.arange(len(self.regressions)) * (count // 2) // len(self.regressions) * 2, count))
        chosen = np.arange(count) * len(self.averages) // count
        own = self.volatility
        volatility = VolatilityDraws(own.laws[chosen], own.last[chosen], own.outlier_chances[chosen])
        following = np.random.default_rng(rng.integers(2**63))
        if (panel.start, len(panel)) != (self.window.panel.start, len(self.window.panel)):
            self._follow(panel, volatility, self.averages[chosen], following)
        now = np.exp(0.5 * (volatility.last[:, -1] - self.averages[chosen]))
        parts = [(regression, int(own)) for regression, own in zip(self.regressions, counts, strict=True) if own]
        return parts, now, volatility.future_scale(horizon, rng)[..., 0]

    def _follow(self, panel: Panel, volatility: VolatilityDraws, averages: Floats, rng: Generator) -> None:
        """Overwrite the last volatilities with draws given this panel's errors, at the mean of the parameters."""
        system, data = self.window.system, self.window.system.data(panel)
        rows, observed = data.usable_rows(system.order), explained_rows(data, system.order).astype(float)
        mean = np.mean([each.mean for each in self.regressions], axis=0)
        root = np.linalg.cholesky(np.mean([each.scale / each.dof for each in self.regressions], axis=0))
        errors = np.zeros((len(root), len(observed)))
        errors[:, observed > 0] = np.linalg.solve(root, (data.values[rows] - system.regressors(data, rows) @ mean).T)
        law = volatility_prior(panel, own=False, shared=True)._replace(hold_laws=True)
        state = starting_volatility(law, len(root), observed, rng)
        for draw in np.arange(-BURN_IN, len(averages)).clip(0):
            state.laws[:], state.outlier_chance[0] = volatility.laws[draw], volatility.outlier_chances[draw]
            draw_volatility(rng, contiguous(errors * np.exp(0.5 * averages[draw])), observed, law, state)
            volatility.last[draw] = state.paths[:, -1]
