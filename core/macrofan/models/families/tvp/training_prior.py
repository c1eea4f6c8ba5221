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
# Of the coefficient on a regressor of unit size that training says nothing of, in units of the errors' variance.
VAGUE_VARIANCE = 100.0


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
    def of(
        cls, training: Regression, whole: Regression, drift: float, *, diagonal: bool, centre: bool | None
    ) -> "TrainingPrior":
        """What does not move in training, such as a dummy or a peg, takes its size from the `whole` sample."""
        flat, pegged = training.flat
        if not (flat.any() or pegged.any()):
            basis = training.standardising(centre)
            return cls(training, basis, training.least_squares(basis), drift, diagonal)
        seen = training.regressors[training.observed]
        # Measured from its training value, a flat regressor leaves the prior of the constant as it is.
        origin = seen.mean(axis=0) * (flat | np.append(training.centred(centre), False))
        spread = [((each - origin) ** 2).mean(axis=0) for each in (whole.regressors[whole.observed], seen)]
        basis = np.diag(np.where(flat, *spread) ** -0.5)
        basis[-1] -= origin * basis.diagonal()
        moving = training.least_squares(basis[:, ~flat])
        coefficients, moments = np.zeros((len(pegged), len(flat))), np.diag(np.where(flat, VAGUE_VARIANCE, 0.0))
        coefficients[:, ~flat], moments[np.ix_(~flat, ~flat)] = moving.coefficients, moving.inverse_moments
        later = whole.least_squares(whole.standardising(centre=True)).covariance.diagonal()
        errors = moving.covariance * np.outer(~pegged, ~pegged) + np.diag(pegged * later)
        return cls(training, basis, LeastSquares(coefficients, errors, moments), drift, diagonal)

    def model(self, regression: Regression) -> Model:
        length, errors, moments = float(self.training.observations), self.fit.covariance, self.fit.inverse_moments
        # A vague coefficient drifts as if its regressor had moved in training, not as fast as its prior is wide.
        steps = np.where(np.diag(self.training.flat[0]), 1 / length, moments)
        if self.diagonal:
            variance = np.kron(errors.diagonal(), steps.diagonal())[None]
            errors = np.diag(errors.diagonal())
        else:
            variance = np.kron(errors, steps)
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
