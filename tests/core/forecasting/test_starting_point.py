import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from macrofan.forecasting.conditioning import loading_matrix, simulate_conditional
from macrofan.forecasting.starting_point import Estimate, started_from
from macrofan.models.linear import LinearForecast

START, NAMES = pd.Period("2020Q1"), ("a", "b", "c")


def moments(linear, draw):
    loading = loading_matrix(linear, slice(draw, draw + 1), linear.mean.shape[1])[0]
    return linear.mean[draw].ravel(), loading @ loading.T


def given(mean, covariance, entries, values):
    gain = covariance[:, entries] @ np.linalg.inv(covariance[np.ix_(entries, entries)])
    return mean + gain @ (values - mean[entries]), covariance - gain @ covariance[entries], gain


@pytest.mark.parametrize("seed", range(4))
def test_the_start_is_the_textbook_soft_condition_with_the_models_own_correlations(seed):
    rng = np.random.default_rng(seed)
    linear = LinearForecast(
        mean=rng.normal(size=(3, 5, 3)),
        responses=rng.normal(size=(3, 5, 3, 3)),
        shock_scale=rng.uniform(0.5, 2, (3, 5, 3)) if seed % 2 else None,
        loadings=rng.normal(size=(3, 5, 3, 2)) if seed > 1 else None,
    )
    published, own, values, sd = np.array([[np.nan, 1.5, np.nan]]), [0, 3, 4], [2.0, -1.0, 0.5], [0.3, 0.8, 0.1]
    estimates = [
        Estimate(variable=NAMES[entry % 3], period=START + entry // 3, mean=value, sd=each, source="nowcast", basis="")
        for entry, value, each in zip(own, values, sd, strict=True)
    ]
    started = started_from(linear, estimates, START, NAMES, published)
    found = simulate_conditional(started, rng, np.vstack([published, np.full((4, 3), np.nan)])).predictive.mixture
    for draw in range(3):
        mean, covariance, _ = given(*moments(linear, draw), [1], [1.5])
        block = covariance[np.ix_(own, own)]
        shrink = sd / np.sqrt(block.diagonal())
        mean, covariance, gain = given(mean, covariance, own, values)
        covariance += gain @ (block * np.outer(shrink, shrink)) @ gain.T
        assert_allclose(found.location[draw].ravel(), mean, atol=1e-9)
        assert_allclose(given(*moments(started, draw), [1], [1.5])[1], covariance, atol=1e-8)
        assert_allclose(found.scale[draw].ravel()[own], sd)
