"""What the draws of a VAR imply for the panel's own variables."""

from collections.abc import Iterator

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.kernels.paths import var_responses
from macrofan.models.linear import contiguous
from macrofan.models.var_draws import VarDraws

_CHUNK_NUMBERS = 2_000_000


def responses_to(draws: VarDraws, chosen: Integers | slice, impact: Floats, periods: int) -> Floats:
    """(chosen draws, periods, equations, shocks), for shocks that hit with `impact`."""
    return as_modelled(draws, var_responses(contiguous(draws.coefficients[chosen]), contiguous(impact), periods))


def as_modelled(draws: VarDraws, effects: Floats) -> Floats:
    """In place: effects (draws, periods, equations, ...) on what the VAR sees become those on the panel's variables."""
    for column, order in enumerate(draws.differenced):
        for _ in range(order):
            effects[:, :, column] = effects[:, :, column].cumsum(axis=1)
        for _ in range(-order):
            effects[:, 1:, column] = np.diff(effects[:, :, column], axis=1)
    return effects


def long_run(draws: VarDraws) -> Floats:
    """(draws, equations, shocks): the sum over all periods of the responses to `impact`."""
    count, size, _ = draws.coefficients.shape
    total = draws.coefficients.reshape(count, size, -1, size).sum(axis=2)
    return np.asarray(np.linalg.solve(np.eye(size) - total, draws.impact), float)


def residual_chunks(draws: VarDraws) -> Iterator[Floats]:
    """The residuals (some draws, periods, equations) of all draws in turn."""
    pieces = -(-len(draws) * len(draws.explained) * len(draws.names) // _CHUNK_NUMBERS)
    for some in np.array_split(np.arange(len(draws)), min(pieces, len(draws))):
        yield draws.past(some).residuals
