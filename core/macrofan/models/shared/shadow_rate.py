"""The periods in which a variable is at its floor, so that a shadow value stands in for it."""

from dataclasses import dataclass

import numpy as np

from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.panel import Panel
from macrofan.data.periods import spans_of
from macrofan.models.shared.minnesota_prior import residual_scales

# The default margin, as a share of a usual quarter's error. It makes about 0.25 for the US federal funds rate.
MARGIN_SHARE = 0.3
# Years off the floor that it takes to learn how a variable moves.
MIN_FREE_YEARS = 5


@dataclass(frozen=True, eq=False)
class Shadows:
    lags: int
    # By variable: at or below this it is at its floor. Minus infinity where it has no shadow.
    ceilings: Floats
    notes: list[str]

    @classmethod
    def of(cls, panel: Panel, lags: int) -> "Shadows":
        ceilings = np.full(len(panel.names), -np.inf)
        notes: list[str] = []
        if all(variable.floor is None for variable in panel.variables):
            return cls(lags, ceilings, notes)
        margins = MARGIN_SHARE * residual_scales(panel, lags) * np.sqrt(panel.per_year / 4)
        rows = panel.usable_rows(lags)
        for column, variable in enumerate(panel.variables):
            if variable.floor is None:
                continue
            ceiling = variable.floor + (margins[column] if variable.floor_margin is None else variable.floor_margin)
            low = rows[panel.values[rows, column] <= ceiling]
            if len(low) and len(rows) - len(low) < MIN_FREE_YEARS * panel.per_year:
                notes.append(
                    f"{variable.name} has no shadow rate: it is off its floor for under {MIN_FREE_YEARS} years."
                )
            elif len(low):
                ceilings[column] = ceiling
                notes.append(
                    f"{variable.name} counts as at its floor in {spans_of(panel.start, low)}, being {ceiling:.2g} or "
                    "less. There the model follows a shadow rate, which may be lower."
                )
        return cls(lags, ceilings, notes)

    @property
    def any(self) -> bool:
        return bool(np.isfinite(self.ceilings).any())

    def hidden(self, panel: Panel) -> Flags:
        """(periods, variables). A value that the model does not explain has no shadow, as nothing would hold it."""
        hidden, rows = np.zeros(panel.values.shape, dtype=np.bool_), panel.usable_rows(self.lags)
        hidden[rows] = panel.values[rows] <= self.ceilings
        return hidden

    def spells(self, panel: Panel, first: int) -> Integers:
        """As the kernel's `Sample` takes them, counting from row `first`."""
        edges = np.argwhere(np.diff(self.hidden(panel)[first:].T, axis=1, prepend=False, append=False))
        return np.ascontiguousarray(np.column_stack([edges[::2], edges[1::2, 1]]), dtype=np.int64)
