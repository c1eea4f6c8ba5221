import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.ar_model import AutoReg

import macrofan
from macrofan.errors import InputError
from macrofan.forecasting.assumptions import assumed_path
from macrofan.forecasting.dummies import dummy_values, is_dummy, needs_no_assumption
from macrofan.reports.catalog import build_view
from macrofan.runs.job import MemoryStore
from macrofan.study.dummies import Dummies
from tests import backtests
from tests.support import ROOT, make_dataset, make_panel, make_study, simulate_var

CASES = ROOT / "tests/cases/studies"
ROWS = np.arange(84)
SEASONS = np.array([0.0, 6, -4, 9])[ROWS % 4]
# 1990Q1 to 2009Q4, with seasons and a strike in 2002Q3.
Y = simulate_var(80, 1)[:, 0] + SEASONS[:80] - 12 * (ROWS[:80] == 50)
DUMMIES = {"seasonal": True, "events": {"strike": {"periods": ["2002Q3"]}}}
OLS = {"kind": "var", "lags": 1, "draws": 200}
SAMPLED = {"lags": 1, "draws": 200, "burn_in": 50}
FAMILIES = {
    "ols": OLS,
    "direct": OLS | {"multistep": "direct"},
    "ar": {"kind": "autoregression", "draws": 200},
    "minnesota": {"kind": "minnesota_var", **SAMPLED},
    "conjugate": {"kind": "conjugate_var", "lags": 1, "draws": 200},
    "adjusted": {"kind": "conjugate_var", "lags": 1, "draws": 200, "multistep": "adjusted"},
    "tvp": {"kind": "tvp_var", **SAMPLED},
    "tvp_ml": {"kind": "tvp_var_ml", "lags": 1, "draws": 200},
}


def case(name):
    return CASES / f"{name}.toml", CASES / f"{name}.csv"


def forecast(models, dummies=DUMMIES, values=Y, **fields):
    return macrofan.run_forecast(make_study(models, ["y"], dummies=dummies, **fields), make_dataset({"y": values}))


def backtest(models, dummies=DUMMIES, store=None, **plan):
    return backtests.run(backtests.study(models, {"y": {}}, top={"dummies": dummies}, **plan), {"y": Y}, store)


def test_dummies_follow_the_calendar():
    events = {"a": {"periods": ["2000-12:2001-01", "2001-03"]}, "b": {"since": "2001-02"}}
    events["c"] = {"periods": ["2001-01:2001-02"], "separate": True}
    found = dummy_values(Dummies(seasonal=True, events=events), pd.Period("2000-11"), 5)
    on = {name: np.flatnonzero(values).tolist() for name, values in found.items() if values.any()}
    seasons = {"season Feb": [3], "season Mar": [4], "season Nov": [0], "season Dec": [1]}
    assert on == seasons | {"a": [1, 2, 4], "b": [3, 4], "c 2001-01": [2], "c 2001-02": [3]}


def test_a_forecast_with_dummies_equals_statsmodels():
    fit = AutoReg(Y, 1, seasonal=True, period=4, exog=1.0 * (ROWS[:80] == 50)).fit()
    assert_allclose(forecast({"m": OLS}).table("forecast")["mean"], fit.forecast(4, exog=np.zeros((4, 1))))


def test_every_model_that_takes_exogenous_variables_gets_them_and_the_others_say_so():
    run = forecast(FAMILIES | {"walk": backtests.WALK})
    for name in FAMILIES:
        assert_allclose(run.model(name).summary.mean[:, 0], 2 + SEASONS[80:], atol=1.5, err_msg=name)
    assert "does without the study's dummies" in run.model("walk").findings.notes[0]


def test_with_seasonal_dummies_the_size_of_the_seasons_does_not_widen_the_bands():
    models = {name: FAMILIES[name] for name in ("minnesota", "conjugate")}
    mild, strong = (forecast(models, values=Y + size * SEASONS[:80]).table("forecast") for size in (0, 20))
    assert_allclose(strong["q95"] - strong["q05"], mild["q95"] - mild["q05"], rtol=0.03)


def test_dummies_can_be_kept_to_some_models():
    run = forecast({"with": OLS, "without": OLS}, DUMMIES | {"models": ["with"]})
    assert_allclose(run.model("without").summary.mean[:, 0], AutoReg(Y, 1).fit().forecast(4))
    assert "strike" in run.model("with").assumed


@pytest.mark.parametrize(
    ("dummies", "said"),
    [
        ({"events": {"y": {"since": "2000Q1"}}}, "A variable is called 'y' too"),
        ({"events": {"e": {}}}, "Give either"),
        ({"events": {"e": {"since": "2000Q1", "separate": True}}}, "has one effect"),
        ({"events": {"e": {"periods": ["2000-01"]}}}, "dummies.events.e: 2000-01 is not a quarter"),
        ({"events": {"e": {"periods": ["1900Q1:2100Q1"], "separate": True}}}, "more than 100 dummies"),
        ({"events": {"e": {"periods": ["2010Q2"]}}}, "e bears on the forecast, but its effect cannot be estimated"),
        ({"seasonal": True, "models": ["walk"]}, "walk takes no exogenous variables"),
        ({"models": ["m"]}, "No model would get a dummy"),
    ],
)
def test_dummies_that_cannot_work_are_refused(dummies, said):
    with pytest.raises(InputError) as refusal:
        forecast({"m": OLS, "walk": backtests.WALK}, dummies)
    assert said in refusal.value.describe()


def test_a_dummy_that_bears_on_nothing_is_left_out_with_a_note():
    events = {"old": {"periods": ["1980Q1"]}, "lag": {"periods": ["1990Q1"]}, "twin": {"periods": ["2002Q3"]}}
    model = forecast({"m": OLS}, DUMMIES | {"events": DUMMIES["events"] | events}).model("m")
    assert_array_equal(model.summary.mean, forecast({"m": OLS}).model("m").summary.mean)
    assert set(model.findings.notes[0].split(": ")[1].strip(".").split(", ")) == set(events)


def test_a_back_test_knows_dummies_in_advance_and_leaves_out_those_that_have_not_moved():
    events = {"slump": {"periods": ["2002Q3:2003Q2"]}}
    result = backtest({"m": OLS}, {"events": events}, first_origin="2002Q2", last_origin="2002Q4")
    points, slump = result.table("forecasts").groupby("origin")["point"], 1.0 * np.isin(ROWS, range(50, 54))[:, None]
    assert_allclose(points.get_group("2002Q2"), AutoReg(Y[:50], 1).fit().forecast(4))
    assert_allclose(points.get_group("2002Q4"), AutoReg(Y[:52], 1, exog=slump[:52]).fit().forecast(4, slump[52:56]))
    assert "say nothing of their effect: slump." in str(result.describe())


@pytest.mark.parametrize("refit_every", [1, 3])
def test_no_origin_fails_as_an_event_passes_through_a_rolling_window(refit_every):
    tuned = FAMILIES["conjugate"] | {"tightness": {"method": "past_errors"}}
    models = {name: spec for name, spec in FAMILIES.items() if name != "tvp_ml"} | {"tuned": tuned}
    events = {"early": {"periods": ["1992Q4"]}, **DUMMIES["events"]}
    plan = {"first_origin": "2002Q1", "last_origin": "2003Q3", "rolling": 42, "refit_every": refit_every}
    points = backtest(models, {"events": events}, **plan).table("forecasts")
    assert points.groupby("model")["point"].count().to_dict() == dict.fromkeys(models, 7 * 4)


def test_stored_origins_are_not_reused_for_other_dummies():
    store, models = MemoryStore(), {"m": OLS, "walk": backtests.WALK}
    backtest(models, store=store, first_origin="2009Q2")
    changed = backtests.study(models, {"y": {}}, top={"dummies": {"seasonal": True}}, first_origin="2009Q2")
    assert list(backtests.planned(changed, {"y": Y}, store)) == ["m"]


def test_what_changed_is_split_when_an_event_first_moves():
    dummies = {"seasonal": True, "events": {"strike": {"periods": ["2002Q3"]}}}
    before, after = (forecast({"m": OLS}, dummies, Y[:end], horizon=3) for end in (47, 51))
    frame = macrofan.changes(before, after)
    assert set(frame["part"]) == {"before", "data_revisions", "new_observations", "re_estimation", "after"}
    assert_allclose(frame.query("part == 'after'")["value"], Y[47:50])


@pytest.mark.parametrize(
    ("values", "future"),
    [
        ([0] * 20 + [1, 1, 0], [0, 0, 0]),
        ([0] * 20 + [1, 1], [0, 0, 0]),
        ([0] * 20 + [1] * 5, [1, 1, 1]),
        ([0] * 5 + [1] * 6 + [0] * 20 + [1] * 5, [0, 0, 0]),
        ([0] * 20 + [1, 0, -1], [0, 0, 0]),
        ([0] * 20 + [1 / 3, 1, 2 / 3], [0, 0, 0]),
        ([0] * 40 + [0.2, 0.9, 0], [0, 0, 0]),
        ([0.75, -0.25, -0.25, -0.25] * 5 + [0.75, -0.25], [-0.25, -0.25, 0.75]),
    ],
)
def test_a_dummy_that_comes_as_a_series_is_never_extended_by_autoregression(values, future):
    history = make_panel(values)
    assert assumed_path(history, history.end + 3, "autoregression")[0].tolist() == future


def test_a_forecast_asks_only_whether_an_event_under_way_will_last():
    over, under_way = make_panel([0] * 20 + [1, 0]), make_panel([0] * 21 + [1])
    assert assumed_path(over, over.end + 2, None)[0].tolist() == [0, 0]
    assert assumed_path(over, over.end + 1, {"1995Q3": 1.0})[0].tolist() == [1]
    with pytest.raises(InputError, match="no assumed value"):
        assumed_path(under_way, over.end + 2, None)


@pytest.mark.parametrize(
    ("values", "future"),
    [
        # Easter, which falls in the first quarter one year in four; and a season that counts only from some year on.
        (([1, 0, 0, 0] + [0, 1, 0, 0] * 3) * 2, [0.25, 0.75, 0, 0, 0.25]),
        ([0] * 20 + [0, 0, 1, 0] * 5 + [0], [0, 1, 0, 0, 0]),
    ],
)
def test_an_event_that_recurs_is_not_taken_to_be_over(values, future):
    history = make_panel(values)
    assert assumed_path(history, history.end + 5, "autoregression")[0].tolist() == future
    assert not needs_no_assumption(history.values[:, 0], 4)
    with pytest.raises(InputError, match="no assumed value"):
        assumed_path(history, history.end + 5, None)


def test_events_that_are_rare_or_long_past_do_not_recur():
    for values in (([1] + [0] * 39) * 6, [1, 0, 0, 0] * 5 + [0] * 80):
        assert needs_no_assumption(np.array(values, dtype=float), 4)


@given(seed=st.integers(0, 1000), digits=st.integers(0, 2))
def test_an_ordinary_series_is_no_dummy_even_when_rounded_or_long_at_zero(seed, digits):
    values = simulate_var(40, 1, seed)[:, 0].round(digits)
    assert not is_dummy(values, 4) and not is_dummy(np.r_[np.zeros(60), 0.25, 0.5], 4)


@pytest.mark.parametrize("plan", [{}, {"exogenous": "outturn"}])
def test_a_back_test_drops_the_fourth_of_four_seasonal_series(plan):
    series = {f"q{season}": 1.0 * (ROWS[:80] % 4 == season) for season in range(4)}
    models, variables = {"m": OLS | {"exogenous": list(series)}}, {name: {} for name in ["y", *series]}
    found = backtests.run(backtests.study(models, variables, first_origin="2009Q1", **plan), {"y": Y} | series)
    own = backtest({"m": OLS}, {"seasonal": True}, first_origin="2009Q1")
    assert_allclose(found.table("forecasts")["point"], own.table("forecasts")["point"])


def test_case_a_back_test_just_after_an_event_forecasts_ordinary_growth():
    result = macrofan.run_backtest(*case("dummy-autoregression-backtest"))
    assert result.table("forecasts")["point"].between(0, 4).all()
    assert "Recognised as dummies: crisis" in str(result.describe())


def test_case_a_back_test_starts_before_the_event():
    result = macrofan.run_backtest(*case("dummy-backtest-refused"))
    assert result.table("forecasts")["point"].count() == 22 * 4
    assert "say nothing of their effect: crisis" in str(build_view(result, "notes", {}).blocks)


def test_case_a_time_varying_var_takes_a_dummy_that_is_flat_in_training():
    run = macrofan.run_forecast(*case("dummy-tvp-refused"))
    assert run.table("forecast")["mean"].between(1, 3).all()
    effect = run.table("states").query("variable == 'gdp on crisis' and period == '2020Q1'")
    assert effect["q05"].item() < -15 < effect["q95"].item() < -10
