from datetime import date

import numpy as np
import pandas as pd
import pytest

from macrofan.data.dataset import Dataset, Series, Sources, Vintage
from macrofan.data.publication import Calendar, day_in, edge_lags

FREQUENCIES = {"M": "monthly", "Q": "quarterly", "D": "daily"}


def vintage(released=None, **ends):
    lasts = {name: pd.Period(end) for name, end in ends.items()}
    series = (Series(name, FREQUENCIES[end.freqstr[0]], end - 999, np.ones(1000)) for name, end in lasts.items())
    return Vintage("data", Dataset(tuple(series)), released)


def ends(sources):
    return {each.name: str(each.end) for each in sources.latest["data"].data.series}


def test_lags_are_read_off_the_ragged_edge():
    undated = vintage(jobs="2026-01", sales="2025-12", gdp="2025Q4", stopped="2019-03")
    assert list(edge_lags(undated).values()) == [30, 60, 30, 30]
    dated = vintage(date(2016, 12, 16), survey="2016-12", jobs="2016-11", gdp="2016Q3", rate="2016-12-14")
    assert list(edge_lags(dated).values()) == [-14, 16, 16, 2]


@pytest.mark.parametrize("seed", range(20))
def test_on_its_own_day_a_vintage_keeps_its_edge_and_a_quarter_earlier_has_the_same_shape(seed):
    rng = np.random.default_rng(seed)
    day = day_in(pd.Period("2020Q1") + int(rng.integers(8)), int(rng.integers(1, 91)))
    month, quarter = pd.Period(day, "M") - int(rng.integers(4)), pd.Period(day, "Q") - int(rng.integers(1, 3))
    calendar = Calendar(Sources([vintage(day, m=str(month), q=str(quarter))]), {}, revised=False)
    assert ends(calendar.on(day)) == {"m": str(month), "q": str(quarter)}
    earlier = (pd.Timestamp(day) - pd.DateOffset(years=4)).date()
    assert ends(calendar.on(earlier)) == {"m": str(month - 48), "q": str(quarter - 16)}


def test_a_month_ends_on_its_thirtieth_day_and_stated_lags_win():
    assert [str(day_in(pd.Period("2023Q1"), day)) for day in (30, 45, 60)] == ["2023-01-31", "2023-02-15", "2023-02-28"]
    calendar = Calendar(Sources([vintage(jobs="2026-01", prices="2026-01")]), {"jobs": 5}, revised=False)
    assert ends(calendar.on(date(2023, 2, 28))) == {"jobs": "2023-01", "prices": "2023-01"}
    assert ends(calendar.on(date(2023, 3, 5))) == {"jobs": "2023-02", "prices": "2023-01"}
    assert ends(calendar.on(date(2023, 3, 4)))["jobs"] == "2023-01"
