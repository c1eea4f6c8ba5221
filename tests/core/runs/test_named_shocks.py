from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import macrofan
from macrofan.api.data import load_sources
from macrofan.api.studies import as_study
from macrofan.errors import EstimationError, InputError
from macrofan.reports.catalog import build_view
from macrofan.runs.forecast_job import ForecastJob
from tests.dsge_support import SMALL, responses, simulate
from tests.support import make_dataset, make_study, simulate_var, simulated_dataset
from tests.var_families import VAR_FAMILIES

OLS = {"m": {"kind": "var", "lags": 1, "draws": 400}}
SIGNS = {
    "demand": {"signs": {"y1": "+", "y2": "+"}, "periods": 2},
    "policy": {"signs": {"y1": "0", "y2": "-", "y3": "+"}},
}
ORDER = {name: {"order": ["y1", "y2", "y3"][: position + 1]} for position, name in enumerate("abc")}
VALUES = simulate_var()


def run(shocks=SIGNS, models=OLS, data=None, **fields):
    return macrofan.run_forecast(make_study(models, shocks=shocks, **fields), data or simulated_dataset())


def parts_of(result, variable):
    frame = result.table("decomposition").query("variable == @variable")
    return frame.pivot(index="period", columns="part", values="value")


def assert_adds_up(result):
    forecast = result.table("forecast")
    for name in result.model("m").variables:
        series = result.record.columns[name].series
        first = result.record.start.ordinal - series.start.ordinal
        expected = [*series.values[first:], *forecast.query("variable == @name")["mean"]]
        assert_allclose(parts_of(result, name).sum(axis=1), expected, atol=1e-9)


@pytest.mark.parametrize("family", VAR_FAMILIES)
def test_every_family_meets_the_restrictions_explains_its_history_and_takes_a_policy(family):
    result = run(models={"m": VAR_FAMILIES[family]})
    draws = result.shock_draws("m").responses
    assert (draws[:, :2, :2, 0] > 0).all()
    assert (np.sign(draws[:, 0, :, 1]) == [0, -1, 1]).all()
    assert_adds_up(result)
    # The baseline is what the shocks leave, so it is smooth only if they are right.
    baseline = parts_of(result, "y2")["initial conditions"].to_numpy()[-70:]
    assert np.abs(np.diff(baseline)).max() < 0.15 * np.diff(VALUES[:, 1]).std()
    paths = {"y3": {"values": {"2020Q1": 6, "2020Q2": 6}}}
    first = macrofan.scenario(result, {"paths": paths, "shocks": ["policy"]}).query("period == '2020Q1'")
    assert list(np.sign(first.difference)) == [0, -1, 1]
    assert_allclose(first.iloc[2][["mean", "q05", "q95"]].tolist(), 6)


def test_files_have_the_agreed_columns_and_naming_shocks_leaves_the_forecast(tmp_path):
    study = make_study(OLS, shocks=SIGNS, response_horizon=30)
    forecast = macrofan.forecast(study, simulated_dataset(), out=tmp_path)
    pd.testing.assert_frame_equal(forecast, macrofan.forecast(make_study(OLS), simulated_dataset()))
    table = pd.read_csv(tmp_path / "responses.csv")
    assert ",".join(table) == "model,shock,variable,horizon,mean,q05,q16,q25,q50,q75,q84,q95"
    assert (len(table), table.horizon.min(), table.horizon.max()) == (2 * 3 * 31, 0, 30)
    impact = table.query("shock == 'policy' and horizon == 0")
    assert list(np.sign(impact.q05)) == list(np.sign(impact.q95)) == [0, -1, 1]
    assert ",".join(pd.read_csv(tmp_path / "decomposition.csv")) == "model,variable,period,part,value"
    assert "what drove it" in (tmp_path / "report.html").read_text()
    assert macrofan.scenario(tmp_path, {"added": {"policy": {"values": {"2020Q1": 1}}}}).difference.any()


def test_the_baseline_is_the_path_without_shocks_and_a_ragged_edge_is_put_down_to_shocks():
    outside = np.random.default_rng(3).normal(5, 1, 124)
    data = simulated_dataset(y1=VALUES[:-1, 0], y2=VALUES[:, 1] + 0.5 * outside[:120], x=outside)
    models = {"m": {"kind": "minnesota_var", "lags": 1, "draws": 400, "tightness": 10, "exogenous": ["x"]}}
    result = run(ORDER, models, data, variables=("y1", "y2", "y3", "x"))
    assert_adds_up(result)
    parts = parts_of(result, "y2")
    assert list(parts) == ["a", "b", "c", "initial conditions", "x"]
    assert np.ptp(parts["initial conditions"][40:]) < 0.01
    assert np.corrcoef(parts.x[1:], outside[1:])[0, 1] > 0.9
    once, always = (
        macrofan.view(result, "shocks", shock="x", size=2, lasts=lasts, variables="y2")["y2: response to x"].Median
        for lasts in ("once", "always")
    )
    assert once[0] == always[0] == pytest.approx(1, abs=0.3)
    assert always[1] == pytest.approx(once[0] + once[1], abs=0.05)
    assert macrofan.view(result, "responses", shock="x", size=2)["y2: response to x"].Median[0] == pytest.approx(
        once[0]
    )


def test_extreme_values_excluded_periods_and_a_floor_are_parts_of_their_own():
    values = VALUES.copy()
    values[100:102, 0] += [-40, 35]
    data = simulated_dataset(y1=values[:, 0], y3=values[:, 2].clip(3.5))
    variables = {"y1": {}, "y2": {}, "y3": {"floor": 3.5}}
    models = {"m": VAR_FAMILIES["minnesota_sv"]}
    result = run(SIGNS, models, data, variables=variables, sample={"exclude": ["2000Q1"]})
    assert_adds_up(result)
    first, third = parts_of(result, "y1"), parts_of(result, "y3")
    assert_allclose(first["extreme values"][100:102], [-40, 35], atol=3)
    assert not first["extreme values"][:100].any()
    assert not first["excluded periods"][:40].any()
    assert first["excluded periods"].iloc[40] != 0
    assert (third.floor[:120][values[:, 2] > 4] == 0).all()
    assert third.floor[:120].max() > 0.3
    assert (third.floor[120:] > 0).all()
    for parts in (first, third):
        assert np.ptp(parts["initial conditions"][20:]) < 0.1


def test_the_recommended_model_adds_up_what_a_member_sees_in_changes():
    slow = signal.lfilter([1], [1, -0.9], VALUES[:, 0] - 2)
    data, models = simulated_dataset(y1=slow), {"m": {"kind": "recommended", "draws": 200}}
    result = run(ORDER, models, data)
    assert_adds_up(result)
    pooled = result.linear("m").responses.mean(axis=0)
    assert_allclose(result.shock_draws("m").responses[:, :4].mean(axis=0), pooled, atol=0.05)
    assert np.abs(np.diff(parts_of(result, "y1")["initial conditions"][40:], 2)).max() < 0.05
    lasting = run({"a": {"long_run_zero": ["y1"], "signs": {"y2": "+"}}}, models, data)
    assert lasting.model("m").shocks.notes[0].startswith("Only 1 of its 2 VARs")


@cache
def in_growth_rates():
    variables = {"y1": {"transform": "log_difference", "scale": 400}, "y2": {}, "y3": {"transform": "difference"}}
    data = simulated_dataset(y1=100 * np.exp(VALUES[:, 0].cumsum() / 400), y3=VALUES[:, 2].cumsum())
    return run(data=data, variables=variables, shock_groups={"Named": ["demand", "policy"]})


@pytest.mark.parametrize("reading", ["as_modelled", "annualised", "year_on_year", "level", "annual_growth"])
def test_the_bars_add_up_to_the_fan_chart_in_any_reading(reading):
    switches = {"reading": reading, "variables": ["y1", "y3"], "history": "10"}
    drawn = macrofan.view(in_growth_rates(), "decomposition", baseline="bar", **switches)
    fans = macrofan.view(in_growth_rates(), "fan", **switches)
    for name in ("y1", "y3"):
        bars = drawn[f"{name}: what drove it"].set_index("period").astype(float)
        assert list(bars)[:3] == ["Initial conditions", "Named", "Unidentified shocks"]
        data = fans[name].set_index("period").Data.dropna().astype(float)
        assert_allclose(bars.iloc[:, :3].sum(axis=1)[data.index], data, rtol=1e-9)
    if reading != "level":
        assert np.ptp(drawn["y1: what drove it"]["Initial conditions"]) < 0.1


def test_a_response_has_the_size_and_the_reading_asked_for():
    def median(**switches):
        shown = macrofan.view(in_growth_rates(), "shocks", shock="demand", variables="y1", **switches)
        return shown["y1: response to demand"]

    sized = median(size=0.25, size_in="y1")
    assert_allclose(sized.iloc[0, 1:].tolist(), 0.25)
    growth = in_growth_rates().shock_draws("m").responses[:, :, 0, 0]
    assert_allclose(median(size=-2, reading="level").Median, np.median(-2 * growth.cumsum(axis=1) / 4, axis=0))
    assert median(reading="year_on_year").Median[5] == pytest.approx(np.median(growth[:, 2:6].mean(axis=1)))
    with pytest.raises(InputError, match="does not move y1 one way"):
        macrofan.view(in_growth_rates(), "shocks", shock="policy", size_in="y1")


def test_the_page_says_what_is_assumed_and_what_is_found():
    blocks = build_view(in_growth_rates(), "shocks", {"shock": ["demand"]}).blocks
    assert (
        "y1 rises for 2 quarters; y2 rises for 2 quarters. Found in the data: the whole response of y3"
        in blocks[0].text
    )
    assert [block.note[:5] for block in blocks[1:4]] == ["Assum", "Assum", "Found"]
    assert blocks[4].rows[0] == ["y1", "rises for 2 quarters", "does not move on impact"]
    assert "effective draws" in blocks[5].text


def test_named_and_other_shocks_share_all_the_variance():
    shown = macrofan.view(run(ORDER), "shocks", show="variance", shock="a", variables="y1")
    table = shown["y1: mean share of forecast-error variance, %"]
    assert_allclose(table[["a", "b", "c"]].sum(axis=1), 100)
    assert table.a[0] == pytest.approx(100)


def test_a_calendar_years_variance_counts_the_shocks_of_all_its_quarters():
    result = run(ORDER)
    each = result.shock_draws("m").responses[:, :8, 1]
    # The second year's sum takes the shock of quarter q with the lags from 4 - q to 7 - q.
    variance = sum(each[:, max(4 - quarter, 0) : 8 - quarter].sum(axis=1) ** 2 for quarter in range(8))
    shares = result.shock_draws("m").shares["y2"]["annual_average"].mean[:, 1]
    assert_allclose(shares, (variance / variance.sum(axis=1, keepdims=True)).mean(axis=0))


def test_a_zero_that_an_order_already_implies_changes_nothing():
    signs, world = {"y2": "-", "y3": "+"}, {"world": ORDER["a"]}
    without, stated = (run(world | {"home": {"signs": zero | signs}}) for zero in ({}, {"y1": "0"}))
    assert stated.model("m").shocks.search.set_identified
    assert_allclose(stated.shock_draws("m").responses, without.shock_draws("m").responses)
    assert not stated.shock_draws("m").responses[:, 0, 0, 1].any()
    both = {"home": {"signs": {"y1": "0", **signs}}, "demand": {"signs": {"y1": "0", "y2": "+", "y3": "+"}}}
    assert run(world | both).model("m").shocks.names == ("world", "home", "demand")


def test_revising_a_value_that_is_set_aside_does_not_reuse_the_old_decomposition():
    def key(fall):
        values = VALUES[:, 0] + np.pad([fall, 35], (100, 18))
        study = as_study(make_study({"m": OLS["m"] | {"extreme_values": "set_aside"}}, shocks=SIGNS))
        return ForecastJob(study, load_sources([simulated_dataset(y1=values)])).keys["m"]

    assert key(-40) == key(-40) != key(-45)


def test_where_the_median_stands_in_the_page_says_so_and_the_floor_takes_no_blame():
    variables = {"y1": {"floor": -5}, "y2": {}, "y3": {}}
    models = {"m": {"kind": "var", "lags": 3, "draws": 400}}
    result = run(ORDER, models, simulated_dataset(22), variables=variables, horizon=24)
    assert "y1" in result.model("m").medians
    assert_adds_up(result)
    assert not parts_of(result, "y1").floor.any()
    assert any("is a median" in note for note in result.model("m").shocks.notes)
    assert "Median forecast" in macrofan.view(result, "decomposition", variables="y1")["y1: what drove it"]


def test_a_dsge_model_uses_its_own_shocks():
    text = SMALL[: SMALL.index("estimated_params")] + "varobs ygr infl int;"
    names, values = ("int", "ygr", "infl"), simulate(SMALL, 60)[:, [2, 0, 1]]
    data = make_dataset(dict(zip(names, values.T, strict=True)) | {"ygr": values[:-1, 1]})
    result = run({}, {"m": {"kind": "dsge", "model": text}}, data, variables=names, shock_groups={"Real": ["eg", "ez"]})
    table, exact = result.table("responses"), responses(text, 21)
    assert_allclose(table.query("shock == 'eR' and variable == 'infl'")["mean"], exact["eR"]["infl"], atol=1e-10)
    assert_adds_up(result)
    assert np.abs(np.diff(parts_of(result, "int")["initial conditions"][10:], 2)).max() < 0.01
    assert "Real" in macrofan.view(result, "decomposition")["int: what drove it"]
    added = macrofan.scenario(result, {"added": {"eR": {"values": {"2005Q1": 2}}}}).query("variable == 'infl'")
    assert_allclose(added.difference, 2 * exact["eR"]["infl"][:4], atol=1e-9)


def test_a_dsge_var_takes_its_models_shocks():
    text = SMALL[: SMALL.index("estimated_params")] + "varobs ygr infl int;"
    names = ("int", "ygr", "infl")
    data = make_dataset(dict(zip(names, simulate(SMALL, 60)[:, [2, 0, 1]].T, strict=True)))
    model = {"kind": "dsge_var", "model": text, "lags": 2, "weight": 1000, "draws": 200}
    impact = run({}, {"m": model}, data, variables=names).table("responses").query("shock == 'eR' and horizon == 0")
    assert_allclose(impact["mean"], [responses(text)["eR"][name][0] for name in names], rtol=0.03)


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ({"a": {"signs": {"y1": "+", "y2": "-"}}, "b": {"signs": {"y1": "-", "y2": "+"}}}, "a and b share"),
        ({"a": {"signs": {"y1": "+"}}, "b": {"signs": {"y1": "+", "y2": "+"}}}, "a and b share"),
        ({"a": {"signs": {"y1": "0", "y2": "0", "y3": "0"}}}, "shock a has 3 zeros"),
        ({"a": {"signs": {"y4": "+"}}}, "no variable 'y4'"),
        ({"a": {}}, "Nothing identifies the shock a"),
        ({"a": {"order": ["y1", "y2"]}, "b": {"order": ["y2"]}}, "different orders"),
        ({"a": {"order": ["y1"]}, "b": {"instrument": "y2"}}, "would not be independent"),
        ({"a": {"instrument": "absent"}}, "absent"),
        ({"a": {"narrative": [{"period": "1980Q1", "sign": "+"}]}}, "outside the sample"),
        ({"a": {"narrative": [{"period": "2000-01", "sign": "+"}]}}, "2000-01"),
        ({"a": {"signs": {"y1": "0"}, "periods": 4}}, "No variable has a sign"),
        ({name: {"narrative": [{"period": "2000Q1", "variable": "y1"}]} for name in "ab"}, "cannot both"),
    ],
)
def test_what_cannot_be_identified_is_refused_before_estimation(shocks, message):
    with pytest.raises(InputError, match=message):
        run(shocks)


def test_shocks_that_no_model_can_take_are_refused():
    with pytest.raises(InputError, match="need a VAR"):
        run(models={"m": {"kind": "random_walk"}})
    with pytest.raises(InputError, match="no shock 'polcy'"):
        run(shock_groups={"All": ["polcy"]})
    result = run(models={**OLS, "small": {**OLS["m"], "variables": ["y1", "y2"]}})
    assert "small has no named shocks, as it does not forecast y3." in result.record.notes


def test_a_model_too_large_to_follow_is_refused():
    wide = {f"y{number}": values for number, values in enumerate(np.random.default_rng(0).standard_normal((40, 120)))}
    with pytest.raises(InputError, match="40 can be followed for 155 periods"):
        run(
            models={"m": {"kind": "conjugate_var"}},
            data=make_dataset(wide),
            variables=wide.keys(),
            response_horizon=200,
        )


def test_restrictions_that_the_data_rule_out_are_refused_by_name():
    twin = VALUES[:, 0] + 0.3 * VALUES[:, 1]
    shocks = {"first": {"order": ["y1"]}, "odd": {"signs": {"y2": "+", "y1": "-"}}}
    with pytest.raises(EstimationError, match=r"the shock odd fail in 1,000,000 tries.*y1 falls on impact"):
        run(shocks, data=simulated_dataset(y2=twin))


def test_an_instrument_finds_the_true_impact_and_a_weak_one_is_warned_of():
    rng = np.random.default_rng(0)
    shocks, impact = rng.standard_normal((600, 3)), np.array([[1, 0.5, 0], [-0.6, 1, 0.2], [0.4, 0.3, 1]])
    series = dict(zip(("y1", "y2", "y3"), impact @ shocks.T, strict=True))
    data = make_dataset(
        series | {"good": shocks[:, 0] + 0.3 * rng.standard_normal(600), "bad": rng.random(600)}, "1870Q1"
    )
    result = run({"a": {"instrument": "good"}, "b": {"signs": {"y2": "+", "y3": "+"}}}, data=data)
    assert_allclose(result.shock_draws("m").responses[:, 0, :, 0].mean(axis=0), impact[:, 0], atol=0.1)
    assert not any("weak" in text for text in result.warnings)
    assert any("weak" in text for text in run({"a": {"instrument": "bad"}}, data=data).warnings)


def test_a_favars_factors_have_unnamed_shocks():
    rng = np.random.default_rng(0)
    common = rng.standard_normal(120)
    panel = {f"p{number}": common + rng.standard_normal(120) for number in range(5)}
    factors = {"f": {"series": list(panel), "count": 1, "transform": "level"}}
    result = run(ORDER, {"m": OLS["m"] | {"factors": ["f"]}}, simulated_dataset(**panel), factors=factors)
    assert_adds_up(result)
    parts = parts_of(result, "y2")
    assert parts["unidentified shocks"].any()
    assert np.ptp(parts["initial conditions"][40:]) < 0.01
