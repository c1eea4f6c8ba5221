from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.multivariate.pca import PCA
from statsmodels.tsa.vector_ar.var_model import VAR

from macrofan.errors import InputError
from macrofan.models.base import FitContext
from macrofan.models.families.var import Var
from macrofan.models.shared.factors.components import principal_components
from macrofan.models.shared.factors.extraction import check_factors, extract_factors
from macrofan.models.shared.factors.reporting import factor_exhibits, factor_notes, factor_warnings
from tests.conjugate_reference import factor_panel


def with_values(panel, values):
    return replace(panel, side=(replace(panel.factor_groups["slow"], values=values),))


@pytest.mark.parametrize(("periods", "series"), [(150, 40), (30, 60)])
def test_components_are_those_of_statsmodels(periods, series):
    panel = factor_panel(periods, series)
    group = panel.factor_groups["slow"]
    components = principal_components("slow", group, panel.included)
    reference = PCA(group.values, ncomp=2, normalize=False)
    assert np.abs(components.scores(group.values)) == pytest.approx(np.abs(reference.factors))
    assert components.variances[:2].cumsum() / series == pytest.approx(reference.rsquare[1:])


def test_bai_and_ng_find_the_true_count():
    panel = factor_panel(count="bai_ng")
    components = extract_factors(panel).groups["slow"]
    reference = PCA(panel.factor_groups["slow"].values, ncomp=8).ic[1:, 1]
    assert components.criterion == pytest.approx(reference - np.log(150 * 40))
    assert components.count == 2
    assert extract_factors(factor_panel(count="bai_ng", gaps=0.15)).groups["slow"].count == 2


@given(seed=st.integers(0, 1000), gaps=st.floats(0, 0.3))
def test_factors_have_unit_variance_and_nothing_in_common_with_the_variables(seed, gaps):
    panel = factor_panel(60, 12, seed=seed, gaps=gaps)
    factors = extract_factors(panel).values(panel)
    assert factors.std(axis=0) == pytest.approx(1)
    assert factors.T @ np.column_stack([np.ones(60), panel.values]) == pytest.approx(0, abs=1e-8)


def test_gaps_and_a_ragged_end_hardly_move_the_factors():
    panel = factor_panel()
    values = factor_panel(gaps=0.1).factor_groups["slow"].values
    values[:60, :10] = values[-2:, 20:] = np.nan
    holed = with_values(panel, values)
    whole, partial = extract_factors(panel).values(panel), extract_factors(holed).values(holed)
    residuals = partial - whole @ np.linalg.lstsq(whole, partial)[0]
    assert residuals.std() < 0.1
    assert np.abs(residuals[-2:]).max() < 0.5


def test_what_could_not_be_used_is_said():
    panel = factor_panel()
    values = panel.factor_groups["slow"].values.copy()
    values[:, 3], values[5:, 7], values[-1] = 1.0, np.nan, np.nan
    panel = with_values(panel, values)
    factors = extract_factors(panel)
    assert factor_notes(factors, panel)[0].endswith("x3, x7.")
    assert "no data for 2027Q2" in factor_warnings(factors, panel)[0]
    assert not factors.values(panel)[-1].any()


def test_excluded_periods_have_no_say():
    panel = factor_panel(excluded_rows=(40, 41))
    values = panel.factor_groups["slow"].values.copy()
    values[40:42] *= 100
    spoiled = with_values(panel, values)
    assert extract_factors(spoiled).values(spoiled)[42:] == pytest.approx(extract_factors(panel).values(panel)[42:])


def test_a_later_panel_is_read_with_the_loadings_held():
    panel = factor_panel(gaps=0.1)
    factors = extract_factors(panel.rows(0, 100))
    assert factors.values(panel.rows(20, 150))[:80] == pytest.approx(factors.values(panel.rows(0, 100))[20:])


def test_loadings_are_correlations():
    panel = factor_panel()
    factors, values = extract_factors(panel), panel.factor_groups["slow"].values
    name, loading = factor_exhibits(factors, panel)[-1].content.rows[0][:2]
    correlations = np.corrcoef(factors.groups["slow"].scores(values)[:, 0], values.T)[0, 1:]
    assert (name, loading) == (f"x{correlations.argmax()}", pytest.approx(correlations.max()))


def test_too_small_or_redundant_groups_are_refused():
    with pytest.raises(InputError, match="too little for 3 factors"):
        check_factors(factor_panel(series=3, count=3))
    panel = factor_panel(series=2, count=1)
    with pytest.raises(InputError, match="Nothing is left of slow factor 1"):
        extract_factors(with_values(panel, panel.values))


def test_a_favar_is_the_var_of_variables_and_factors_cut_to_the_variables():
    panel = factor_panel()
    values = extract_factors(panel).augment(panel).values
    posterior = Var(lags=2, factors=["slow"]).fit(panel, FitContext())
    linear = posterior.linear_forecast(panel, 4, np.random.default_rng(0), None)
    assert linear.mean.mean(axis=0) == pytest.approx(VAR(values).fit(2).forecast(values, 4)[:, :2])
    assert linear.responses.shape == (2000, 4, 2, 4)
    assert [path.variable for path in posterior.states()] == ["slow factor 1", "slow factor 2"]


@pytest.mark.parametrize(("lags", "factor_lags"), [(3, 1), (1, 3)])
def test_factors_have_their_own_lags(lags, factor_lags):
    panel = factor_panel()
    values = extract_factors(panel).augment(panel).values

    def regressors(row):
        return np.concatenate([[1], values[row - lags : row, :2].ravel(), values[row - factor_lags : row, 2:].ravel()])

    matrix = np.array([regressors(row) for row in range(3, 150)])
    coefficients = np.linalg.lstsq(matrix, values[3:])[0]
    residuals = (values[3:] - matrix @ coefficients)[:, :2]
    likelihood = -147 / 2 * (2 * np.log(2 * np.pi * np.e) + np.linalg.slogdet(residuals.T @ residuals / 147)[1])
    for row in range(150, 154):
        values = np.vstack([values, regressors(row) @ coefficients])
    posterior = Var(lags=lags, factors=["slow"], factor_lags=factor_lags).fit(panel, FitContext())
    assert posterior.predict(panel, 4, np.random.default_rng(0)).summary().mean == pytest.approx(values[150:, :2])
    density = posterior.findings().marginal_density
    assert density.log_value == pytest.approx(likelihood - (2 * matrix.shape[1] + 3) / 2 * np.log(147))
    assert density.method.endswith("given lagged factors")
