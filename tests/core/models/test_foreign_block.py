import numpy as np
import pytest
from scipy import stats

import macrofan
from macrofan.errors import InputError
from macrofan.kernels.volatility import VolatilityPrior
from macrofan.models.base import FitContext
from macrofan.models.families.conjugate.spec import ConjugateVar
from macrofan.models.families.conjugate.volatility_sampler import SharedSampler
from macrofan.models.families.conjugate.window import Window
from macrofan.models.families.minnesota_var import MinnesotaVar
from macrofan.models.registry import MODEL_KINDS
from tests.joint_distribution import CRITICAL_Z, joint_distribution_z
from tests.support import make_dataset, make_panel, make_study, simulate_var
from tests.var_families import VAR_FAMILIES
from tests.volatility_prior import draw_volatility_prior, volatility_statistics

# Reversed, so that the data do move the first variables by the last, and a model without the restriction finds it.
VALUES = simulate_var(160)[:, ::-1].copy()
PANEL, DATA = make_panel(VALUES), make_dataset(dict(zip(("y1", "y2", "y3"), VALUES.T, strict=True)))
ABLE = {name: each for name, each in VAR_FAMILIES.items() if "foreign" in MODEL_KINDS[each["kind"]].model_fields}
ABLE["recommended"] = {"kind": "recommended", "draws": 100}
RNG = np.random.default_rng


@pytest.mark.parametrize("family", ABLE)
def test_a_domestic_shock_never_moves_the_world(family):
    def responses(**settings):
        return macrofan.run_forecast(make_study({"m": ABLE[family] | settings}), DATA).linear("m").responses

    held = responses(foreign=["y2", "y1"])
    assert np.abs(held[:, :, :2, 2]).max() < 1e-9
    assert np.abs(held[:, 1, 2, :2]).mean() > 0.02 and np.abs(responses()[:, 1, :2, 2]).mean() > 0.02


@pytest.mark.parametrize("kind", [kind for kind, spec in MODEL_KINDS.items() if "foreign" not in spec.model_fields])
def test_other_families_refuse_it_by_name(kind):
    with pytest.raises(InputError, match=f'kind = "{kind}"` cannot keep a foreign block'):
        macrofan.forecast(make_study({"m": {"kind": kind, "foreign": ["y1"]}}), DATA)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"foreign": ["y2"]}, "Put y2 before y1"),
        ({"foreign": ["y9"]}, "y9"),
        ({"foreign": ["y1", "y2", "y3"]}, "restricts nothing"),
        ({"foreign": ["y1"], "multistep": "direct"}, "needs iterated forecasts"),
    ],
)
def test_a_block_that_cannot_hold_is_refused(settings, said):
    with pytest.raises(InputError, match=said):
        macrofan.forecast(make_study({"m": {"kind": "conjugate_var", **settings}}), DATA)


def test_with_a_flat_prior_both_samplers_give_the_maximum_likelihood_estimate():
    """By least squares: the foreign block on its own lags, and the domestic on all lags and the foreign values."""
    lagged, now = np.column_stack([VALUES[:-1], np.ones(159)]), VALUES[1:]
    foreign = np.insert(np.linalg.lstsq(lagged[:, [0, 1, 3]], now[:, :2])[0], 2, 0, axis=0)
    given = np.linalg.lstsq(np.hstack([lagged, now[:, :2]]), now[:, 2])[0]
    expected = np.column_stack([foreign, given[:4] + foreign @ given[4:]])
    errors = now - lagged @ expected
    flat = {"lags": 1, "tightness": 1e3, "foreign": ["y1", "y2"], "draws": 4000}
    for spec in (ConjugateVar(**flat), MinnesotaVar(**flat)):
        [draws] = spec.fit(PANEL, FitContext()).var_draws(PANEL, RNG(0), 4000)
        assert draws.coefficients.mean(axis=0) == pytest.approx(expected[:3].T, abs=0.006)
        assert (draws.impact @ draws.impact.mT).mean(axis=0) == pytest.approx(errors.T @ errors / 159, abs=0.03)
    assert np.abs(np.linalg.lstsq(lagged, now)[0] - expected)[:3, 2].max() > 0.02


def test_the_conjugate_block_is_the_var_of_the_foreign_variables_alone():
    settings = {"lags": 2, "tightness": 0.3, "sum_of_coefficients": 1.0, "initial_observation": 1.0}
    both = ConjugateVar(**settings, foreign=["y1", "y2"]).fit(PANEL, FitContext())
    world = PANEL.select(["y1", "y2"])
    alone = ConjugateVar(**settings).fit(world, FitContext())
    paths = both.linear_forecast(PANEL, 4, RNG(0), 100).mean[..., :2]
    assert paths == pytest.approx(alone.linear_forecast(world, 4, RNG(0), 100).mean)


def test_the_conjugate_marginal_density_is_that_of_two_regressions():
    """Each is a multivariate t, written down from the prior."""
    panel = make_panel(VALUES[:40, :2])
    window = Window(ConjugateVar(lags=1, tightness=0.3, foreign=["y1"]), panel)
    prior, rows = window.prior(), np.arange(1, 40)
    regressors, outcomes = window.system.regressors(window.data, rows), window.data.values[rows]
    variances, surprises = (
        np.append(prior.fixed_variance, 0.09 * prior.lag_variance),
        outcomes - regressors @ prior.mean,
    )

    def density(values, design, variance, scale, dof):
        return stats.multivariate_t(shape=(np.eye(39) + design * variance @ design.T) * scale / dof, df=dof).logpdf(
            values
        )

    foreign = density(surprises[:, 0], regressors[:, :2], variances[:2], prior.scale[0], 3)
    design = np.column_stack([regressors, surprises[:, 0]])
    domestic = density(surprises[:, 1], design, np.append(variances, 1 / prior.scale[0]), prior.scale[1], 4)
    ridge = window.ridge()
    assert ridge.log_marginal(0.3, 2) == pytest.approx(foreign + domestic)
    scaled = window.weighted(window.weights, ridge.best_multiple(0.3, 2)).ridge()
    assert ridge.profile_log_marginal(0.3, 2) == pytest.approx(scaled.log_marginal(0.3, 2))


def test_chibs_density_survives_the_restriction(monkeypatch):
    def density():
        found = MinnesotaVar(lags=2, foreign=["y1"], draws=2000).fit(PANEL, FitContext()).findings()
        return found.marginal_density.log_value

    shut = density()
    monkeypatch.setattr("macrofan.models.shared.gibbs_var.SHUT", 1e-4)
    assert shut == pytest.approx(density(), abs=0.01)


@pytest.mark.parametrize("restricted", [True, False])
def test_the_shared_volatility_of_a_block_keeps_the_joint_distribution(restricted):
    """One foreign equation on the first regressor, and a domestic one on all four and on the foreign outcome."""
    law, scale, observed = VolatilityPrior(False, True, 9.0, 0.0, False), np.array([0.5, 4.0]), np.ones(6)
    regressors, drawn = RNG(0).standard_normal((6, 4)), []

    class Recorded(SharedSampler):
        def draw_regression(self, rng, state):
            drawn.append(super().draw_regression(rng, state))
            return drawn[-1]

    def draw_prior(rng):
        sd = np.sqrt(scale / rng.chisquare([3, 4]))
        domestic = sd[1] * rng.standard_normal(5) / np.append(np.ones(4), scale[0] ** 0.5)
        return sd[0] * rng.standard_normal(), domestic, sd, draw_volatility_prior(rng, law, 2, observed)

    def simulate(rng, parameters):
        own, domestic, sd, state = parameters
        errors = (np.exp(state.paths[-1] / 2) * state.outliers)[:, None] * rng.standard_normal((6, 2)) * sd
        foreign = own * regressors[:, 0] + errors[:, 0]
        return np.column_stack([foreign, np.column_stack([regressors, foreign]) @ domestic + errors[:, 1]])

    def step(rng, parameters, data):
        foreign = Recorded(law, observed, regressors[:, :1], data[:, :1], np.diag(scale[:1]))
        whole = Recorded(law, observed, regressors, data, np.diag(scale), foreign if restricted else None)
        traded = whole.step(rng, parameters[3])[1]
        (coefficients, root), (own, own_root) = drawn[0], drawn[-1]
        drawn.clear()
        link, sd = root[1, 0] / root[0, 0], np.array([own_root[0, 0], root[1, 1]]) * traded[0, 0] / root[0, 0]
        return own[0, 0], np.append(coefficients @ [-link, 1], link), sd, parameters[3]

    def statistics(parameters):
        own, domestic, sd, state = parameters
        whitened, logs = np.append(own / sd[0], domestic / sd[1]), np.log(sd)
        together = logs * np.tanh(state.paths[-1].mean())
        return np.concatenate([whitened, whitened**2, logs, together, volatility_statistics(state, law)])

    z = joint_distribution_z(draw_prior, simulate, step, statistics, steps=10)
    assert (z < CRITICAL_Z) == restricted
