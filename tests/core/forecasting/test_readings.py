"""A "forecast" that is the true future must read as pandas reads the true series."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from macrofan.data.dataset import Dataset, Series, Sources, Vintage
from macrofan.data.panel import Transform
from macrofan.data.transforms import FILE_CODES
from macrofan.data.variables import VariableSpec, build_column
from macrofan.errors import InputError, UnsupportedError
from macrofan.forecasting.assumed_paths import assumable_readings, linear_condition
from macrofan.forecasting.assumed_years import ANNUAL_READINGS
from macrofan.forecasting.events import range_probabilities, two_falls_probabilities
from macrofan.forecasting.readings import Paths, mean_reading, read_as

TRANSFORMS = get_args(Transform)


def column_of(transform, frequency="quarterly", scale=100.0, shift=0.0):
    start = pd.Period("2001Q2" if frequency == "quarterly" else "2001-05")
    values = 50 * np.exp(np.random.default_rng(0).normal(0.01, 0.02, 60).cumsum()) + shift
    code = next((code for code, name in FILE_CODES.items() if name == transform), None)
    sources = Sources([Vintage("d", Dataset((Series("x", frequency, start, values, transform_code=code),)))])
    spec = VariableSpec(transform="from_file" if code else transform, scale=scale)
    return build_column("x", spec, sources, frequency), pd.Series(values, pd.period_range(start, periods=60))


def by_pandas(column, levels, reading):
    per_year = 4 if column.series.frequency == "quarterly" else 12
    modelled = pd.Series(column.series.window(levels.index[0], 60), levels.index)

    def yearly(values):
        years = values.groupby(values.index.asfreq("Y"))
        return years.mean().where(years.count() == per_year)

    return {
        "as_modelled": modelled,
        "level": levels,
        "period_on_period": 100 * levels.pct_change(),
        "annualised": 100 * ((levels / levels.shift()) ** per_year - 1),
        "year_on_year": 100 * levels.pct_change(per_year),
        "annual_average": yearly(modelled),
        "annual_growth": 100 * (yearly(levels) / yearly(levels).shift() - 1),
    }[reading].dropna()


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("frequency", ["quarterly", "monthly"])
@pytest.mark.parametrize("ahead", [14, 17, 20])
def test_every_reading_of_every_transform(transform, frequency, ahead):
    column, levels = column_of(transform, frequency)
    for reading in ("level", "period_on_period", "annualised", "year_on_year", "annual_average", "annual_growth"):
        paths = read_as(column, levels.index[-ahead], column.series.values[None, -ahead:], reading)
        values = np.concatenate([paths.history, paths.draws[0]])
        found = pd.Series(values, pd.period_range(paths.start, periods=len(values))).dropna()
        pd.testing.assert_series_equal(found, by_pandas(column, levels, reading), rtol=1e-9, check_freq=False)


def test_readings_are_made_draw_by_draw():
    column, levels = column_of("log_difference")
    draws = np.random.default_rng(1).normal(5, 10, (4000, 4))
    # The mean of a lognormal, which reading the mean path would miss by 2.5.
    mean = mean_reading(column, levels.index[-1] + 1, draws, np.ones(4), "year_on_year").draws[0, -1]
    assert mean == pytest.approx(100 * np.expm1(0.04 + 0.2**2 / 2), abs=0.15)


def test_growth_of_a_series_that_changes_sign_is_refused():
    column, levels = column_of("difference", shift=-60)
    with pytest.raises(UnsupportedError, match="no growth rate"):
        read_as(column, levels.index[-1] + 1, np.zeros((2, 4)), "year_on_year")
    with pytest.raises(InputError, match="Did you mean 'level'"):
        read_as(column, levels.index[-1] + 1, np.zeros((2, 4)), "levels")


@given(st.sampled_from(TRANSFORMS), st.sampled_from(["quarterly", "monthly"]), st.integers(0, 15))
def test_the_true_future_meets_the_condition_made_from_its_own_reading(transform, frequency, step):
    column, levels = column_of(transform, frequency, scale=-400.0)
    first, future = levels.index[-16], column.series.values[-16:]
    # Calendar years are not linear in general; test_annual_scenarios has them.
    for reading in (each for each in assumable_readings(column) if each not in ANNUAL_READINGS):
        value = by_pandas(column, levels, reading)[first + step]
        weights, target, sd = linear_condition(column, first, step, reading, value, 1e-5)
        assert weights @ future[: step + 1] == pytest.approx(target, rel=1e-8, abs=1e-10)
        assert linear_condition(column, first, step, reading, value + 1e-5, 0)[1] - target == pytest.approx(sd, 1e-4)


def test_event_probabilities_count_paths():
    draws = np.array([[1.0, 2], [2, 5], [3, 5], [4, 0]])
    assert_allclose(range_probabilities(draws, 2, 3), [[0.25, 0.25], [0.5, 0.25], [0.25, 0.5]])
    assert_allclose(range_probabilities(draws, None, 2)[2], [0.5, 0.5])
    with pytest.raises(InputError, match="Swap"):
        range_probabilities(draws, 3, 2)
    # The last published period was a fall.
    levels = np.array([[8.0, 9, 8, 9], [10, 9, 8, 7], [10, 9, 10, 9], [9, 9, 9, 9]])
    ending, by_then = two_falls_probabilities(Paths(pd.Period("2000Q1"), np.array([10.0, 9]), levels, ""))
    assert_allclose([ending, by_then], [[0.25, 0, 0.25, 0.25], [0.25, 0.25, 0.5, 0.5]])
