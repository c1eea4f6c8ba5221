import numpy as np
import pytest

import macrofan
from tests.monthly_economy import INDICATORS, KINDS, NOWCASTS, economy, monthly_study, vintages

VAR = {"kind": "var", "lags": 1, "draws": 500}


def run(models, day="2018-05-20", series=None, **fields):
    study = monthly_study(models, indicators=INDICATORS, **fields)
    return macrofan.run_forecast(study, vintages(series or economy(), day))


def moments(result, model, row=0, variable="gdp"):
    mixture, column = result.predictive(model).mixture, result.model(model).variables.index(variable)
    location, scale = mixture.location[:, row, column], mixture.scale[:, row, column]
    return location.mean(), np.sqrt(location.var() + (scale**2).mean())


def test_a_model_starts_from_the_named_nowcast_with_its_uncertainty_and_carries_it_forward():
    result = run(NOWCASTS | {"one": VAR | {"nowcast": "bridge"}, "all": VAR | {"nowcast": "pool"}, "plain": VAR})
    assert moments(result, "one") == pytest.approx(moments(result, "bridge"))
    means, sds = np.array([moments(result, kind) for kind in KINDS]).T
    assert moments(result, "all") == pytest.approx((means.mean(), np.sqrt((sds**2).mean() + means.var())))
    assert moments(result, "one")[1] < moments(result, "plain")[1]
    moves = [moments(result, "one", row)[0] - moments(result, "plain", row)[0] for row in (0, 1)]
    assert 0 < moves[1] / moves[0] < 1
    assert [(each.variable, each.source) for each in result.model("one").starts_from] == [
        ("gdp", "nowcast"),
        ("prices", "part_period"),
    ]


def test_the_last_quarter_and_this_one_are_both_handed_over_while_gdp_is_awaited():
    result = run({"bridge": NOWCASTS["bridge"], "var": VAR | {"nowcast": "bridge"}}, "2018-04-26", None)
    assert [str(each.period) for each in result.model("var").starts_from] == ["2018Q2"]
    late = economy() | {"gdp": economy()["gdp"][:"2017Q4"]}
    result = run({"bridge": NOWCASTS["bridge"], "var": VAR | {"nowcast": "bridge"}}, "2018-04-26", late)
    assert [str(each.period) for each in result.model("var").starts_from] == ["2018Q1", "2018Q2"]
    for row in (0, 1):
        assert moments(result, "var", row) == pytest.approx(moments(result, "bridge", row))


def test_scenarios_and_what_changed_work_on_top_of_a_hand_over():
    models = {"var": VAR | {"nowcast": "bridge"}, "bridge": NOWCASTS["bridge"]}
    before, after = run(models, "2018-05-01"), run(models, "2018-05-20")
    frame = macrofan.scenario(after, {"paths": {"prices": {"values": {"2018Q4": 3.0}}}})
    first = frame.query("model == 'var' and variable == 'gdp'").iloc[0]
    assert first["mean"] == pytest.approx(moments(after, "bridge")[0], abs=0.05)
    changes = macrofan.changes(before, after).query("variable == 'gdp' and period == '2018Q2'")
    parts = changes.pivot_table(index="part", columns="model", values="value", aggfunc="sum")
    assert parts["var"].to_numpy() == pytest.approx(parts["bridge"].to_numpy())
    news = macrofan.news(before, after).query("period == '2018Q2'").groupby("part")["value"].sum()
    assert parts.loc["new_observations", "var"] == pytest.approx(news["release"])
    assert parts.loc["re_estimation", "var"] == pytest.approx(news["re_estimation"])


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ({"var": VAR | {"nowcast": "other"}, "other": VAR}, "other reads no indicators"),
        ({"var": VAR | {"nowcast": "brige"}} | NOWCASTS, "Did you mean 'bridge'"),
        ({"var": VAR | {"nowcast": "bridge", "variables": ["prices"]}} | NOWCASTS, "forecasts none"),
        (NOWCASTS | {"pool": NOWCASTS["pool"] | {"weights": "log_score"}, "var": VAR | {"nowcast": "pool"}}, "learnt"),
    ],
)
def test_a_nowcast_that_cannot_be_started_from_is_refused(models, message):
    with pytest.raises(macrofan.InputError, match=message):
        run(models)


def test_a_model_that_takes_no_conditions_says_that_it_ignores_its_nowcast():
    direct = {"kind": "conjugate_var", "lags": 1, "draws": 200, "multistep": "direct", "nowcast": "bridge"}
    result = run({"direct": direct, "bridge": NOWCASTS["bridge"]})
    assert any("cannot start from the nowcast bridge" in warning for warning in result.warnings)


THREE = {"hard": INDICATORS["hard"]}
RECOMMENDED = {"kind": "recommended", "draws": 200}


def test_the_recommended_model_starts_from_a_pool_of_the_three_whenever_there_are_indicators():
    listed = {kind: {"kind": kind, "variables": ["gdp"]} for kind in KINDS} | {"pool": NOWCASTS["pool"]}
    study, data = monthly_study({"main": RECOMMENDED} | listed, indicators=THREE), vintages(economy(), "2018-05-20")
    result = macrofan.run_forecast(study, data)
    means, sds = np.array([moments(result, kind) for kind in KINDS]).T
    assert moments(result, "main") == pytest.approx((means.mean(), np.sqrt((sds**2).mean() + means.var())))
    assert any("starts from a nowcast: an equal pool" in note for note in result.model("main").findings.notes)


def test_the_pool_nowcasts_a_level_by_its_changes():
    growth = economy()["gdp"][:"2017Q4"]
    series = economy() | {"gdp": np.exp(growth.cumsum() / 400)}
    starts = {}
    for transform, scale in (("log_difference", 400), ("log", 100)):
        variables = {"gdp": {"transform": transform, "scale": scale}, "prices": {"transform": "log_difference"}}
        study = monthly_study({"main": RECOMMENDED}, indicators=THREE, variables=variables)
        result = macrofan.run_forecast(study, vintages(series, "2018-05-20"))
        starts[transform] = [each for each in result.model("main").starts_from if each.variable == "gdp"]
    changes, levels = starts.values()
    assert [each.mean for each in levels] == pytest.approx(
        (growth.sum() + np.cumsum([c.mean for c in changes])) / 4, abs=0.01
    )
    assert levels[0].sd == pytest.approx(changes[0].sd / 4, rel=0.02) and levels[1].sd > changes[1].sd / 4
