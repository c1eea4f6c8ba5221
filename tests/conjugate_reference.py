"""The Normal-inverse-Wishart VAR written the slow and obvious way, to test the fast one against."""

import numpy as np
from scipy import linalg, special, stats

from macrofan.data.panel import FactorGroup
from macrofan.models.base import FitContext
from tests.support import make_panel, simulate_var


def regression_rows(values, lags, steps=1, exogenous=None):
    """Regressors (constant, exogenous, lag 1, lag 2, ...) and outcomes."""
    rows = range(lags + steps - 1, len(values))
    fixed = np.ones((len(values), 1)) if exogenous is None else np.column_stack([np.ones(len(values)), exogenous])
    lagged = [np.concatenate([values[row - steps - lag] for lag in range(lags)]) for row in rows]
    return np.hstack([fixed[rows], lagged]), values[rows]


def centred(values):
    return values - values.mean(axis=0)


def stacked(regressors, outcomes):
    """Posterior mean, coefficient covariance factor and scale, by least squares."""
    mean = np.linalg.lstsq(regressors, outcomes)[0]
    residuals = outcomes - regressors @ mean
    inverse = np.linalg.pinv(regressors)
    return mean, inverse @ inverse.T, residuals.T @ residuals


def simulate_paths(values, lags, posterior, dof, horizon, draws, rng):
    """Draw the covariance, then the coefficients, then the shocks."""
    mean, omega, scale = posterior
    size = len(scale)
    roots = np.linalg.cholesky(stats.invwishart(dof, scale).rvs(draws, random_state=rng).reshape(draws, size, size))
    coefficients = mean + np.linalg.cholesky(omega) @ rng.standard_normal((draws, *mean.shape)) @ roots.mT
    paths = [np.tile(row, (draws, 1)) for row in values[-lags:]]
    for _ in range(horizon):
        regressors = np.hstack([np.ones((draws, 1)), *paths[: -lags - 1 : -1]])
        shocks = np.einsum("dij,dj->di", roots, rng.standard_normal((draws, size)))
        paths.append(np.einsum("dk,dki->di", regressors, coefficients) + shocks)
    return np.stack(paths[lags:], axis=1)


def autoregression_scales(values, lags):
    fits = [stacked(*regression_rows(values[:, [column]], lags)) for column in range(values.shape[1])]
    return np.sqrt([scale.item() / (len(values) - 2 * lags - 1) for _, _, scale in fits])


def dummy_observations(scales, lags, tightness, own_means=1.0, fixed_sd=(100.0,)):
    """Equation (6) of Louzis (2014), with the constant first. `tightness` may have a value for each lag."""
    size, fixed = len(scales), len(fixed_sd)
    on_lags = np.kron(np.diag(np.arange(1, lags + 1) / tightness), np.diag(scales))
    regressors = np.vstack(
        [linalg.block_diag(np.diag(1 / np.array(fixed_sd)), on_lags), np.zeros((size, fixed + size * lags))]
    )
    outcomes = np.zeros((len(regressors), size))
    outcomes[fixed : fixed + size] = on_lags[:size, :size] * own_means
    outcomes[-size:] = np.diag(scales)
    return regressors, outcomes


def together(*blocks):
    return tuple(np.vstack(parts) for parts in zip(*blocks, strict=True))


def closed_form_log_marginal(dummies, data):
    """The normalising constant of the posterior over that of the prior."""

    def constant(regressors, outcomes):
        _, omega, scale = stacked(regressors, outcomes)
        dof, size = len(regressors) - len(omega) + 2, len(scale)
        determinants = size * np.linalg.slogdet(omega)[1] - dof * np.linalg.slogdet(np.pi * scale)[1]
        return determinants / 2 + special.multigammaln(dof / 2, size)

    return constant(*together(dummies, data)) - constant(*dummies)


def sum_of_predictive_densities(dummies, data, observed=None):
    """Of each observation's first `observed` variables, given the dummies and the observations before it."""
    total, (regressors, outcomes) = 0.0, data
    for row, (x, y) in enumerate(zip(regressors, outcomes, strict=True)):
        seen = together(dummies, (regressors[:row], outcomes[:row]))
        mean, omega, scale = stacked(*seen)
        dof = len(seen[0]) - len(x) + 2 - len(y) + 1
        shape = (1 + x @ omega @ x) * scale[:observed, :observed] / dof
        total += stats.multivariate_t((x @ mean)[:observed], shape, dof).logpdf(y[:observed])
    return total


def fit(spec, panel, horizon=6, **context):
    spec.check(panel, horizon)
    return spec.fit(panel, FitContext(horizon=horizon, **context))


def predict(spec, panel, horizon=6):
    return fit(spec, panel, horizon, backtest=True).predict(panel, horizon, np.random.default_rng(0))


def factor_panel(periods=150, series=40, count=2, seed=0, gaps=0.0, **fields):
    """Two observed variables, and a group driven by two other series of the same VAR."""
    rng = np.random.default_rng(seed)
    system = simulate_var(periods, 4, seed)
    values = system[:, :2] @ rng.normal(size=(2, series)) + 0.7 * rng.normal(size=(periods, series))
    values[rng.random(values.shape) < gaps] = np.nan
    group = FactorGroup("slow", tuple(f"x{number}" for number in range(series)), values, count)
    return make_panel(system[:, 2:], side=(group,), **fields)
