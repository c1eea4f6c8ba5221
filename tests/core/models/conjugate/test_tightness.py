import numpy as np
import pytest
from scipy import optimize, stats

from macrofan.models.families.conjugate.spec import ConjugateVar
from macrofan.models.families.conjugate.tightness import log_hyperprior
from tests.conjugate_reference import (
    autoregression_scales,
    closed_form_log_marginal,
    dummy_observations,
    fit,
    regression_rows,
    stacked,
    together,
)
from tests.support import make_panel, simulate_var

VALUES = simulate_var(60, 8)
PANEL = make_panel(VALUES, targets=("y1", "y2"))
MATCH_FIT = {"method": "match_fit", "baseline": ["y3", "y2", "y1"]}


def chosen(rule, panel=PANEL, multistep="direct", **context):
    spec = ConjugateVar(lags=2, own_lag_mean=0, standardize=True, tightness=rule, multistep=multistep)
    return {path.variable: path.summary.mean.item() for path in fit(spec, panel, 3, **context).states()}


def posterior_mean(values, tightness, steps):
    dummies = dummy_observations(autoregression_scales(values, 2), 2, tightness, 0)
    return stacked(*together(dummies, regression_rows(values, 2, steps)))[0]


def test_the_hyperprior_has_mode_a_fifth_and_standard_deviation_two_fifths():
    points = np.linspace(1e-6, 12, 120001)
    density = np.exp([log_hyperprior(point) for point in points])
    weights = density * (points[1] - points[0])
    assert weights.sum() == pytest.approx(1, abs=1e-4)
    assert points[density.argmax()] == pytest.approx(0.2, abs=1e-4)
    assert np.sqrt(np.cov(points, aweights=weights, ddof=0)) == pytest.approx(0.4, abs=1e-4)


def test_the_most_probable_tightness_beats_its_neighbours():
    values, best = VALUES - VALUES.mean(axis=0), chosen({}, multistep="iterated")["all horizons"]

    def log_posterior(tightness):
        def misfit(multiple):
            dummies = dummy_observations(autoregression_scales(values, 2), 2, tightness, 0)
            dummies[1][-8:] *= np.sqrt(multiple)
            return -closed_form_log_marginal(dummies, regression_rows(values, 2))

        prior = stats.gamma(1.6404, scale=0.3123).logpdf(tightness)
        return prior - optimize.minimize_scalar(misfit, bounds=(1, 100)).fun

    assert log_posterior(best) > max(log_posterior(best * ratio) for ratio in (0.3, 0.998, 1.002, 3))


@pytest.mark.parametrize("size", [42, 100])
def test_white_noise_in_a_wide_system_gets_a_tight_prior(size):
    """With the scale of the errors' prior held at 1, the choice is above 0.5."""
    noise = np.random.default_rng(0).normal(size=(70, size))
    assert max(chosen({}, make_panel(noise), backtest=True).values()) < 0.07


@pytest.mark.parametrize("truth", [0.04, 0.1])
def test_the_tightness_that_the_coefficients_were_drawn_with_is_found_in_a_wide_system(truth):
    rng = np.random.default_rng(0)
    coefficients, values = truth * rng.normal(size=(42, 42)), rng.normal(size=(120, 42))
    for row in range(1, 120):
        values[row] += coefficients @ values[row - 1]
    [path] = fit(ConjugateVar(lags=1, own_lag_mean=0), make_panel(values[50:]), backtest=True).states()
    # A coefficient's prior standard deviation is the tightness over its regressor's scale.
    assert path.summary.mean.item() == pytest.approx(truth * autoregression_scales(values[50:], 1).mean(), abs=0.025)


@pytest.mark.parametrize("steps", [1, 3])
def test_the_matched_fit_is_that_of_the_small_var(steps):
    values = VALUES - VALUES.mean(axis=0)
    regressors, outcomes = regression_rows(values, 2, steps)
    large = ((outcomes - regressors @ posterior_mean(values, chosen(MATCH_FIT)[f"h={steps}"], steps)) ** 2).sum(axis=0)
    small = stacked(*regression_rows(values[:, :3], 2, steps))[2].diagonal()
    assert np.mean(large[:2] / outcomes.var(axis=0)[:2]) == pytest.approx(np.mean(small[:2] / outcomes.var(axis=0)[:2]))


def test_the_fit_is_matched_once_on_the_first_window():
    first = PANEL.rows(0, 40)
    assert ConjugateVar(tightness=MATCH_FIT).reads().first_window
    assert chosen(MATCH_FIT, PANEL.rows(20, 60), first_window=first) == chosen(MATCH_FIT, first)
    assert chosen(MATCH_FIT, PANEL.rows(20, 60)) != chosen(MATCH_FIT, first)


@pytest.mark.parametrize("steps", [1, 2, 3])
@pytest.mark.parametrize("end", [45, 52, 60])
def test_past_errors_are_those_of_the_latest_forecast_with_a_known_outturn(steps, end):
    grid = np.geomspace(0.01, 3, 25).tolist()
    known = VALUES[: end - steps]
    values = (VALUES - known.mean(axis=0)) / known.std(axis=0)
    regressors, outcomes = regression_rows(values[:end], 2, steps)
    errors = [outcomes[-1] - regressors[-1] @ posterior_mean(values[: end - steps], each, steps) for each in grid]
    expected = grid[np.argmin((np.array(errors)[:, :2] ** 2).sum(axis=1))]
    assert chosen({"method": "past_errors", "grid": grid}, PANEL.rows(0, end), backtest=True)[f"h={steps}"] == expected


def test_a_fit_that_no_tightness_matches_is_a_warning():
    """Least squares explains the target all but exactly, which no shrunken model can."""
    rng = np.random.default_rng(0)
    driver = rng.standard_normal(120)
    values = np.column_stack([1e-6 * rng.standard_normal(120) + np.roll(driver, 1), driver, rng.standard_normal(120)])
    spec = ConjugateVar(lags=1, tightness={"method": "match_fit", "baseline": ["y1", "y2"]})
    assert "upper edge of its range" in fit(spec, make_panel(values, targets=("y1",))).findings().warnings[0]


def test_a_choice_on_the_edge_is_said_and_every_choice_is_marked_on_its_criterion():
    spec = ConjugateVar(tightness={"method": "past_errors"}, own_lag_mean=0, multistep="direct")
    posterior = fit(spec, PANEL, 2)
    values = [path.summary.mean.item() for path in posterior.states()]
    assert all(value in (pytest.approx(0.001), pytest.approx(0.0005**0.5)) for value in values)
    assert "edge of its range" in posterior.findings().notes[1]
    assert not any("edge" in text for text in posterior.findings().warnings)
    charts = [each.content for each in posterior.findings().exhibits if each.content.title.startswith("Criterion")]
    assert [chart.lines[0].x[chart.lines[0].y.argmin()] for chart in charts] == values
    assert [mark for chart in charts for mark in chart.marks.values()] == values
    assert not any("edge" in text for text in fit(ConjugateVar(), PANEL).findings().warnings)
    assert not fit(spec, PANEL, 2, backtest=True).findings().exhibits


def test_a_model_that_all_but_interpolates_its_sample_is_warned_of():
    values = simulate_var(24, 12)
    regressors, outcomes = regression_rows(values, 3)
    dummies = dummy_observations(autoregression_scales(values, 3), 3, 2.0)
    omega = stacked(*together(dummies, (regressors, outcomes)))[1]
    # The trace of the hat matrix, less one for the constant.
    parameters = np.trace(regressors @ omega @ regressors.T) - 1
    loose, tight = (fit(ConjugateVar(lags=3, tightness=each), make_panel(values), backtest=True) for each in (2, 0.05))
    assert f"fits {100 * parameters / 21:.0f} parameters" in loose.findings().warnings[0]
    assert not tight.findings().warnings
