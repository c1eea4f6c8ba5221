"""Keep explosive draws of the coefficients from running away over the horizon.

A forecast h periods ahead is a polynomial of degree h in the coefficients, so a few such draws can set its mean.
"""

from dataclasses import replace

import numpy as np

from macrofan.arrays import Floats
from macrofan.kernels.paths import stable_draws
from macrofan.models.findings import Diagnostics
from macrofan.models.linear import contiguous
from macrofan.models.shared.convergence import MAX_EXPLOSIVE_SHARE, convergence_warnings

DAMPED_NOTE = (
    "Any explosive draw of the coefficients has its lags damped, which leaves the first period's forecast alone."
)


def root_or_one(slopes: Floats) -> Floats:
    """For VARs (..., variables, lags * variables), the modulus of the largest root, or 1 if that is more."""
    size, width = slopes.shape[-2:]
    flat = contiguous(slopes.reshape(-1, size, width))
    explosive, roots = ~stable_draws(flat), np.ones(len(flat))
    companions = np.tile(np.eye(width, k=-size), (int(explosive.sum()), 1, 1))
    companions[:, :size] = flat[explosive]
    roots[explosive] = np.abs(np.linalg.eigvals(companions)).max(axis=1, initial=1.0)
    return roots.reshape(slopes.shape[:-2])


def damped(slopes: Floats, intercepts: Floats, history: Floats, limit: float) -> tuple[Floats, Floats]:
    """With no root beyond `limit`, and the same prediction from `history`, so that the first step is untouched.

    Multiplying lag l by c^l multiplies every root by c. `slopes` is (draws, horizon or 1, variables, lags * variables).
    """
    lags, size = history.shape
    factor = np.minimum(limit / root_or_one(slopes), 1.0)
    shrunk = slopes * factor[..., None, None] ** np.repeat(np.arange(1, lags + 1), size)
    return shrunk, intercepts + (slopes - shrunk) @ history[::-1].ravel()


def draw_warnings(diagnostics: Diagnostics, remedy: str, *, damp: bool) -> list[str]:
    """`remedy` is what would make fewer draws explosive."""
    if not damp:
        return convergence_warnings(diagnostics, f"{remedy} Or set `damp_explosive = true`.")
    warnings, share = convergence_warnings(replace(diagnostics, explosive_share=None)), diagnostics.explosive_share or 0
    if share > MAX_EXPLOSIVE_SHARE:
        warnings.append(
            f"{share:.0%} of the draws are explosive, so beyond the first period the forecast and its fan depend on "
            f"their being damped. {remedy}"
        )
    return warnings
