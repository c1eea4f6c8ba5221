"""The regressions of Franta (2016): stage h explains y(t) by the earlier stages' forecasts from t - h."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.errors import EstimationError
from macrofan.kernels.conjugate import draw_covariance_roots, solve_rows
from macrofan.models.families.conjugate.window import Window
from macrofan.models.linear import contiguous

Calibration = Literal["standard", "loose", "tight"]
_ON_FITTED_VALUES = {"standard": 2, "loose": 1, "tight": 3}


def stage_prior(tightness: float, stage: int, lags: int, calibration: Calibration) -> tuple[int, float, float]:
    """What multiplies the prior's scale, the tightness on observed lags, and that on lags holding fitted values."""
    if stage == 1:
        return 1, tightness, tightness
    inflation = 1 if calibration == "loose" else min(stage, lags)
    observed = tightness / math.sqrt(inflation)
    return inflation, observed, observed / _ON_FITTED_VALUES[calibration]


def stage_rows(panel: Panel, order: int, stage: int) -> Integers:
    """A stage's observations. Earlier stages read the exogenous variables on the way, so none may be excluded."""
    rows = panel.usable_rows(order, stage)
    for back in range(1, stage if panel.exogenous else 1):
        rows = rows[panel.included[rows - back]]
    return rows


@dataclass(frozen=True, eq=False)
class _Stage:
    # Positions among the origins of those that have an outcome at this stage.
    used: Integers
    # (origins, constant and exogenous variables) and (used, equations)
    deterministic: Floats
    outcomes: Floats
    # The cross-products of (regressors, outcomes) that are the same for every draw: the prior's and the outcomes'.
    moments: Floats
    dof: float


class Stages:
    def __init__(self, window: Window, tightness: float, calibration: Calibration, horizon: int) -> None:
        self.window, self.tightness, self.calibration = window, tightness, calibration
        system, data = window.system, window.data
        rows = [stage_rows(data, system.order, stage) for stage in range(1, horizon + 1)]
        origins = np.unique(np.concatenate([each - stage for stage, each in enumerate(rows, 1)]))
        self._first = system.regressors(data, origins + 1)
        self._stages = [self._prepare(stage, each, origins) for stage, each in enumerate(rows, 1)]

    def estimate(self, first: Floats, rngs: list[Generator] | None = None) -> Iterator[tuple[Floats, Floats]]:
        """From stage 2 on: coefficients (draws, equations, regressors) and error covariances, for each draw `first`
        of stage 1. They are posterior means or, with a generator for each stage, draws."""
        regressors = np.repeat(self._first[None], len(first), axis=0)
        coefficients = first
        for position, stage in enumerate(self._stages[1:], 1):
            self._advance(regressors, coefficients, stage)
            coefficients, covariance = _posterior(regressors, stage, rngs[position] if rngs else None)
            yield coefficients, covariance

    def squared_errors(self, coefficients: Floats) -> Floats:
        """(stages, equations): mean squared in-sample errors with `coefficients` (stages, equations, regressors)."""
        regressors, errors = self._first[None].copy(), []
        for position, stage in enumerate(self._stages):
            if position:
                self._advance(regressors, coefficients[position - 1 : position], stage)
            errors.append(((stage.outcomes - regressors[0, stage.used] @ coefficients[position].T) ** 2).mean(axis=0))
        return np.array(errors)

    def _advance(self, regressors: Floats, coefficients: Floats, stage: _Stage) -> None:
        system = self.window.system
        fitted = regressors @ coefficients.mT
        system.advance(regressors.reshape(-1, system.width), fitted.reshape(-1, len(system.names)))
        regressors[..., : system.fixed] = stage.deterministic

    def _prepare(self, stage: int, rows: Integers, origins: Integers) -> _Stage:
        system, data, prior = self.window.system, self.window.data, self.window.prior()
        inflation, observed, fitted = stage_prior(self.tightness, stage, system.lags, self.calibration)
        tightness = np.where(system.lagged // len(system.names) < stage - 1, fitted, observed)
        # The inflated scale also divides each lag's variance, as in the paper's equation (15).
        variance = np.concatenate([prior.fixed_variance, tightness**2 * prior.lag_variance / inflation])
        implied = np.hstack([np.eye(system.width), prior.mean]) / np.sqrt(variance)[:, None]
        dummies = np.vstack([implied, np.hstack([prior.dummy_regressors, prior.dummy_outcomes])])
        outcomes = data.values[rows]
        moments = dummies.T @ dummies
        moments[system.width :, system.width :] += outcomes.T @ outcomes + np.diag(inflation * prior.scale)
        # Origins whose target lies beyond the sample are never used again, so any row will do for them.
        deterministic = system.deterministic(data, np.minimum(origins + stage, len(data) - 1))
        dof = len(system.names) + 2 + len(prior.dummy_outcomes) + len(rows)
        return _Stage(np.searchsorted(origins, rows - stage), deterministic, outcomes, moments, float(dof))


def _posterior(regressors: Floats, stage: _Stage, rng: Generator | None) -> tuple[Floats, Floats]:
    """One Cholesky factor of all the cross-products holds both the coefficients and the residual scale."""
    draws, _, width = regressors.shape
    size = stage.outcomes.shape[1]
    unbroken = stage.used[-1] == len(stage.used) - 1
    used = regressors[:, : len(stage.used)] if unbroken else regressors[:, stage.used]
    moments = np.repeat(stage.moments[None], draws, axis=0)
    moments[:, :width, :width] += used.mT @ used
    moments[:, width:, :width] += stage.outcomes.T @ used
    try:
        lower = np.asarray(np.linalg.cholesky(moments), float)
    except np.linalg.LinAlgError:
        raise EstimationError(
            "The fitted values of the earlier stages are too nearly collinear for so loose a prior. "
            "Lower the tightness, or shorten the horizon."
        ) from None
    coefficients, root = lower[:, width:, :width].copy(), lower[:, width:, width:]
    if rng is None:
        root = root / math.sqrt(stage.dof - size - 1)
    else:
        root = draw_covariance_roots(rng, contiguous(root @ root.mT), stage.dof, draws)
        coefficients += root @ rng.standard_normal(coefficients.shape)
    solve_rows(lower, coefficients)
    return coefficients, root @ root.mT
