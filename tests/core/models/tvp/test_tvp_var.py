import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pydantic import ValidationError

from macrofan.errors import InputError
from macrofan.models.base import FitContext
from macrofan.models.families.tvp.bayesian import TvpVar
from tests.support import make_panel, simulate_var

QUICK = {"draws": 2000, "chains": 2, "burn_in": 200, "thin": 1}


def by_name(posterior, state="coefficient"):
    return {path.variable: path for path in posterior.states() if path.state == state}


@pytest.mark.parametrize("settings", [{"covariance": "full"}, {"covariance": "diagonal"}], ids=["full", "diagonal"])
def test_prior_is_least_squares_on_the_training_sample(settings):
    values = simulate_var(60, 3)
    posterior = TvpVar(draws=40, burn_in=0, training_periods=12, drift=0.05, **settings).fit(
        make_panel(values), FitContext()
    )
    fits = [sm.OLS(column, sm.add_constant(values[:12], prepend=False)).fit() for column in values[1:13].T]
    errors = np.cov([each.resid for each in fits], ddof=4)
    model, full = posterior.prior.model(posterior.regression), settings["covariance"] == "full"
    errors = errors if full else np.diag(errors.diagonal())
    basis, variance = np.kron(np.eye(3), posterior.prior.basis), np.kron(errors, fits[0].normalized_cov_params)
    root = basis @ np.kron(model.start_errors, model.start_moments)
    assert_allclose(basis @ model.start_mean[0], np.ravel([each.params for each in fits]))
    assert_allclose(root @ root.T, variance)
    drift = basis @ (model.drift_scale if full else np.diag(model.drift_scale[0])) @ basis.T
    assert_allclose(drift, 12 * 0.05 * (variance if full else np.diag(variance.diagonal())))
    assert_allclose(model.error_scale, 12 * errors)
    assert (model.error_dof, model.drift_dof) == (12, 14 if full else 12)


@pytest.mark.parametrize("covariance", ["diagonal", "full"])
def test_no_drift_gives_least_squares(covariance):
    """The prior stands for the training sample, so with the rest it makes up the whole."""
    values = simulate_var(300, 2)
    spec = TvpVar(**QUICK, drift=0, training_periods=100, reuse_training=False, covariance=covariance)
    posterior = spec.fit(make_panel(values), FitContext())
    paths, ols = by_name(posterior), sm.OLS(values[1:, 1], sm.add_constant(values[:-1], prepend=False)).fit()
    for term, estimate, error in zip(["y1(-1)", "y2(-1)", "constant"], ols.params, ols.bse, strict=True):
        path = paths[f"y2 on {term}"]
        assert str(path.start) == "2015Q2"
        assert_allclose(path.reference, estimate)
        assert np.ptp(path.summary.mean) < 1e-12
        assert abs(path.summary.mean[0] - estimate) < 0.25 * error
        assert (path.summary.quantile(0.84) - path.summary.quantile(0.16))[0] / 2 == pytest.approx(error, rel=0.12)
    assert not posterior.findings().warnings


@pytest.mark.parametrize("covariance", ["diagonal", "full"])
def test_simulated_drift_is_recovered(covariance):
    """The default prior for so long a sample expects steps a third of the true size, and smooths too much."""
    rng, periods = np.random.default_rng(0), 240
    effect, foreign = 1 + 0.07 * rng.standard_normal(periods).cumsum(), 2 * rng.standard_normal(periods)
    values = rng.standard_normal((periods, 2))
    for t in range(1, periods):
        values[t] += 1 + 0.4 * values[t - 1] + np.array([effect[t], 0.5]) * foreign[t]
    posterior = TvpVar(**QUICK, drift=0.1, covariance=covariance).fit(
        make_panel(values, exogenous={"x": foreign}), FitContext()
    )
    path = by_name(posterior)["y1 on x"]
    assert np.std(path.summary.mean - effect[1:]) < 0.5 * np.std(path.reference - effect[1:])
    assert np.mean((path.summary.quantile(0.05) < effect[1:]) & (effect[1:] < path.summary.quantile(0.95))) > 0.75
    errors = posterior.findings().exhibits[1].content
    assert errors.rows[0][2] < 1 < errors.rows[0][3]


def test_long_run_means_solve_the_var_and_are_absent_where_it_explodes():
    rng = np.random.default_rng(1)
    foreign, values = 3 + rng.standard_normal(400), rng.standard_normal(400)
    for t in range(2, 400):
        values[t] += 1 + 0.3 * values[t - 1] + 0.2 * values[t - 2] + foreign[t]
    spec = TvpVar(**QUICK, lags=2, drift=0, reuse_training=False)
    path = by_name(spec.fit(make_panel(values[20:], exogenous={"x": foreign[20:]}), FitContext()), "long_run_mean")[
        "y1"
    ]
    assert path.summary.mean[-1] == pytest.approx(values[20:].mean(), abs=0.05)
    assert path.reference[0] == pytest.approx(values[20:].mean(), abs=0.05)
    explosive = TvpVar(**QUICK, drift=0).fit(make_panel(1.08 ** np.arange(80) + values[:80] / 9), FitContext())
    assert not by_name(explosive, "long_run_mean")
    assert "explosive" in explosive.findings().warnings[0]


@pytest.mark.parametrize("covariance", ["diagonal", "full"])
def test_future_steps_have_the_drawn_covariance(covariance):
    panel = make_panel(simulate_var(60, 2))
    posterior = TvpVar(**QUICK, covariance=covariance, future_drift=True).fit(panel, FitContext())
    coefficients = posterior.future(panel, 11, np.random.default_rng(0), 2000).coefficients
    steps = (np.diff(coefficients, axis=1) @ np.linalg.inv(posterior.prior.basis).T).reshape(2000, 10, 6)
    if covariance == "full":
        normals = np.linalg.solve(posterior.draws.drift_roots, steps.mT).mT
    else:
        normals = steps / posterior.draws.drift_roots
    assert_allclose(np.cov(normals.reshape(-1, 6).T), np.eye(6), atol=0.04)


def test_training_sample_grows_with_the_model_and_is_refused_when_short():
    panel = make_panel(simulate_var(100, 4))
    posterior = TvpVar(lags=3, draws=40, burn_in=0).fit(panel, FitContext())
    assert posterior.prior.training.observations == 2 * (13 + 4)
    with pytest.raises(InputError, match="Set `training_periods` to 17 or more") as refusal:
        TvpVar(lags=3, training_periods=16).check(panel, 4)
    assert refusal.value.location == ("training_periods",)
    with pytest.raises(InputError, match="between 9 and 18"):
        TvpVar(reuse_training=False).check(panel.rows(0, 20), 4)


@pytest.mark.parametrize(
    ("start", "periods", "drift"), [("1990Q1", 40, 0.1), ("1990Q1", 220, 0.025), ("1990-01", 330, 0.05)]
)
def test_the_default_drift_shrinks_on_a_long_sample_and_says_so(start, periods, drift):
    panel = make_panel(simulate_var(periods + 1, 1), start)
    default, given = (TvpVar(draws=40, burn_in=0, drift=each).fit(panel, FitContext()) for each in (None, drift))
    assert_allclose(default.last, given.last)
    assert (f"Drift is set to {drift}," in " ".join(default.findings().notes)) == (drift < 0.1)
    assert "Drift is set" not in " ".join(given.findings().notes)


@pytest.mark.parametrize("backtest", [False, True])
def test_coefficients_drift_through_a_gap_right_after_the_training_sample(backtest):
    """One observation follows 41 periods without any, so the constant's variance is nearly all drift."""
    panel = make_panel(simulate_var(63, 1), excluded_rows=tuple(range(21, 61)))
    spec = TvpVar(draws=4000, thin=2, burn_in=50, drift=1, reuse_training=False)
    posterior = spec.fit(panel, FitContext(backtest=backtest))
    coefficients = posterior.future(panel, 1, np.random.default_rng(0), 4000).coefficients[:, 0]
    assert_allclose(coefficients.std(axis=0), posterior.last.std(axis=0), rtol=0.1)
    assert np.array_equal(coefficients, posterior.last) == backtest


@pytest.mark.parametrize("covariance", ["diagonal", "full"])
@pytest.mark.parametrize(("level", "unit"), [(0, 1), (7.46e9, 1e7)])
def test_a_regressor_that_is_flat_in_training_gets_the_estimate_of_the_later_data(covariance, level, unit):
    step = 1.0 * (np.arange(204) > 100)
    values = simulate_var(200, 1)[:, 0] + 5 * step[:200]
    panel = make_panel(values, exogenous={"peg": level + unit * step})
    spec = TvpVar(drift=0, covariance=covariance, draws=1000, burn_in=50, thin=1)
    spec.check(panel, 4)
    posterior = spec.fit(panel, FitContext())
    # The training years count twice: in the prior, and again in estimation.
    rows = np.r_[1:21, 1:200]
    expected = np.linalg.lstsq(np.column_stack([values[rows - 1], step[rows], 1 + 0 * rows]), values[rows])[0]
    assert posterior.last[:, 0, 1].mean() * unit == pytest.approx(expected[1], rel=0.02)
    assert "given a vague prior: peg." in " ".join(posterior.findings().notes)


@pytest.mark.parametrize("covariance", ["diagonal", "full"])
def test_a_variable_that_is_pegged_in_training_is_forecast_as_it_floats(covariance):
    values = simulate_var(160, 2)
    values[:30, 1] = 3.0
    panel, spec = make_panel(values), TvpVar(covariance=covariance, draws=400, burn_in=100)
    spec.check(panel, 4)
    draws = spec.fit(panel, FitContext()).predict(panel, 1, np.random.default_rng(0)).draws[:, 0, 1]
    assert draws.mean() == pytest.approx(3 + 0.5 * (values[-1, 1] - 3) + 0.15 * (values[-1, 0] - 2), abs=0.5)
    assert draws.std() == pytest.approx(0.94, rel=0.25)


def test_a_regressor_that_never_moves_is_refused():
    with pytest.raises(InputError, match="dummy is constant"):
        TvpVar().check(make_panel(simulate_var(60, 1), exogenous={"dummy": 1.0 * (np.arange(64) > 60)}), 4)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"drift": 0, "future_drift": True}, "future_drift"),
        ({"covariance": "full", "centre": False}, "centre"),
        ({"tightness": 0.1}, "tightness"),
        ({"own_lag_mean": 1}, "own_lag_mean"),
        ({"prior": "minnesota", "training_periods": 30}, "training_periods"),
        ({"volatility": "stochastic", "centre": True}, "centre"),
    ],
)
def test_options_that_would_be_ignored_are_refused(settings, key):
    with pytest.raises(ValidationError, match=f"Remove `{key}`"):
        TvpVar(**settings)
