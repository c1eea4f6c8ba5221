import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from macrofan.api.studies import as_study
from macrofan.data.dataset import Dataset, Series, Sources, Vintage
from macrofan.errors import InputError
from macrofan.forecasting.indicators import indicator_input, screen_indicators
from macrofan.forecasting.study_data import study_data
from tests.support import make_study, simulated_dataset

# The study's quarters run from 1990Q1 to 2019Q4, and these months two further.
MONTHS = pd.period_range("1989-12", "2020-02", freq="M")


def monthly(seed):
    return pd.Series(100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(MONTHS)).cumsum()), MONTHS)


def data_with(series, transform="log_difference", **fields):
    frequencies = {"M": "monthly", "Q-DEC": "quarterly", "D": "daily"}
    added = [Series(name, frequencies[v.index.freqstr], v.index[0], v.to_numpy()) for name, v in series.items()]
    study = as_study(make_study(indicators={"all": {"series": list(series), "transform": transform}}, **fields))
    return study_data(study, Sources([Vintage("data", Dataset((*simulated_dataset().series, *added)))]))


def test_indicators_keep_their_months_with_late_starts_gaps_and_ragged_ends():
    series = {"whole": monthly(1), "late": monthly(2)["2005-06":"2019-11"], "gap": monthly(3)[:"2020-01"]}
    series["gap"]["2001-03"] = np.nan
    read = indicator_input(data_with(series), ["all"], rows=120, steps=4)
    assert (str(read.start), read.lead, read.names) == ("1990-01", 2, ("whole", "late", "gap"))
    assert_allclose(read.values, 100 * np.log(pd.DataFrame(series)).diff()[1:])
    assert_array_equal(read.rows(4, 100).values, read.values[12:302])
    assert np.isnan(read.columns(["gap", "other"])[:, 1]).all()


def test_a_daily_indicator_is_the_mean_of_its_month_to_date():
    days = pd.period_range("1990-01-01", "2020-01-15", freq="D")
    daily = pd.Series(np.random.default_rng(0).normal(size=len(days)), days).where(days.day_of_week < 5)
    read = indicator_input(data_with({"spread": daily}, "level"), ["all"], rows=120, steps=4)
    assert_allclose(read.values[:, 0], daily.groupby(days.asfreq("M")).mean())


def test_a_closed_sample_reads_indicators_one_period_past_its_end():
    data = data_with({"a": monthly(1)}, sample={"end": "2010Q4"})
    assert indicator_input(data, ["all"], rows=84, steps=4).lead == 3


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (monthly(2).groupby(MONTHS.asfreq("Q")).mean(), "it is quarterly, not monthly"),
        (monthly(2).where(MONTHS.month % 3 == 0), "only one value in each quarter"),
        (monthly(2).groupby(MONTHS.asfreq("Q")).transform("mean"), "only one value in each quarter"),
        (monthly(2).groupby(MONTHS.year).transform("mean"), "only one value in each year"),
        (monthly(2).where(MONTHS.month % 3 == 2).interpolate().round(3), "between one value in each quarter"),
        (monthly(2)[:"2019-12"].where(lambda x: x.index.month == 12).interpolate(), "between one value in each year"),
        (monthly(2)["2019-01":], "it has 13 monthly values"),
        (monthly(2)[:"2014-05"], "it stopped in 2014-05"),
        (1000 * monthly(1)[:"2019-12"], "exactly as good does"),
        (0 * monthly(2) + 5, "never changes"),
    ],
)
def test_an_indicator_that_would_mislead_is_named_and_left_out(bad, reason):
    screened = screen_indicators(data_with({"bad": bad, "good": monthly(1)}), ["all"])
    assert list(screened.kept) == ["good"]
    [warning] = screened.warnings
    assert warning.startswith("The indicator bad is left out") and reason in warning


def test_a_rate_that_moves_in_rare_steps_is_monthly():
    steps = pd.Series(np.arange(len(MONTHS)) // 9 % 5, MONTHS + 1, dtype=float)
    assert not screen_indicators(data_with({"rate": steps}, "level"), ["all"]).left_out


def test_a_model_with_no_usable_indicator_is_refused():
    with pytest.raises(InputError, match=r"No indicator can be used.*stopped in 2001-01"):
        indicator_input(data_with({"old": monthly(1)[:"2001-01"]}), ["all"], rows=120, steps=4)


def test_a_dataset_that_holds_the_same_name_by_quarter_is_no_rival():
    months = monthly(1)
    data = data_with({"a": months.groupby(MONTHS.asfreq("Q")).mean()})
    other = Vintage("months", Dataset((Series("a", "monthly", MONTHS[0], months.to_numpy()),)))
    both = study_data(data.study, Sources([*data.sources.vintages, other]))
    assert_allclose(indicator_input(both, ["all"], rows=120, steps=4).values[:, 0], 100 * np.log(months).diff()[1:])
