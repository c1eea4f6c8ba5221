import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import macrofan
from macrofan.forecasting.floors import floored
from macrofan.models.predictive import Mixture, Predictive, runaway
from macrofan.reports.catalog import build_view
from tests.study_cases import case, concerns, remedied
from tests.support import SHARED, make_dataset, make_study, needs_shared, simulated_dataset


def predictive(location, rng):
    return Predictive(location + rng.standard_normal(location.shape), Mixture(location, np.ones_like(location)))


@given(seed=st.integers(0, 10**6), count=st.integers(1, 300), sign=st.sampled_from([-1, 1]))
def test_the_mean_is_kept_until_draws_run_away_and_then_only_that_variables_gives_way(seed, count, sign):
    rng = np.random.default_rng(seed)
    location = rng.gamma(2, size=(1000, 3, 2))
    assert_array_equal(predictive(location, rng).summary().mean, location.mean(axis=0))
    location[:count, -1, 0] = sign * 1e6
    summary = predictive(location, rng).summary()
    assert_array_equal(summary.mean[:, 0], summary.quantile(0.5)[:, 0])
    assert_array_equal(summary.mean[:, 1], location.mean(axis=0)[:, 1])


@pytest.mark.parametrize("centre", [-6, -3, -1, 0])
def test_paths_that_leave_a_floor_are_no_runaways(centre):
    rng = np.random.default_rng(0)
    held = floored(predictive(rng.normal(centre, 2, (4000, 2, 1)), rng), np.zeros(1))
    assert not runaway(held.mixture, held.summary()).any()


@pytest.mark.parametrize("centre", [-1.0, -0.3, 0.0])
def test_on_a_floor_the_mean_is_kept_when_volatility_differs_by_draw_but_not_when_draws_explode(centre):
    rng = np.random.default_rng(0)
    scale = np.exp(rng.normal(-1, 1, (4000, 1, 1))) * np.array([[0.3], [1.0]])
    location = centre + scale * rng.standard_normal(scale.shape)
    for explodes in (False, True):
        location[:20] += 1e4 * explodes
        free = Predictive(location + scale * rng.standard_normal(scale.shape), Mixture(location, scale))
        held = floored(free, np.zeros(1))
        assert runaway(held.mixture, held.summary())[0] == explodes


@pytest.fixture(scope="module")
def explosive():
    study, data = case("tvp-log-levels-default")
    study["models"]["drifting"] |= {"draws": 1000, "burn_in": 200, "thin": 1}
    study["models"] |= {"walk": {"kind": "random_walk"}, "pool": {"kind": "combination"}}
    return macrofan.run_forecast(study, data)


@pytest.mark.parametrize("model", ["drifting", "pool"])
def test_a_mean_that_explosive_draws_decide_is_in_no_table(explosive, model):
    rate = explosive.table("forecast").query("model == @model and variable == 'rate'")
    assert_array_equal(rate["mean"], rate["q50"])
    assert rate["mean"].between(0, 6).all()
    assert "rate" in explosive.describe()["models"][model]["median_in_place_of_mean"]
    switches = {"model": [model], "variables": ["gdp"], "reading": ["year_on_year"]}
    (table,) = build_view(explosive, "table", switches).blocks
    assert all(-2 < row[1] < 6 for row in table.rows)
    assert "the median is given" in table.note


def test_the_chart_says_so_with_the_cause(explosive):
    first = build_view(explosive, "fan", {"model": ["drifting"]}).blocks[0]
    assert first.level == "warning"
    assert "the median is given" in first.text
    assert "gdp and prices trend" in first.text
    assert explosive.model("walk").findings.warnings == []


@needs_shared
def test_a_forecast_from_the_bottom_of_2020_blames_2020_in_forecasts_and_back_tests():
    growth, data = {"transform": "log_difference", "scale": 400}, SHARED / "data/uk/uk-quarterly.csv"
    study = make_study(
        {"m": {"kind": "conjugate_var"}}, {"gdpkp": growth, "cpisa": growth, "bank_rate": {}}, horizon=12
    )
    result = macrofan.run_forecast(study | {"sample": {"end": "2020Q2"}}, data)
    assert "starts from the extreme values of 2020Q2" in result.model("m").findings.warnings[0]
    assert any("far outside anything in the sample" in each for each in result.warnings)
    plan = {"backtest": {"first_origin": "2020Q2", "last_origin": "2020Q2"}}
    tested = macrofan.run_backtest(study | plan, data)
    assert any("starts from the extreme values of 2020Q2" in each for each in tested.warnings)
    assert any("ran far outside" in getattr(each, "text", "") for each in build_view(tested, "league").blocks)


def test_a_median_that_runs_away_too_is_said_first_and_the_remedy_does_not_start_from_the_collapse():
    growth = np.random.default_rng(0).normal(2, 2, 120)
    growth[-2:] = -11, -88
    data = make_dataset({"gdp": 100 * np.exp(growth.cumsum() / 400)})
    variables = {"gdp": {"transform": "log_difference", "scale": 400}}
    study = make_study({"m": {"kind": "var", "lags": 1, "draws": 200}}, variables, horizon=8)
    result = macrofan.run_forecast(study, data)
    first = result.describe()["models"]["m"]["warnings"][0]
    assert first.startswith("Do not rely on this forecast") and "starts from the extreme values" in first
    assert any("Do not rely" in each.text for each in build_view(result, "fan").blocks[:2])
    (concern,) = concerns(study, data)
    mended = macrofan.run_forecast(remedied(study, *concern.remedies), data)
    assert mended.warnings == []
    assert mended.table("forecast")["mean"].min() > 0


def test_a_vague_steady_state_prior_is_named_as_the_cause_and_its_remedy_works():
    study, data = case("vague-steady-state-prior")
    study["models"]["vague"] |= {"draws": 1000, "burn_in": 200}
    warnings = macrofan.run_forecast(study, data).warnings
    assert "`drift` times the prior's sd" in warnings[0]
    assert not any("Raise `draws`" in each or "trending" in each for each in warnings)
    (concern,) = concerns(study, data)
    result = macrofan.run_forecast(remedied(study, *concern.remedies), data)
    growth = result.table("forecast").query("variable == 'gdp'")
    assert growth["q05"].min() > -3
    assert growth["q95"].max() < 8
    assert not any("drift" in each or "far outside" in each for each in result.warnings)


def test_an_ordinary_forecast_has_no_warning():
    assert macrofan.run_forecast(make_study({"m": {"kind": "conjugate_var"}}), simulated_dataset()).warnings == []


def falls(result, **switches):
    return build_view(result, "probabilities", {name: [value] for name, value in switches.items()}).blocks[-1]


def test_falls_of_an_unadjusted_level_are_withheld_until_it_is_adjusted():
    study, data = case("recession-probability-unadjusted")
    assert "withheld" in falls(macrofan.run_forecast(study, data)).text
    study["variables"]["gdp"]["seasonal"] = "stl"
    assert falls(macrofan.run_forecast(study, data)).rows[1][-1] < 20


@pytest.mark.parametrize(("name", "mean"), [("gdp", 0.3), ("gdp_growth", 3.0)])
def test_a_published_growth_rate_falls_when_it_is_negative(name, mean):
    growth = np.random.default_rng(0).normal(mean, 0.5, 120)
    growth[-1] = 1.0
    result = macrofan.run_forecast(make_study({"m": {"kind": "historical_mean"}}, [name]), make_dataset({name: growth}))
    draws = result.predictive("m").draws[..., 0]
    table = falls(result)
    assert "is below zero" in table.title
    assert_allclose(table.rows[0][1:], [0, *(100 * ((draws[:, 1:] < 0) & (draws[:, :-1] < 0)).mean(axis=0))])
    # Three independent values fall twice one time in six.
    assert falls(result, fall="lower").rows[0][-1] == pytest.approx(100 / 6, abs=3)


@pytest.mark.parametrize(
    ("level", "unit"), [(2e4, "billions, annualised rate"), (100, "on a year earlier = 100"), (9, "inflation-adjusted")]
)
def test_a_level_is_not_taken_for_growth_by_the_words_of_its_unit(level, unit):
    values = level * np.random.default_rng(0).normal(1, 0.01, 120)
    study = make_study({"m": {"kind": "historical_mean"}}, {"x": {"unit": unit}})
    table = falls(macrofan.run_forecast(study, make_dataset({"x": values})))
    assert table.rows[0][-1] == pytest.approx(100 / 6, abs=3)
