"""Restrictions on the shocks of particular periods (Antolin-Diaz and Rubio-Ramirez 2018)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from macrofan.arrays import Flags, Floats, Integers
from macrofan.errors import EstimationError
from macrofan.forecasting.shocks.dynamics import residual_chunks
from macrofan.models.var_draws import VarDraws
from macrofan.study.shocks import Episode, ShockSpec

# Made-up periods from which the chance of a claim is counted.
_TRIALS = 2000


def dated_errors(draws: VarDraws, shocks: Mapping[str, ShockSpec]) -> dict[str, Floats]:
    """By period that an episode names: the uncorrelated errors (draws, equations), which a rotation makes shocks."""
    rows = {}
    for name, shock in shocks.items():
        for episode in shock.narrative:
            row = rows[episode.period] = pd.Period(episode.period, draws.start.freqstr).ordinal - draws.start.ordinal
            if row < 0 or not draws.explained[row]:
                raise EstimationError(
                    f"The shock {name} has an episode in {episode.period}, which this model does not explain: the "
                    "period is among its first lags, or has excluded ones. Choose another."
                )
    if not rows:
        return {}
    residuals = np.concatenate([chunk[:, list(rows.values())] for chunk in residual_chunks(draws)])
    return dict(zip(rows, np.linalg.solve(draws.impact, residuals.mT).transpose(2, 0, 1), strict=True))


@dataclass(frozen=True, eq=False)
class Claims:
    """That a shock was the main cause of a variable's surprise. Each has its shock's position and name."""

    draws: VarDraws
    errors: dict[str, Floats]
    claims: list[tuple[int, str, Episode]]

    @classmethod
    def of(cls, draws: VarDraws, errors: dict[str, Floats], shocks: Mapping[str, ShockSpec]) -> "Claims":
        named = enumerate(shocks.items())
        return cls(draws, errors, [(at, name, e) for at, (name, shock) in named for e in shock.narrative if e.variable])

    def judge(self, owners: Integers, columns: Floats, rng: Generator) -> tuple[Flags, Floats]:
        """Which claims (rotations, claims) hold, and for rotations where all do, the log of the chance of that."""
        if not self.claims:
            return np.ones((len(owners), 0), dtype=np.bool_), np.zeros(len(owners))
        whole = completed(columns, rng)
        holds = np.empty((len(owners), len(self.claims)), dtype=np.bool_)
        impacts = []
        for number, (shock, _, episode) in enumerate(self.claims):
            row = self.draws.impact[owners, self.draws.names.index(str(episode.variable))]
            impacts.append(np.abs(np.einsum("di,dik->dk", row, whole)))
            sizes = np.abs(np.einsum("di,dik->dk", self.errors[episode.period][owners], whole))
            holds[:, number] = _leads(impacts[-1].T, sizes.T, shock, episode)
        kept = holds.all(axis=1)
        trials, log_chance = np.abs(rng.standard_normal((whole.shape[2], 1, _TRIALS))), np.zeros(kept.sum())
        for period in dict.fromkeys(episode.period for _, _, episode in self.claims):
            together = [
                _leads(impact[kept].T[..., None], trials, shock, episode)
                for impact, (shock, _, episode) in zip(impacts, self.claims, strict=True)
                if episode.period == period
            ]
            # The period itself counts as one trial, which keeps the chance above 0.
            log_chance += np.log((1 + np.all(together, axis=0).sum(axis=1)) / (1 + _TRIALS))
        return holds, log_chance


def _leads(impacts: Floats, sizes: Floats, shock: int, episode: Episode) -> Flags:
    """Both have the shocks as their first axis."""
    own = impacts[shock] * sizes[shock]
    combine, others = np.add if episode.contribution == "overwhelming" else np.maximum, np.zeros(own.shape)
    for other in (each for each in range(len(impacts)) if each != shock):
        combine(others, impacts[other] * sizes[other], out=others)
    return np.asarray(own > others)


def completed(columns: Floats, rng: Generator) -> Floats:
    """Rotations (draws, n, n) that begin with `columns` (draws, n, shocks), the rest being uniformly random."""
    count, size, named = columns.shape
    whole = np.linalg.qr(np.concatenate([columns, rng.standard_normal((count, size, size - named))], axis=2))[0]
    return np.concatenate([columns, whole[..., named:]], axis=2)
