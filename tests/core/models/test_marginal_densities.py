import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

import macrofan
from macrofan.models.base import FitContext
from macrofan.models.registry import AnyModel
from tests.support import ROOT, make_panel

CASE = ROOT / "tests/cases/studies/chib-large-units"


def test_the_bayes_factor_of_gdp_in_currency_units():
    models = macrofan.run_forecast(CASE.with_suffix(".toml"), CASE.with_suffix(".csv")).describe()["models"]
    minnesota, conjugate = (models[name]["marginal_density"]["log_value"] for name in ("minnesota", "conjugate"))
    assert minnesota - conjugate == pytest.approx(10.7, abs=0.1)


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "minnesota_var", "draws": 400, "exogenous": ["x"]},
        {"kind": "conjugate_var", "exogenous": ["x"]},
        {"kind": "conjugate_var", "sum_of_coefficients": 1, "initial_observation": 1},
        {"kind": "var", "exogenous": ["x"]},
        {"kind": "autoregression", "lags": 2},
        {"kind": "tvp_var_ml", "lags": 1},
    ],
    ids=lambda settings: settings["kind"],
)
def test_a_change_of_units_adds_only_its_jacobian(settings):
    values, spec = pd.read_csv(CASE.with_suffix(".csv"), index_col=0), TypeAdapter(AnyModel).validate_python(settings)
    other = np.random.default_rng(0).standard_normal(len(values) + 1)

    def density(units):
        exogenous = dict.fromkeys(settings.get("exogenous", ()), other * units[2] ** 2)
        found = spec.fit(make_panel(values * units, exogenous=exogenous), FitContext()).findings().marginal_density
        return found.log_value + found.observations * np.log(units).sum()

    assert density([1e5, 1e-9, 1e9]) == pytest.approx(density([1e-15, 100, 100]), abs=1e-3)
