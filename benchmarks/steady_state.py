"""A whole Gibbs iteration of the drifting steady-state VAR, beside the same built on statsmodels' CFA smoother."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, stats

from benchmarks.economies import US_4
from benchmarks.harness import Row, best_times
from macrofan.data.panel import Panel, lag_matrix
from macrofan.models.base import FitContext
from macrofan.models.families.steady_state import SteadyStateVar

LAGS, QUARTERS = 4, 240
OUR_ITERATIONS, PEER_ITERATIONS = 20_000, 500


def us_panel() -> Panel:
    return US_4.panel().select(["gdp", "inflation", "rate"]).rows(0, QUARTERS)


def statsmodels_sampler(spec: SteadyStateVar, panel: Panel) -> Callable[[], None]:
    """The sampler as one would write it with NumPy, SciPy and statsmodels."""
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    rng, size = np.random.default_rng(0), len(panel.names)
    rows, prior = panel.usable_rows(LAGS), spec.lag_prior(panel)
    y, x = panel.values[rows], lag_matrix(panel.values, rows, LAGS)
    variance = np.diag([0.25, 0.25, 0.49])
    model = MLEModel(y.copy(), k_states=size)
    model["transition"] = model["selection"] = np.eye(size)
    model.initialize_known(np.array([3.0, 2.0, 5.0]), variance)
    smoother = model.simulation_smoother(method="cfa")

    def run() -> None:
        means, errors, drift = np.tile(y.mean(axis=0), (len(y), 1)), prior.error_scale, spec.drift**2 * variance
        for _ in range(PEER_ITERATIONS):
            left, right, precision = y - means, x - np.tile(means, LAGS), np.linalg.inv(errors)
            root = np.linalg.cholesky(np.kron(precision, right.T @ right) + np.diag(prior.precision.ravel()))
            shift = (precision @ left.T @ right + prior.precision * prior.mean).ravel()
            noisy = linalg.solve_triangular(root, shift, lower=True) + rng.standard_normal(len(shift))
            coefficients = linalg.solve_triangular(root.T, noisy).reshape(size, -1)
            residuals = left - right @ coefficients.T
            errors = stats.invwishart.rvs(
                prior.error_dof + len(y), prior.error_scale + residuals.T @ residuals, random_state=rng
            )
            model["obs_intercept"] = coefficients @ x.T
            model["design"] = np.eye(size) - coefficients.reshape(size, LAGS, size).sum(axis=1)
            model["obs_cov"], model["state_cov"] = errors, drift
            smoother.simulate(rng.standard_normal((size, len(y))))
            means = smoother.simulated_state.T
            steps = np.diff(means, axis=0)
            scale = spec.drift**2 * spec.drift_dof * variance + steps.T @ steps
            drift = stats.invwishart.rvs(spec.drift_dof + len(steps), scale, random_state=rng)

    return run


def measure() -> list[Row]:
    panel = us_panel()
    # Nearly all burn-in, so that the time is the iterations' and not the summaries'.
    timed = SteadyStateVar(lags=LAGS, chains=1, burn_in=OUR_ITERATIONS - 20, draws=20)
    default = SteadyStateVar(lags=LAGS)
    ours, theirs, whole = best_times(
        lambda: timed.fit(panel, FitContext()),
        statsmodels_sampler(timed, panel),
        lambda: default.fit(panel, FitContext()),
    )
    ess = default.fit(panel, FitContext()).findings().diagnostics.min_ess or 0.0
    return [
        Row(
            case="Drifting steady-state VAR, a Gibbs iteration: 3 variables, 4 lags, 240 quarters",
            ours=ours / OUR_ITERATIONS,
            peer="statsmodels CFA smoother",
            theirs=theirs / PEER_ITERATIONS,
            effective_draws_per_second=ess / whole,
        )
    ]
