"""A bundle that a later version estimates differently, and the warnings that every export carries."""

import io
import json
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import macrofan
from macrofan.api.saved import open_run
from macrofan.data.dataset import Dataset
from macrofan.errors import InputError
from macrofan.reports.catalog import build_view, list_views
from macrofan.reports.exports import export_block
from macrofan.reports.html import report_html, report_workbook
from tests.core.cli.test_forecast_command import run
from tests.dsge_support import AR1
from tests.support import make_study, simulated_dataset

MODELS = {"drifting": {"kind": "steady_state_var", "lags": 1, "draws": 40, "burn_in": 10}}
OLD_WARNING = "What the old version warned of."


def as_older(folder):
    """Its bundle as from a version whose figures were higher by one."""
    with zipfile.ZipFile(folder / "bundle.zip") as new, zipfile.ZipFile(folder / "old.zip", "w") as old:
        for name in new.namelist():
            content = new.read(name)
            if name == "run.json":
                content = json.dumps(json.loads(content) | {"package_version": "0.0.1", "warnings": [OLD_WARNING]})
            elif name.endswith(".csv"):
                frame = pd.read_csv(io.BytesIO(content))
                frame[frame.filter(regex=r"^(mean|q\d\d|value)$").columns] += 1
                content = frame.to_csv(index=False)
            old.writestr(name, content)
    return folder / "old.zip"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    result = macrofan.run_forecast(make_study(MODELS), simulated_dataset(), out=folder)
    assert result.warnings
    return folder, result


@pytest.fixture(scope="module")
def old(made):
    return open_run(as_older(made[0]))


def test_a_briefing_has_the_stored_figures_and_marks_all_others(made, old, tmp_path):
    now = made[1].table("forecast")
    scenario = {"name": "Up", "paths": {now["variable"][0]: {"values": {now["period"][0]: 1.0}}}}
    macrofan.briefing(old, out=tmp_path, scenarios=[scenario], since=old)
    sheets = pd.read_excel(tmp_path / "briefing.xlsx", engine="calamine", sheet_name=None, header=1)
    assert sheets["forecast"]["mean"].tolist() == pytest.approx(list(now["mean"] + 1))
    assert sheets["states"]["q50"].tolist() == pytest.approx(list(made[1].table("states")["q50"] + 1))
    book = openpyxl.load_workbook(tmp_path / "briefing.xlsx")
    fans = [cell for row in book["Fan charts"].values for cell in row if isinstance(cell, float)]
    assert pytest.approx(now["q95"][0] + 1) in fans and pytest.approx(now["q95"][0]) not in fans
    assert next(sheet for sheet in book if sheet.title.startswith("Scenario"))["A1"].value.endswith("(estimated again)")
    said = [row[0] for row in book.active.values]
    assert book.active.title == "Warnings" and "shown as stored" in said[1] and OLD_WARNING in said
    assert "Macrofan 0.0.1" in (tmp_path / "briefing.html").read_text()
    assert "not the published" in macrofan.scenario(old, scenario).attrs["warnings"][0]


def test_every_view_is_as_stored_or_says_that_it_is_not(made, old):
    stored = set()
    for definition in list_views(old):
        titles = list(macrofan.view(old, definition.name))
        if not all("(estimated again)" in title for title in titles):
            stored.add(definition.name)
    assert stored == {"fan", "table", "steady_state", "diagnostics"}
    for (title, held), new in zip(
        macrofan.view(old, "table").items(), macrofan.view(made[1], "table").values(), strict=True
    ):
        assert_frame_equal(held.iloc[:, 1:], new.iloc[:, 1:] + 1, obj=title)
    for switches in ({"bands": "90,60,30"}, {"reading": "annual_average"}):
        assert all("(estimated again)" in title for title in macrofan.view(old, "fan", **switches))


def test_later_rounds_compare_with_what_was_published(made, old):
    now = made[1].table("forecast")
    past = macrofan.history(old, period=now["period"][0])
    assert past["mean"][0] == pytest.approx(now["mean"][0] + 1) and f"run 1: {OLD_WARNING}" in past.attrs["warnings"]
    changes = macrofan.changes(old, made[1])
    assert changes.query("part == 'software'")["value"].tolist() == pytest.approx([-1] * len(now))
    assert f"The earlier run: {OLD_WARNING}" in changes.attrs["warnings"]


def test_a_back_tests_scores_are_those_stored(tmp_path):
    study = make_study({"walk": {"kind": "random_walk", "draws": 100}}, backtest={"first_origin": "2017Q1"})
    scores = macrofan.backtest(study, simulated_dataset(), out=tmp_path)
    old = open_run(as_older(tmp_path))
    held = pd.read_excel(io.BytesIO(report_workbook(old)), engine="calamine", sheet_name="scores", header=1)
    assert held["value"].tolist() == pytest.approx(list(scores["value"] + 1), nan_ok=True)
    first, *others = list_views(old)
    assert first.name == "published" and all(view.title.endswith("(estimated again)") for view in others)
    assert OLD_WARNING in report_html(old)


def test_every_export_carries_the_runs_warnings(made, monkeypatch, capsys):
    folder, result = made
    view, warning = build_view(result, "table"), result.warnings[0]
    exported = {ending: export_block(view.blocks[0], ending, view.cautions) for ending in ("csv", "xlsx", "tex")}
    table = pd.read_csv(io.BytesIO(exported["csv"]))
    assert warning in table["Warnings"][0] and table["Mean"].dtype == float
    assert f"Warning: {warning[:30]}" in exported["tex"].decode()
    for content in (exported["xlsx"], report_workbook(result)):
        assert [row[0] for row in openpyxl.load_workbook(io.BytesIO(content)).active.values][1:] == result.warnings
    assert (folder / "warnings.txt").read_text().splitlines() == result.warnings
    for arguments in (["view", folder, "table"], ["history", folder, "--period", table["Period"][0]]):
        assert run(monkeypatch, *arguments) == 0 and warning in capsys.readouterr().err


def test_a_folder_keeps_no_warnings_of_an_earlier_run(tmp_path):
    (tmp_path / "warnings.txt").write_text("Of an earlier run.")
    study = make_study({"walk": {"kind": "random_walk"}})
    assert macrofan.forecast(study, simulated_dataset(), out=tmp_path).attrs["warnings"] == []
    assert not (tmp_path / "warnings.txt").exists()


def with_refused_model(bundle):
    """As if an earlier version had let the model pass with a script, which this one refuses."""
    changed = bundle.with_name("refused.zip")
    with zipfile.ZipFile(bundle) as given, zipfile.ZipFile(changed, "w") as made:
        for name in given.namelist():
            made.writestr(name, given.read(name).replace(b"my_script = 1;", b"my_script;"))
    return changed


def test_a_bundle_whose_model_is_now_refused_opens_as_stored(tmp_path):
    text = AR1.replace("var y;", "var y1;").replace("y =", "y1 =").replace("y(", "y1(").replace("obs y", "obs y1")
    models = {"file": {"kind": "dsge", "model": text + "my_script = 1;\n", "variables": ["y1"], "draws": 40}}
    study = make_study(models | {"walk": {"kind": "random_walk", "draws": 100}}, backtest={"first_origin": "2018Q1"})
    data = simulated_dataset()
    data = Dataset((*data.series[:2], replace(data.series[2], values=data.series[2].values[:-1])))
    result = macrofan.run_forecast(study, data, out=tmp_path)
    with pytest.raises(InputError, match="MATLAB code"):
        open_run(with_refused_model(tmp_path / "bundle.zip"))

    old, now = open_run(with_refused_model(as_older(tmp_path))), result.table("forecast")
    assert "cannot be run here" in old.warnings[0] and "MATLAB code" in old.warnings[0]
    assert {"fan", "table", "models", "shock", "diagnostics"} == {view.name for view in list_views(old)}
    for model in models | {"walk": {}}:
        held, new = (macrofan.view(each, "table", model=model) for each in (old, result))
        for title, table in new.items():
            assert_frame_equal(held[title].iloc[:, 1:], table.iloc[:, 1:] + 1, obj=title)
    scenario = {"name": "Up", "paths": {"y1": {"values": {now["period"][0]: 1.0}}}}
    macrofan.briefing(old, out=tmp_path, scenarios=[scenario])
    sheet = pd.read_excel(tmp_path / "briefing.xlsx", engine="calamine", sheet_name="forecast", header=1)
    assert sheet["mean"].tolist() == pytest.approx(list(now["mean"] + 1))
    assert macrofan.history(old, period=now["period"][0])["mean"][0] == pytest.approx(now["mean"][0] + 1)
    for needs_draws in (lambda: macrofan.scenario(old, scenario), lambda: macrofan.view(old, "fan", bands="90,60,30")):
        with pytest.raises(InputError, match="needs the run's draws"):
            needs_draws()
    unsplit = macrofan.changes(old, result).query("model == 'file' and part == 'not_split'")
    assert unsplit["value"].tolist() == pytest.approx([-1] * (now["model"] == "file").sum())

    macrofan.backtest(study, data, out=tmp_path)
    scores = open_run(with_refused_model(as_older(tmp_path)))
    assert [view.name for view in list_views(scores)] == ["published"] and OLD_WARNING in report_html(scores)
