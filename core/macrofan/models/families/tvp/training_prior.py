"""Ravnik's (2014) prior, from least squares on the first observations."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np

from macrofan.arrays import Floats
from macrofan.kernels.tvp import diagonal, full
from macrofan.kernels.tvp.model import Model
from macrofan.models.families.tvp.regression import LeastSquares, Regression
from macrofan.models.linear import contiguous

# Ravnik's drift, and the length of his sample in training samples: 55 quarters to 20.
USUAL_DRIFT, _USUAL_LENGTH = 0.1, 55 / 20


def default_drift(training: Regression, estimation: Regression) -> float:
    """Steps add up, so a longer sample gets smaller ones, with the same variance in total."""
    return USUAL_DRIFT * min(_USUAL_LENGTH * training.observations / len(estimation.values), 1.0)


@dataclass(frozen=True, eq=False)
class TrainingPrior:
    """With T0 observations giving b, V and S: a[0] ~ N(b, V), R ~ IW(T0 S, T0) and Q ~ IW(T0 drift V, T0).

    Coefficients are those on `regressors @ basis`, which keeps large levels and tiny units well conditioned.
    """

    training: Regression
    basis: Floats
    fit: LeastSquares
    drift: float
    diagonal: bool

    @classmethod
    def of(cls, training: Regression, drift: float, *, diagonal: bool, centre: bool | None) -> "TrainingPrior":
        basis = training.standardising(centre)
        return cls(training, basis, training.least_squares(basis), drift, diagonal)

    def model(self, regression: Regression) -> Model:
        length, errors, moments = float(self.training.observations), self.fit.covariance, self.fit.inverse_moments
        if self.diagonal:
            variance = np.kron(errors.diagonal(), moments.diagonal())[None]
            errors = np.diag(errors.diagonal())
        else:
            variance = np.kron(errors, moments)
        return Model(
            values=contiguous(regression.values),
            regressors=contiguous(regression.regressors @ self.basis),
            start_mean=contiguous(self.fit.coefficients.reshape(1, -1)),
            start_errors=contiguous(np.linalg.cholesky(errors).astype(float)),
            start_moments=contiguous(np.linalg.cholesky(moments).astype(float)),
            error_scale=contiguous(length * errors),
            error_dof=length,
            drift_scale=contiguous(length * self.drift * variance),
            drift_dof=length if self.diagonal else max(length, len(variance) + 2.0),
        )

    @property
    def sampler(self) -> ModuleType:
        return diagonal if self.diagonal else full
