"""A band far outside anything in the sample."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrofan.arrays import Floats
from macrofan.concerns import listed
from macrofan.data.panel import Panel
from macrofan.models.predictive import Summary

# How far the 90% band may reach beyond what the sample has seen, in widths of that range.
FAR = 0.75
# A level whose correlation with time is above this is judged by its changes alone.
TRENDING = 0.9
BAND_OPENING = "The 90% band reaches far outside anything in the sample"
LOST_OPENING = "Do not rely on this forecast: even its median runs far outside anything in the sample"


def band_warnings(
    panel: Panel, names: Sequence[str], summary: Summary, last: pd.Period, room: Floats | None = None
) -> list[str]:
    """One or none. `summary` is of these variables, for periods after the panel that end in `last`.

    `room` is how much further the band of each of the panel's variables may reach.
    """
    columns, steps = [panel.names.index(name) for name in names], last.ordinal - panel.end.ordinal
    lows, medians, highs = (summary.quantile(each) for each in (0.05, 0.5, 0.95))
    floors, ceilings = np.stack([_ordinary(panel, column, steps, len(lows)) for column in columns], axis=2)
    # A published value of the ragged edge is data, however far out.
    widths = np.where((highs > lows) & (ceilings > floors), ceilings - floors, np.inf)
    if room is not None:
        floors, ceilings = floors - room[columns], ceilings + room[columns]
    excess = np.maximum(floors - medians, medians - ceilings) / widths
    if not (lost := excess.max() > FAR):
        excess = np.maximum(floors - lows, highs - ceilings) / widths
    far = [name for name, by_period in zip(names, excess.T, strict=True) if by_period.max() > FAR]
    if not far:
        return []
    row, at = map(int, np.unravel_index(excess.argmax(), excess.shape))
    seen = _seen(panel, columns[at])
    ordinary = f"the data lie between {figure(np.nanmin(seen))} and {figure(np.nanmax(seen))}"
    if trends(panel, columns[at]):
        ordinary = f"it is {figure(_latest(seen))} now and has never moved nearly so far in that time"
    opening, band = BAND_OPENING, "it runs"
    if lost:
        opening, band = LOST_OPENING, f"it is {figure(medians[row, at])}, with a 90% band"
    return [
        f"{opening} for {listed(far)}. In {last - (len(lows) - 1 - row)} "
        f"{band} from {figure(lows[row, at])} to {figure(highs[row, at])}"
        f"{f' for {names[at]}' * (len(far) > 1)}, where {ordinary}."
    ]


def figure(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def trends(panel: Panel, column: int) -> bool:
    values = _seen(panel, column)
    rows = np.flatnonzero(~np.isnan(values))
    return panel.variables[column].is_level and abs(np.corrcoef(rows, values[rows])[0, 1]) > TRENDING


def _seen(panel: Panel, column: int) -> Floats:
    """Without excluded periods, bar those of the last year, which the forecast starts from."""
    kept = panel.included
    kept[-panel.per_year :] = True
    return np.where(kept, panel.values[:, column], np.nan)


def _latest(values: Floats) -> float:
    return float(values[~np.isnan(values)][-1])


def _ordinary(panel: Panel, column: int, steps: int, periods: int) -> Floats:
    """(2, periods): the ends of the range that the sample makes ordinary, for the last of `steps` periods."""
    values = _seen(panel, column)
    low, high = np.full(periods, np.nanmin(values)), np.full(periods, np.nanmax(values))
    if panel.variables[column].is_level:
        # A level may also move on from its last value as far as it ever has. Long spans are seen too seldom to tell.
        spans, longest = np.arange(1, steps + 1)[-periods:], max(min(steps, len(values) // 4), 1)
        moves = [values[span:] - values[:-span] for span in range(1, longest + 1)]
        falls = np.minimum.accumulate([np.fmin.reduce(each, initial=0.0) for each in moves])
        rises = np.maximum.accumulate([np.fmax.reduce(each, initial=0.0) for each in moves])
        known, beyond_known = np.minimum(spans, longest) - 1, np.maximum(spans / longest, 1)
        down, up = (_latest(values) + beyond_known * each[known] for each in (falls, rises))
        low, high = (down, up) if trends(panel, column) else (np.minimum(low, down), np.maximum(high, up))
    return np.array([low, high])
