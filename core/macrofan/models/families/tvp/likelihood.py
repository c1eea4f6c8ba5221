"""The likelihood of Bekiros and Paccagnini's (2015) time-varying VAR, with one variance regime or two."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from macrofan.arrays import Flags, Floats
from macrofan.kernels.state_space.drifting import decoupled_filter, stacked_design
from macrofan.kernels.state_space.lanes import padded
from macrofan.kernels.state_space.switching import SwitchingModel, kim_filter
from macrofan.models.families.tvp.regression import Regression

# The first coefficients have this many times the variance that one average observation would leave them.
VAGUE = 1e6
MAX_DRIFT = 100.0
MAX_VARIANCE_RATIO = 1e4
MAX_STAYING = 0.999


@dataclass(frozen=True, eq=False)
class Parameters:
    # q: for each standardised regressor, the variance of a coefficient's step over that of the equation's error.
    drift: Floats
    # The lower root of the errors' covariance, in the first regime.
    error_root: Floats
    # By regime: what all variances are multiplied by; 1 for the first.
    scales: Floats
    transition: Floats

    @property
    def shares(self) -> Floats:
        """The share of time spent in each regime in the long run."""
        if len(self.scales) == 1:
            return np.ones(1)
        entering = np.array([self.transition[1, 0], self.transition[0, 1]])
        shares: Floats = entering / entering.sum()
        return shares


class Likelihood:
    """A function of a point: the drift of each regressor, then the errors' root, then any regime parameters.

    The filter runs on orthonormal regressors and uncorrelated errors, which keeps it accurate on trending levels.
    """

    def __init__(self, regression: Regression, centre: bool | None, scored: Flags | None = None) -> None:
        self.regression, self.centre = regression, centre
        self.scored = scorable_periods(regression) if scored is None else scored
        self.size, self.width = regression.values.shape[1], regression.regressors.shape[1]
        standardising = regression.standardising(centre)
        standardised = regression.regressors[regression.observed] @ standardising
        self._triangle: Floats = np.linalg.qr(standardised / np.sqrt(len(standardised))).R
        self._basis = standardising @ np.linalg.inv(self._triangle)
        self._fixed = regression.least_squares(self._basis)
        self._fixed_root = np.linalg.cholesky(self._fixed.covariance)
        self._regressors = padded(regression.regressors @ self._basis)
        self._design = stacked_design(regression.regressors @ self._basis, self.size)
        self._lower = np.tril_indices(self.size)
        # Drift too small to tell from none: the search is linear in q below this, and in log q above.
        self._faint = 10 / len(regression.values) ** 2
        # About one standard error of the root's entries, so that the search meets a like curvature in all directions.
        self._root_unit = 1 / np.sqrt(regression.observations)

    def bounds(self, regimes: int) -> Floats:
        """(parameters, 2)"""
        staying = special.logit(MAX_STAYING)
        switching = [(0, np.log(MAX_VARIANCE_RATIO)), (-staying, staying), (-staying, staying)] * (regimes - 1)
        errors = [(-20 / self._root_unit, 20 / self._root_unit)] * len(self._lower[0])
        return np.array([(0, np.log1p(MAX_DRIFT / self._faint))] * self.width + errors + switching)

    def parameters(self, point: Floats) -> Parameters:
        relative = np.zeros((self.size, self.size))
        relative[self._lower] = self._root_unit * point[self.width : self.width + len(self._lower[0])]
        np.fill_diagonal(relative, np.exp(relative.diagonal()))
        drift, root = self._faint * np.expm1(point[: self.width]), self._fixed_root @ relative
        if len(point) == self.width + len(self._lower[0]):
            return Parameters(drift, root, np.ones(1), np.ones((1, 1)))
        calm, turbulent = special.expit(point[-2:])
        return Parameters(drift, root, np.exp([0, point[-3]]), np.array([[calm, 1 - calm], [1 - turbulent, turbulent]]))

    def point(self, parameters: Parameters) -> Floats:
        relative = np.linalg.solve(self._fixed_root, parameters.error_root)
        np.fill_diagonal(relative, np.log(relative.diagonal()))
        parts = [self.drift_point(parameters.drift), relative[self._lower] / self._root_unit]
        if len(parameters.scales) > 1:
            parts += [np.log(parameters.scales[1:]), special.logit(parameters.transition.diagonal())]
        return np.concatenate(parts)

    def drift_point(self, drift: Floats) -> Floats:
        return np.log1p(drift / self._faint)

    def __call__(self, point: Floats) -> float:
        parameters = self.parameters(point)
        if len(parameters.scales) > 1:
            return float(self.log_densities(parameters)[self.scored].sum())
        return self._decoupled(*self._sums(parameters.drift), parameters.error_root)

    def concentrated(self, drift_point: Floats) -> tuple[float, Parameters]:
        """With one regime: the likelihood at the best error covariance for this drift, which has a closed form."""
        drift = self._faint * np.expm1(drift_point)
        squares, log_variances = self._sums(drift)
        root = np.linalg.cholesky(squares / self.scored.sum())
        return self._decoupled(squares, log_variances, root), Parameters(drift, root, np.ones(1), np.ones((1, 1)))

    def log_densities(self, parameters: Parameters, *, unit_information: bool = False) -> Floats:
        """Of each observed period, given the earlier ones."""
        densities = kim_filter(*self.state_space(parameters, unit_information=unit_information)).log_densities
        jacobian = np.log(parameters.error_root.diagonal()).sum()
        return np.where(self.regression.observed, densities - jacobian, 0.0)

    def state_space(
        self, parameters: Parameters, other: Regression | None = None, *, unit_information: bool = False
    ) -> tuple[SwitchingModel, Floats]:
        """The model and its observations, on the fitted data or on `other`. See `to_coefficients`.

        The start is vague, or with `unit_information` what one observation of the fixed-coefficient model would say.
        """
        whiten = np.linalg.inv(parameters.error_root)
        start = whiten @ self._fixed.covariance @ whiten.T if unit_information else VAGUE * np.eye(self.size)
        model = SwitchingModel(
            design=self._design if other is None else stacked_design(other.regressors @ self._basis, self.size),
            drift=_kronecker(np.eye(self.size), self._step_covariance(parameters.drift)),
            scales=parameters.scales,
            transition=parameters.transition,
            start_probabilities=parameters.shares,
            start_mean=(whiten @ self._fixed.coefficients).ravel(),
            start_covariance=_kronecker(start, np.eye(self.width)),
        )
        return model, (other or self.regression).values @ whiten.T

    def to_coefficients(self, parameters: Parameters) -> Floats:
        """The matrix that turns a state of `state_space` into coefficients, equation by equation."""
        return _kronecker(parameters.error_root, self._basis)

    def step_root(self, parameters: Parameters) -> Floats:
        """A root of the covariance of the coefficients' steps, in the first regime."""
        return _kronecker(parameters.error_root, self._basis @ self._triangle * np.sqrt(parameters.drift))

    def _step_covariance(self, drift: Floats) -> Floats:
        return self._triangle * drift @ self._triangle.T

    def _sums(self, drift: Floats) -> tuple[Floats, float]:
        start = (padded(self._fixed.coefficients), padded(VAGUE * np.eye(self.width)))
        steps = padded(self._step_covariance(drift))
        return decoupled_filter(self.regression.values, self._regressors, self.scored, steps, *start)

    def _decoupled(self, squares: Floats, log_variances: float, root: Floats) -> float:
        count, whiten = self.scored.sum(), np.linalg.inv(root)
        constant = self.size * (count * np.log(2 * np.pi) + log_variances)
        return float(-0.5 * (constant + (whiten @ squares * whiten).sum()) - count * np.log(root.diagonal()).sum())


def _kronecker(left: Floats, right: Floats) -> Floats:
    """For square matrices; NumPy's own would take as long as the filter."""
    return (left[:, None, :, None] * right[:, None]).reshape(len(left) * len(right), -1)


def scorable_periods(regression: Regression) -> Flags:
    """Observed periods, less those that first pin down the coefficients: one for each regressor."""
    regressors = regression.regressors @ regression.standardising(centre=True)
    scored, spanned = regression.observed.copy(), np.empty((0, regressors.shape[1]))
    for t in np.flatnonzero(scored):
        new = regressors[t] - spanned.T @ (spanned @ regressors[t])
        new -= spanned.T @ (spanned @ new)
        if np.linalg.norm(new) > 1e-9 * np.linalg.norm(regressors[t]):
            scored[t], spanned = False, np.vstack([spanned, new / np.linalg.norm(new)])
            if len(spanned) == regressors.shape[1]:
                break
    return scored
