import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from macrofan.forecasting.risks import tilted_weights, two_piece, with_risks

COUNT = 20_000
NORMAL = special.ndtri((np.arange(COUNT) + 0.5) / COUNT)


def correlated(correlation, count=COUNT):
    return np.random.default_rng(0).standard_normal((count, len(correlation))) @ np.linalg.cholesky(correlation).T


@pytest.mark.parametrize("upside", [0.2, 0.5, 0.65])
def test_normal_paths_become_the_two_piece_normal(upside):
    ratio = upside / (1 - upside)
    left = (ratio + (1 - 2 / np.pi) * (ratio - 1) ** 2) ** -0.5
    right, found = ratio * left, two_piece(NORMAL, upside)
    assert found.mean() == pytest.approx(np.sqrt(2 / np.pi) * (right - left), abs=1e-3)
    exact = [left * special.ndtri(0.05 / (2 * (1 - upside))), -right * special.ndtri(0.05 / (2 * upside))]
    assert np.quantile(found, [0.05, 0.95]) == pytest.approx(exact, abs=2e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.1, 0.9), st.floats(1e-6, 1e6), st.integers(0, 1000))
def test_any_shape_keeps_its_ranks_and_spread_and_gets_its_chance(upside, scale, seed):
    values = scale * np.random.default_rng(seed).standard_t(4, 500)
    found = two_piece(values, upside)
    assert (np.diff(found[values.argsort()]) >= 0).all()
    assert found.std() == pytest.approx(values.std())
    assert (found > 0).mean() == pytest.approx(upside, abs=0.003)


def test_tilting_a_normal_gives_the_exponential_weights():
    weights = tilted_weights(NORMAL[:, None], np.array([0.5]))
    assert weights == pytest.approx(special.softmax(0.5 * NORMAL), rel=1e-2)
    assert 1 / (weights @ weights) == pytest.approx(COUNT * np.exp(-0.25), rel=1e-2)


def test_a_risk_passes_on_by_the_correlation_unless_another_is_stated():
    paths = correlated([[1, 0.8, -0.5, 0.8], [0.8, 1, -0.4, 0.64], [-0.5, -0.4, 1, -0.4], [0.8, 0.64, -0.4, 1]])
    found = with_risks(paths, np.array([0.6, np.nan, np.nan, np.nan]), hold_mode=True)
    assert found.skew[1:] / found.skew[0] == pytest.approx([0.8, -0.5, 0.8], abs=0.04)
    assert found.deviations.mean(axis=0) == pytest.approx(found.skew)
    assert (found.deviations > 0).mean(axis=0) == pytest.approx(found.upside, abs=0.01)
    assert not found.degenerate
    balanced = with_risks(paths, np.array([0.6, np.nan, np.nan, 0.5]), hold_mode=True)
    assert (balanced.deviations[:, 3] > 0).mean() == 0.5
    held = with_risks(paths, np.array([0.6, np.nan, np.nan, np.nan]), hold_mode=False)
    assert held.deviations == pytest.approx(found.deviations - found.skew) and not held.skew.any()


def test_degenerate_weights_are_told_and_a_regression_stands_in():
    correlation = np.eye(13)
    correlation[0, 12] = correlation[12, 0] = 0.7
    found = with_risks(correlated(correlation, 2000), np.array([0.85] * 12 + [np.nan]), hold_mode=True)
    assert found.degenerate and found.effective_paths < 50
    assert (found.deviations[:, :12] > 0).mean(axis=0) == pytest.approx(0.85)
    assert found.skew[12] == pytest.approx(0.7 * found.skew[0], abs=0.15)
