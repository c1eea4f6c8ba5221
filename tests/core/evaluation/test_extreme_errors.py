import pytest
from pandas.testing import assert_frame_equal

import macrofan
from macrofan.api.data import load_sources
from macrofan.api.studies import as_study
from macrofan.evaluation.design import Design
from macrofan.evaluation.extreme_errors import scoring_concerns
from macrofan.reports.catalog import build_view
from tests.study_cases import case, remedied

STUDY, DATA = case("backtest-through-2020-no-warning")
STUDY["backtest"] |= {"first_origin": "2018Q1", "last_origin": "2022Q4", "horizons": [1, 4]}


@pytest.fixture(scope="module")
def result():
    return macrofan.run_backtest(STUDY, DATA)


def test_the_warning_gives_the_share_of_the_squared_error(result):
    table = result.table("forecasts").dropna()
    inside = table["origin"].between("2020Q2", "2020Q3") | table["period"].between("2020Q2", "2020Q3")
    squares = (table["point"] - table["actual"]) ** 2
    assert f"{squares[inside].sum() / squares.sum():.0%} of their squared error" in result.warnings[0]
    assert "2020Q2 to 2020Q3" in result.warnings[0]


def test_the_scores_without_the_stretch_are_those_of_a_back_test_that_excludes_it(result):
    (concern,) = scoring_concerns(Design(as_study(STUDY), load_sources([DATA])))
    excluding = macrofan.run_backtest(remedied(STUDY, *concern.remedies), DATA)
    assert_frame_equal(result.table("scores_without_extremes").assign(window="all"), excluding.table("scores"))
    assert set(result.table("scores")["window"]) == set(result.table("ranking")["window"]) == {"all"}
    assert "scores_without_extremes" not in excluding.table_names()


@pytest.mark.parametrize("view", ["league", "ranking"])
def test_they_are_one_click_away_and_one_back(result, view):
    there = build_view(result, view).blocks[0].shortcut
    blocks = build_view(result, view, {there.name: [there.value]}).blocks
    assert any("without 2020Q2 to 2020Q3" in getattr(each, "title", "") for each in blocks)
    assert blocks[0].shortcut.value == "all"
