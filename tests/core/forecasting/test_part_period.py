import numpy as np
import pandas as pd
import pytest

import macrofan
from macrofan.api.studies import as_study
from macrofan.data.dataset import Dataset, Series, Sources, Vintage
from macrofan.forecasting.part_period import part_period_estimates
from macrofan.forecasting.study_data import study_data
from macrofan.reports.catalog import build_view
from tests.support import make_study, simulated_dataset

SAMPLE = {"frequency": "quarterly", "part_period": True}


def walk(count, seed=0):
    return np.random.default_rng(seed).normal(size=count).cumsum()


def with_series(values, frequency="monthly", start="1990-01"):
    return Dataset((*simulated_dataset().series, Series("own", frequency, pd.Period(start), values)))


def estimate(data, sample=SAMPLE, **spec):
    study = as_study(make_study(variables={"own": spec}, sample=sample))
    return part_period_estimates(study_data(study, Sources([Vintage("data", data)])), ["own"])


@pytest.mark.parametrize(
    ("months", "aggregate", "sd"), [(1, "mean", 5**0.5 / 3), (2, "mean", 1 / 3), (1, "last", 2**0.5), (2, "sum", 1)]
)
def test_a_random_walk_is_completed_as_theory_says(months, aggregate, sd):
    errors, spreads = [], []
    for seed in range(20):
        values = walk(360 + months, seed)
        [found], _ = estimate(with_series(values), aggregate=aggregate)
        filled = np.append(values[360:], [values[-1]] * (3 - months))
        errors.append(found.mean - {"mean": filled.mean(), "last": filled[-1], "sum": filled.sum()}[aggregate])
        spreads.append(found.sd)
    assert (str(found.period), found.basis) == ("2020Q1", f"{months} of its 3 months")
    assert np.std(errors) < 0.25 * sd
    assert np.mean(spreads) == pytest.approx(sd, rel=0.1)


def test_the_seasons_of_an_unadjusted_price_index_are_allowed_for():
    steps = 0.002 + 0.01 * np.resize([-1, 2, 1, 0, 0, 0, -1, 1, 0, 0, -1, -1], 363) + 0.0005 * np.diff(walk(364))
    prices = 100 * np.exp(steps.cumsum())
    [found], _ = estimate(with_series(prices[:361]), transform="year_on_year")
    assert found.sd < 0.15
    assert found.mean == pytest.approx(100 * (prices[360:].sum() / prices[348:351].sum() - 1), abs=0.3)


def test_a_daily_rate_counts_the_days_so_far_and_holds_the_latest():
    days = pd.period_range("1990-01-01", "2020-02-28", freq="D")
    rate = pd.Series(0.01 * walk(len(days)), days) + 2.0 * (days >= "2020-02-17")
    rate = rate.where(days.day_of_week < 5)
    [found], _ = estimate(with_series(rate.to_numpy(), "daily", "1990-01-01"))
    assert found.mean == pytest.approx(np.append(rate["2020":].dropna(), [rate.iloc[-1]] * 22).mean(), abs=0.02)
    assert found.basis == "its values to 2020-02-28"


def test_it_is_opted_into_keeps_to_a_closed_sample_and_says_when_it_cannot_be_used():
    data = with_series(walk(362))
    assert estimate(data, {"frequency": "quarterly"}) == estimate(data, SAMPLE | {"end": "2015Q4"}) == ([], [])
    gap = with_series(np.append(walk(360), [np.nan, 1.0]))
    assert "it has a gap" in estimate(gap)[1][0]
    assert "too short" in estimate(with_series(walk(26), start="2018-01"))[1][0]


def test_the_forecast_its_chart_its_scenarios_and_its_changes_start_from_the_months():
    values = walk(362)
    values[360:] += 6
    study = make_study(variables=["y1", "own"], sample=SAMPLE)
    before, after = (macrofan.run_forecast(study, with_series(values[:count])) for count in (360, 362))
    [start] = after.model("bvar").starts_from
    own = after.table("forecast").query("variable == 'own'")
    assert own["mean"].iloc[0] == pytest.approx(start.mean)
    assert own["mean"].iloc[1] > before.table("forecast").query("variable == 'own'")["mean"].iloc[1] + 3
    chart = macrofan.view(after, "fan", variables=["own"])["own"]
    assert chart.set_index("period")["Partly published"].dropna().index.tolist() == ["2020Q1"]
    assert build_view(after, "fan", {"variables": ["own"]}).blocks[-2].note == "2020Q1 starts from 2 of its 3 months."

    def under(paths):
        frame = macrofan.scenario(after, {"paths": paths}).query("variable == 'own'")
        return frame["mean"].iloc[0]

    assert under({"y1": {"values": {"2020Q3": 2.0}}}) == pytest.approx(start.mean, abs=0.1 * start.sd)
    assert under({"own": {"values": {"2020Q1": 1.0}}}) == pytest.approx(1.0)
    changes = macrofan.changes(before, after).query("variable == 'own' and period == '2020Q1'")
    parts = changes.set_index("part")["value"]
    assert parts["new_observations"] == pytest.approx(parts["after"] - parts["before"])


def test_an_adjusted_series_a_weekly_one_and_an_annual_study_use_their_parts():
    trend = 100 * np.exp(0.002 * np.arange(362) + 0.0003 * walk(362))
    prices = with_series(trend * np.resize([0.95, 1, 1.05, 1, 1, 1], 362))
    [adjusted], _ = estimate(prices, transform="log_difference", scale=400, seasonal="stl")
    assert adjusted.mean == pytest.approx(2.4, abs=0.6)

    weeks = np.full(7 * 1571, np.nan)
    weeks[::7] = 5 + 0.001 * walk(1571)
    [weekly], _ = estimate(with_series(weeks[:-6], "weekly", "1990-01-06"), aggregate="sum")
    assert (str(weekly.period), weekly.mean) == ("2020Q1", pytest.approx(13 * weeks[-7], abs=0.05))

    [year], _ = estimate(with_series(trend[:355]), SAMPLE | {"frequency": "annual"}, transform="year_on_year")
    assert (str(year.period), year.basis) == ("2019", "7 of its 12 months")
    assert year.mean == pytest.approx(100 * (trend[348:360].sum() / trend[336:348].sum() - 1), abs=3 * year.sd)
