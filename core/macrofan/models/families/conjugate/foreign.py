"""A conjugate VAR whose first variables are a block of their own.

One Normal-inverse-Wishart prior gives every equation the same regressors. So the system is split into the foreign block
on its own lags, and the domestic given the foreign (Zha 1999). That second part is the same as with no restriction.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.models.families.conjugate.prior import Prior
from macrofan.models.families.conjugate.ridge import EVERY, Ridge
from macrofan.models.shared.regression.normal_wishart import Regression
from macrofan.models.shared.regression.system import System


@dataclass(frozen=True, eq=False)
class ForeignBlock:
    size: int
    # Those of its equations, among the whole system's.
    regressors: Integers

    @classmethod
    def of(cls, system: System, size: int) -> "ForeignBlock":
        own = np.flatnonzero(system.lagged % len(system.names) < size)
        return cls(size, np.concatenate([np.arange(system.fixed), system.fixed + own]))

    def prior(self, whole: Prior) -> Prior:
        fixed, dummies = len(whole.fixed_variance), whole.dummy_regressors[:, self.regressors]
        kept = dummies.any(axis=1)
        return Prior(
            mean=whole.mean[self.regressors, : self.size],
            fixed_variance=whole.fixed_variance,
            lag_variance=whole.lag_variance[self.regressors[fixed:] - fixed],
            scale=whole.scale[: self.size],
            dummy_regressors=dummies[kept],
            dummy_outcomes=whole.dummy_outcomes[kept, : self.size],
        )

    def data(self, regressors: Floats, outcomes: Floats) -> tuple[Floats, Floats]:
        return regressors[:, self.regressors], outcomes[:, : self.size]

    def restricted(self, whole: Floats, own: Floats, links: Floats) -> Floats:
        """Coefficients (..., equations, regressors) with the block's `own`. `links` regress errors on its errors."""
        placed = np.zeros_like(whole[..., : self.size, :])
        placed[..., self.regressors] = own
        domestic = whole[..., self.size :, :] + links @ (placed - whole[..., : self.size, :])
        return np.concatenate([placed, domestic], axis=-2)


@dataclass(frozen=True, eq=False)
class BlockRegression(Regression):
    """Only `mean` and `draw` are of the restricted system. It has no closed-form predictive density."""

    block: ForeignBlock
    whole: Regression
    foreign: Regression

    @classmethod
    def of(cls, block: ForeignBlock, whole: Regression, foreign: Regression) -> "BlockRegression":
        size = block.size
        links = np.linalg.solve(whole.scale[:size, :size], whole.scale[:size, size:]).T.astype(np.float64)
        mean = block.restricted(whole.mean.T, foreign.mean.T, links).T
        # The foreign errors' own covariance, and what it passes on to the domestic ones.
        passed = np.vstack([np.eye(size), links])
        own = foreign.scale * (whole.student_dof - 2) / (foreign.student_dof - 2)
        scale = whole.scale + passed @ (own - whole.scale[:size, :size]) @ passed.T
        return cls(mean, scale, whole.dof, whole.times_root, block, whole, foreign)

    def draw(self, rng: Generator, count: int) -> tuple[Floats, Floats]:
        (own, own_impact), size = self.foreign.draw(rng, count), self.block.size
        coefficients, impact = self.whole.draw(rng, count)
        links = impact[:, size:, :size] @ np.linalg.inv(impact[:, :size, :size])
        impact[:, :size, :size], impact[:, size:, :size] = own_impact, links @ own_impact
        return self.block.restricted(coefficients, own, links), impact

    def at_volatility(self, variance: float) -> "BlockRegression":
        whole, foreign = (each.at_volatility(variance) for each in (self.whole, self.foreign))
        return replace(self, scale=self.scale * variance, times_root=whole.times_root, whole=whole, foreign=foreign)


class BlockRidge(Ridge):
    """Its `residuals` and `fitted_share`, which serve rough purposes, are those with no restriction."""

    def __init__(self, prior: Prior, regressors: Floats, outcomes: Floats, block: ForeignBlock) -> None:
        super().__init__(prior, regressors, outcomes)
        self._block, self._foreign = block, Ridge(block.prior(prior), *block.data(regressors, outcomes))

    def coefficients(self, tightness: float, equations: slice | list[int] = EVERY) -> Floats:
        return self.regression(tightness).mean[:, equations]

    def regression(self, tightness: float) -> Regression:
        whole = self._regression(tightness, super().coefficients(tightness))
        return BlockRegression.of(self._block, whole, self._foreign.regression(tightness))

    def log_marginal(self, tightness: float, size: int) -> float:
        """The unrestricted density, with its foreign part exchanged."""
        own = self._block.size
        domestic = super().log_marginal(tightness, size) - super().log_marginal(tightness, own)
        return domestic + self._foreign.log_marginal(tightness, own)

    def profile_terms(self, tightness: float, size: int) -> tuple[Floats, Floats]:
        own = self._block.size
        (whole, weights), (lost, lost_weights) = (
            super().profile_terms(tightness, size),
            super().profile_terms(tightness, own),
        )
        foreign, foreign_weights = self._foreign.profile_terms(tightness, own)
        return np.concatenate([whole, lost, foreign]), np.concatenate([weights, -lost_weights, foreign_weights])
