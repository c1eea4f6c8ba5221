"""Stochastic volatility in each family that has it."""

from dataclasses import replace

import numpy as np
import pytest

from macrofan.data.panel import PlainSeries
from macrofan.errors import InputError
from macrofan.models.base import FitContext
from macrofan.models.families.conjugate import volatility as shared_volatility
from macrofan.models.registry import MODEL_KINDS
from macrofan.models.shared.volatility import VolatilityDraws
from tests.support import make_panel

SHORT = {"lags": 1, "chains": 2, "draws": 400, "burn_in": 100}
FAMILIES = {
    "minnesota_var": SHORT,
    "steady_state_var": {**SHORT, "drift": 0.1},
    "conjugate_var": {"lags": 1, "draws": 400},
    "autoregression": {"lags": 1, "draws": 400},
    "historical_mean": {"draws": 400},
}
each_family = pytest.mark.parametrize("kind", FAMILIES)
ROOT = np.array([[1.0, 0.0], [1.2, 1.6]])
ERROR_SD = np.array([1.0, 2.0])


def simulated(sd, seed=0):
    """Weakly persistent, with errors of ERROR_SD times `sd`."""
    values = np.random.default_rng(seed).standard_normal((len(sd), 2)) @ ROOT.T * np.asarray(sd)[:, None]
    for row in range(1, len(values)):
        values[row] += 0.2 * values[row - 1]
    return make_panel(values + 3)


CALMED = simulated([4.0] * 100 + [1.0] * 100)


def fit(kind, panel, **settings):
    spec = MODEL_KINDS[kind](**{"volatility": "stochastic", **FAMILIES.get(kind, {}), **settings})
    spec.check(panel, 4)
    return spec.fit(panel, FitContext(horizon=4))


def summary(posterior, panel, horizon=4):
    return posterior.predict(panel, horizon, np.random.default_rng(1)).summary()


def first_sd(posterior, panel):
    found = summary(posterior, panel)
    return (found.quantile(0.84) - found.quantile(0.16))[0] / 2


def state(posterior, name):
    return [path for path in posterior.states() if path.state == name]


@each_family
def test_bands_and_the_volatility_path_follow_the_true_volatility(kind):
    posterior = fit(kind, CALMED)
    np.testing.assert_allclose(first_sd(posterior, CALMED), ERROR_SD, rtol=0.35)
    for path, sd in zip(state(posterior, "volatility"), ERROR_SD, strict=True):
        assert path.start + len(path.summary.mean) - 1 == CALMED.end
        np.testing.assert_allclose(
            [path.summary.mean[:80].mean(), path.summary.mean[-70:].mean()], [4 * sd, sd], rtol=0.2
        )
    assert (first_sd(fit(kind, CALMED, volatility="constant"), CALMED) > 2.3 * ERROR_SD).all()


@pytest.mark.parametrize("kind", ["minnesota_var", "conjugate_var"])
def test_held_parameters_let_the_volatility_follow_later_data(kind):
    whole = simulated([4.0] * 60 + [1.0] * 100 + [4.0] * 20)
    posterior = fit(kind, whole.rows(0, 160))
    assert (first_sd(posterior, whole) > 2 * first_sd(posterior, whole.rows(0, 160))).all()


@pytest.mark.parametrize("kind", ["minnesota_var", "conjugate_var"])
def test_one_wild_period_is_an_outlier_and_not_a_new_volatility(kind):
    panel = simulated([1.0] * 150)
    panel.values[-4] += [14, -25]
    posterior = fit(kind, panel)
    [chance] = state(posterior, "outlier_probability")
    assert chance.summary.mean[-4] > 0.95
    assert np.median(chance.summary.mean) < 0.05
    assert (first_sd(posterior, panel) < 1.5 * ERROR_SD).all()


@pytest.mark.parametrize("kind", ["minnesota_var", "steady_state_var", "conjugate_var"])
def test_other_units_rescale_the_forecast_and_change_nothing_else(kind):
    units = np.array([2.0**-20, 2.0**30])
    scaled = replace(CALMED, values=CALMED.values * units)
    own, other = (summary(fit(kind, panel), panel) for panel in (CALMED, scaled))
    # The conjugate VAR's directions may come with other signs, and so draw other numbers.
    np.testing.assert_allclose(other.mean / units, own.mean, atol=0.15 if kind == "conjugate_var" else 1e-6)


def test_with_steady_volatility_it_meets_the_constant_model():
    panel = simulated([1.0] * 400)
    own, constant = (
        summary(fit("minnesota_var", panel, volatility=each), panel) for each in ("stochastic", "constant")
    )
    np.testing.assert_allclose(own.mean, constant.mean, atol=0.1)


def test_a_random_walk_stays_where_it_was():
    walk = replace(CALMED, values=CALMED.values.cumsum(axis=0))
    posterior = fit("random_walk", walk, draws=200)
    np.testing.assert_allclose(summary(posterior, walk).mean, np.tile(walk.values[-1], (4, 1)), atol=0.05)
    assert not [text for text in posterior.findings().warnings if "explosive" in text]


def test_a_small_revision_moves_the_forecast_by_little_more_than_itself():
    posterior, revised = fit("steady_state_var", CALMED), replace(CALMED, values=CALMED.values.copy())
    revised.values[20, 0] += 1e-3
    assert np.abs(summary(posterior, revised).mean - summary(posterior, CALMED).mean).max() < 1e-3


def test_a_wide_conjugate_var_draws_its_paths_without_coefficients_and_agrees(monkeypatch):
    posterior = fit("conjugate_var", CALMED, draws=2000)
    direct = summary(posterior, CALMED)
    monkeypatch.setattr(shared_volatility, "_DIRECT_WORK", 0)
    np.testing.assert_allclose(summary(posterior, CALMED).quantiles / ERROR_SD, direct.quantiles / ERROR_SD, atol=0.25)


def test_future_variances_have_the_moments_of_a_lognormal_with_outliers():
    count, (mean, phi, step) = 400_000, (0.5, 0.8, 0.3)
    laws = np.tile([[mean, phi, step], [0, 0.9, 0]], (count, 1, 1))
    draws = VolatilityDraws(laws, np.tile([-1.0, 0.0], (count, 1)), np.full(count, 0.01))
    left = phi ** np.arange(1, 4)
    wanted = np.exp((mean + 1) * (1 - left) + step**2 * (1 - left**2) / (1 - phi**2) / 2)
    wanted *= 0.99 + 0.01 * np.mean(np.arange(2, 21) ** 2)
    np.testing.assert_allclose(
        (draws.future_scale(3, np.random.default_rng(0)) ** 2).mean(axis=0)[:, 0], wanted, rtol=0.05
    )


@pytest.mark.parametrize("settings", [{"multistep": "direct"}, {"tightness": {"method": "past_errors"}}])
def test_the_conjugate_var_refuses_what_needs_a_closed_form(settings):
    with pytest.raises(ValueError, match="Stochastic volatility needs iterated"):
        MODEL_KINDS["conjugate_var"](volatility="stochastic", **settings)


@pytest.mark.parametrize("volatility", ["constant", "stochastic"])
def test_a_steady_state_is_tied_to_a_value_today_or_to_a_series(volatility):
    survey = np.where(np.arange(200) % 2, np.nan, np.linspace(2, 4, 200))
    panel = replace(CALMED, side=(PlainSeries("survey", survey),))
    anchors = {"y1": {"value": 1.0, "sd": 0.02}, "y2": {"series": "survey", "sd": 0.05}}
    posterior = fit("steady_state_var", panel, volatility=volatility, drift=0.4, anchors=anchors)
    tied, followed = state(posterior, "steady_state")
    assert tied.summary.mean[-1] == pytest.approx(1.0, abs=0.05)
    np.testing.assert_allclose(followed.summary.mean[2::2], survey[2::2], atol=0.1)
    assert summary(posterior, panel, 12).mean[-1, 0] == pytest.approx(1.0, abs=0.1)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"anchors": {"y1": {"value": 200, "sd": 1}}}, "Give it in the variable's units"),
        ({"anchors": {"y3": {"value": 2, "sd": 1}}}, "no variable 'y3'"),
        ({"anchors": {"y1": {"sd": 1}}}, "either a `value` or a `series`"),
        ({"anchors": {"y1": {"value": 2, "sd": 1}}, "drift": 0}, "Only a drifting"),
    ],
)
def test_a_faulty_anchor_is_refused(settings, said):
    with pytest.raises((InputError, ValueError), match=said):
        fit("steady_state_var", CALMED, **settings)
