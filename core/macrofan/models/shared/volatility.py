"""Stochastic volatility around any sampler: the setting, a chain's start, and what follows from the draws."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel, Variable
from macrofan.kernels.log_variance import MEAN, PERSISTENCE, STEP
from macrofan.kernels.state_space.lanes import zeros
from macrofan.kernels.volatility import OUTLIER_SIZES, Volatility, VolatilityPrior, set_precision
from macrofan.models.base import ModelSpec
from macrofan.models.findings import StatePath
from macrofan.models.predictive import Summary
from macrofan.models.reads import Reads

YEARS_BETWEEN_OUTLIERS = 10
OFFSET = 1e-3
# The law of the volatility moves slowly, so a sampler keeps one iteration in this many, on top of `thin`.
SPACING = 3
# Draws whose paths over the sample are kept, for the Volatility view.
HISTORY_DRAWS = 500


class VolatilitySpec(ModelSpec):
    volatility: Literal["constant", "stochastic"] = "constant"
    """Stochastic lets shocks be larger in some years than in others, so that the bands suit the present."""

    @property
    def stochastic(self) -> bool:
        return self.volatility == "stochastic"

    def reads(self) -> Reads:
        return replace(super().reads(), outliers=self.stochastic)


def volatility_prior(panel: Panel, *, own: bool, shared: bool) -> VolatilityPrior:
    return VolatilityPrior(own, shared, YEARS_BETWEEN_OUTLIERS * panel.per_year - 1.0, OFFSET, False)


def starting_volatility(prior: VolatilityPrior, size: int, observed: Floats, rng: Generator) -> Volatility:
    """Scattered, so that chains that agree have earned it."""
    laws = np.zeros((size + 1, 3))
    moving = _moving(prior, size)
    laws[:size, MEAN] = 0.5 * prior.own * rng.standard_normal(size)
    laws[:, PERSISTENCE] = rng.uniform(0.7, 0.97, size + 1)
    laws[:, STEP] = moving * rng.uniform(0.1, 0.4, size + 1)
    paths = np.repeat(laws[:, [MEAN]], len(observed), axis=1)
    chance = np.array([1 / (1 + prior.calm_periods)])
    state = Volatility(paths, laws, np.ones(len(observed)), chance, zeros(size, len(observed)))
    set_precision(observed, state)
    return state


def _moving(prior: VolatilityPrior, size: int) -> Floats:
    return np.array([prior.own] * size + [prior.shared], dtype=float)


@dataclass(frozen=True, eq=False)
class VolatilityDraws:
    """Each has the draws as its first axis, and the rest as in the kernel's `Volatility`."""

    laws: Floats
    # (draws, n + 1): the log variances in the last period.
    last: Floats
    outlier_chances: Floats

    @property
    def last_sd(self) -> Floats:
        """(draws, n): of each e, were the period no outlier."""
        return np.exp(0.5 * (self.last[:, :-1] + self.last[:, -1:]))

    def future_scale(self, horizon: int, rng: Generator) -> Floats:
        """(draws, horizon, n): each e's sd relative to `last_sd`, outliers included."""
        mean, phi, step = (self.laws[..., column] for column in (MEAN, PERSISTENCE, STEP))
        moves, level = rng.standard_normal((horizon, *self.last.shape)), self.last
        for shocks in moves:
            level = mean + phi * (level - mean) + step * shocks
            shocks[:] = level - self.last
        hit = rng.random((horizon, len(level))) < self.outlier_chances
        outliers = np.where(hit, rng.choice(OUTLIER_SIZES, hit.shape), 1.0)
        scale = np.exp(0.5 * (moves[..., :-1] + moves[..., -1:])) * outliers[..., None]
        return np.ascontiguousarray(scale.swapaxes(0, 1))

    def monitored(self, prior: VolatilityPrior, names: Sequence[str]) -> dict[str, Floats]:
        labels = [*(f"the volatility of {name}" for name in names), "the shared volatility"]
        return {
            f"the {what} {labels[row]}": self.laws[:, row, column]
            for row in np.flatnonzero(_moving(prior, len(names)))
            for what, column in (("persistence of", PERSISTENCE), ("size of the steps in", STEP))
        }


def volatility_states(
    variables: Sequence[Variable], end: pd.Period, sd: Iterable[Floats], outliers: Floats | None = None
) -> list[StatePath]:
    """Each variable's `sd` is (draws, periods up to `end`), and so is `outliers`, which holds o."""
    paths = []
    for each, own in zip(variables, sd, strict=True):
        start, summary = end + (1 - own.shape[1]), Summary.of_draws(own)
        paths.append(StatePath(state="volatility", variable=each.name, start=start, summary=summary, unit=each.unit))
    if outliers is not None:
        chance = (outliers > 1).mean(axis=0)
        summary = Summary.of_normal(chance, np.zeros_like(chance))
        paths.append(StatePath(state="outlier_probability", variable="all", start=start, summary=summary))
    return paths
