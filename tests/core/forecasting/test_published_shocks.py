"""Published identifications, on the papers' data. The figures come from a separate implementation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import macrofan
from macrofan.data.panel import lag_matrix
from macrofan.forecasting.shocks.dynamics import responses_to
from macrofan.forecasting.shocks.history import var_history
from macrofan.forecasting.shocks.identification import identify
from macrofan.forecasting.shocks.instrument import instrumented
from macrofan.forecasting.shocks.scheme import Scheme
from macrofan.models.shared.regression.normal_wishart import least_squares
from macrofan.models.var_draws import Past, VarDraws, less_lags
from macrofan.study.shocks import ShockSpec
from tests.support import ROOT, SHARED, make_panel, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "data" / "structural"


def panel_of(name, columns=None, times_100=()):
    frame = pd.read_csv(FOLDER / f"{name}.csv", index_col=0)
    frame[list(times_100)] *= 100
    frame = frame[columns or frame.columns]
    return make_panel(frame.to_numpy(), frame.index[0], list(frame.columns))


def flat_var(panel, lags, count=None, constant=True):
    """Draws under a flat prior; with no `count`, the least-squares estimate alone."""
    rows = np.arange(lags, len(panel))
    regressors = np.hstack([np.ones((len(rows), int(constant))), lag_matrix(panel.values, rows, lags)])
    fit = least_squares(regressors, panel.values[rows], [""] * 200)
    if count:
        coefficients, impact = replace(fit, dof=len(rows)).draw(np.random.default_rng(0), count)
    else:
        coefficients, impact = fit.mean.T[None], np.linalg.cholesky(fit.scale / fit.student_dof)[None]
    lagged, intercepts = coefficients[..., int(constant) :], constant * coefficients[:, None, :, 0]
    return VarDraws(
        names=panel.names,
        coefficients=lagged,
        impact=impact,
        start=panel.start + lags,
        explained=np.ones(len(rows), dtype=bool),
        past=lambda some: Past(residuals=less_lags(panel.values, lagged[some], lags) - intercepts[some]),
    )


def traced(draws, shocks, periods, wanted=3000):
    """The search, then the responses to the named shocks and to all of a Cholesky factor."""
    scheme = Scheme({name: ShockSpec(**spec) for name, spec in shocks.items()})
    found = identify(draws, scheme, np.random.default_rng(1), wanted)
    owners, columns = found.resampled(min(wanted, len(found.owners)))
    impact = draws.impact[owners]
    return found, responses_to(draws, owners, impact @ columns, periods), responses_to(draws, owners, impact, periods)


def in_order(*names):
    return {name: {"order": names[: position + 1]} for position, name in enumerate(names)}


def test_stock_and_watsons_variance_shares():
    draws = flat_var(panel_of("stock-watson-2001"), 4)
    squares = (traced(draws, in_order("infl", "unemp", "ff"), 12)[1][0, :, 2] ** 2).sum(axis=0)
    assert_allclose(100 * squares / squares.sum(), [15.46, 59.01, 25.53], atol=0.005)


def test_blanchard_and_quahs_share_of_demand_in_output():
    shocks = {"supply": {"signs": {"y": "+"}}, "demand": {"long_run_zero": ["y"]}}
    found, responses, _ = traced(flat_var(panel_of("blanchard-quah-1989"), 8), shocks, 40)
    variance = (responses[0, :, 0].cumsum(axis=0) ** 2).cumsum(axis=0)
    assert_allclose((100 * variance[:, 1] / variance.sum(axis=1))[[0, 7, 39]], [99.36, 82.53, 43.28], atol=0.005)
    assert not found.set_identified


def test_gertler_and_karadis_instrument():
    panel = panel_of("gertler-karadi-2015", ["gs1", "logcpi", "logip", "ebp"], ["logcpi", "logip"])
    surprises = pd.read_csv(FOLDER / "gertler-karadi-2015.csv", index_col=0).ff4_tc
    draws, shock = flat_var(panel, 12), ShockSpec(instrument="ff4_tc", signs={"gs1": "+"})
    column, stage = instrumented(draws, shock, surprises.where(surprises.index >= "1991-01").to_numpy(), None)
    impact = draws.impact[0] @ column[0]
    assert_allclose(impact[1:] / impact[0], [-0.1676, 0.1476, 0.5779], atol=5e-5)
    assert (round(stage.f, 2), round(100 * stage.r_squared, 2)) == (21.55, 7.76)


def test_kilians_responses_and_decomposition():
    panel = panel_of("kilian-2009")
    draws = flat_var(panel, 24)
    found, responses, _ = traced(draws, in_order(*panel.names), 13)
    assert_allclose(responses[0, 12, 2], [0.6005, 4.3308, 6.7783], atol=5e-5)
    parts, _ = var_history(draws, found.owners, found.columns, panel.names, panel, np.empty((0, 3)))
    assert_allclose([each[-1, 2] for each in parts.values()], [1.5609, 43.9273, -4.2965], atol=5e-5)


def test_uhligs_signs():
    panel = panel_of("uhlig-2005", times_100=["y", "pi", "comm", "res", "nbres"])
    signs = {"pi": "-", "comm": "-", "nbres": "-", "ff": "+"}
    draws = flat_var(panel, 12, 3000, constant=False)
    found, responses, _ = traced(draws, {"monetary": {"signs": signs, "periods": 6}}, 25)
    assert_allclose(np.quantile(responses[:, 24, 0], [0.16, 0.5, 0.84]), [-0.09, 0.06, 0.20], atol=0.02)
    assert_allclose(np.quantile(responses[:, 0, 5], [0.16, 0.5, 0.84]), [0.09, 0.21, 0.32], atol=0.015)
    assert len(found.owners) / found.tries == pytest.approx(0.048, abs=0.004)


def test_antolin_diaz_and_rubio_ramirezs_volcker_shock():
    panel = panel_of("antolin-diaz-2018-monetary", times_100=["gdpc1", "gdpdef", "cprindex", "totresns", "bognonbr"])
    episode = {"period": "1979-10", "sign": "+", "variable": "fedfunds", "contribution": "overwhelming"}
    signs = {"gdpdef": "-", "cprindex": "-", "bognonbr": "-", "fedfunds": "+"}
    shocks = {"monetary": {"signs": signs, "periods": 6, "narrative": [episode]}}
    responses = traced(flat_var(panel, 12, 3000, constant=False), shocks, 25, wanted=1000)[1]
    assert_allclose(np.quantile(responses[:, 24, 0], [0.16, 0.5, 0.84]), [-0.20, -0.12, -0.03], atol=0.02)


def test_the_weights_of_arias_rubio_ramirez_and_waggoner():
    panel = panel_of("arias-2018-optimism")
    draws = flat_var(replace(panel, values=100 * panel.values), 4, 4000)
    found, named, every = traced(draws, {"optimism": {"signs": {"productivity": "0", "stock_prices": "+"}}}, 41, 6000)
    assert np.median((named[:, :, 1] ** 2).sum((1, 2)) / (every[:, :, 1] ** 2).sum((1, 2))) == pytest.approx(
        0.27, abs=0.02
    )
    every = responses_to(draws, found.owners, draws.impact[found.owners], 41)[:, :, 1]
    unweighted = ((every @ found.columns) ** 2).sum((1, 2)) / (every**2).sum((1, 2))
    assert np.median(unweighted) == pytest.approx(0.16, abs=0.02)


def example(name):
    return macrofan.run_forecast(ROOT / "examples" / f"{name}.toml", FOLDER / f"{name}.csv")


def test_the_manuals_blanchard_quah_study():
    run = example("blanchard-quah-1989")
    shares = macrofan.view(run, "shocks", show="variance", shock="demand", reading="cumulated", variables="output")
    assert_allclose(next(iter(shares.values())).Median[[0, 7, 39]], [99.36, 82.53, 43.28], atol=8)
    # Supply's impact is near zero, so its sign must come from the long run.
    assert np.quantile(run.shock_draws("var").responses[:, :, 0, 1].sum(axis=1), 0.05) > 0


def test_the_manuals_gertler_karadi_study():
    run = example("gertler-karadi-2015")
    assert run.describe()["models"]["var"]["shocks"]["first_stage"]["f"] == pytest.approx(21.55, abs=0.005)
    shown = macrofan.view(run, "shocks", size_in="rate", variables=["prices", "output", "premium"])
    impacts = pd.DataFrame([frame.iloc[0] for frame in shown.values() if "Median" in frame])
    # The median of a ratio is near its estimate, as measured by the band, but does not tend to it.
    widths = impacts["68%, upper"] - impacts["68%, lower"]
    assert (np.abs(impacts.Median - [-0.1676, 0.1476, 0.5779]) < 0.1 * widths).all()
