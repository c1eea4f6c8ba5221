import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from macrofan.data.dataset import Dataset, Series, Sources, Vintage
from macrofan.data.panel import Variable
from macrofan.errors import UnsupportedError
from macrofan.forecasting import news as module
from macrofan.forecasting.engine import predict
from macrofan.forecasting.model_input import model_input
from macrofan.forecasting.news import news_between, news_on_grids
from macrofan.forecasting.study_data import study_data
from macrofan.models.families.nowcast.dynamic_factor import FactorPosterior
from macrofan.models.families.nowcast.smoother import FactorParameters
from macrofan.models.shared.nowcasting.grid import Layout
from macrofan.study.schema import Study
from tests.nowcasts import KINDS, nowcast_dataset, nowcast_study, simulate
from tests.support import SHARED, needs_shared


def given_at(kind, months, quarters, revise=0.0, study=None):
    """Each series cut to its own length. `revise` moves the last values but three of every indicator."""
    monthly, quarterly = simulate(62)
    monthly[-12:-9] += revise
    for values, lengths in ((monthly, months), (quarterly, quarters)):
        values[np.arange(len(values))[:, None] >= np.broadcast_to(lengths, values.shape)] = np.nan
    data = Sources([Vintage("", nowcast_dataset(monthly, quarterly))])
    return model_input(study_data(Study.model_validate(study or nowcast_study()), data), kind)


def fitted(given):
    return given.spec.fit(given.panel, given.context())


def mean_of(given, posterior):
    return predict(given, posterior).predictive.summary().mean


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_news_leads_exactly_from_one_forecast_to_the_next(kind, seed):
    rng = np.random.default_rng(seed)
    months, quarters = rng.integers(177, 182, 6), np.array([59, 59 - seed % 2])
    later = months + rng.integers(0, 4, 6), quarters + rng.integers(0, 2, 2)
    before, after = given_at(kind, months, quarters), given_at(kind, *later, revise=0.4)
    posterior = fitted(before)
    news = news_between(posterior, before, after)
    assert len(news.releases) == (later[0] - months).sum() + (later[1] - quarters).sum()
    assert news.revised == dict.fromkeys("abcdef", 3)
    np.testing.assert_allclose(news.before, mean_of(before, posterior), atol=1e-10)
    moved = np.vstack([after.panel.values[len(before.panel) :], mean_of(after, posterior)])
    np.testing.assert_allclose(news.after, moved[: before.steps], atol=1e-10)
    np.testing.assert_allclose(news.before + news.revisions + sum(news.by_group().values()), news.after, atol=1e-10)
    assert np.abs(news.revisions).max() > 1e-4
    np.testing.assert_allclose(sum(news.revisions_by_group.values()), news.revisions, atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_the_order_of_the_series_does_not_matter(kind):
    turned = nowcast_study()
    turned["indicators"] = {
        group: spec | {"series": spec["series"][::-1]} for group, spec in reversed(turned["indicators"].items())
    }
    impacts = []
    for study in (None, turned):
        before, after = (given_at(kind, months, 60, study=study) for months in (180, 182))
        news = news_between(fitted(before), before, after)
        impacts.append(
            {(each.series, each.period): i[0, 0] for each, i in zip(news.releases, news.impacts, strict=True)}
        )
    assert len(impacts[0]) == 12
    assert impacts[0] == pytest.approx(impacts[1], abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_published_figure_explains_its_own_quarter_alone(kind):
    before, after = given_at(kind, 181, 60), given_at(kind, 184, [61, 60])
    news = news_between(fitted(before), before, after)
    assert (news.releases[-1].series, news.releases[-1].period, str(news.start)) == ("gdp", "2005Q1", "2005Q1")
    np.testing.assert_allclose(news.weights[:, 0, 0], np.eye(len(news.releases))[-1], atol=1e-9)
    assert not news.revisions.any()


def test_the_same_data_bring_no_news_and_a_later_start_is_a_revision():
    before = given_at("dynamic_factor", 181, 60)
    posterior = fitted(before)
    news = news_between(posterior, before, before)
    assert (news.releases, news.revised, news.by_group()) == ([], {}, {})
    news = news_between(posterior, before, replace(before, panel=before.panel.rows(4, 60)))
    assert (news.releases, news.revised["a"], news.revised["gdp"]) == ([], 12, 4)
    np.testing.assert_allclose(news.before + news.revisions_by_group[""], news.after, atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_further_days_of_a_month_are_news_and_no_revision(kind):
    monthly, quarterly = simulate(61)
    days = pd.period_range("1990-01-01", "2005-02-10")
    daily = Series("price", "daily", days[0], np.random.default_rng(1).normal(size=len(days)))
    study = nowcast_study()
    study["indicators"]["markets"] = {"series": ["price"], "transform": "level"}

    def on(day, months):
        data = Dataset((*nowcast_dataset(monthly[:months], quarterly[:60]).series, daily.until(pd.Period(day))))
        return model_input(study_data(Study.model_validate(study), Sources([Vintage("", data)])), kind)

    before, after = on("2005-01-12", 180), on("2005-02-10", 181)
    news = news_between(fitted(before), before, after)
    january, february = news.releases[-2:]
    assert (news.revised, january.period, february.period) == ({}, "2005-01", "2005-02")
    assert [january.expected, january.actual] == pytest.approx([daily.values[-41:end].mean() for end in (-29, -10)])
    np.testing.assert_allclose(news.before + news.impacts.sum(axis=0), news.after, atol=1e-10)


def test_too_many_releases_are_refused(monkeypatch):
    monkeypatch.setattr(module, "MAX_RELEASES", 5)
    before, after = given_at("bridge", 180, 60), given_at("bridge", 181, 60)
    with pytest.raises(UnsupportedError, match="6 new values"):
        news_between(fitted(before), before, after)


def new_york_fed():
    """Its state space in our terms: every AR(1) error is one more factor, which leaves its white measurement noise."""
    stored = json.loads((SHARED / "data/nyfed/parameters.json").read_text())
    names, (design, step, shocks) = stored["series"], (np.array(stored[key]) for key in "CAQ")
    current = np.flatnonzero(shocks.diagonal())
    parameters = FactorParameters(
        loadings=design[:, current],
        transition=step[np.ix_(current, current)],
        covariance=shocks[np.ix_(current, current)],
        persistence=np.zeros(25),
        variance=np.diag(stored["R"]),
        weights=np.array([[1.0, 2.0, 3.0, 2.0, 1.0]] * 2),
        error_weights=np.eye(5)[[2, 2]],
    )
    series = tuple(map(Variable, names))
    return FactorPosterior(
        layout=Layout(series[:23], ("all",) * 23, series[23:]),
        centre=np.array(stored["Mx"]),
        scale=np.array(stored["Wx"]),
        parameters=parameters,
        **dict.fromkeys(["draws", "found", "panel", "factor_names"]),
    )


def new_york_vintage(day, layout):
    levels = pd.read_csv(SHARED / f"data/nyfed/nyfed-{day}.csv", index_col=0)
    codes = pd.read_csv(SHARED / "data/nyfed/spec.csv", index_col="SeriesID")["Transformation"]
    forms = {"lin": levels, "chg": levels.diff(), "pch": 100 * (levels / levels.shift() - 1)}
    forms["pca"] = 100 * ((levels / levels.shift(3)) ** 4 - 1)
    values = np.column_stack([forms[codes[each.name]][each.name] for each in layout.series])
    return np.pad(values, ((3, 0), (0, 0)), constant_values=np.nan)


@needs_shared
def test_news_equals_the_new_york_feds_at_its_parameters():
    posterior = new_york_fed()
    old, new = (new_york_vintage(day, posterior.layout) for day in ("2016-12-16", "2016-12-23"))
    news = news_on_grids(posterior, pd.Period("1984-10"), old, new, np.array([127]))
    lines = (SHARED / "data/nyfed/reference.txt").read_text().splitlines()
    expected = {name: [float(each) for each in rest] for name, *rest in (line.split(",") for line in lines[3:])}
    assert [release.series for release in news.releases] == list(expected)
    assert str(news.start) == "2016Q4"
    nowcasts = [each[0, 0] for each in (news.before, news.before + news.revisions, news.after)]
    assert nowcasts == pytest.approx([float(each) for each in lines[2].split()[1::2]], abs=1e-6)
    for release, weight, impact in zip(news.releases, news.weights[:, 0, 0], news.impacts[:, 0, 0], strict=True):
        assert [release.expected, release.actual, weight, impact] == pytest.approx(expected[release.series], abs=1e-6)
