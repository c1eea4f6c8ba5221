"""A Gibbs sampler for one volatility that all equations share, which keeps the Kronecker form (Chan 2020)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas, lapack

from macrofan.arrays import Floats
from macrofan.errors import EstimationError
from macrofan.kernels.conjugate import draw_covariance_roots
from macrofan.kernels.random import normals
from macrofan.kernels.volatility import Volatility, VolatilityPrior, draw_volatility, level_prior, set_precision
from macrofan.models.families.conjugate.foreign import ForeignBlock
from macrofan.models.families.conjugate.prior import Prior
from macrofan.models.linear import contiguous


@dataclass(frozen=True, eq=False)
class SharedSampler:
    """The regression in directions whose prior is N(0, Sigma). There are no more of them than observations."""

    prior: VolatilityPrior
    # (periods,): 1 or 0. The rows below are the observed periods, then the prior's dummy observations.
    observed: Floats
    directions: Floats
    surprises: Floats
    scale: Floats
    # Of a foreign block, whose own regression replaces the first equations. The rest is the same given their errors.
    foreign: "SharedSampler | None" = None

    @classmethod
    def of(
        cls,
        prior: Prior,
        tightness: float,
        regressors: Floats,
        outcomes: Floats,
        observed: Floats,
        law: VolatilityPrior,
        block: ForeignBlock | None = None,
    ) -> "SharedSampler":
        foreign = None
        if block:
            foreign = cls.of(block.prior(prior), tightness, *block.data(regressors, outcomes), observed, law)
        regressors = np.vstack([regressors, prior.dummy_regressors])
        surprises = np.vstack([outcomes, prior.dummy_outcomes]) - regressors @ prior.mean
        sd = np.sqrt(np.concatenate([prior.fixed_variance, tightness**2 * prior.lag_variance]))
        basis, strength, _ = np.linalg.svd(regressors * sd, full_matrices=False)
        return cls(law, observed, basis * strength, surprises, np.diag(prior.scale), foreign)

    def step(self, rng: Generator, state: Volatility, sweeps: int = 2) -> tuple[Floats, Floats]:
        """Update `state` `sweeps` times; return the coefficients on the directions and the Cholesky factor of Sigma."""
        coefficients, root = self.draw_regression(rng, state)
        whitened, squares, dof = self._whitened(coefficients, root)
        if self.foreign:
            own, own_squares, own_dof = self.foreign._whitened(*self.foreign.draw_regression(rng, state))
            whitened[: len(own)], squares[: len(own)], dof[: len(own)] = own, own_squares, own_dof
        seen, errors = self.observed > 0, np.zeros(state.precision.shape)
        errors[:, : len(seen)][:, seen] = whitened
        for _ in range(sweeps):
            draw_volatility(rng, errors, self.observed, self.prior, state)
        return coefficients, root * self._trade_level(rng, state, squares.sum(), dof.sum()) ** -0.5

    def _whitened(self, coefficients: Floats, root: Floats) -> tuple[Floats, Floats, Floats]:
        """By equation, given those before it: its errors, and the squares and degrees of freedom of its prior."""
        size, count = len(root), int((self.observed > 0).sum())
        rows = np.vstack([self.surprises - self.directions @ coefficients, coefficients, np.sqrt(self.scale)])
        whitened = blas.dtrsm(1.0, root, rows.T, lower=True)
        dof = len(rows) - count - size + 3.0 + 2 * np.arange(size, dtype=np.float64)
        return whitened[:, :count], (whitened[:, count:] ** 2).sum(axis=1), dof

    def draw_regression(self, rng: Generator, state: Volatility) -> tuple[Floats, Floats]:
        (rows, width), size = self.directions.shape, len(self.scale)
        precision = state.precision[0, : len(self.observed)][self.observed > 0]
        weights = np.sqrt(np.concatenate([precision, np.ones(rows - len(precision))]))[:, None]
        block = np.hstack([self.directions, self.surprises]) * weights
        moments = blas.dsyrk(1.0, block.T, lower=True)
        moments[range(width), range(width)] += 1
        moments[width:, width:] += self.scale
        # Its last block is the factor of the posterior scale.
        factor, failed = lapack.dpotrf(moments, lower=True, overwrite_a=True)
        if failed:
            raise EstimationError("Some variables move almost exactly together. Remove one, or lower `tightness`.")
        scale = contiguous((factor[width:, width:] @ factor[width:, width:].T)[None])
        root = draw_covariance_roots(rng, scale, size + 2.0 + rows, 1)[0]
        shift = factor[width:, :width] + root @ normals(rng, size, width)
        return blas.dtrsm(1.0, factor[:width, :width], shift.T, lower=True, trans_a=True), root

    def _trade_level(self, rng: Generator, state: Volatility, squares: float, dof: float) -> float:
        """Multiply the volatility by a number and divide Sigma by it, which only the priors resist."""
        factor = rng.chisquare(dof) / squares
        (slope, bend), move = level_prior(state.paths[-1], state.laws[-1]), np.log(factor)
        if move * (slope - 0.5 * move * bend) < -rng.standard_exponential():
            return 1.0
        state.paths[-1] += move
        set_precision(self.observed, state)
        return float(factor)
