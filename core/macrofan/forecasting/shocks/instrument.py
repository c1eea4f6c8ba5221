"""A shock from an external instrument (Stock and Watson 2012; Mertens and Ravn 2013)."""

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.forecasting.shocks.dynamics import residual_chunks
from macrofan.forecasting.shocks.record import FirstStage
from macrofan.forecasting.shocks.scheme import require_instrument
from macrofan.models.var_draws import VarDraws
from macrofan.study.shocks import ShockSpec

WEAK_F = 10.0


def instrumented(draws: VarDraws, shock: ShockSpec, values: Floats, rng: Generator | None) -> tuple[Floats, FirstStage]:
    """The shock's column (draws, equations): its impact is in proportion to the residuals' covariance with `values`.

    `values` end where the residuals do. Each draw weighs the periods anew (Rubin's Bayesian bootstrap), so that the
    bands allow for doubt about that covariance; with no generator they weigh the same.
    """
    values = values[-len(draws.explained) :]
    used = draws.explained & ~np.isnan(values)
    values = values[used]
    require_instrument(str(shock.instrument), values)
    covariances, mean = [], np.zeros((len(values), len(draws.names)))
    for residuals in residual_chunks(draws):
        shape = (len(residuals), len(values))
        weights = np.ones(shape) if rng is None else rng.standard_exponential(shape)
        centred = values - (weights @ values / weights.sum(axis=1))[:, None]
        covariances.append(np.einsum("dt,dti->di", weights * centred, residuals[:, used]))
        mean += residuals[:, used].sum(axis=0) / len(draws)
    column = np.linalg.solve(draws.impact, np.concatenate(covariances)[..., None])[..., 0]
    stages = [
        _first_stage(str(shock.instrument), name, values, mean[:, draws.names.index(name)])
        for name in list(shock.directions) or draws.names
    ]
    return column / np.linalg.norm(column, axis=1, keepdims=True), max(stages, key=lambda each: each.f)


def _first_stage(instrument: str, variable: str, values: Floats, residuals: Floats) -> FirstStage:
    x, y, dof = values - values.mean(), residuals - residuals.mean(), len(values) - 2
    errors = y - x * (x @ y) / (x @ x)
    share = float(1 - errors @ errors / (y @ y))
    robust = float((x @ y) ** 2 / ((x * errors) ** 2).sum()) * dof / len(values)
    return FirstStage(instrument, variable, len(values), share, dof * share / max(1 - share, 1e-15), robust)
