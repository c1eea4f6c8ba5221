from dataclasses import replace

import numpy as np
import pytest

from macrofan.data.panel import PlainSeries, Variable
from macrofan.errors import InputError
from macrofan.models.base import FitContext
from macrofan.models.families.recent_mean import RecentMean
from tests.support import make_panel, simulate_var

COMPOUNDING = RecentMean(growth_series="growth", draws=100)


def forecast(spec, panel, horizon=6):
    spec.check(panel, horizon)
    mixture = spec.fit(panel, FitContext()).predict(panel, horizon, np.random.default_rng(0)).mixture
    return mixture.location[0], mixture.scale[0]


def year_on_year(growth):
    levels = np.cumprod(1 + growth / 100)
    return 100 * (levels[4:] / levels[:-4] - 1)


def growth_panel(growth):
    panel = make_panel(year_on_year(growth), names=["gdp"], side=(PlainSeries("growth", growth[4:]),))
    return replace(panel, variables=(Variable("gdp", "year_on_year"),))


def test_it_carries_on_at_the_mean_with_the_rules_own_error():
    values = simulate_var(40, 2)
    mean, sd = forecast(RecentMean(periods=3), make_panel(values))
    errors = np.array([values[row] - values[row - 3 : row].mean(axis=0) for row in range(3, 40)])
    assert mean == pytest.approx(np.tile(values[-3:].mean(axis=0), (6, 1)))
    assert sd[0] == pytest.approx(np.sqrt((errors**2).mean(axis=0)))


def test_excluded_periods_stay_out_of_the_mean():
    values = simulate_var(40, 1)
    mean, _ = forecast(RecentMean(), make_panel(values, excluded_rows=(37, 38)))
    assert mean[0, 0] == pytest.approx(values[[34, 35, 36, 39]].mean())


def test_growth_is_compounded_into_year_on_year_rates():
    growth = np.random.default_rng(1).normal(0.6, 0.8, 50)
    mean, _ = forecast(COMPOUNDING, growth_panel(growth))
    assert mean[:, 0] == pytest.approx(year_on_year(np.append(growth, np.full(6, growth[-4:].mean())))[-6:])


def test_compounded_bands_match_the_errors_when_growth_is_noise_around_a_mean():
    growth = np.random.default_rng(2).normal(0.1, 0.5, 20_000)
    _, sd = forecast(COMPOUNDING, growth_panel(growth))
    spans = np.lib.stride_tricks.sliding_window_view(growth, 10)[::3]
    made = np.array([year_on_year(np.append(span[:4], np.full(6, span[:4].mean()))) for span in spans])
    errors = np.array([year_on_year(span) for span in spans]) - made
    assert sd[:, 0] == pytest.approx(errors.std(axis=0), rel=0.04)


def test_growth_in_other_units_is_noticed():
    panel = growth_panel(np.random.default_rng(3).normal(0.6, 0.8, 50))
    assert not COMPOUNDING.fit(panel, FitContext()).findings().warnings
    for factor in (0.01, 4):
        wrong = replace(panel, side=(PlainSeries("growth", factor * panel.side[0].values),))
        assert "in percent" in COMPOUNDING.fit(wrong, FitContext()).findings().warnings[0]


def test_growth_needs_one_year_on_year_variable_and_its_latest_values():
    panel = growth_panel(np.random.default_rng(4).normal(0.6, 0.8, 50))
    with pytest.raises(InputError, match="one year-on-year variable"):
        COMPOUNDING.check(replace(panel, variables=(Variable("gdp"),)), 4)
    panel.side[0].values[-2] = np.nan
    with pytest.raises(InputError, match="each period from 2000Q1 to 2001Q2"):
        COMPOUNDING.check(panel, 4)
