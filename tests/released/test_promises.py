"""Programs written against a release keep working, and what was stored with it still opens."""

import pandas as pd
import pytest

import macrofan
from macrofan.reports.bundle import read_bundle
from macrofan_server.operations.backup import restore
from tests.released.record import FOLDER, public_surface
from tests.server.api import ok
from tests.server.deployments import deployed

RELEASES = sorted(path.parent for path in FOLDER.glob("*/surface.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@each_release
def test_nothing_public_has_gone(release, tmp_path):
    with deployed(tmp_path, pool=False) as deployment:
        today = public_surface(deployment.app.openapi())
    assert not set((release / "surface.txt").read_text().splitlines()) - today


@each_release
def test_its_database_opens_whole(release, tmp_path):
    with deployed(tmp_path, pool=False) as deployment:
        restore(deployment.service.engine, release / "backup.zip")
        api = deployment.api()
        backtest, latest, first = runs = ok(api.get("runs"))["items"]
        assert api.table(latest) == (release / "forecast.csv").read_text()
        assert api.table(backtest, "forecasts") == (release / "forecasts.csv").read_text()
        for run in runs:
            for view in ok(api.get(f"runs/{run['id']}/views")):
                assert ok(api.get(f"runs/{run['id']}/views/{view['name']}"))["blocks"]
        assert ok(api.get(f"runs/{latest['id']}/changes/{first['id']}"))["rows"]
        assert ok(api.get(f"runs/{latest['id']}/scenarios/1"))["rows"]
        assert ok(api.get("datasets/1/vintages"))["total"] == 2


@each_release
def test_its_bundle_opens(release, tmp_path, caplog):
    bundle = read_bundle((release / "bundle.zip").read_bytes())
    assert list(bundle.study.models) == ["drifting", "conjugate", "average"]
    assert [each.data.content_hash for each in bundle.sources.vintages] == [bundle.provenance.data[0].sha256]
    macrofan.briefing(release / "bundle.zip", out=tmp_path)
    # Where a later sampler draws other numbers, they must not pass for the stored ones.
    differs = not macrofan.reproduce(release / "bundle.zip").empty
    for said in (caplog.text, (tmp_path / "briefing.html").read_text()):
        assert ("did not give the numbers it holds" in said) == differs
    sheets, stored = (
        pd.read_excel(tmp_path / "briefing.xlsx", engine="calamine", sheet_name=None, header=1),
        bundle.frame("forecast"),
    )
    pd.testing.assert_frame_equal(sheets["forecast"], stored, rtol=1e-7)
    warnings = pd.read_excel(tmp_path / "briefing.xlsx", engine="calamine", sheet_name="Warnings").iloc[:, 0].tolist()
    assert set(bundle.warnings) <= set(warnings) and ("did not give the numbers" in warnings[0]) == differs
