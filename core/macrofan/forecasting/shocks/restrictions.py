"""Signs and zeros as rows that multiply a shock's column, and the weights that zeros call for."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from macrofan.arrays import Floats, Integers
from macrofan.forecasting.shocks.dynamics import long_run, responses_to
from macrofan.kernels.rotations import Rows
from macrofan.models.linear import contiguous
from macrofan.models.var_draws import VarDraws
from macrofan.study.shocks import ShockSpec, binding_zeros


@dataclass(frozen=True, eq=False)
class Restrictions:
    rows: Rows
    # For each row of `rows.positive`: its shock, and what it asks in words.
    asked: list[tuple[str, str]]
    # The effects (draws, equations, shocks) on impact and, if needed, in the long run.
    effects: dict[bool, Floats]
    # For each row of `rows.zero`: its shock's position, its equation and whether it is of the long run.
    zeros: list[tuple[int, int, bool]]
    lags: int
    # How many of the first shocks follow from the parameters alone.
    settled: int

    @classmethod
    def of(
        cls, draws: VarDraws, shocks: Mapping[str, ShockSpec], errors: Mapping[str, Floats], instrumented: Floats | None
    ) -> "Restrictions":
        """`shocks` are in the turn in which they are drawn."""
        count, size = draws.impact.shape[:2]
        responses = responses_to(draws, slice(None), draws.impact, max(each.periods for each in shocks.values()))
        effects = {False: draws.impact}
        if any(each.long_run_zero for each in shocks.values()):
            effects[True] = long_run(draws)
        given, positive, asked, zeros, settled = [], [], [], [], 0
        for position, (name, shock) in enumerate(shocks.items()):
            if shock.is_given:
                given.append(_recursive(draws, shock.order) if shock.order or instrumented is None else instrumented)
            signs = _signs(draws, shock, responses, errors)
            if raised := sign_setter(shock, shocks, draws.names):
                signs = [(f"{raised[0]} rises", effects[raised[1]][:, draws.names.index(raised[0])])]
            for words, row in signs:
                positive.append(row)
                asked.append((name, words))
            own = binding_zeros(shock, shocks)
            zeros += [(position, draws.names.index(variable), lasting) for variable, lasting in own]
            settled += settled == position and (shock.is_given or len(own) == size - 1 - position)

        def stacked(rows: list[Floats]) -> Floats:
            whole = np.stack(rows, axis=1) if rows else np.empty((count, 0, size))
            return contiguous(whole / np.maximum(np.linalg.norm(whole, axis=2, keepdims=True), 1e-300))

        def edges(owners: list[int]) -> Integers:
            return np.searchsorted(owners, np.arange(len(shocks) + 1))

        rows = Rows(
            stacked(given),
            stacked(positive),
            edges([list(shocks).index(name) for name, _ in asked]),
            stacked([effects[lasting][:, equation] for _, equation, lasting in zeros]),
            edges([position for position, _, _ in zeros]),
        )
        return cls(rows, asked, effects, zeros, draws.coefficients.shape[2] // size, settled)

    def log_weights(self, owners: Integers, columns: Floats, lengths: Floats) -> Floats:
        """The importance weights of Arias, Rubio-Ramirez and Waggoner (2018), in closed form.

        Their posterior lives on the surface of structural parameters where the zeros hold. By the coarea formula its
        ratio to these draws is the volume of the zeros' gradients there, over their volume in the columns drawn.
        """
        free = [row for row, (shock, _, _) in enumerate(self.zeros) if shock >= self.settled]
        if not free:
            return np.zeros(len(owners))
        zeros = [self.zeros[row] for row in free]
        moved = np.stack([(self.effects[far][owners] @ columns[..., [at]])[..., 0] for at, _, far in zeros], axis=1)
        rows, lasting = self.rows.zero[owners][:, free], np.array([far for _, _, far in zeros])
        # A long-run effect depends on the matrix of every lag as it does on that of the same period.
        products = (rows @ rows.mT) * (moved @ moved.mT) * (1 + self.lags * np.outer(lasting, lasting))
        return np.asarray(0.5 * np.linalg.slogdet(products)[1] - np.log(lengths[:, free]).sum(axis=1))


def sign_setter(shock: ShockSpec, shocks: Mapping[str, ShockSpec], names: tuple[str, ...]) -> tuple[str, bool] | None:
    """The variable that a shock is taken to raise where nothing says which way round it is, and whether in the end.

    A shock that is told by its lasting effect may have an impact near zero, whose sign would mix it with its opposite.
    """
    if shock.is_given or shock.directions or any(each.sign for each in shock.narrative):
        return None
    lasting = [name for other in shocks.values() for name in other.long_run_zero if name not in shock.long_run_zero]
    return (lasting[0], True) if lasting else (next(name for name in names if name not in shock.signs), False)


def _signs(
    draws: VarDraws, shock: ShockSpec, responses: Floats, errors: Mapping[str, Floats]
) -> list[tuple[str, Floats]]:
    """The impact comes first, as most tries fail there."""
    rows = [
        (
            f"{name} {'rises' if sign > 0 else 'falls'} " + (f"in period {step + 1}" if step else "on impact"),
            sign * responses[:, step, draws.names.index(name)],
        )
        for step in range(shock.periods)
        for name, sign in shock.directions.items()
    ]
    for each in (each for each in shock.narrative if each.sign):
        word, sign = ("positive", 1) if each.sign == "+" else ("negative", -1)
        rows.append((f"it is {word} in {each.period}", sign * errors[each.period]))
    return rows


def _recursive(draws: VarDraws, order: list[str]) -> Floats:
    basis, triangle = np.linalg.qr(draws.impact[:, [draws.names.index(name) for name in order]].mT)
    return np.asarray(basis[..., -1] * np.sign(triangle[:, -1, -1:]), float)
