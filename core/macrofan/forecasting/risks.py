"""Skew a fan by a balance of risks, and carry that to the rest of the forecast.

Each period's distribution is given two pieces, as in Britton, Fisher and Whitley (1998), but of the model's own shape.
What is not stated follows by entropic tilting of the paths (Robertson, Tallman and Whiteman 2005).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from macrofan.arrays import Flags, Floats

# Weights have degenerated when they leave fewer effective paths than either of these.
MIN_EFFECTIVE_PATHS, MIN_EFFECTIVE_SHARE = 50, 0.05
# In standard deviations: how closely the weights must give the means asked of them.
_MET = 1e-3
_CHANCES = np.linspace(0.05, 0.95, 181)
# A two-piece normal's mean less its mode, in standard deviations, at each of those chances of exceeding the mode.
_GAPS = np.sqrt(2 / np.pi) * (2 * _CHANCES - 1)
_SKEWS = _GAPS / np.sqrt((2 * _CHANCES - 1) ** 2 - _GAPS**2 + _CHANCES * (1 - _CHANCES))


@dataclass(frozen=True, eq=False)
class Risks:
    # (paths, entries): from the central path. Every path keeps its rank in every entry.
    deviations: Floats
    # (entries,): the mean's distance from the central path, and the chance of an outturn above the mode.
    skew: Floats
    upside: Floats
    # How many paths were reweighted, if any, and how many they then count for.
    weighted_paths: int = 0
    effective_paths: float = 0.0
    degenerate: bool = False


def with_risks(
    deviations: Floats, upside: Floats, *, hold_mode: bool, more: Callable[[], Floats] | None = None
) -> Risks:
    """`deviations` (paths, entries) are from the mean; `upside` is NaN where it is not stated.

    `more` gives a larger sample of the same paths to reweight, since noise in the weights would go into the means.
    """
    sd = deviations.std(axis=0)
    stated = ~np.isnan(upside) & (sd > 0)
    shaped, skew, chances = deviations.copy(), np.zeros(len(sd)), np.where(stated, upside, 0.5)
    for entry in np.flatnonzero(stated):
        shaped[:, entry] = two_piece(deviations[:, entry], upside[entry])
    skew[stated] = shaped[:, stated].mean(axis=0)
    count, effective, degenerate, rest = 0, 0.0, False, ~stated & (sd > 0)
    if rest.any() and (chances != 0.5).any():
        # Only the part of the skew that was asked for: the model's own is in its paths already.
        asked = skew[stated] - (deviations.mean(axis=0) - np.median(deviations, axis=0))[stated]
        paths = deviations if more is None else more()
        count = len(paths)
        skew[rest], effective, degenerate = _carried(paths, stated, rest, asked)
        chances[rest] = np.interp(skew[rest] / sd[rest], _SKEWS, _CHANCES)
        for entry in np.flatnonzero(rest):
            own = two_piece(deviations[:, entry], chances[entry])
            shaped[:, entry] = own - own.mean() + skew[entry]
    if not hold_mode:
        shaped, skew = shaped - skew, np.zeros(len(sd))
    return Risks(shaped, skew, chances, count, effective, degenerate)


def two_piece(values: Floats, upside: float) -> Floats:
    """The two halves of `values` about their median, stretched so that they meet at 0 with `upside` above it.

    The density stays continuous there, and the standard deviation is kept.
    """
    count, order = len(values), values.argsort(kind="stable")
    ranks = (np.arange(count) + 0.5) / count
    below = ranks < 1 - upside
    source = np.where(below, ranks / (2 * (1 - upside)), 1 - (1 - ranks) / (2 * upside))
    pieces = np.interp(source, ranks, values[order] - np.median(values)) * np.where(below, 1 - upside, upside)
    stretched = np.empty(count)
    stretched[order] = pieces * (values.std() / (pieces.std() or 1.0))
    return stretched


def _carried(paths: Floats, stated: Flags, rest: Flags, asked: Floats) -> tuple[Floats, float, bool]:
    """How far the other means move, the effective paths, and whether a regression had to stand in for the weights.

    The weights act on normal scores: on the values themselves, a few outliers would take them all.
    """
    count, centred = len(paths), paths - paths.mean(axis=0)
    known = special.ndtri((centred[:, stated].argsort(axis=0).argsort(axis=0) + 0.5) / count)
    wanted = asked / (known * centred[:, stated]).mean(axis=0)
    weights = tilted_weights(known, wanted)
    met = np.abs(weights @ known - wanted).max() <= _MET
    effective = float(1 / (weights @ weights)) if met else 0.0
    degenerate = effective < max(MIN_EFFECTIVE_PATHS, MIN_EFFECTIVE_SHARE * count)
    if degenerate:
        # The limit of tilting for Gaussian paths. Entries that all but repeat each other count as one.
        weights = np.linalg.lstsq(known.T, wanted, rcond=0.01)[0]
    return weights @ centred[:, rest], effective, degenerate


def tilted_weights(values: Floats, means: Floats) -> Floats:
    """The weights nearest to equal, in relative entropy, under which `values` (paths, any) have these means."""
    gaps = values - means

    def dual(slopes: Floats) -> tuple[float, Floats]:
        exponents = gaps @ slopes
        return float(special.logsumexp(exponents)), special.softmax(exponents) @ gaps

    # The bounds keep the search finite where no weights exist.
    bounds, start = [(-1e3, 1e3)] * len(means), np.zeros(len(means))
    found = optimize.minimize(
        dual, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 500, "ftol": 1e-14, "gtol": 1e-7}
    )
    weights: Floats = special.softmax(gaps @ found.x)
    return weights
