import io

import pandas as pd
from pandas.testing import assert_frame_equal

import macrofan
from macrofan_server.operations.backup import back_up, restore
from tests.server.api import csv_file, fault, ok, refused
from tests.server.deployments import deployed
from tests.server.test_rounds import STUDY, assert_gives, local, two_rounds

STAFF = {
    "name": "Staff <b>",
    "description": "Energy prices stay high.",
    "paths": {"prices": {"values": {"2010Q1": 4.5, "2010Q2": 4.4}}},
    "judgement": {"variables": {"prices": {"width": 1.3, "upside": 0.6, "why": "Oil"}}},
}


def publish(api, run, scenario, name="March", **fields):
    body = {"round": name, "official": {"scenario_id": scenario["id"], **fields}}
    return api.put(f"runs/{run['id']}/publication", json=body)


def edit(api, saved, **changes):
    body = {"scenario": saved["scenario"] | changes, "base_version": saved["version"]}
    return ok(api.put(f"scenarios/{saved['id']}", json=body))


def test_an_official_forecast_is_given_everywhere_and_stays_as_published(deployment, api, tmp_path):
    study, viewer, second = api.study(STUDY), deployment.api_as("viewer"), deployment.api_as("economist")
    run, current = api.run(study), f"studies/{study['id']}/forecast"
    first = ok(api.post(f"studies/{study['id']}/scenarios", json=STAFF | {"judgement": {}}))
    saved = edit(second, first, judgement=STAFF["judgement"])
    own, expected = ok(api.get(current)), macrofan.publish(local(tmp_path, 80), STAFF)
    assert own["official"] is None and api.get(current).headers["Macrofan-Forecast"] == "model"
    assert_gives(api, f"runs/{run['id']}/scenarios/{saved['id']}/official", expected)
    assert (
        "Not published" in ok(api.get(f"runs/{run['id']}/scenarios/{saved['id']}/official/view"))["blocks"][0]["text"]
    )
    assert "since you saw it" in refused(publish(api, run, saved, version=1), 409)["detail"]
    assert "no model" in fault(publish(api, run, saved, model="other"))[1]
    assert api.refresh(run)["publication"] is None
    for _ in range(2):
        assert ok(publish(api, run, saved, why="Agreed"))["publication"]["official"] == "Staff <b>"

    def check(client):
        assert_gives(client, current, expected.drop(columns=["central", "model_mean"]))
        reply = ok(client.get(current))
        assert reply["model_rows"] == own["rows"] == ok(client.get(current, params={"official": False}))["rows"]
        assert client.get(current, params={"format": "csv"}).headers["Macrofan-Forecast"] == "official"
        assert [each["by"] for each in reply["official"]["adjustments"]] == ["admin token", "economist", "economist"]
        [card] = ok(client.get("dashboard"))["items"]
        assert card["official"]["why"] == "Agreed"
        assert card["headlines"][1]["figures"][1]["value"] == expected.query("variable == 'prices'")["mean"].iloc[0]
        assert ok(client.get(f"runs/{run['id']}/views"))[0]["name"] == "official"

    saved = edit(api, saved, paths={"prices": {"values": {"2010Q1": 1}}})
    assert "Withdraw it first" in refused(publish(api, run, saved), 409)["detail"]
    ok(api.delete(f"scenarios/{saved['id']}"))
    api.publish(run, "April")
    check(viewer)
    page = viewer.get(f"runs/{run['id']}/briefing.html").text
    assert "The official forecast of April is the scenario “Staff &lt;b&gt;”" in page
    (tmp_path / "bundle.zip").write_bytes(api.get(f"runs/{run['id']}/bundle.zip").content)
    assert macrofan.reproduce(tmp_path / "bundle.zip").empty
    assert "Who changed what, and why" in macrofan.view(tmp_path / "bundle.zip", "official")
    back_up(deployment.service.engine, tmp_path / "backup.zip")
    (tmp_path / "other").mkdir()
    with deployed(tmp_path / "other", pool=False) as restored:
        restore(restored.service.engine, tmp_path / "backup.zip")
        check(restored.api())

    ok(api.delete(f"runs/{run['id']}/publication"))
    assert ok(api.get(current))["rows"] == own["rows"]
    refused(api.get(f"runs/{run['id']}/views/official"), 404)
    ok(publish(api, run, ok(api.post(f"studies/{study['id']}/scenarios", json={"name": "Plain"})), "April"))
    assert [row["mean"] for row in ok(viewer.get(current))["rows"]] == [row["mean"] for row in own["rows"]]


def test_judgement_is_a_part_of_what_changed_and_is_scored(embedded, tmp_path):
    api = embedded.api()
    study, before, after = two_rounds(api)
    api.finish(ok(api.post(f"runs/{after['id']}/changes")))
    assert "no judgement to score" in ok(api.get(f"runs/{after['id']}/judgement"))["notes"][0]
    saved = ok(api.post(f"studies/{study['id']}/scenarios", json=STAFF))
    for run, name, periods in ((before, "December", 80), (after, "March", 81)):
        ok(publish(api, run, saved, name))
        macrofan.publish(local(tmp_path, periods), STAFF, out=tmp_path / name)
    rounds, viewer = (tmp_path / "December", tmp_path / "March"), embedded.api_as("viewer")
    changes = macrofan.changes(*rounds)
    assert changes.query("part == 'judgement'")["value"].abs().max() > 0.1
    assert_gives(viewer, f"runs/{after['id']}/changes/{before['id']}", changes)
    assert "Judgement" in viewer.get(f"runs/{after['id']}/changes/{before['id']}/view").text
    scores = pd.DataFrame(ok(viewer.get(f"runs/{after['id']}/judgement"))["rows"])
    assert_frame_equal(scores, macrofan.judgement(*rounds), check_dtype=False)
    assert scores["actual"].tolist() == pd.read_csv(io.BytesIO(csv_file(81))).iloc[-1, 1:].tolist()
    for reading, count in (("as_modelled", 3), ("annual_average", 0)):
        blocks = ok(viewer.get(f"runs/{after['id']}/judgement/view", params={"reading": reading}))["blocks"]
        assert sum(block["kind"] == "table" for block in blocks) == count
