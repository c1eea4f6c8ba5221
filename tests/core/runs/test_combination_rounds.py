"""Scenarios in combinations, and what changed in them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import macrofan
from macrofan.reports.round.assumable import assumable_variables
from macrofan.runs.forecast_combination import weights_of
from macrofan.runs.scenarios import apply_scenario
from macrofan.study.files import validated
from macrofan.study.scenario import Scenario
from tests.core.runs.test_changes import assert_adds_up, parts
from tests.support import make_dataset, make_study, simulate_var

Y = simulate_var(62)
POOLS = ("equal", "inverse_msfe", "log_score")
MEMBERS = ("ols", "walk")
RATE = {"y3": {"values": {"2005Q2": 6.0}}}


@cache
def run(end=60, lags=1, members=MEMBERS):
    """60 periods reach 2004Q4; y1 is a quarter behind."""
    models = {name: {"kind": "combination", "weights": name, "members": members} for name in POOLS}
    models |= {"ols": {"kind": "var", "lags": lags, "draws": 200}, "walk": {"kind": "random_walk", "draws": 200}}
    study = make_study(models, backtest={"first_origin": "2002Q1"})
    return macrofan.run_forecast(study, make_dataset({"y1": Y[: end - 1, 0], "y2": Y[:end, 1], "y3": Y[:end, 2]}))


def outcome(name, paths):
    return apply_scenario(run(), validated(Scenario, {"paths": paths}), name)


@pytest.mark.parametrize("name", POOLS)
def test_a_scenario_is_the_members_under_the_runs_weights(name):
    pool, members = outcome(name, RATE), [outcome(member, RATE) for member in MEMBERS]
    means = np.array([each.conditional.summary().mean for each in members])
    assert_allclose(pool.conditional.summary().mean, (run().model(name).weights * means).sum(axis=0))
    assert_allclose(pool.baseline.summary().mean, run().model(name).summary.mean)
    assert (pool.conditional.draws[:, 2, 2] == 6).all() and (pool.conditional.draws[:, 0, 1] == Y[59, 1]).all()
    shares = run().model(name).weights.mean(axis=(1, 2))
    assert pool.probability == pytest.approx(shares @ [each.probability for each in members])
    assert "They keep the weights" in pool.notes[-1]


@pytest.mark.parametrize("name", POOLS)
def test_no_conditions_give_the_runs_own_paths(name):
    assert_array_equal(outcome(name, {}).conditional.draws, run().predictive(name).draws)


def test_a_years_average_holds_in_every_path_though_weights_differ_by_horizon():
    found = outcome("inverse_msfe", {"y3": {"reading": "annual_average", "values": {"2005": 6}}})
    assert_allclose(found.conditional.draws[:, 1:, 2].mean(axis=1), 6)
    assert found.conditional.summary().mean[1:, 2].mean() == pytest.approx(6)
    assert "averaged over the horizon" in found.notes[-1]


def test_the_editor_and_the_table_open_on_a_combination_that_leads_the_study():
    assert {each.model for each in assumable_variables(run())} == {"equal"}
    assert list(macrofan.scenario(run(), {"paths": RATE})["model"].unique()) == [*POOLS, *MEMBERS]


def test_an_exogenous_path_reaches_every_member():
    models = {kind: {"kind": kind, "exogenous": ["y3"], "draws": 200} for kind in ("var", "conjugate_var")}
    study = make_study({"pool": {"kind": "combination"}} | models, assumptions={"y3": "autoregression"})
    result = macrofan.run_forecast(study, make_dataset({"y1": Y[:59, 0], "y2": Y[:60, 1], "y3": Y[:60, 2]}))
    moves = macrofan.scenario(result, {"paths": RATE}).groupby("model")["difference"].apply(np.array)
    assert np.abs(moves["pool"]).max() > 0.1
    assert_allclose(moves["pool"], (moves["var"] + moves["conjugate_var"]) / 2, atol=1e-12)


@pytest.mark.parametrize("name", POOLS)
def test_weights_are_recovered_from_a_run_that_did_not_store_them(name):
    assert_array_equal(weights_of(replace(run().model(name), weights=None), 2), run().model(name).weights)


@pytest.mark.parametrize("lags", [1, 2])
def test_the_change_in_weights_is_a_part(lags):
    before, after = run(), run(61, lags)
    frame = macrofan.changes(before, after)
    assert_adds_up(frame)
    assert_adds_up(macrofan.changes(before, after, reading="annual_average"))
    assert "weights" not in parts(frame, "equal")
    members = [parts(frame, name) for name in MEMBERS]
    for name in POOLS[1:]:
        found, old, new = parts(frame, name), before.model(name).weights[:, 1:, 1], after.model(name).weights[:, :4, 1]
        for part in list(found)[1:-2]:
            own = [each[part]["y2"].dropna() if part in each else np.zeros(4) for each in members]
            assert_allclose(found[part]["y2"].dropna(), (old * own).sum(axis=0), atol=1e-9)
        moved = ((new - old) * [each["after"]["y2"].dropna() for each in members]).sum(axis=0)
        assert_allclose(found["weights"]["y2"].dropna(), moved, atol=1e-9)
        assert ("specification" in found) == (lags == 2)
    assert np.abs(parts(frame, "inverse_msfe")["weights"]).max(axis=None) > 1e-3


def test_a_briefing_shows_the_change_in_weights(tmp_path):
    macrofan.briefing(run(61, members=("ols",)), since=run(), out=tmp_path)
    assert "Change in weights" in (tmp_path / "briefing.html").read_text()


def test_a_member_that_leaves_is_a_change_in_weights():
    frame = macrofan.changes(run(), run(61, members=("ols",)))
    half_gap = (parts(frame, "ols")["after"] - parts(frame, "walk")["after"]) / 2
    assert_allclose(parts(frame, "equal")["weights"], half_gap, atol=1e-9)
