from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import linalg, stats

import macrofan
from macrofan.errors import InputError
from macrofan.models.base import FitContext
from macrofan.models.families.nowcast.blocked_var import _Regression
from macrofan.models.families.nowcast.bridge import _Ridge
from macrofan.models.registry import MODEL_KINDS
from macrofan.models.shared.nowcasting.grid import CHANGE_WEIGHTS
from tests.nowcasts import KINDS, make_nowcast_panel, nowcast_dataset, nowcast_study, simulate

every_kind = pytest.mark.parametrize("kind", KINDS)


def fit(kind, panel, **settings):
    spec = MODEL_KINDS[kind](**settings)
    spec.check(panel, 2)
    return spec.fit(panel, FitContext())


def nowcast(posterior, panel, horizon=2):
    linear = posterior.linear_forecast(panel, horizon, None, None)
    return linear.mean[0], np.sqrt(linear.variance()[0])


def ragged_grid(seed, quarters=8):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((3 * quarters, 8)) < 0.15, np.nan, rng.normal(size=(3 * quarters, 8)))
    values[9:12] = rng.normal(size=(3, 8))
    values[:3] = values[-4:] = values[np.arange(len(values)) % 3 != 2, 6:] = np.nan
    return values


def bridge_equations(posterior, months):
    """Rows over the grid's cells, their values, and the covariance of their errors."""
    cell, rows = np.eye(8 * months).reshape(months, 8, -1), []
    for column, own in enumerate(posterior.own):
        rows += [(each, 0, 1) for each in cell[:3, column]]
        for month in range(3, months):
            rows.append((cell[month, column] - own.coefficients @ cell[month - 3 : month, column], 0, own.variance))
    padded = np.pad(cell, ((3, 0), (0, 0), (0, 0)))
    for end in range(5, months + 3, 3):
        aggregates = np.einsum("ik,kic->ic", posterior.layout.weights[:6], padded[end - 4 : end + 1, :6])
        own = padded[end, 6:] - posterior.persistence[:, None] * padded[end - 3, 6:]
        rows.append((own - posterior.slopes @ aggregates, posterior.constants, posterior.covariance))
    return rows


def blocked_equations(posterior, months):
    cell = np.eye(8 * months).reshape(months, 8, -1)
    blocks = [np.vstack([*cell[first : first + 3, :6], cell[first + 2, 6:]]) for first in range(0, months, 3)]
    steps = [now - posterior.coefficients @ before for before, now in pairwise(blocks)]
    return [
        (blocks[0], np.zeros(20), np.eye(20)),
        *((each, posterior.constants, posterior.covariance) for each in steps),
    ]


@pytest.mark.parametrize("first_month", [3, 12])
@pytest.mark.parametrize(("kind", "equations"), [("bridge", bridge_equations), ("blocked_var", blocked_equations)])
def test_moments_equal_those_of_the_equations_written_out(kind, equations, first_month):
    posterior, values = fit(kind, make_nowcast_panel(*simulate())), ragged_grid(first_month)
    rows, constants, variances = zip(*equations(posterior, len(values)), strict=True)
    rows, precision = np.vstack(rows), np.linalg.inv(linalg.block_diag(*variances))
    free = np.flatnonzero(np.isnan(values).ravel() & rows.any(axis=0))
    covariance = np.linalg.inv(rows[:, free].T @ precision @ rows[:, free])
    mean = covariance @ rows[:, free].T @ precision @ (np.hstack(constants) - rows @ np.nan_to_num(values).ravel())
    asked = np.random.default_rng(0).permutation(np.flatnonzero(free >= 8 * first_month))
    found = posterior.standard_moments(values, *np.divmod(free[asked], 8))
    np.testing.assert_allclose(found[0], mean[asked], atol=1e-9)
    np.testing.assert_allclose(found[1], covariance[np.ix_(asked, asked)], atol=1e-9)


@pytest.mark.parametrize("count", [3, 50])
def test_the_ridge_has_the_best_marginal_likelihood_and_leaves_each_quarter_out(count):
    rng = np.random.default_rng(count)
    indicators, lagged = rng.normal(size=(40, count)), rng.normal(size=40)
    outcome = 1 + 0.3 * lagged + indicators @ rng.normal(0, 0.25, count) + rng.normal(size=40)
    found, design = _Ridge.of(indicators, lagged, outcome), np.column_stack([np.ones(40), lagged, indicators])
    contrasts = linalg.null_space(design[:, :2].T).T

    def log_density(tightness):
        shape = contrasts @ (np.eye(40) + tightness**2 * indicators @ indicators.T) @ contrasts.T
        rest = contrasts @ outcome
        return stats.multivariate_normal(cov=shape * (rest @ np.linalg.solve(shape, rest)) / 38).logpdf(rest)

    def solved(rows):
        penalty = np.diag([0, 0, *[found.tightness**-2] * count])
        return np.linalg.solve(design[rows].T @ design[rows] + penalty, design[rows].T @ outcome[rows])

    assert log_density(found.tightness) > max(log_density(found.tightness * each) for each in (0.5, 0.99, 1.01, 2))
    np.testing.assert_allclose([found.constant, found.persistence, *found.slopes], solved(np.arange(40)), atol=1e-9)
    assert found.errors[0] == pytest.approx(outcome[0] - design[0] @ solved(np.arange(1, 40)))


def test_the_blocked_vars_marginal_likelihood_is_the_product_of_its_predictive_densities():
    values = np.random.default_rng(0).normal(size=(13, 7))
    now, before = (each - each.mean(axis=0) for each in (values[1:], values[:-1]))
    regression = _Regression(now, before, 2, np.zeros(7))
    contrasts = linalg.null_space(np.ones((1, 12))).T
    outcome, regressors = (contrasts @ each / regression.s for each in (now - before @ regression.prior.T, before))

    def by_updating(tightness, weight):
        mean, spread, scale, total = np.zeros((7, 7)), tightness**2 * np.eye(7), weight * np.eye(7), 0
        for seen, (y, x) in enumerate(zip(outcome, regressors, strict=True)):
            size, error, dof = 1 + x @ spread @ x, y - x @ mean, weight + 2 + seen
            total += stats.multivariate_t(shape=size * scale / dof, df=dof).logpdf(error)
            mean, scale = mean + np.outer(spread @ x, error) / size, scale + np.outer(error, error) / size
            spread = spread - np.outer(spread @ x, spread @ x) / size
        return total, mean

    (first, mean), (second, _) = by_updating(0.3, 5.0), by_updating(0.05, 40.0)
    assert regression.log_density(0.3, 5.0) - regression.log_density(0.05, 40.0) == pytest.approx(first - second)
    change = (regression.posterior(0.3, 5.0)[0] - regression.prior) * np.outer(1 / regression.s, regression.s)
    np.testing.assert_allclose(change, mean.T, atol=1e-10)


@every_kind
def test_bands_cover_and_narrow_as_months_arrive(kind):
    monthly, quarterly = simulate(350)
    posterior = fit(kind, make_nowcast_panel(monthly[:450], quarterly[:150, :1]))
    errors, sds = np.empty((2, 2, 200))
    for months, row in np.ndindex(2, 200):
        first, end = 140 + row, 150 + row
        panel = make_nowcast_panel(monthly[3 * first : 3 * (end + months)], quarterly[first:end, :1])
        mean, sd = nowcast(posterior, panel, 1)
        errors[months, row], sds[months, row] = quarterly[end, 0] - mean.item(), sd.item()
    np.testing.assert_allclose((np.abs(errors) < 1.645 * sds).mean(axis=1), 0.9, atol=0.07)
    assert errors[1].std() < 0.75 * errors[0].std()


@every_kind
def test_units_rescale_the_forecast_and_change_nothing_else(kind):
    monthly, quarterly = simulate(50)
    panels = [
        make_nowcast_panel(monthly[:-1] * by_month + 7, quarterly[:-1] * by_quarter)
        for by_month, by_quarter in ((1, 1), (np.logspace(-4, 9, 6), np.array([1e8, 1e-6])))
    ]
    plain, scaled = (np.array(nowcast(fit(kind, panel), panel)) for panel in panels)
    np.testing.assert_allclose(scaled / [1e8, 1e-6], plain, rtol=1e-5)


@every_kind
def test_a_crash_is_read_by_the_nowcast_and_kept_out_of_estimation(kind):
    monthly, quarterly = simulate(80)
    calm = make_nowcast_panel(monthly[:183], quarterly[:60, :1])
    usual = nowcast(fit(kind, calm), calm)
    crash = np.array([-30.0, 20, 10, 0, 0, 0])
    monthly[180:186] += np.outer(crash, [1.0, 0.8, -0.7, 0.9, 0.6, 0.5])
    quarterly[60:62, 0] += 1.2 * np.array([CHANGE_WEIGHTS[2:] @ crash[:3], CHANGE_WEIGHTS @ crash[1:]])
    during, later = (make_nowcast_panel(monthly[: 3 * end + 3], quarterly[:end, :1]) for end in (60, 79))
    mean, sd = nowcast(fit(kind, during), during)
    assert mean[0, 0] < usual[0][0, 0] - 1.5
    assert abs(mean[0, 0] - quarterly[60, 0]) < 2 * sd[0, 0]
    guarded, by_hand = fit(kind, later), fit(kind, replace(later, excluded_rows=(60,)), extreme_values="keep")
    assert "usual range: 2005Q1." in guarded.findings().notes[0]
    np.testing.assert_allclose(nowcast(guarded, later), nowcast(by_hand, later))
    assert not np.allclose(nowcast(guarded, later), nowcast(fit(kind, later, extreme_values="keep"), later), rtol=0.01)


def test_the_monthly_path_passes_through_the_published_quarters_and_the_nowcast():
    monthly, quarterly = simulate(40)
    panel = make_nowcast_panel(monthly[:-1], quarterly[:-1])
    posterior = fit("dynamic_factor", panel, factors=1, blocks={"surveys": ["soft", "d", "costs"]})
    states = posterior.states()
    assert [each.variable for each in states] == ["gdp", "costs", "factor 1", "surveys"]
    assert str(states[0].start) == "1990-03"
    quarters = states[0].summary.mean[::3]
    np.testing.assert_allclose(quarters, [*quarterly[:-1, 0], nowcast(posterior, panel)[0][0, 0]], atol=1e-9)


def test_near_twins_and_trends_are_named_and_plain_data_raise_no_alarm():
    monthly, quarterly = simulate(60)
    assert not fit("dynamic_factor", make_nowcast_panel(monthly, quarterly), factors=1).findings().warnings
    monthly[:, 1] = monthly[:, 0] + np.random.default_rng(0).normal(0, 0.04, len(monthly))
    monthly[:, 5] = monthly[:, 5].cumsum()
    trend, twins = fit("dynamic_factor", make_nowcast_panel(monthly, quarterly), factors=1).findings().warnings
    assert trend.startswith("f: a steady trend")
    assert "fit a and b almost exactly" in twins


def test_a_variable_that_is_made_from_an_indicator_is_named():
    monthly, quarterly = simulate(40)
    quarterly[1:, 1] = np.convolve(monthly[:, 0], CHANGE_WEIGHTS, "valid")[1::3]
    quarterly[0, 1] = np.nan
    warnings = fit("dynamic_factor", make_nowcast_panel(monthly, quarterly)).findings().warnings
    assert "made from an indicator, as costs may be" in warnings[-1]


@pytest.mark.parametrize(
    ("settings", "quarters", "message"),
    [
        ({"blocks": {"x": ["sofft"]}}, 40, "Did you mean 'soft'"),
        ({"blocks": {"x": ["a", "gdp"]}}, 40, "at least two indicators"),
        ({"factors": 7}, 40, "7 factors need"),
        ({}, 12, "Too few observations"),
    ],
)
def test_what_cannot_be_estimated_is_refused(settings, quarters, message):
    with pytest.raises(InputError, match=message):
        fit("dynamic_factor", make_nowcast_panel(*simulate(quarters)), **settings)


def test_a_study_forecasts_back_tests_and_combines_them():
    monthly, quarterly = simulate(50)
    data = nowcast_dataset(monthly[:-1], quarterly[:-1])
    study = nowcast_study(backtest={"first_origin": "2001Q2", "refit_every": 4}, sample={"exclude": ["1995Q1:1995Q2"]})
    study["models"]["pool"] = {"kind": "combination"}
    result = macrofan.run_forecast(study, data)
    means = result.table("forecast").query("variable == 'gdp' and horizon == 1").set_index("model")
    assert set(means["period"]) == {"2002Q2"}
    assert means.loc["pool", "mean"] == pytest.approx(means.loc[list(KINDS), "mean"].mean())
    assert set(result.table("states").query("state == 'monthly_path'")["period"].tail(1)) == {"2002-06"}
    drawn = next(iter(macrofan.view(result, "monthly_path").values()))
    assert drawn["Data"].iloc[-6:-3].tolist() == pytest.approx([quarterly[-2, 0]] * 3)
    scores = macrofan.run_backtest(study, data).table("scores").query("metric == 'log_score' and horizon == 1")
    assert set(scores.dropna(subset="value")["model"]) == {*KINDS, "pool"}
