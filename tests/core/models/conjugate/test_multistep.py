from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from macrofan.errors import UnsupportedError
from macrofan.models.families.conjugate.spec import ConjugateVar
from macrofan.models.families.conjugate.stages import Stages, stage_prior
from macrofan.models.families.conjugate.window import Window
from tests.conjugate_reference import (
    autoregression_scales,
    centred,
    dummy_observations,
    factor_panel,
    fit,
    predict,
    regression_rows,
    simulate_paths,
    stacked,
    together,
)
from tests.support import make_panel, simulate_var

METHODS = ["iterated", "direct", "adjusted"]
PROBABILITIES = [0.02, 0.16, 0.5, 0.84, 0.98]


def mixture_probability(mixture, values):
    standard = (values - mixture.location) / mixture.scale
    return (stats.norm if mixture.dof is None else stats.t(mixture.dof[:, None])).cdf(standard).mean(axis=0)


@pytest.mark.parametrize(("periods", "size"), [(14, 2), (12, 6)])
def test_both_iterated_samplers_have_the_law_of_drawing_parameters_and_shocks(periods, size):
    """The sample is so short that the error in the parameters is much of the spread."""
    values, draws = simulate_var(periods, size), 40000
    dummies = dummy_observations(autoregression_scales(values, 2), 2, 1.0, 0)
    plain = stacked(*together(dummies, regression_rows(centred(values), 2)))
    reference = simulate_paths(centred(values), 2, plain, periods + size, 4, draws, np.random.default_rng(1))
    reference += values.mean(axis=0)
    panel, rng = make_panel(values), np.random.default_rng(0)
    posterior = fit(ConjugateVar(lags=2, tightness=1.0, own_lag_mean=0, draws=draws), panel, backtest=True)
    sequential = posterior.multistep.simulate(panel, 4, rng)
    for predictive in (sequential, posterior.linear_forecast(panel, 4, rng, None).simulate(rng)):
        for joint in (lambda paths: paths, lambda paths: paths.cumsum(axis=1).cumsum(axis=2)):
            for probability in PROBABILITIES:
                below = (joint(predictive.draws) < np.quantile(joint(reference), probability, axis=0)).mean(axis=0)
                error = np.sqrt(3 * probability * (1 - probability) / draws)
                assert below == pytest.approx(probability, abs=4 * error)
        quantile = np.quantile(reference, 0.16, axis=0)
        assert mixture_probability(predictive.mixture, quantile) == pytest.approx(0.16, abs=0.01)


def test_a_persistent_variable_gets_components_wide_enough_for_its_tails():
    panel, rng = make_panel(simulate_var(200).cumsum(axis=0)), np.random.default_rng(0)
    sequential = fit(ConjugateVar(tightness=0.2), panel, backtest=True).multistep
    narrow, wide = sequential.simulate(panel, 12, rng), sequential.predict(panel, 12, rng)
    spread = wide.draws[:, -1].std(axis=0)
    assert (spread > 3 * narrow.mixture.scale[:, -1].mean(axis=0)).all()
    assert (spread < 1.5 * wide.mixture.scale[:, -1].mean(axis=0)).all()
    assert mixture_probability(wide.mixture, wide.summary().quantile(0.16)) == pytest.approx(0.16, abs=0.03)


def test_the_three_methods_agree_one_step_ahead():
    panel = make_panel(simulate_var(30))
    iterated, direct, adjusted = (predict(ConjugateVar(multistep=each, draws=10000), panel, 2) for each in METHODS)
    exact = direct.summary()
    for other in (iterated, adjusted):
        assert other.summary().mean[0] == pytest.approx(exact.mean[0], rel=1e-12)
        for probability in (0.05, 0.25, 0.84):
            reached = mixture_probability(other.mixture, exact.quantile(probability))[0]
            assert reached == pytest.approx(probability, abs=0.004)
            assert (other.draws < exact.quantile(probability)).mean(axis=0)[0] == pytest.approx(probability, abs=0.015)


@pytest.mark.parametrize(
    ("calibration", "table_four"),
    [
        ("standard", [0.2, 0.0707, 0.0577, 0.0500, 0.0447, 0.0447]),
        ("loose", [0.2] * 6),
        ("tight", [0.2, 0.0471, 0.0385, 0.0333, 0.0298, 0.0298]),
    ],
)
def test_the_tightness_on_fitted_values_is_that_of_frantas_table(calibration, table_four):
    assert [round(stage_prior(0.2, stage, 5, calibration)[2], 4) for stage in range(1, 7)] == table_four


def plain_stages(values, outside, first, lags, horizon, divisor, inflates):
    """Each stage's posterior, from paths of fitted values kept for every origin; `outside` is centred."""
    centre, values = values.mean(axis=0), centred(values)
    scales, coefficients, posteriors = autoregression_scales(values, lags), first, []
    paths = {origin: list(values[: origin + 1]) for origin in range(lags - 1, len(values))}

    def regressors(origin):
        return np.concatenate([[1, outside[len(paths[origin])]], *paths[origin][: -lags - 1 : -1]])

    for stage in range(2, horizon + 2):
        for origin, path in paths.items():
            path.append(regressors(origin) @ coefficients)
        inflation = min(stage, lags) if inflates else 1
        tightness = 0.3 / np.sqrt(inflation) / np.where(np.arange(lags) < stage - 1, divisor, 1)
        fixed_sd = (100, 100 / outside[lags : len(values)].std())
        dummies = dummy_observations(scales * np.sqrt(inflation), lags, tightness, fixed_sd=fixed_sd)
        data = np.array([regressors(origin) for origin in range(lags - 1, len(values) - stage)])
        posteriors.append((*stacked(*together(dummies, (data, values[lags - 1 + stage :]))), len(data)))
        coefficients = posteriors[-1][0]
    return posteriors[:-1], centre + np.array(paths[len(values) - 1][len(values) :])


def trending_panel():
    values, outside = 50 + simulate_var(60).cumsum(axis=0) / 10, np.random.default_rng(1).normal(size=70)
    outside -= outside[3:60].mean()
    return values, outside, make_panel(values, exogenous={"x": outside})


@pytest.mark.parametrize(("calibration", "divisor"), [("standard", 2), ("loose", 1), ("tight", 3)])
def test_adjusted_stages_are_the_plain_regressions_on_fitted_values(calibration, divisor):
    values, outside, panel = trending_panel()
    spec = ConjugateVar(
        lags=3, tightness=0.3, multistep="adjusted", stage_prior=calibration, exogenous=["x"], draws=100
    )
    posterior = fit(spec, panel, 5)
    drawn, mixture = posterior.multistep.stages(5), posterior.predict(panel, 5, np.random.default_rng(0)).mixture
    expected, path = plain_stages(values, outside, drawn.coefficients[7, 0].T, 3, 5, divisor, calibration != "loose")
    assert mixture.location[7] == pytest.approx(path, abs=1e-8)
    for stage, (mean, _, scale, observations) in enumerate(expected, 1):
        assert drawn.coefficients[7, stage] == pytest.approx(mean.T, abs=1e-7)
        assert drawn.covariance[7, stage] == pytest.approx(scale / (observations + 1))
        assert mixture.scale[7, stage] ** 2 == pytest.approx(scale.diagonal() / (observations + 1))


def test_full_draws_of_a_stage_have_its_posterior_moments():
    values, outside, panel = trending_panel()
    window = Window(ConjugateVar(lags=3, exogenous=["x"]), panel)
    first = window.ridge().coefficients(0.3)
    [(mean, omega, scale, observations)], _ = plain_stages(values, outside, first, 3, 2, 2, True)
    rngs = [np.random.default_rng(0)] * 2
    [(coefficients, covariance)] = Stages(window, 0.3, "standard", 2).estimate(np.tile(first.T, (10000, 1, 1)), rngs)
    sd = np.sqrt(np.outer(scale.diagonal() / (observations + 1), omega.diagonal()))
    assert (coefficients.mean(axis=0) - mean.T) / sd == pytest.approx(0, abs=0.04)
    assert coefficients.std(axis=0) == pytest.approx(sd, rel=0.03)
    assert covariance.mean(axis=0).diagonal() == pytest.approx(scale.diagonal() / (observations + 1), rel=0.008)


def test_the_in_sample_fit_tables_compare_errors_from_the_same_origins():
    walk = centred(simulate_var(80, 1).cumsum(axis=0))
    posterior = fit(ConjugateVar(lags=1, tightness=1e6, multistep="adjusted", draws=100), make_panel(walk), 3)
    over_draws, at_means = (each.content for each in posterior.findings().exhibits if "In-sample" in each.content.title)

    def iterated(constant, slope):
        return np.mean((walk[3:] - constant * (1 + slope + slope**2) - slope**3 * walk[:-3]) ** 2)

    # With one lag and no shrinkage, refitting on fitted values is the direct regression.
    direct = stacked(*regression_rows(walk, 1, 3))[2].item() / 77
    drawn = np.mean([iterated(*each) for each in posterior.multistep.stages(3).coefficients[:, 0, 0]])
    assert over_draws.rows[0] == at_means.rows[0] == [1, 0]
    assert over_draws.rows[2] == [3, pytest.approx(drawn - direct, rel=1e-3)]
    least_squares = iterated(*stacked(*regression_rows(walk, 1))[0][:, 0])
    assert at_means.rows[2] == [3, pytest.approx(100 * (1 - direct / least_squares), rel=1e-3)]


@pytest.mark.parametrize(("multistep", "horizon"), [(each, horizon) for each in METHODS for horizon in (1, 4)])
def test_bands_from_overlapping_errors_are_said_to_be_narrow(multistep, horizon):
    posterior = fit(ConjugateVar(multistep=multistep, draws=100), make_panel(simulate_var(40)), horizon, backtest=True)
    said = any("overlapping errors" in note for note in posterior.findings().notes)
    assert said == (multistep != "iterated" and horizon > 1)


@pytest.mark.parametrize("multistep", METHODS)
def test_bands_of_a_random_walk_widen_with_the_root_of_the_horizon(multistep):
    walk = np.random.default_rng(0).normal(size=(4000, 2)).cumsum(axis=0)
    draws = predict(ConjugateVar(lags=1, multistep=multistep, draws=4000), make_panel(walk), 4).draws[..., 0]
    steps = np.arange(1, 5)
    assert np.cov(draws.T) == pytest.approx(np.minimum.outer(steps, steps), rel=0.15)


def test_the_adjusted_linear_form_is_the_same_forecast():
    panel, rng = factor_panel(60), np.random.default_rng
    posterior = fit(ConjugateVar(multistep="adjusted", factors=["slow"], factor_lags=1, draws=200), panel)
    linear = posterior.linear_forecast(panel, 6, rng(0), None)
    by_loadings, by_paths = linear.simulate(rng(1)), posterior.predict(panel, 6, rng(1))
    assert by_loadings.draws == pytest.approx(by_paths.draws)
    assert by_loadings.mixture.scale == pytest.approx(by_paths.mixture.scale)
    assert len(posterior.linear_forecast(panel, 6, rng(0), 2).mean) == 2
    with pytest.raises(UnsupportedError, match="too large"):
        posterior.linear_forecast(panel, 400, rng(0), 2)


@pytest.mark.parametrize(("lags", "factor_lags"), [(3, 1), (1, 3)])
def test_sequential_paths_follow_factors_and_assumptions(lags, factor_lags):
    outside = np.random.default_rng(1).normal(size=156)
    panel = factor_panel(exogenous={"x": outside})
    panel = replace(panel, values=panel.values + 3 * outside[:150, None])
    spec = ConjugateVar(lags=lags, factor_lags=factor_lags, factors=["slow"], exogenous=["x"], draws=5001)
    posterior, rng = fit(spec, panel), np.random.default_rng(0)
    expected = posterior.linear_forecast(panel, 6, rng, None).mean.mean(axis=0)
    assert posterior.multistep.simulate(panel, 6, rng).summary().mean == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("multistep", METHODS)
@pytest.mark.parametrize("method", ["marginal_likelihood", "match_fit", "past_errors"])
def test_units_and_excluded_periods_change_nothing(multistep, method):
    values, outside, units = simulate_var(70), np.random.default_rng(1).normal(size=76), np.array([1e-5, 1, 1e7])
    spoiled, spoiled_outside = values * units, outside * 1e3
    spoiled[30:32], spoiled_outside[30:32] = [[np.nan], [1e9]], [np.nan, 1e9]
    spec = ConjugateVar(
        lags=2, multistep=multistep, tightness={"method": method}, exogenous=["x"], initial_observation=1, draws=100
    )
    first, second = (
        predict(spec, make_panel(each, exogenous={"x": x}, excluded_rows=(30, 31), targets=("y1", "y3"))).summary()
        for each, x in ((values, outside), (spoiled, spoiled_outside))
    )
    assert second.quantiles / units == pytest.approx(first.quantiles, abs=1e-4)


@pytest.mark.parametrize("multistep", METHODS)
def test_a_later_panel_and_a_longer_horizon_keep_the_parameters(multistep):
    panel = factor_panel(100)
    spec = ConjugateVar(lags=2, multistep=multistep, factors=["slow"], standardize=True, draws=100)
    short, long = (fit(spec, panel.rows(0, 80), horizon, backtest=True) for horizon in (2, 4))

    def mean(posterior, later):
        return posterior.predict(later, 4, np.random.default_rng(0)).summary().mean

    assert mean(short, panel.rows(60, 100)) == pytest.approx(mean(long, panel))
    assert mean(long, panel) != pytest.approx(mean(long, panel.rows(0, 80)), abs=0.01)
