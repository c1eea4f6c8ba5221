"""Draws of a system's regression as draws of a VAR."""

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.models.shared.regression.system import System
from macrofan.models.var_draws import Past, VarDraws, explained_rows, less_lags


def system_draws(system: System, panel: Panel, coefficients: Floats, impact: Floats) -> VarDraws:
    """`coefficients` is (draws, equations, regressors)."""
    data, lagged = system.data(panel), system.lag_coefficients(coefficients)
    first, fixed = data.first_row(system.order), coefficients[..., : system.fixed].copy()
    deterministic = np.nan_to_num(system.deterministic(data, np.arange(first, len(data))))

    def past(chosen: Integers) -> Past:
        return Past(residuals=less_lags(data.values, lagged[chosen], first) - deterministic @ fixed[chosen].mT)

    return VarDraws(
        names=system.names,
        coefficients=lagged,
        impact=impact,
        start=data.start + first,
        explained=explained_rows(data, system.order),
        past=past,
        exogenous={name: fixed[..., 1 + column] for column, name in enumerate(system.exogenous)},
    )
