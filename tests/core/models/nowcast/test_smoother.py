from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from benchmarks.nowcast_panels import gdp_growth, monthly, plain_parameters, standardised_grid
from macrofan.models.families.nowcast.em import Block, estimate
from macrofan.models.families.nowcast.smoother import FactorParameters, Smoothed
from macrofan.models.shared.nowcasting.grid import AVERAGE_WEIGHTS, CHANGE_WEIGHTS, Sample
from tests.nowcasts import LOADINGS, make_nowcast_panel, simulate
from tests.support import needs_shared


def random_case(seed, months=27):
    rng = np.random.default_rng(seed)
    factors, lags, weights = 1 + seed % 2, (1, 2, 6)[seed % 3], np.array([CHANGE_WEIGHTS, AVERAGE_WEIGHTS])
    root = np.tril(rng.normal(0, 0.3, (factors, factors))) + np.eye(factors)
    parameters = FactorParameters(
        loadings=rng.normal(size=(5, factors)) * (rng.random((5, factors)) > 0.2),
        transition=rng.uniform(-0.9, 0.9, (factors, factors * lags)) / (factors * lags),
        covariance=root @ root.T,
        persistence=rng.uniform(-0.9, 0.9, 5),
        variance=rng.uniform(0.1, 1, 5),
        weights=weights,
        error_weights=weights,
    )
    values = np.where(rng.random((months, 5)) < 0.25, np.nan, rng.normal(size=(months, 5)))
    values[5:19, 0] = values[:8, 1] = np.nan
    values[(np.arange(months) % 3 != 2) | (np.arange(months) < 4), 3:] = np.nan
    return parameters, values


def dense_covariance(given, months):
    """Of every cell of the grid, then of every latent monthly value, from the autocovariances."""
    size, count = given.factors, len(given.loadings)
    shocks = linalg.block_diag(given.covariance, np.zeros((size * (given.lags - 1),) * 2))
    companion = np.vstack([given.transition, np.eye(size * (given.lags - 1), size * given.lags)])
    stationary = linalg.solve_discrete_lyapunov(companion, shocks)
    latent = np.zeros((months, count, months, count))
    for lag in range(months):
        factors = (np.linalg.matrix_power(companion, lag) @ stationary)[:size, :size]
        errors = np.diag(given.variance * given.persistence**lag / (1 - given.persistence**2))
        for month in range(lag, months):
            latent[month, :, month - lag] = given.loadings @ factors @ given.loadings.T + errors
            latent[month - lag, :, month] = latent[month, :, month - lag].T
    identity = np.eye(months * count)
    seen = identity.reshape(months, count, months, count).copy()
    for month in range(4, months):
        for column, weights in enumerate(given.weights, given.monthly):
            seen[month, column, month - 4 : month + 1, column] = weights
    both = np.vstack([seen.reshape(identity.shape), identity])
    return both @ latent.reshape(identity.shape) @ both.T


@pytest.mark.parametrize("seed", range(12))
def test_likelihood_and_moments_equal_the_dense_gaussians(seed):
    parameters, values = random_case(seed)
    smoothed, whole = Smoothed(parameters, values), dense_covariance(parameters, len(values))
    seen = np.flatnonzero(~np.isnan(values))
    data, own = values.ravel()[seen], whole[np.ix_(seen, seen)]
    assert smoothed.log_likelihood == pytest.approx(stats.multivariate_normal(cov=own).logpdf(data), abs=1e-8)
    gain = np.linalg.solve(own, whole[seen]).T
    mean, covariance = gain @ data, whole - gain @ whole[seen]
    months, series = np.nonzero(np.isnan(values))
    wanted = (series < 3) | ((months % 3 == 2) & (months > 3))
    cells = (5 * months + series)[wanted]
    found = smoothed.moments(months[wanted], series[wanted])
    np.testing.assert_allclose(found[0], mean[cells], atol=1e-9)
    np.testing.assert_allclose(found[1], covariance[np.ix_(cells, cells)], atol=1e-9)
    cells = 5 * np.arange(4, len(values)) + 3
    rolling = smoothed.rolling_figures(0, cells // 5)
    np.testing.assert_allclose([rolling[0], rolling[1] ** 2], [mean[cells], covariance[cells, cells]], atol=1e-9)
    # The selected inverse, through the monthly values behind each quarterly figure.
    ends = np.arange(5, len(values), 3)
    rows = np.kron(np.eye(5), np.append(parameters.loadings[3], 1.0))
    for end, own_mean, own_covariance in zip(ends, *smoothed.quarters(0, ends), strict=True):
        cells = values.size + 5 * np.arange(end - 4, end + 1) + 3
        np.testing.assert_allclose(rows @ own_mean, mean[cells], atol=1e-9)
        np.testing.assert_allclose(rows @ own_covariance @ rows.T, covariance[np.ix_(cells, cells)], atol=1e-9)


@needs_shared
@pytest.mark.parametrize(("size", "expected"), [("small", -14585.019443), ("full", -80692.972947)])
def test_us_data_give_the_figures_of_statsmodels(size, expected):
    """From DynamicFactorMQ's `loglike` and smoother at the same parameters."""
    gdp = gdp_growth()[:"2019Q3"]
    values = standardised_grid(monthly(size)[:"2019-12"], gdp)
    smoothed = Smoothed(plain_parameters(values.shape[1]), values)
    assert smoothed.log_likelihood == pytest.approx(expected, abs=1e-6)
    if size == "small":
        mean = smoothed.moments(np.array([len(values) - 1]), np.array([22]))[0]
        assert gdp.mean() + gdp.std() * mean[0] == pytest.approx(1.822225, abs=1e-6)


def estimated(quarters, blocks=None):
    months, figures = simulate(quarters)
    months[:40, 1] = months[100:110, 2] = np.nan
    sample = Sample.of(make_nowcast_panel(months, figures), drop_extremes=False)
    blocks = [Block("", 1, np.ones(8, dtype=bool)), *(blocks or [])]
    return sample, estimate(sample.values, sample.layout.weights[6:], blocks, 1, 500)


def test_em_recovers_the_parameters_behind_simulated_data():
    sample, found = estimated(1000)
    given = found.parameters
    loadings = given.loadings[:, 0] * sample.scale * np.sqrt(given.covariance[0, 0])
    np.testing.assert_allclose(loadings, LOADINGS, atol=0.05)
    np.testing.assert_allclose(np.sqrt(given.variance[:6]) * sample.scale[:6], 0.7, atol=0.03)
    np.testing.assert_allclose(given.persistence[:6], 0.3, atol=0.05)
    assert given.transition[0, 0] == pytest.approx(0.7, abs=0.03)


def test_em_climbs_to_the_maximum_that_an_optimiser_finds():
    sample, found = estimated(100)
    given = found.parameters

    def cost(x):
        moved = {"loadings": x[:8, None], "persistence": x[8:16], "variance": x[16:24], "transition": x[None, 24:]}
        return -Smoothed(replace(given, **moved), sample.values).log_likelihood

    start = np.concatenate([given.loadings[:, 0], given.persistence, given.variance, given.transition[0]])
    bounds = [(None, None)] * 8 + [(-0.95, 0.95)] * 8 + [(0.01, None)] * 8 + [(-0.95, 0.95)]
    best = optimize.minimize(cost, start, bounds=bounds, options={"maxiter": 25})
    assert found.converged
    assert np.diff(found.log_likelihoods).min() > -1e-3
    assert 0 <= cost(start) - best.fun < 0.5 < found.log_likelihoods[-1] - found.log_likelihoods[0]


def test_a_block_moves_only_its_members_and_follows_its_own_past():
    members = np.isin(np.arange(8), [3, 4, 5, 7])
    given = estimated(60, [Block("soft", 1, members)])[1].parameters
    assert ((given.loadings[:, 1] != 0) == members).all()
    assert given.transition[0, 1] == given.transition[1, 0] == given.covariance[0, 1] == 0
