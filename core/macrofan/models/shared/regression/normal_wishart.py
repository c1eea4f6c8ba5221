"""A multivariate regression whose coefficients and error covariance are Normal-inverse-Wishart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.errors import InputError
from macrofan.kernels.conjugate import draw_covariance_roots
from macrofan.kernels.random import normals
from macrofan.models.linear import contiguous


@dataclass(frozen=True, eq=False)
class Regression:
    """Sigma ~ IW(scale, dof), and given Sigma the coefficients are normal with covariance Sigma (x) R R'."""

    # (regressors, equations)
    mean: Floats
    scale: Floats
    dof: float
    # Multiplies rows of regressors by R, which a large model need not form.
    times_root: Callable[[Floats], Floats]

    @cached_property
    def root(self) -> Floats:
        return self.times_root(np.eye(len(self.mean)))

    @property
    def student_dof(self) -> float:
        """The degrees of freedom of any one coefficient or prediction."""
        return self.dof - len(self.scale) + 1

    def student_scale(self, regressors: Floats, *, with_shock: bool) -> Floats:
        """(rows, equations): the scale of the Student-t density of `regressors @ mean`, or of a new observation."""
        leverage = (self.times_root(regressors) ** 2).sum(axis=1)
        scale: Floats = np.sqrt(np.outer(leverage + with_shock, self.scale.diagonal() / self.student_dof))
        return scale

    def at_volatility(self, variance: float) -> "Regression":
        """The same distribution of coefficients, with Sigma multiplied by `variance`."""
        times_root = self.times_root
        return replace(self, scale=self.scale * variance, times_root=lambda rows: times_root(rows) / variance**0.5)

    def draw(self, rng: Generator, count: int) -> tuple[Floats, Floats]:
        """Coefficients (count, equations, regressors) and Cholesky factors of Sigma (count, equations, equations).

        Draws come in pairs mirrored about the mean, where an odd one out stays, so they average to it exactly.
        """
        width, size = self.mean.shape
        pairs = count // 2
        impact = draw_covariance_roots(rng, contiguous(self.scale[None]), float(self.dof), count - pairs)
        noise = (normals(rng, pairs * size, width) @ self.root.T).reshape(pairs, size, width)
        deviation = impact[:pairs] @ noise
        coefficients = np.tile(self.mean.T, (count, 1, 1))
        coefficients[0 : 2 * pairs : 2] += deviation
        coefficients[1::2] -= deviation
        return coefficients, np.repeat(impact, 2, axis=0)[:count]


def least_squares(regressors: Floats, outcomes: Floats, names: Sequence[str]) -> Regression:
    """OLS, with the degrees of freedom that give each equation its textbook Student-t intervals.

    The first regressor is the constant; `names` are those of the regressors and then the outcomes.
    """
    observations, width = regressors.shape
    block = np.hstack([regressors, outcomes])
    if observations < block.shape[1]:
        raise InputError(
            f"Too few observations: least squares has {observations} and needs {block.shape[1]}. "
            "Lengthen the sample or use fewer lags."
        )
    upper = np.asarray(np.linalg.qr(block, mode="r"))
    noise = 1e-8 * np.linalg.norm(upper[1:], axis=0) + 1e-13 * np.linalg.norm(upper, axis=0)
    dependent = np.flatnonzero(np.abs(upper.diagonal()) <= noise)
    if dependent.size:
        raise InputError(
            f"{names[dependent[0]]} follows exactly from the other terms of the regression, as a trend or a series "
            "beside its own change does, so least squares has no single answer. Remove it, use fewer lags, or use "
            '`kind = "conjugate_var"`.'
        )
    root: Floats = np.linalg.inv(upper[:width, :width])
    residual = upper[width:, width:]
    dof = observations - width + outcomes.shape[1] - 1
    return Regression(root @ upper[:width, width:], residual.T @ residual, dof, lambda rows: rows @ root)
