from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import macrofan
from macrofan.api.rounds import checked_view
from macrofan.data.panel import Variable
from macrofan.demo import DATA_FILE, TEMPLATES
from macrofan.forecasting.extremes import OpenEpisode, set_aside, unwinding
from tests.support import make_dataset, make_panel, make_study

US = {name: spec.model_dump(exclude_unset=True) for name, spec in TEMPLATES[0].study.variables.items()}
QUICK = {"kind": "minnesota_var", "volatility": "stochastic", "draws": 400, "burn_in": 100, "chains": 2}


def panel_of(**columns):
    """By transform."""
    panel = make_panel(np.column_stack(list(columns.values())), names=list(columns))
    return replace(panel, variables=tuple(Variable(name, name) for name in columns))


def growth(seed=0):
    return 3 + 2 * np.random.default_rng(seed).standard_normal(120)


@given(st.integers(0, 2**32), st.floats(0, 0.99))
def test_gaussian_data_are_left_alone(seed, persistence):
    level = growth(seed)
    for row in range(1, len(level)):
        level[row] += persistence * level[row - 1]
    panel = panel_of(log_difference=growth(seed), level=level, log=growth(seed + 1).cumsum())
    assert set_aside(panel)[0] is panel


@pytest.mark.parametrize("end", [101, 102, 120])
def test_a_series_in_logs_is_treated_exactly_as_its_growth_rate(end):
    rates = growth()
    rates[100:102] = -40, 30
    in_logs, found = set_aside(panel_of(log=rates.cumsum()[:end]))
    in_growth, wanted = set_aside(panel_of(log_difference=rates[:end]))
    assert found.periods["log"] == wanted.periods["log_difference"] == ["2015Q1", "2015Q2"][: end - 100]
    assert in_growth.unexplained_rows == in_logs.unexplained_rows == (100, 101)[: end - 100]
    np.testing.assert_allclose(np.diff(in_logs.values[:, 0]), in_growth.values[1:, 0], atol=0.2)
    assert len(found.open) == len(wanted.open) == (end < 120)
    assert end < 120 or np.isclose(in_logs.values[-1, 0], rates.sum())


def test_a_first_cut_after_flat_years_and_a_lasting_surge_are_not_set_aside():
    rate = 5 + 0.02 * np.random.default_rng(0).standard_normal(120).cumsum()
    rate[100:] -= np.minimum(np.arange(1, 21), 4)
    surge = growth()
    surge[100:106] += 60
    assert not set_aside(panel_of(level=rate, log_difference=growth()))[1].periods
    assert not set_aside(panel_of(log_difference=surge))[1].periods


def test_a_period_with_an_event_dummy_is_left_to_it():
    rates = growth()
    rates[100] = -40
    panel = panel_of(log_difference=rates)
    assert set_aside(panel)[1].periods
    assert not set_aside(replace(panel, exogenous={"strike": 1.0 * (np.arange(130) == 100)}))[1].periods


def test_unwinding_has_the_moments_of_a_uniform_speed():
    episodes = OpenEpisode(0, "level", 9.0, 9.0, 1.0), OpenEpisode(2, "change", -30.0, -30.0, 0.0)
    mean, loadings = unwinding(episodes, 6, 3)
    steps = np.arange(1, 7)
    np.testing.assert_allclose(mean[:, 0], 9 / (steps + 1), rtol=0.01)
    np.testing.assert_allclose(mean[:, 2].cumsum(), 30 * steps / (steps + 1), rtol=0.01)
    np.testing.assert_allclose((loadings[:, 0] ** 2).sum(axis=1), 81 / (2 * steps + 1) - mean[:, 0] ** 2, rtol=0.04)
    assert not mean[:, 1].any()
    assert not loadings[:, 1].any()


def test_from_2020q2_the_bands_hold_what_came_and_keeping_the_values_does_not():
    models = {"aside": QUICK, "kept": {**QUICK, "extreme_values": "keep"}}
    run = macrofan.run_forecast(make_study(models, US, sample={"end": "2020Q2"}), DATA_FILE)
    table = run.table("forecast").set_index(["model", "variable", "period"])
    for variable, period, outturn in [
        ("unemployment", "2020Q3", 8.8),
        ("unemployment", "2021Q2", 5.9),
        ("gdp", "2020Q3", 29.9),
    ]:
        assert table.q05["aside", variable, period] < outturn < table.q95["aside", variable, period]
    assert table.q50["kept", "unemployment", "2021Q2"] > 12
    assert run.model("aside").set_aside == {"gdp": ["2020Q2"], "unemployment": ["2020Q2"]}
    assert not run.model("kept").set_aside


def test_the_chart_shows_what_was_set_aside_and_nothing_warns_of_it():
    run = macrofan.run_forecast(make_study({"m": QUICK}, US), DATA_FILE)
    assert not [text for text in run.warnings if "2020" in text]
    chart = next(block for block in checked_view(run, "fan", {"history": "10"}).blocks if block.kind == "figure")
    assert "2020Q2 to 2020Q3, set aside" in chart.note
    assert chart.figure["layout"]["yaxis"]["range"][1] < 15
    table = checked_view(run, "volatility", {}).blocks[-1]
    assert ["2020Q2", "Unemployment rate", "Set aside as extreme"] in table.rows


def test_a_back_tests_rule_sees_only_its_origins_data():
    """Later turmoil would make the spike of 2010 look ordinary, and later calm would not."""
    rates, forecasts = growth(), []
    rates[80] = -40
    study = make_study({"m": {"kind": "autoregression", "extreme_values": "set_aside"}}, ("y",))
    study["backtest"] = {"first_origin": "2009Q4", "last_origin": "2010Q3"}
    for later in (growth(1), 40 * growth(1)):
        data = make_dataset({"y": np.concatenate([rates[:83], later, later])})
        forecasts.append(macrofan.run_backtest(study, data).table("forecasts").set_index(["origin", "horizon"]).point)
    assert forecasts[0].equals(forecasts[1])
    assert forecasts[0]["2010Q1", 1] > 15


@pytest.mark.parametrize("end", [101, 102, 120])
def test_a_second_difference_is_treated_exactly_as_its_growth_rate(end):
    rates = growth()
    rates[100:102] = 60, 25
    twice, found = set_aside(panel_of(second_log_difference=np.diff(rates[:end], prepend=0)))
    once, wanted = set_aside(panel_of(log_difference=rates[:end]))
    np.testing.assert_allclose(twice.values.cumsum(axis=0), once.values)
    assert twice.unexplained_rows == once.unexplained_rows == (100, 101)[: end - 100]
    if end < 120:
        ahead = rates[end - 1] - once.values[-1] + unwinding(found.open, 4, 1)[0].cumsum(axis=0)
        np.testing.assert_allclose(ahead, unwinding(wanted.open, 4, 1)[0])


@pytest.mark.parametrize("end", [104, 120])
@pytest.mark.parametrize("transform", ["log", "log_difference"])
def test_a_missing_value_within_an_episode_spreads_no_further(transform, end):
    rates = growth()
    rates[100:104] = -40, -40, 30, 30
    values = rates.cumsum() if transform == "log" else rates
    values[101] = np.nan
    panel = replace(make_panel(values[:end], "2010-01", excluded_rows=(101,)), variables=(Variable("y", transform),))
    cleaned, found = set_aside(panel)
    assert cleaned.unexplained_rows == (100, 101, 102, 103)
    assert np.isfinite(cleaned.values).all()
    assert np.isfinite([each.total for each in found.open]).all()


def test_a_forecast_from_extreme_values_that_a_dummy_keeps_is_warned_of():
    study = make_study({"m": QUICK}, US, dummies={"events": {"lockdown": {"periods": ["2020Q2"]}}})
    for end in ("2020Q2", "2022Q4"):
        run = macrofan.run_forecast(study | {"sample": {"start": "1990Q1", "end": end}}, DATA_FILE)
        assert ("because a dummy is on" in " ".join(run.warnings)) == (end == "2020Q2")


@pytest.mark.parametrize("assumed", [3, -100])
def test_an_open_episode_excuses_its_own_unwinding_and_no_more(assumed):
    abroad = growth(1)
    home = 0.5 * growth() + abroad
    home[-1] = -40
    variables = {"home": {"transform": "difference"}, "abroad": {}}
    assumptions = {"abroad": {f"2020Q{quarter}": assumed for quarter in range(1, 5)}}
    study = make_study({"m": QUICK | {"exogenous": ["abroad"]}}, variables, assumptions=assumptions)
    run = macrofan.run_forecast(study, make_dataset({"home": home.cumsum(), "abroad": abroad}))
    assert run.model("m").set_aside == {"home": ["2019Q4"]}
    assert ("far outside" in " ".join(run.warnings)) == (assumed < 0)


def test_extreme_months_of_the_current_quarter_are_named_as_the_cause():
    months = 5 + 0.2 * np.random.default_rng(0).standard_normal(242)
    months[-2:] = 40
    study = make_study({"m": QUICK}, ["u"], sample={"frequency": "quarterly", "part_period": True})
    run = macrofan.run_forecast(study, make_dataset({"u": months}, "2000-01", "monthly"))
    assert "starts from the extreme values of 2020Q1" in " ".join(run.warnings)
