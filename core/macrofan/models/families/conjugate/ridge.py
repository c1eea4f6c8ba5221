"""One regression's posterior at every tightness, from a single singular value decomposition."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from macrofan.arrays import Floats
from macrofan.models.families.conjugate.prior import Prior
from macrofan.models.shared.regression.normal_wishart import Regression

EVERY = slice(None)


class Ridge:
    """The constant and exogenous variables, whose prior does not tighten, are integrated out first.

    What remains is a ridge regression on lags in units of their prior standard deviation. Its decomposition has
    as many directions as there are lags or observations, whichever are fewer.
    """

    def __init__(self, prior: Prior, regressors: Floats, outcomes: Floats) -> None:
        self.prior, self._observations = prior, len(outcomes)
        regressors = np.vstack([regressors, prior.dummy_regressors])
        surprises = np.vstack([outcomes, prior.dummy_outcomes]) - regressors @ prior.mean
        fixed, lagged = np.hsplit(regressors, [len(prior.fixed_variance)])
        fixed_sd, self._lag_sd = np.sqrt(prior.fixed_variance), np.sqrt(prior.lag_variance)
        self._fixed_basis, strength, rotation = np.linalg.svd(fixed * fixed_sd, full_matrices=False)
        self._fixed_left = 1 / np.sqrt(1 + strength**2)
        self._fixed_root = fixed_sd[:, None] * rotation.T * self._fixed_left
        gain = (self._fixed_root * strength * self._fixed_left) @ self._fixed_basis.T
        self._fixed_on_lags, self._fixed_on_surprises = gain @ lagged, gain @ surprises
        self._basis, self._singular, self._directions = np.linalg.svd(
            self._whiten(lagged) * self._lag_sd, full_matrices=False
        )
        whitened = self._whiten(surprises)
        self._explained = self._basis.T @ whitened
        self._unexplained = whitened - self._basis @ self._explained
        self._least_scale = np.diag(prior.scale) + self._unexplained.T @ self._unexplained

    def coefficients(self, tightness: float, equations: slice | list[int] = EVERY) -> Floats:
        """The posterior mean, (regressors, equations)."""
        weights = tightness**2 * self._singular * self._unshrunk(tightness)
        lagged = self._lag_sd[:, None] * (self._directions.T @ (weights[:, None] * self._explained[:, equations]))
        fixed = self._fixed_on_surprises[:, equations] - self._fixed_on_lags @ lagged
        mean: Floats = self.prior.mean[:, equations] + np.vstack([fixed, lagged])
        return mean

    def residuals(self, tightness: float, equations: list[int]) -> Floats:
        """(observations, equations), at the posterior mean. The tightness may be 0."""
        left = self._basis @ (self._unshrunk(tightness)[:, None] * self._explained[:, equations])
        return self._whiten(self._unexplained[:, equations] + left)[: self._observations]

    def fitted_share(self, tightness: float) -> float:
        """The lags' effective number of parameters over the number of observations; at 1 they fit every one."""
        return float((1 - self._unshrunk(tightness)).sum() / len(self._basis))

    def regression(self, tightness: float) -> Regression:
        return self._regression(tightness, self.coefficients(tightness))

    def _regression(self, tightness: float, mean: Floats) -> Regression:
        left = np.sqrt(self._unshrunk(tightness))

        def times_root(rows: Floats) -> Floats:
            fixed, lagged = np.hsplit(rows, [len(self._fixed_root)])
            lagged = (lagged - fixed @ self._fixed_on_lags) * (tightness * self._lag_sd)
            along = lagged @ self._directions.T
            # Directions that the data never visited keep their prior variance.
            spanned = along.shape == lagged.shape
            lagged = along * left if spanned else lagged - (along * (1 - left)) @ self._directions
            return np.hstack([fixed @ self._fixed_root, lagged])

        size = len(self.prior.scale)
        dof = size + 2 + len(self._basis)
        return Regression(mean, self._scale(tightness, size), dof, times_root)

    def log_marginal(self, tightness: float, size: int) -> float:
        """The log density of the first `size` equations' outcomes, given the regressors and any dummy observations."""
        rows, dof = len(self._basis), size + 2
        halves = (dof - np.arange(size)) / 2
        log_spread = np.log1p((tightness * self._singular) ** 2).sum() - 2 * np.log(self._fixed_left).sum()
        joint = (
            (special.gammaln(halves + rows / 2) - special.gammaln(halves)).sum()
            - size / 2 * (rows * np.log(np.pi) + log_spread)
            + dof / 2 * np.log(self.prior.scale[:size]).sum()
            - (dof + rows) * np.log(np.linalg.cholesky(self._scale(tightness, size)).diagonal()).sum()
        )
        return float(joint) - (self._dummies.log_marginal(tightness, size) if rows > self._observations else 0)

    def profile_log_marginal(self, tightness: float, size: int) -> float:
        """The same with the inverse Wishart's scale multiplied by whichever number, from 1 up, fits best.

        With n + 2 degrees of freedom the prior expects the other variables to explain nearly all of each error. If
        its scale is held, a wide system escapes that belief through a loose prior on the lags, even on white noise.
        So Giannone, Lenza and Primiceri (2015) estimate the scale too. Below 1, an identity would drive it to zero.
        """
        return self.log_marginal(tightness, size) + self._profile(tightness, size)[1]

    def best_multiple(self, tightness: float, size: int) -> float:
        return self._profile(tightness, size)[0]

    def profile_terms(self, tightness: float, size: int) -> tuple[Floats, Floats]:
        """Roots and weights: the multiple k adds the sum of weights * log(1 + (k - 1) / roots) to the log density."""
        dof = size + 2
        roots, weights = self._relative_scale(tightness, size), np.full(size, -(dof + len(self._basis)) / 2)
        dummies = len(self._basis) - self._observations
        roots = np.append(roots, self._dummies._relative_scale(tightness, size) if dummies else np.ones(size))
        return roots, np.append(weights, np.full(size, (dof + dummies) / 2))

    def _profile(self, tightness: float, size: int) -> tuple[float, float]:
        """That number, and what it adds to the log density."""
        from scipy.optimize import brentq

        (roots, weights), dof = self.profile_terms(tightness, size), size + 2

        def slope(log_multiple: float) -> float:
            return float(weights @ (1 / (1 + (roots - 1) * np.exp(-log_multiple))))

        best = brentq(slope, 0, np.log(roots.max() * (dof + len(self._basis))), xtol=1e-6) if slope(0) > 0 else 0
        return float(np.exp(best)), float(weights @ np.log1p(np.expm1(best) / roots))

    def _relative_scale(self, tightness: float, size: int) -> Floats:
        """The eigenvalues of the posterior scale in units of the prior's."""
        sd = np.sqrt(self.prior.scale[:size])
        roots: Floats = np.linalg.eigvalsh(self._scale(tightness, size) / np.outer(sd, sd)).clip(1)
        return roots

    @cached_property
    def _dummies(self) -> "Ridge":
        regressors, outcomes = self.prior.dummy_regressors, self.prior.dummy_outcomes
        return Ridge(
            replace(self.prior, dummy_regressors=regressors[:0], dummy_outcomes=outcomes[:0]), regressors, outcomes
        )

    def _unshrunk(self, tightness: float) -> Floats:
        """The share of each direction that the regression leaves in the residuals."""
        share: Floats = 1 / (1 + (tightness * self._singular) ** 2)
        return share

    def _scale(self, tightness: float, size: int) -> Floats:
        left = np.sqrt(self._unshrunk(tightness))[:, None] * self._explained[:, :size]
        scale: Floats = self._least_scale[:size, :size] + left.T @ left
        return scale

    def _whiten(self, block: Floats) -> Floats:
        whitened: Floats = block - (self._fixed_basis * (1 - self._fixed_left)) @ (self._fixed_basis.T @ block)
        return whitened
