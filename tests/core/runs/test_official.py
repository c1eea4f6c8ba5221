import io
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scoringrules
import tomli_w
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import macrofan
from macrofan.api.saved import open_forecast
from macrofan.cli.main import build_app
from macrofan.errors import InputError
from macrofan.models.families.var import Var
from macrofan.models.shared.regression.iterated import Iterated
from macrofan.reports.round.judgement_scores import scores_view
from macrofan.runs import provenance
from macrofan.runs.forecast_result import SUMMARY_COLUMNS
from macrofan.runs.judgement import Publishing, make_official
from macrofan.settings import require_known
from macrofan.study.scenario import Scenario
from tests.support import make_dataset, make_study, simulate_var

VAR = {"kind": "var", "lags": 1, "draws": 2000}
STAFF = {
    "name": "Staff",
    "description": "Energy prices stay high.",
    "paths": {"y1": {"values": {"2020Q1": 3.0, "2020Q2": 3.2}}},
    "judgement": {"variables": {"y1": {"width": 1.5, "upside": 0.6, "why": "Oil"}}},
}


def run_on(periods=120, models=None, out=None, ragged=False, **settings):
    columns = dict(zip(("y1", "y2", "y3"), simulate_var(periods).T + 5 * settings.pop("lift", 0), strict=True))
    columns["y3"] = columns["y3"][: -1 if ragged else None]
    return macrofan.run_forecast(make_study(models or {"var": VAR}, **settings), make_dataset(columns), out=out)


@pytest.fixture(scope="module")
def run():
    return run_on()


def by_entry(frame):
    return frame.set_index(["variable", "period"])


def draws_of(folder, variable):
    official = open_forecast(folder).official
    return official.forecast.draws[..., official.variables.index(variable)]


@pytest.mark.parametrize("model", ["var", "walk", "direct", "pool"])
def test_no_judgement_gives_the_models_own_to_the_last_digit(model):
    models = {
        "var": VAR | {"draws": 200},
        "walk": {"kind": "random_walk", "draws": 200},
        "direct": VAR | {"multistep": "direct", "draws": 200},
        "pool": {"kind": "combination", "members": ["var", "walk"]},
    }
    run = run_on(models=models, ragged=True, variables={"y1": {"floor": 1.5}, "y2": {}, "y3": {}})
    own = run.table("forecast").query("model == @model").reset_index(drop=True)
    official = macrofan.publish(run, {}, model=model)
    assert_frame_equal(official[own.columns[1:]], own.drop(columns="model"), check_exact=True)
    wider = by_entry(macrofan.publish(run, {"judgement": {"variables": {"y3": {"width": 2}}}}, model=model))
    ratio = (wider["q84"] - wider["q16"]) / (by_entry(own)["q84"] - by_entry(own)["q16"])
    assert ratio["y3"].to_numpy() == pytest.approx(2, rel=0.15 if model in ("walk", "pool") else 1e-9)
    assert (ratio["y2"] == 1).all()


@pytest.mark.parametrize("hold", ["mode", "mean"])
def test_the_path_the_width_and_the_risks_are_as_stated(run, hold, tmp_path):
    scenario = STAFF | {"judgement": STAFF["judgement"] | {"hold": hold}}
    table, assumed = by_entry(macrofan.publish(run, scenario, out=tmp_path)), by_entry(macrofan.scenario(run, STAFF))
    assert table["central"].to_numpy() == pytest.approx(assumed["mean"].to_numpy())
    assert table["model_mean"].tolist() == run.table("forecast")["mean"].tolist()
    draws, own, central = (
        draws_of(tmp_path, "y1"),
        run.predictive("var").draws[..., 0],
        table["central"]["y1"].to_numpy(),
    )
    assert draws.std(axis=0) == pytest.approx(1.5 * own.std(axis=0))
    assert draws.mean(axis=0) == pytest.approx(table["mean"]["y1"].to_numpy())
    assert (table["q95"] - table["q50"] > 1.05 * (table["q50"] - table["q05"]))["y1"].all()
    if hold == "mode":
        assert (draws > central).mean(axis=0) == pytest.approx(0.6)
        assert (table["mean"] > table["central"])[["y1", "y2"]].all()
    else:
        assert table["mean"].tolist() == table["central"].tolist()


def test_the_scenarios_own_bands_take_its_values_as_known(run):
    table = by_entry(macrofan.publish(run, STAFF | {"judgement": {"bands": "scenario"}}))
    assert_frame_equal(table[SUMMARY_COLUMNS], by_entry(macrofan.scenario(run, STAFF))[SUMMARY_COLUMNS])
    skewed = macrofan.publish(run, STAFF | {"judgement": STAFF["judgement"] | {"bands": "scenario"}})
    assert "y1 is taken as certain" in " ".join(skewed.attrs["notes"])


def test_degenerate_weights_are_a_warning_that_goes_with_the_numbers(run, tmp_path):
    assert not macrofan.publish(run, STAFF).attrs["warnings"]
    opposed = {"y1": {"upside": 0.9}, "y2": {"upside": 0.1}}
    table = macrofan.publish(run, {"judgement": {"variables": opposed}}, out=tmp_path)
    for said in (table.attrs["warnings"][0], (tmp_path / "warnings.txt").read_text()):
        assert "have degenerated" in said


@pytest.mark.parametrize("hold", ["mode", "mean"])
@pytest.mark.parametrize("path", [2.0, 2.3, 6.0])
def test_a_floor_holds_and_its_mass_does_not_travel(hold, path, tmp_path):
    run = run_on(variables={"y1": {"floor": 2.0}, "y2": {}, "y3": {}})
    judgement = {"hold": hold, "variables": {"y1": {"width": 2 if path < 6 else 1, "upside": 0.4}}}
    scenario = {"paths": {"y1": {"values": {"2020Q3": path}}}, "judgement": judgement}
    table, draws = by_entry(macrofan.publish(run, scenario, out=tmp_path)).loc["y1"], draws_of(tmp_path, "y1")
    assert draws.min() >= 2 and table[[*SUMMARY_COLUMNS, "central"]].min(axis=None) >= 2
    assert table["central"]["2020Q3"] == pytest.approx(path)
    assert draws.mean(axis=0) == pytest.approx(table["mean"].to_numpy())
    if path == 6:
        assert (run.predictive("var").draws[:, 2, 0] == 2).mean() > 0.2 and len(set(draws[:, 2])) > 1900
    elif hold == "mode":
        assert (draws[:, 2] > path).mean() == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("variables", "said"),
    [
        ({"y9": {"width": 2}}, "no variable 'y9'"),
        ({"y1": {"upside": 60}}, "0.9"),
        ({"y1": {"width": {"2031Q1": 2}}}, "after this run's last period"),
        ({"y1": {"upside": {"2020-03": 0.6}}}, "2020-03"),
    ],
)
def test_what_cannot_be_applied_is_refused(run, variables, said):
    with pytest.raises(InputError) as caught:
        macrofan.publish(run, {"judgement": {"variables": variables}})
    assert said in caught.value.describe()


def test_what_is_published_outlasts_an_upgrade_and_is_never_overwritten(run, tmp_path, monkeypatch):
    folder, bundle = tmp_path / "March", tmp_path / "March/bundle.zip"
    table = macrofan.publish(run, STAFF, out=folder, by="chief")
    shown = macrofan.view(folder, "official", reading="annual_average")
    assert shown["Who changed what, and why"][["Why", "Who"]].drop_duplicates().to_numpy().tolist() == [
        ["Oil", "chief"]
    ]
    assert macrofan.reproduce(bundle).empty
    assert_frame_equal(macrofan.publish(run, zipfile.ZipFile(bundle).extract("official.toml", tmp_path)), table)
    for again in (lambda: macrofan.publish(run, {}, out=folder), lambda: run_on(out=folder)):
        with pytest.raises(InputError, match="never overwritten"):
            again()

    monkeypatch.setattr("macrofan.forecasting.risks.two_piece", lambda values, upside: values)
    assert set(macrofan.reproduce(bundle)["file"]) == {"official.csv"}
    assert_frame_equal(open_forecast(bundle).table("official"), table)
    plain = Iterated.linear_forecast
    monkeypatch.setattr(Iterated, "linear_forecast", lambda *given: replace(form := plain(*given), mean=form.mean + 1))
    monkeypatch.setattr(provenance, "PACKAGE_VERSION", "9.0")
    assert open_forecast(bundle).again
    drawn_otherwise = macrofan.view(bundle, "official", reading="annual_average")
    monkeypatch.setattr(Var, "check", lambda *given: require_known(["y9"], [], "variable"))
    assert open_forecast(bundle).again is None
    for later in (drawn_otherwise, macrofan.view(bundle, "official", reading="annual_average")):
        assert list(later) == list(shown)
        for title in shown:
            assert_frame_equal(later[title], shown[title])
    macrofan.briefing(bundle, out=tmp_path)
    assert "The official forecast of March is the scenario “Staff”" in (tmp_path / "briefing.html").read_text()


@pytest.mark.parametrize("reading", ["as_modelled", "year_on_year", "annual_growth"])
def test_what_changed_runs_from_official_to_official(reading, tmp_path):
    logs = {name: {"transform": "log", "scale": 100} for name in ("y1", "y2", "y3")}
    runs = [run_on(periods, variables=logs, lift=1, horizon=8) for periods in (120, 121)]
    for run, name, value in zip(runs, "ab", (200, 185), strict=True):
        macrofan.publish(run, STAFF | {"paths": {"y1": {"values": {"2020Q3": value}}}}, out=tmp_path / name)

    def parts(*pair):
        return (
            macrofan.changes(*pair, reading=reading)
            .query("variable == 'y1'")
            .pivot_table("value", "period", "part", "sum")
        )

    judged, plain = parts(tmp_path / "a", tmp_path / "b"), parts(*runs)
    assert judged.drop(columns="after").sum(axis=1).to_numpy() == pytest.approx(judged["after"].to_numpy())
    assert_frame_equal(judged.drop(columns=["before", "after", "judgement"]), plain.drop(columns=["before", "after"]))
    for name, part in (("a", "before"), ("b", "after")):
        tables = macrofan.view(tmp_path / name, "official", reading=reading, variables="y1")
        means = (
            next(each for title, each in tables.items() if "from the model" in title).set_index("").loc["Official mean"]
        )
        shared = means.index.intersection(judged.index)
        assert len(shared) and judged[part][shared].tolist() == pytest.approx(means[shared].tolist())
    assert judged["judgement"].abs().max() > 1


def test_judgement_is_scored_as_outturns_arrive_from_the_command_line(run, tmp_path):
    actual = simulate_var(123)[120:, 0]
    knowing = {"paths": {"y1": {"values": dict(zip(("2020Q1", "2020Q2", "2020Q3"), actual.tolist(), strict=True))}}}
    (tmp_path / "staff.toml").write_text(tomli_w.dumps(knowing))
    run_on(out=tmp_path / "old"), run_on(123, out=tmp_path / "new")

    def command(*words):
        done = CliRunner().invoke(build_app(), [str(each) for each in words], catch_exceptions=False)
        return pd.read_csv(io.StringIO(done.stdout)), done.stderr

    command("publish", tmp_path / "old", tmp_path / "staff.toml", "--out", tmp_path / "march", "--round", "March")
    assert "do not yet reach" in command("judgement", tmp_path / "march")[1]
    scores, said = command("judgement", tmp_path / "new", tmp_path / "march")
    own = scores.query("variable == 'y1'")
    assert own["horizon"].tolist() == [1, 2, 3] and set(scores["round"]) == {"March"}
    assert own["actual"].tolist() == pytest.approx(actual) == own["official_mean"].tolist()
    for whose, draws in (
        ("model", run.predictive("var").draws[..., 0]),
        ("official", draws_of(tmp_path / "march", "y1")),
    ):
        expected = scoringrules.crps_ensemble(actual, draws[:, :3].T, estimator="nrg")
        assert own[f"{whose}_crps"].tolist() == pytest.approx(expected)
    assert "y1: with judgement the RMSE was 100% lower" in said and "too few to tell" in said
    assert np.isfinite(scores.select_dtypes("number")).all(axis=None)


def test_enough_rounds_are_tested_and_bad_judgement_is_told():
    rounds, walk = {}, {"mean": {"kind": "historical_mean", "draws": 200}}
    for periods in range(100, 112):
        run = run_on(periods, walk, horizon=1)
        wrong = Scenario(paths={"y1": {"values": {str(run.record.origin + 1): 8.0}}})
        rounds[str(periods)] = run.with_official(make_official(run, wrong, None, Publishing()))
    verdict, _, table = scores_view(rounds, run_on(112, walk), {"variables": ["y1"]}).blocks
    first = dict(zip(table.columns, table.rows[0], strict=True))
    assert (first["Outturns"], first["Official closer"]) == (12, 0) and first["p-value"] < 0.01
    assert "higher" in verdict.text and "too few" not in verdict.text


def test_risks_pass_on_without_the_noise_of_a_few_paths():
    """The benchmark's variables are independent, so the right answer is none."""
    run = run_on(models={"mean": {"kind": "historical_mean", "draws": 2000}}, horizon=8)
    table = by_entry(macrofan.publish(run, {"judgement": {"variables": {"y1": {"upside": 0.6}}}}))
    skew = (table["mean"] - table["central"]) / ((table["q84"] - table["q16"]) / 2)
    assert skew["y1"].min() > 0.25 and skew[["y2", "y3"]].abs().max() < 0.025
