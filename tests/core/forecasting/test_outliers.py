import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from macrofan.api.data import load_sources
from macrofan.api.studies import as_study
from macrofan.demo import DATA_FILE
from macrofan.forecasting.checks.extremes import extreme_stretches
from macrofan.forecasting.checks.subject import Subject
from macrofan.forecasting.study_data import study_data
from tests.support import SHARED, make_dataset, make_study, needs_shared

GROWTH = {"transform": "log_difference"}
US = {"GDPC1": GROWTH, "CPIAUCSL": GROWTH, "UNRATE": {}, "FEDFUNDS": {}}


def found(data, variables, **sample):
    study = as_study(make_study(variables=variables, sample=sample))
    return [each.range for each in extreme_stretches(Subject(study_data(study, load_sources([data]))))]


def test_2020_is_found_once_and_no_longer_when_it_is_excluded_or_outside_the_sample():
    (span,) = found(DATA_FILE, US)
    assert span in ("2020Q2:2020Q3", "2020Q2:2020Q4")
    assert found(DATA_FILE, US, exclude=[span]) == found(DATA_FILE, US, end="2019Q4") == []


@needs_shared
def test_in_monthly_data_too():
    data, variables = SHARED / "data/fred/fred-md-2026-02.csv", {"PAYEMS": GROWTH, "INDPRO": GROWTH, "UNRATE": {}}
    (span,) = found(data, variables)
    assert "2020-03" <= span[:7] <= "2020-04" < span[8:] <= "2020-12"
    assert found(data, variables, exclude=[span]) == []


@pytest.mark.parametrize("persistent", [False, True])
@given(seed=st.integers(0, 10**6), row=st.integers(5, 110))
def test_gaussian_data_have_none_until_one_is_planted(persistent, seed, row):
    values = np.random.default_rng(seed).standard_normal(120)
    values = values.cumsum() if persistent else values
    assert found(make_dataset({"y": values}), ["y"]) == []
    values[row] += 25
    period = make_dataset({"y": values}).series[0].start + row
    assert found(make_dataset({"y": values}), ["y"]) in ([f"{period}:{period}"], [f"{period}:{period + 1}"])
