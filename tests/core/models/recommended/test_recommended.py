from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import macrofan
from macrofan.data.panel import Variable
from macrofan.demo import DATA_FILE, TEMPLATES
from macrofan.models.families.recommended import Recommended, recipes
from macrofan.models.families.recommended.views import View
from macrofan.models.linear import LinearForecast
from macrofan.study.files import study_from_toml
from tests.support import make_dataset, make_panel, make_study, simulate_var, simulated_dataset

QUICK = {"recommended": {"kind": "recommended", "draws": 200}}
BY_ORDER = {1: "log", 0: "level", -1: "log_difference", -2: "second_difference"}


@pytest.mark.parametrize("models", ["", "[models]"])
def test_a_study_with_no_models_gets_it(models):
    assert study_from_toml(f"[variables.gdp]\n{models}").models == {"recommended": Recommended()}


def test_the_demo_opens_on_it_with_believable_bands_and_no_warning():
    study = TEMPLATES[0].study
    assert next(iter(study.models.values())) == Recommended(kind="recommended")
    assert not study.sample.exclude
    run = macrofan.run_forecast(
        study.model_copy(update={"models": {"recommended": Recommended()}, "shocks": {}}), DATA_FILE
    )
    table = run.table("forecast").set_index(["variable", "horizon"])
    assert run.warnings == []
    assert -2 < table.q05["gdp", 1] < 1
    assert table.q05["rate"].min() >= 0
    assert "An equal pool of a VAR that returns to its averages and a VAR in changes" in " ".join(
        run.model("recommended").findings.notes
    )
    assert set(run.table("states").state) == {"volatility", "outlier_probability", "shadow_rate"}


@given(st.lists(st.sampled_from(list(BY_ORDER)), min_size=1, max_size=4), st.integers(0, 2**32))
def test_the_true_future_of_a_view_is_restored_to_the_true_future(orders, seed):
    values = np.random.default_rng(seed).standard_normal((2, 14, len(orders)))
    values[1, :10] = values[0, :10]
    variables = tuple(Variable(f"y{at}", BY_ORDER[order]) for at, order in enumerate(orders))
    view, (first, second) = View(tuple(orders)), (replace(make_panel(each), variables=variables) for each in values)
    future, other = (view.of(each).values[None, -4:] for each in (first, second))
    linear = LinearForecast(mean=future, responses=(other - future)[..., None])
    restored = view.restore(linear, first.rows(0, 10), view.of(first.rows(0, 10)))
    np.testing.assert_allclose(restored.mean[0], values[0, 10:], atol=1e-9)
    np.testing.assert_allclose(restored.responses[0, ..., 0], values[1, 10:] - values[0, 10:], atol=1e-9)


def test_log_levels_and_growth_rates_give_the_same_outlook():
    growth = simulate_var(100, 2) - 1
    data = make_dataset({"gdp": 100 * np.exp(growth[:, 0].cumsum() / 100), "rate": growth[:, 1]})
    found = []
    for transform in ("log", "log_difference"):
        variables = {"gdp": {"transform": transform, "scale": 100}, "rate": {}}
        run = macrofan.run_forecast(make_study({"m": {"kind": "recommended", "draws": 900}}, variables), data)
        found.append(np.quantile(run.paths("m", "gdp", "period_on_period").draws, [0.16, 0.5, 0.84], axis=0))
    np.testing.assert_allclose(*found, atol=0.2)


@pytest.mark.parametrize(
    ("size", "periods", "start", "frequency"),
    [
        (1, 60, "2005Q1", "quarterly"),
        (40, 60, "2005Q1", "quarterly"),
        (3, 180, "2005-01", "monthly"),
        (2, 25, "1995", "annual"),
    ],
)
def test_it_serves_any_size_and_frequency(size, periods, start, frequency):
    values = simulate_var(periods, size)
    data = make_dataset({f"y{at}": own for at, own in enumerate(values.T)}, start, frequency)
    table = macrofan.forecast(make_study(QUICK, [f"y{at}" for at in range(size)]), data).query("horizon == 4")
    assert np.abs((table["mean"] - values.mean(axis=0)) / values.std(axis=0)).max() < 2
    np.testing.assert_allclose(np.log((table.q95 - table.q05) / (3.29 * values.std(axis=0))), 0, atol=0.7)


def test_a_run_records_its_recipe_so_that_a_later_one_does_not_change_it(monkeypatch, tmp_path):
    run = macrofan.run_forecast(make_study(QUICK), simulated_dataset())
    assert run.describe()["study"]["models"]["recommended"]["recipe"] == 1
    monkeypatch.setitem(
        recipes.RECIPES, 2, lambda panel, draws: [replace(recipes.first_recipe(panel, draws)[0], name="other")]
    )
    monkeypatch.setattr("macrofan.models.families.recommended.spec.LATEST", 2)
    assert macrofan.forecast(run.study, simulated_dataset()).equals(run.table("forecast"))
    assert not macrofan.forecast(make_study(QUICK), simulated_dataset()).equals(run.table("forecast"))


def test_it_takes_a_ragged_edge_scenarios_exogenous_variables_and_says_what_changed():
    values, study = simulate_var(), make_study({"m": {**QUICK["recommended"], "exogenous": ["y1"]}})
    study["assumptions"] = {"y1": "autoregression"}
    before = macrofan.run_forecast(study, make_dataset(dict(zip(("y1", "y2", "y3"), values[:-2].T, strict=True))))
    after = macrofan.run_forecast(study, simulated_dataset(y3=values[:-1, 2]))
    assert list(after.table("forecast").query("horizon == 0").variable) == ["y3"]
    moved = macrofan.scenario(after, {"paths": {"y2": {"values": {"2020Q1": 6}}}}).set_index(["variable", "period"])
    assert moved["mean"]["y2", "2020Q1"] == 6
    assert moved.difference["y3", "2020Q2"] > 0
    parts = macrofan.changes(before, after).pivot_table("value", ["variable", "period"], "part", "sum")
    assert {"new_observations", "re_estimation"} <= set(parts.columns)
    assert not {"software", "not_split"} & set(parts.columns)
    np.testing.assert_allclose(parts.drop(columns="after").sum(axis=1), parts["after"])
    assert macrofan.view(after, "responses")


def test_too_short_a_sample_is_refused_in_the_users_terms():
    with pytest.raises(macrofan.InputError, match="Too few observations"):
        macrofan.forecast(make_study(QUICK), simulated_dataset(12))


@pytest.mark.parametrize("data", [simulated_dataset(12), simulated_dataset(y1=[*range(117), np.nan, 3, 1])])
def test_a_refusal_names_no_setting_of_a_member(data):
    with pytest.raises(macrofan.InputError, match=r"(Lengthen the sample|on this variable)\.$"):
        macrofan.forecast(
            make_study(QUICK, sample={"exclude": ["2019Q2:2019Q2"] * (len(data.series[0].values) > 12)}), data
        )


def test_a_time_trend_among_the_variables_is_refused():
    with pytest.raises(macrofan.InputError, match="y1 follows its own past exactly"):
        macrofan.forecast(make_study(QUICK), simulated_dataset(y1=np.arange(120)))


@pytest.mark.parametrize("kind", ["recommended", "conjugate_var", "autoregression"])
def test_chains_that_disagree_ask_for_no_setting_that_the_model_lacks(kind, monkeypatch):
    monkeypatch.setattr("macrofan.models.shared.convergence.MAX_R_HAT", 0.5)
    model = {"kind": kind, "draws": 200} | ({} if kind == "recommended" else {"volatility": "stochastic"})
    said = " ".join(macrofan.run_forecast(make_study({"m": model}), simulated_dataset()).warnings)
    assert "The chains disagree" in said
    assert "burn_in" not in said


def test_an_exogenous_level_moves_the_level_and_not_the_growth_rate():
    rng = np.random.default_rng(0)
    abroad = (0.5 + rng.standard_normal(120)).cumsum()
    data = make_dataset({"abroad": abroad, "home": 2 * abroad + 0.2 * rng.standard_normal(120).cumsum()})
    model = {"kind": "recommended", "draws": 200, "exogenous": ["abroad"]}
    study = make_study({"m": model}, ["home", "abroad"], assumptions={"abroad": "autoregression"})
    run = macrofan.run_forecast(study | {"shocks": {"own": {"signs": {"home": "+"}}}}, data)
    assumed = run.model("m").assumed["abroad"]
    lower = {f"2020Q{step + 1}": value - 1 for step, value in enumerate(assumed.tolist())}
    moved = macrofan.scenario(run, {"paths": {"abroad": {"values": lower}}}).query("variable == 'home'")
    np.testing.assert_allclose(moved.difference, -2, atol=0.15)
    np.testing.assert_allclose(run.shock_draws("m").exogenous["abroad"].mean(axis=0)[:3, 0], [2, 0, 0], atol=0.15)
    part = run.table("decomposition").query("part == 'abroad'").value.to_numpy()
    assert np.std(np.diff(part[10:120]) - 2 * np.diff(abroad[10:])) < 0.15


def test_held_parameters_meet_a_second_difference_at_the_same_level_in_a_rolling_window():
    growth = simulate_var(90, 1)[:, 0]
    growth[1:4] += 3
    variables = {"y": {"transform": "second_difference"}}
    plan = {"first_origin": "2010Q2", "last_origin": "2011Q2", "rolling": 80}
    points = [
        macrofan.run_backtest(
            make_study(QUICK, variables, backtest=plan | {"refit_every": every}), make_dataset({"y": growth.cumsum()})
        )
        .table("forecasts")
        .query("model == 'recommended'")
        .point
        for every in (1, 5)
    ]
    np.testing.assert_allclose(*points, atol=0.25)


def test_what_changed_credits_new_data_with_the_floor_and_with_extreme_values():
    study = make_study(QUICK, TEMPLATES[0].study.model_dump(exclude_unset=True)["variables"])
    runs = [
        macrofan.run_forecast(study | {"sample": {"start": "1985Q1", "end": end}}, DATA_FILE)
        for end in ("2020Q1", "2020Q2")
    ]
    parts = macrofan.changes(*runs).pivot_table("value", ["variable", "period"], "part", "sum")
    assert parts.re_estimation.abs().max() < 0.5
    assert (parts.before + parts.new_observations)["rate"].min() > -1e-9
