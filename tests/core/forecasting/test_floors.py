import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import macrofan
from macrofan.evaluation.densities import Densities
from macrofan.forecasting.floors import floored
from macrofan.models.predictive import Mixture, Predictive
from tests.support import make_dataset, make_study

QUICK = {"lags": 1, "draws": 400, "burn_in": 100, "chains": 2}
MODELS = {
    "minnesota": {"kind": "minnesota_var", **QUICK},
    "steady": {"kind": "steady_state_var", "volatility": "stochastic", **QUICK},
    "conjugate": {"kind": "conjugate_var", "lags": 1, "draws": 400},
    "direct": {"kind": "var", "lags": 1, "multistep": "direct", "draws": 400},
    "walk": {"kind": "random_walk"},
    "pool": {"kind": "combination"},
}


def economy():
    """The rate would follow the gap, but stops at zero; it is held there for the last four years."""
    rng = np.random.default_rng(3)
    gap, shadow = np.zeros((2, 140))
    for t in range(1, 140):
        gap[t] = 0.8 * gap[t - 1] + 0.5 * rng.standard_normal() - 1.0 * (t > 116)
        shadow[t] = 0.8 + 0.8 * shadow[t - 1] + 0.35 * gap[t - 1] + 0.2 * rng.standard_normal()
    return gap, shadow


def frame(ragged=False):
    gap, shadow = economy()
    return make_dataset({"gap": gap[4 : -1 if ragged else None], "rate": shadow[4:].clip(0)})


def study(models, **rate):
    return make_study(models, {"gap": {}, "rate": {"floor": 0, **rate}}, horizon=8)


@pytest.fixture(scope="module")
def run():
    return macrofan.run_forecast(study(MODELS), frame())


@given(st.floats(-2, 3), st.floats(0.1, 3))
def test_a_floored_normal_keeps_its_mass_mean_and_crps(floor, sd):
    floor, one = floor * sd, np.ones((1, 1, 1))
    draws = sd * stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    found = floored(Predictive(draws.reshape(-1, 1, 1), Mixture(0 * one, sd * one)), np.array([floor]))
    paths, outturn = draws.clip(floor), np.full((1, 1), floor + 0.3 * sd)
    assert found.summary().mean.item() == pytest.approx(paths.mean(), abs=2e-3 * sd)
    assert (found.mixture.location == floor).mean() == pytest.approx(stats.norm.cdf(floor / sd), abs=2e-3)
    densities = Densities.of_mixture(found.mixture)
    crps = densities.absolute_error(outturn) - densities.half_spread(found.summary().quantile(0.5))
    wanted = np.abs(paths - outturn.item()).mean() - (paths * (2 * np.arange(4000) - 3999)).sum() / 4000**2
    assert crps.item() == pytest.approx(wanted, abs=0.025 * sd)


def test_no_model_goes_below_the_floor_and_each_says_how(run):
    table = run.table("forecast").query("variable == 'rate'")
    assert table[["mean", "q05"]].min().min() >= 0
    for name in MODELS:
        assert run.predictive(name).draws[..., 1].min() == 0
        said = " ".join(run.model(name).findings.notes)
        assert ("shadow rate" in said, "raised to its floor" in said) == (
            name in ("minnesota", "steady"),
            name != "pool",
        )


@pytest.mark.parametrize("name", ["minnesota", "steady"])
def test_the_shadow_rate_finds_the_true_one_and_keeps_the_rate_down(run, name):
    [path] = (each for each in run.model(name).states if each.state == "shadow_rate")
    truth = economy()[1][-1]
    assert path.summary.quantile(0.05)[-1] - 0.5 < truth < path.summary.quantile(0.95)[-1] + 0.5
    assert path.summary.quantile(0.84)[-1] < -0.5
    assert run.model(name).summary.quantile(0.84)[0, 1] == 0


def test_a_rate_published_at_its_floor_does_not_lift_the_shadow_rate():
    result = macrofan.run_forecast(study({"minnesota": MODELS["minnesota"]}), frame(ragged=True))
    summary = result.model("minnesota").summary
    assert summary.mean[0, 1] == 0
    assert summary.quantile(0.84)[1, 1] == 0


def test_a_scenario_keeps_the_floor_and_may_not_assume_less(run):
    slump = {"paths": {"gap": {"values": {"2024Q2": -9}}}}
    found = macrofan.scenario(run, slump).query("variable == 'rate'")
    assert {"minnesota", "steady", "conjugate", "walk"} <= set(found.model)
    assert found[["mean", "q05"]].min().min() == 0
    with pytest.raises(macrofan.InputError, match="below its floor"):
        macrofan.scenario(run, {"paths": {"rate": {"values": {"2024Q2": -1}}}})


def test_a_rate_that_was_never_below_zero_is_not_forecast_there_in_silence():
    models = {"walk": {"kind": "random_walk"}}
    free = macrofan.run_forecast(make_study(models, ("gap", "rate"), horizon=8), frame())
    assert [text for text in free.warnings if "`floor" in text and "rate" in text]
    assert not [text for text in free.warnings if "`floor" in text and "gap" in text]
    assert not [text for text in macrofan.run_forecast(study(models), frame()).warnings if "floor" in text]


def test_a_floor_far_above_past_values_is_questioned():
    result = macrofan.run_forecast(study({"walk": MODELS["walk"]}, floor=3), frame())
    assert [text for text in result.warnings if "well below its floor" in text]
