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
    run = macrofan.run_forecast(study.model_copy(update={"models": {"recommended": Recommended()}}), DATA_FILE)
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
