"""Draws of a VAR's parameters together with rotations that meet a scheme's restrictions."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats, Integers
from macrofan.errors import EstimationError
from macrofan.forecasting.shocks.instrument import instrumented
from macrofan.forecasting.shocks.narrative import Claims, dated_errors
from macrofan.forecasting.shocks.record import FirstStage
from macrofan.forecasting.shocks.restrictions import Restrictions
from macrofan.forecasting.shocks.scheme import Scheme
from macrofan.kernels.rotations import Accepted, draw_rotations
from macrofan.models.base import Progress, no_progress
from macrofan.models.var_draws import VarDraws

# Tries after which restrictions that never held are refused, and after which the search ends with what it has.
HOPELESS_TRIES, MOST_TRIES = 1_000_000, 30_000_000
# The same for tries that met the signs, which cost more.
_HOPELESS_CANDIDATES, _MOST_CANDIDATES = 30_000, 400_000
FEWEST_EFFECTIVE = 20


@dataclass(frozen=True, eq=False)
class Identified:
    # For each accepted rotation: its draw of the parameters, its columns (equations, shocks) in the scheme's order,
    # and its weight. The weights add up to one.
    owners: Integers
    columns: Floats
    weights: Floats
    tries: int
    set_identified: bool = False
    first_stage: FirstStage | None = None

    @property
    def effective(self) -> float:
        """Kish's count, taking the rotations that share a draw of the parameters as one."""
        return float(1 / (np.bincount(self.owners, self.weights) ** 2).sum())

    def resampled(self, count: int) -> tuple[Integers, Floats]:
        """Owners and columns of `count` equally likely draws."""
        chosen = np.searchsorted(self.weights.cumsum(), (np.arange(count) + 0.5) / count)
        return self.owners[chosen], self.columns[chosen]


def identify(
    draws: VarDraws, scheme: Scheme, rng: Generator, wanted: int, progress: Progress = no_progress
) -> Identified:
    """Every draw gets the same number of tries, so those that suit the restrictions are kept more often.

    That is the same as drawing both parameters and rotation afresh after each rejection.
    """
    shocks, column, stage = scheme.in_turn, None, None
    for shock in shocks.values():
        if shock.instrument and scheme.instrument is not None:
            column, stage = instrumented(draws, shock, scheme.instrument, rng)
    errors = dated_errors(draws, shocks)
    restrictions, claims = Restrictions.of(draws, shocks, errors, column), Claims.of(draws, errors, shocks)
    ranges = restrictions.settled < len(shocks)
    once = not ranges and not claims.claims
    room, failures = len(draws) + wanted, np.zeros(len(restrictions.asked), dtype=np.int64)
    shapes = (room, len(shocks), len(draws.names)), (room, len(restrictions.zeros))
    found = Accepted(np.empty(room, dtype=np.int64), np.empty(shapes[0]), np.empty(shapes[1]))
    parts, tries, candidates, unmet = [], 0, 0, np.zeros(len(claims.claims), dtype=np.int64)
    while True:
        most = 1 if once else -(-HOPELESS_TRIES // len(draws))
        sweeps, count = draw_rotations(rng, restrictions.rows, most, found, failures)
        owners, columns, lengths = found.owners[:count], found.columns[:count].mT, found.lengths[:count]
        holds, log_chance = claims.judge(owners, columns, rng)
        kept = holds.all(axis=1)
        owners, columns, lengths = owners[kept], columns[kept], lengths[kept]
        parts.append((owners, columns, restrictions.log_weights(owners, columns, lengths) - log_chance))
        tries, candidates, unmet = tries + sweeps * len(draws), candidates + count, unmet + (~holds).sum(axis=0)
        logs = np.concatenate([part[2] for part in parts])
        weights = np.exp(logs - logs.max(initial=-np.inf))
        enough = weights.sum() ** 2 / (weights**2).sum() / wanted if len(logs) else 0.0
        limits = (MOST_TRIES, _MOST_CANDIDATES) if len(logs) else (HOPELESS_TRIES, _HOPELESS_CANDIDATES)
        done = max(enough, tries / limits[0], candidates / limits[1])
        progress(min(done, 1.0))
        if once or done >= 1 - 1e-9:
            break
    turn = [list(shocks).index(name) for name in scheme.shocks]
    owners, columns = np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    identified = Identified(owners, columns[..., turn], weights / (weights.sum() or 1), tries, ranges, stage)
    if not len(owners) or identified.effective < min(FEWEST_EFFECTIVE, len(draws) / 2):
        raise EstimationError(_refusal(restrictions, failures, claims, unmet, len(owners), tries))
    return identified


def _refusal(
    restrictions: Restrictions, failures: Integers, claims: Claims, unmet: Integers, accepted: int, tries: int
) -> str:
    """Names the shock that ended the greatest share of the tries that reached it, and its hardest restriction."""
    ended: dict[str, Counter[str]] = {}
    for (name, words), count in zip(restrictions.asked, failures.tolist(), strict=True):
        ended.setdefault(name, Counter())[words] = count
    left, hardest = tries, [(0.0, "", "")]
    for name, counts in ended.items():
        hardest.append((counts.total() / max(left, 1), name, counts.most_common(1)[0][0]))
        left -= counts.total()
    for (_, name, episode), count in zip(claims.claims, unmet.tolist(), strict=True):
        hardest.append((count / max(left, 1), name, f"it is the main cause of {episode.variable} in {episode.period}"))
    share, name, words = max(hardest)
    if not share:
        return "A few draws take nearly all the weight that the zeros give. Use fewer zeros, or more `draws`."
    held = f"hold in only {accepted:,} of {tries:,} tries, too few to go on" if accepted else f"fail in {tries:,} tries"
    return (
        f"The restrictions on the shock {name} {held}. The hardest to meet, given the others, is that {words}. "
        "Remove it, or let the signs hold for fewer `periods`."
    )
