"""Tables of vintages that hold only changes, or have a horizon beside the vintage."""

import numpy as np
import pandas as pd
import pytest

from macrofan.data.readers import ReadOptions, read_bytes
from macrofan.errors import InputError
from tests.support import SHARED, needs_shared

FIRST = [("2020-02-01", f"2019Q{quarter}", quarter + 0.5) for quarter in range(1, 5)]


def vintages(rows, heading="vintage,period,gdp", **options):
    text = "".join(",".join(map(str, row)) + "\n" for row in [[heading], *rows])
    return [list(data.series[0].values) for _, data in read_bytes(text.encode(), ReadOptions(**options)).vintages]


def test_changes_are_added_to_what_stood():
    rows = [*FIRST, ("2020-03-01", "2019Q4", 9), ("2020-05-01", "2020Q1", 7)]
    assert vintages(rows) == [[1.5, 2.5, 3.5, 4.5], [1.5, 2.5, 3.5, 9], [1.5, 2.5, 3.5, 9, 7]]
    assert vintages(rows, vintages="whole")[1:] == [[9], [7]]


def test_a_moving_window_is_not_spliced_to_older_vintages():
    periods = ["2019Q2", "2019Q3", "2019Q4", "2020Q1"]
    restated = [("2020-05-01", *each) for each in zip(periods, (2.5, 3.5, 9, 7), strict=True)]
    assert vintages(FIRST + restated)[1] == [2.5, 3.5, 9, 7]
    with pytest.raises(InputError, match="--vintages whole"):
        vintages(FIRST + [(day, period, 10 * value) for day, period, value in restated])


@pytest.mark.parametrize(("heading", "spelling"), [("forecast_horizon", "{}"), ("Abstand", "t{}")])
def test_a_horizon_is_no_key(heading, spelling):
    rows = [
        (day, f"2019Q{quarter}", spelling.format(quarter - now), now + quarter / 8)
        for day, now in (("2020Q1", 5), ("2020Q2", 6))
        for quarter in (3, 4)
    ]
    assert vintages(rows, f"vintage,period,{heading},value") == [[5.375, 5.5], [6.375, 6.5]]


@needs_shared
def test_the_new_york_feds_changes_rebuild_its_whole_vintages():
    folder = SHARED / "data/nyfed"
    rebuilt = {
        str(day): data for day, data in read_bytes((folder / "nyfed-all-vintages-changes.csv").read_bytes()).vintages
    }
    for day in ("2016-06-29", "2016-12-16", "2016-12-23"):
        assert rebuilt[day].content_hash == read_bytes((folder / f"nyfed-{day}.csv").read_bytes()).data.content_hash


@needs_shared
def test_the_bank_of_englands_outturns():
    file = SHARED / "data/uk/fer_outturns.parquet"
    found = dict(read_bytes(file.read_bytes()).vintages)
    assert len(found) == 90
    for (day, name), rows in pd.read_parquet(file).groupby(["vintage_date", "variable"]):
        (series,) = found[day.date()].by_name[f"{name}.Q"]
        assert series.start == pd.Period(rows.date.min(), "Q")
        np.testing.assert_array_equal(series.values, rows.sort_values("date").value)
