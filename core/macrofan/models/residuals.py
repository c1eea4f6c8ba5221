"""A fitted model's one-step errors over its sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrofan.arrays import Floats, Integers
from macrofan.data.panel import Panel
from macrofan.models.var_draws import VarDraws

ONE_STEP = "Fitted values are one-step predictions, with the parameters estimated on the whole sample."
_DRAWS_AT_ONCE = 25


@dataclass(frozen=True, eq=False, kw_only=True)
class Residuals:
    # Shaped like the panel's values, and NaN where a value is not explained.
    values: Floats
    # The errors' standard deviations, where the model gives one for each period.
    sd: Floats | None = None
    # The shadow values that the model followed, less the data.
    shadow_gaps: Floats | None = None
    basis: str = ONE_STEP

    @classmethod
    def in_rows(cls, panel: Panel, rows: Integers, errors: Floats, basis: str = ONE_STEP) -> "Residuals":
        values = np.full(panel.values.shape, np.nan)
        values[rows] = errors
        return cls(values=values, basis=basis)

    @classmethod
    def of_vars(cls, panel: Panel, members: Sequence[VarDraws]) -> "Residuals":
        """The mean over draws, and over those members of a pool that have the variable."""
        total, gaps = np.zeros((2, *panel.values.shape))
        count = np.zeros(len(panel.names))
        for member in members:
            own = [position for position, name in enumerate(member.names) if name in panel.names]
            columns = [panel.names.index(member.names[position]) for position in own]
            residuals, shadow = _means(member)
            total[:, columns] += _placed(panel, member.start, np.where(member.explained[:, None], residuals, np.nan))[
                :, own
            ]
            gaps[:, columns] += np.nan_to_num(_placed(panel, member.start, shadow))[:, own]
            count[columns] += 1
        return cls(values=total / count, shadow_gaps=gaps / count if gaps.any() else None)

    @classmethod
    def side_by_side(cls, parts: Sequence["Residuals"]) -> "Residuals":
        gaps = np.hstack(
            [np.zeros_like(each.values) if each.shadow_gaps is None else each.shadow_gaps for each in parts]
        )
        return cls(values=np.hstack([each.values for each in parts]), shadow_gaps=gaps if gaps.any() else None)


def _means(draws: VarDraws) -> tuple[Floats, Floats]:
    residuals, gaps = np.zeros((2, len(draws.explained), len(draws.names)))
    for first in range(0, len(draws), _DRAWS_AT_ONCE):
        past = draws.past(np.arange(first, min(first + _DRAWS_AT_ONCE, len(draws))))
        residuals += past.residuals.sum(axis=0)
        gaps += 0.0 if past.shadow_gaps is None else past.shadow_gaps.sum(axis=0)
    return residuals / len(draws), gaps / len(draws)


def _placed(panel: Panel, start: pd.Period, values: Floats) -> Floats:
    return np.pad(values, ((start.ordinal - panel.start.ordinal, 0), (0, 0)), constant_values=np.nan)
