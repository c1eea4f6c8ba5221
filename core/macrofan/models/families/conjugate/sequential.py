"""Iterated paths drawn period by period from the updated predictive density, without drawing any coefficient."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.kernels.conjugate import advance_paths, paired
from macrofan.kernels.random import normals
from macrofan.models.linear import contiguous
from macrofan.models.predictive import Mixture, Predictive
from macrofan.models.shared.regression.iterated import Iterated
from macrofan.models.shared.regression.normal_wishart import Regression

# Paths at a time: enough for fast matrix products, and few enough to stay in the processor's cache.
_BATCH = 128
# Multiplications to spend on Gaussian components, and the fewest and the most of them.
_COMPONENT_WORK, _FEWEST, _MOST = 5e8, 100, 500
# How much wider than its Student-t components a density must be for Gaussian ones to give better log scores:
# with all of them, and with the few that a large model can afford.
_SPREAD_FOR_MOST, _SPREAD_FOR_FEWER = 1.5, 3.0


@dataclass(frozen=True, eq=False)
class Sequential(Iterated):
    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        """Each period's Student-t density given its path is a mixture for the predictive density at no extra cost.

        For a persistent variable those components are so narrow that the mixture's tails, and so its log scores,
        are noisy. The Gaussian densities given draws of the parameters then take their place.
        """
        predictive = self.simulate(panel, horizon, rng)
        targets = [panel.names.index(name) for name in panel.targets]
        spread = predictive.draws[:1000, -1, targets].std(axis=0) / predictive.mixture.scale[:1000, -1, targets].mean(0)
        affordable = _COMPONENT_WORK / (horizon * len(self.system.names) ** 2 * self.system.width)
        if spread.max() <= (_SPREAD_FOR_MOST if affordable >= _MOST else _SPREAD_FOR_FEWER):
            return predictive
        components = min(int(np.clip(affordable, _FEWEST, _MOST)), self.draws)
        given_parameters = Iterated(self.system, self.regression, components).predict(panel, horizon, rng)
        return replace(predictive, mixture=given_parameters.mixture)

    def simulate(self, panel: Panel, horizon: int, rng: Generator, variance: Floats | None = None) -> Predictive:
        """`variance` (draws, horizon) multiplies Sigma in each period."""
        variance = np.ones((self.draws, horizon)) if variance is None else variance
        system, regression, data = self.system, self.regression, self.system.data(panel)
        future, size = len(data) + np.arange(horizon), len(system.observed)
        first, deterministic = system.regressors(data, future[:1]), system.deterministic(data, future)
        weights = np.vstack([regression.root.T, regression.mean.T])
        # Draws stay on the last axis in memory, where quantiles and scores want them too.
        paths, location, scale = np.empty((3, horizon, size, self.draws))
        for number, (shocks, shock_scale) in enumerate(_mirrored_shocks(regression, rng, self.draws, horizon)):
            batch = slice(number * _BATCH, (number + 1) * _BATCH)
            mean, stretch = self._steps(first, deterministic, weights, shocks, contiguous(variance[batch].T))
            location[..., batch] = mean[:, :size] + system.centre[:, None]
            paths[..., batch] = location[..., batch] + stretch * shocks[:, :size]
            scale[..., batch] = stretch * shock_scale[:, :size]
        dof = regression.student_dof + np.arange(horizon, dtype=float)
        paths, location, scale = (np.moveaxis(each, 2, 0) for each in (paths, location, scale))
        return Predictive(paths, Mixture(location, scale, dof))

    def _steps(
        self, first: Floats, deterministic: Floats, weights: Floats, shocks: Floats, variance: Floats
    ) -> tuple[Floats, Floats]:
        """Each step's mean given the steps before, and what multiplies its shock: (horizon, n or 1, paths)."""
        horizon, size, count = shocks.shape
        fixed, regressors = self.system.fixed, np.repeat(first.T, count, axis=1)
        projected, factor = np.empty((horizon, len(weights), count)), np.empty((horizon, horizon, count))
        mean = np.empty_like(shocks)
        for step in range(horizon):
            regressors[:fixed] = deterministic[step, :, None]
            np.matmul(weights, regressors, out=projected[step])
            advance_paths(step, projected, factor, shocks, variance, mean)
            regressors[fixed + size :] = regressors[self.system.earlier]
            regressors[fixed : fixed + size] = mean[step] + factor[step, step] * shocks[step]
        return mean, factor.diagonal().T[:, None]


def _mirrored_shocks(
    regression: Regression, rng: Generator, draws: int, horizon: int
) -> Iterator[tuple[Floats, Floats]]:
    """Batches (horizon, n, paths) of N(0, Sigma) shocks and their Student-t scales, with Sigma integrated out.

    Given the earlier shocks, the next is Student-t with their squares added to the scale. Paths come in pairs of
    opposite sign, which takes nearly all the noise out of the mean.
    """
    pairs = (draws + 1) // 2
    shocks = np.linalg.cholesky(regression.scale) @ normals(rng, horizon, len(regression.scale), pairs)
    scales, squares = np.empty_like(shocks), regression.scale.diagonal()[:, None]
    for step in range(horizon):
        dof = regression.student_dof + step
        shocks[step] += np.einsum("jd,jid->id", normals(rng, step, pairs), shocks[:step])
        shocks[step] /= np.sqrt(rng.chisquare(dof, pairs))
        scales[step], squares = np.sqrt(squares / dof), squares + shocks[step] ** 2
    for start in range(0, draws, _BATCH):
        count = min(_BATCH, draws - start)
        yield paired(shocks, start // 2, count, -1.0), paired(scales, start // 2, count, 1.0)
