from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import macrofan
from macrofan.errors import InputError
from macrofan.reports.round.assumable import assumable_variables
from macrofan.runs.scenarios import apply_scenario
from macrofan.study.files import validated
from macrofan.study.scenario import Scenario
from tests.support import ROOT, make_dataset, make_study, simulate_var

# 1990Q1 to 2020Q2
Y = simulate_var(122)
GDP = 1e12 * np.exp(Y[:, 0].cumsum() / 100)
OLS = {"m": {"kind": "var", "lags": 1, "draws": 400}}


@cache
def run(transform="log_difference", exogenous=()):
    variables = {"gdp": {"transform": transform}, "y2": {}, "rate": {}}
    models, assumptions = {"m": OLS["m"] | {"exogenous": list(exogenous)}}, dict.fromkeys(exogenous, "autoregression")
    study = make_study(models, variables, horizon=11, assumptions=assumptions)
    return macrofan.run_forecast(study, make_dataset({"gdp": GDP, "y2": Y[:-1, 1], "rate": Y[:, 2]}))


def scenario(**paths):
    return validated(Scenario, {"paths": paths})


def growth_of_years(log_changes):
    """2020, 2021 and 2022, from paths that start in 2020Q3."""
    levels = np.hstack([np.tile(GDP[-6:], (len(log_changes), 1)), GDP[-1] * np.exp(log_changes[:, :10].cumsum(axis=1))])
    years = levels.reshape(-1, 4, 4).mean(axis=2)
    return 100 * (years[:, 1:] / years[:, :-1] - 1)


def test_case_an_average_rate_and_a_years_growth_are_met():
    result = macrofan.run_forecast(
        ROOT / "tests/cases/studies/annual-condition-refused.toml", ROOT / "core/macrofan/demo/us-quarterly.csv"
    )
    paths = {
        "rate": {"reading": "annual_average", "values": {"2021": 1}},
        "gdp": {"reading": "annual_growth", "values": {"2020": 0.5, "2021": 3}},
    }
    table = macrofan.scenario(result, {"paths": paths}, reading="annual_growth").set_index(["variable", "period"])
    met = table.loc[[("rate", "2021"), ("gdp", "2020"), ("gdp", "2021")], ["q05", "mean", "q95"]]
    assert_allclose(met, np.outer([1, 0.5, 3], np.ones(3)), atol=1e-4)


def test_an_average_counts_the_published_quarters_and_equals_the_gaussian_formula():
    outcome = apply_scenario(run(), scenario(rate={"reading": "annual_average", "values": {"2019": 9, "2020": 5}}))
    assert_allclose((Y[-2:, 2].sum() + outcome.conditional.draws[:, 1:3, 2].sum(axis=1)) / 4, 5)
    assert outcome.notes == ["Published values of rate replace the assumptions for 2019."]
    before = outcome.baseline.draws
    average = (Y[-2:, 2].sum() + before[:, 1:3, 2].sum(axis=1)) / 4
    slope = np.polyfit(average, before[:, 3, 2], 1)[0]
    moved = outcome.conditional.summary().mean[3, 2] - outcome.baseline.summary().mean[3, 2]
    assert moved == pytest.approx(slope * (5 - average.mean()), rel=0.25)


@given(growth=st.lists(st.floats(-10, 30), min_size=3, max_size=3))
def test_growth_holds_in_every_path(growth):
    path = {"reading": "annual_growth", "values": dict(zip(("2020", "2021", "2022"), growth, strict=True))}
    draws = apply_scenario(run(), scenario(gdp=path, rate={"values": {"2021Q1": 4}})).conditional.draws
    assert_allclose(growth_of_years(draws[:, 1:, 0]), np.tile(growth, (400, 1)), atol=1e-7)
    assert (draws[:, 3, 2] == 4).all()


@pytest.mark.parametrize("transform", ["log", "second_log_difference", "year_on_year", "growth_difference"])
def test_growth_is_met_however_the_variable_is_modelled(transform):
    outcome = apply_scenario(run(transform), scenario(gdp={"reading": "annual_growth", "values": {"2021": 4}}))
    assert_allclose(run(transform).paths("m", "gdp", "annual_growth", outcome.conditional.draws).draws[:, 1], 4)


def test_a_standard_deviation_is_the_spread_of_the_years_growth():
    outcome = apply_scenario(run(), scenario(gdp={"reading": "annual_growth", "values": {"2021": 4}, "sd": 0.5}))
    growth = growth_of_years(outcome.conditional.draws[:, 1:, 0])[:, 1]
    assert (growth.mean(), growth.std()) == pytest.approx((4, 0.5), abs=0.08)


def test_an_exogenous_path_is_shifted_year_by_year():
    result = run(exogenous=("gdp", "rate"))
    paths = {"gdp": ("annual_growth", {"2020": 5, "2021": 2}), "rate": ("annual_average", {"2021": 0})}
    found = apply_scenario(result, scenario(**{key: {"reading": a, "values": b} for key, (a, b) in paths.items()}))
    assert_allclose(growth_of_years(found.exogenous["gdp"][None, 1:])[0, :2], [5, 2])
    before = result.model("m").assumed["rate"]
    assert_allclose(found.exogenous["rate"] - before, -before[3:7].mean() * np.isin(np.arange(11), range(3, 7)))
    offered = {each.reading: each.mean for each in assumable_variables(result)[2].readings}
    assert offered["annual_average"]["2021"] == pytest.approx(before[3:7].mean(), rel=1e-5)


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ({"reading": "annual_average", "values": {"2023": 1}}, "2023 ends after this run's last period, 2023Q1"),
        ({"reading": "annual_average", "values": {"2021Q1": 1}}, "2021Q1 is not a year"),
        ({"values": {"2021": 1}}, "For calendar years, set `reading`"),
        ({"reading": "annual_growth", "values": {"2021": 1}}, "or calendar-year average"),
    ],
)
def test_years_that_cannot_be_met_are_refused(path, said):
    with pytest.raises(InputError, match=said):
        apply_scenario(run(), scenario(rate=path))


def test_a_fall_to_nothing_is_refused():
    with pytest.raises(InputError, match="cannot fall by 100%"):
        apply_scenario(run(), scenario(gdp={"reading": "annual_growth", "values": {"2021": -100}}))
