"""Set extreme values aside, so that a model neither learns from them nor forecasts as if they would last.

The rule sees only the panel that it is given, which in a back-test ends at the origin.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.panel import Panel, Variable
from macrofan.data.periods import spans_of
from macrofan.data.transforms import is_persistent, is_trending

# Interquartile ranges from the median at which an episode begins, and at which it goes on.
ONSET, AFTERMATH = 8.0, 4.0
# What is no growth rate begins an episode only if one move is this share of all its variation. A policy rate that
# has long stood still passes any number of ranges with its first cut.
DOMINANT_SHARE = 0.5
MIN_PERIODS = 20
_TWICE = ("second_difference", "second_log_difference")

Kind = Literal["change", "trend", "level"]


@dataclass(frozen=True)
class OpenEpisode:
    """One that has not ended by the panel's last period."""

    column: int
    kind: Kind
    # The last period's value, or change in a trend, less the usual one; and that excess summed over the episode.
    latest: float
    total: float
    # The chance that the excess fades, rather than being made good.
    fades: float
    # Whether the variable is the change in the growth rate that all this describes.
    accelerates: bool = False


@dataclass(frozen=True, eq=False)
class Extremes:
    # By variable, the periods that were set aside.
    periods: dict[str, list[str]] = field(default_factory=dict)
    open: tuple[OpenEpisode, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def set_aside(panel: Panel) -> tuple[Panel, Extremes]:
    """Usual values take their place as lags, and the model is not asked to explain those periods."""
    twice = np.array([each.transform in _TWICE for each in panel.variables])
    # What is differenced twice is judged by its growth rate: with single changes replaced, that would shift for good.
    judged = np.where(twice & ~np.isnan(panel.values), np.nancumsum(panel.values, axis=0), panel.values)
    values, periods, still_open, spans = judged.copy(), {}, [], []
    unexplained: set[int] = set()
    events, kept = _event_rows(panel), []
    for column, (kind, found) in enumerate(find_episodes(replace(panel, values=judged))):
        episodes = [rows for rows in found if not events[rows].any()]
        if found and found[-1][-1] == len(panel) - 1 and events[found[-1]].any():
            kept.append(panel.names[column])
        for rows in episodes:
            excess = _replace(values[:, column], kind, rows, panel.per_year)
            if rows[-1] == len(panel) - 1:
                fades = _fading_chance(judged[: rows[0], column], kind, excess[0])
                sizes = float(excess[-1]), float(excess.sum())
                still_open.append(OpenEpisode(column, kind, *sizes, fades, bool(twice[column])))
        if episodes:
            rows, name = np.concatenate(episodes), panel.names[column]
            periods[name] = [str(panel.start + int(row)) for row in rows]
            spans.append(f"{name} in {spans_of(panel.start, rows)}")
            unexplained |= set(rows.tolist())
    warnings = (
        f"The forecast starts from extreme values of {', '.join(kept[:6])} in {panel.end}, and may carry them on. They "
        "are not set aside, because a dummy is on during that episode. Remove the dummy to have them unwind.",
    ) * bool(kept)
    if not periods:
        return panel, Extremes(warnings=warnings)
    more = f"; and {len(spans) - 6} more variables" if len(spans) > 6 else ""
    listed = "; ".join(spans[:6]) + more
    notes = [f'Extreme values are set aside: {listed}. `extreme_values = "keep"` takes them as they are.']
    if still_open:
        names = ", ".join(panel.names[each.column] for each in still_open[:6])
        notes.append(
            f"The forecast starts during that episode. What is extreme in {names} is taken to unwind at an unknown "
            "speed, which widens the bands."
        )
    values = np.where(twice, panel.values + np.diff(np.nan_to_num(values - judged), axis=0, prepend=0), values)
    cleaned = replace(panel, values=values, unexplained_rows=tuple(sorted(unexplained)))
    return cleaned, Extremes(periods, tuple(still_open), tuple(notes), warnings)


def find_episodes(panel: Panel) -> list[tuple[Kind, list[Integers]]]:
    """For each variable: how it is judged, and the consecutive rows of each of its episodes."""
    kinds = [_kind(variable, panel.values[:, column]) for column, variable in enumerate(panel.variables)]
    distances = [_distances(panel.values[:, column], kind) for column, kind in enumerate(kinds)]
    onsets = np.zeros(len(panel), dtype=np.bool_)
    for variable, kind, distance in zip(panel.variables, kinds, distances, strict=True):
        is_growth = variable.transform not in ("difference", "second_difference") and kind != "level"
        dominant = distance**2 > DOMINANT_SHARE * (distance**2).sum()
        onsets |= (np.abs(distance) > ONSET) & (dominant | is_growth | (variable.transform == "year_on_year"))
    return [(kind, _episodes(each, onsets, panel.per_year)) for kind, each in zip(kinds, distances, strict=True)]


def _event_rows(panel: Panel) -> Flags:
    """Where an event dummy is on, the study has said itself how the period is to be explained."""
    on = panel.exogenous_at(np.arange(len(panel))) != 0
    return np.asarray(on[:, on.sum(axis=0) <= 2 * panel.per_year].any(axis=1))


def _kind(variable: Variable, values: Floats) -> Kind:
    if variable.transform not in ("level", "log", "year_on_year"):
        return "change"
    if variable.transform != "year_on_year" and is_trending(values):
        return "trend"
    return "level" if variable.transform != "level" or is_persistent(values) else "change"


def _distances(values: Floats, kind: Kind) -> Floats:
    """In interquartile ranges from the median; 0 where there is nothing to judge."""
    judged = values if kind == "change" else np.diff(values, prepend=np.nan)
    if (~np.isnan(judged)).sum() < MIN_PERIODS:
        return np.zeros(len(values))
    lower, median, upper = np.nanquantile(judged, [0.25, 0.5, 0.75])
    return np.nan_to_num((judged - median) / (upper - lower)) if upper > lower else np.zeros(len(values))


def _episodes(distance: Floats, onsets: Flags, per_year: int) -> list[Integers]:
    """An episode goes on while large moves follow within a quarter. One that keeps its direction is a new regime."""
    large, episodes, step = np.abs(distance) > AFTERMATH, [], max(per_year // 4, 1)
    rows = np.flatnonzero(large)
    for stretch in np.split(rows, np.flatnonzero(np.diff(rows) > step) + 1):
        begun = stretch[onsets[stretch] & (np.abs(distance[stretch]) > ONSET)]
        if not len(begun):
            continue
        # A large move just before the onset belongs to it, as March 2020 does to April.
        episode = np.arange(stretch[stretch >= begun[0] - step][0], stretch[-1] + 1)
        one_way = np.ptp(np.sign(distance[episode][large[episode]])) == 0
        if episode[0] > 0 and len(episode) <= max(per_year // 2 if one_way else 2 * per_year, 1):
            episodes.append(episode)
    return episodes


def _replace(values: Floats, kind: Kind, rows: Integers, per_year: int) -> Floats:
    """In place. Returns each period's excess: in the value of a change or level, or in the change of a trend."""
    first, stop = rows[0], rows[-1] + 1
    earlier, known = values[max(first - 5 * per_year, 0) : first], rows[~np.isnan(values[rows])]
    # An excluded period within it may have no value.
    values[rows] = np.interp(rows, known, values[known])
    if kind == "level":
        excess: Floats = values[rows] - values[first - 1]
        # Once it is over, the level that it left behind is known; a path rising to it would read as momentum.
        values[rows] = values[stop - 1 if stop < len(values) else first - 1]
        return excess
    usual = np.nanmedian(earlier if kind == "change" else np.diff(earlier if first > 1 else values))
    if kind == "change":
        excess = values[rows] - usual
        values[rows] = usual
        return excess
    excess = np.diff(values[first - 1 : stop]) - usual
    values[rows] -= excess.cumsum()
    if stop < len(values):
        values[:stop] += excess.sum()
    return excess


def _fading_chance(earlier: Floats, kind: Kind, onset: float) -> float:
    """A level returns. A collapse in growth is made good; a surge lingers as far as that growth rate is persistent."""
    if kind == "level":
        return 1.0
    judged = earlier if kind == "change" else np.diff(earlier)
    signs = np.sign(judged - np.nanmedian(judged))
    return 0.0 if onset < 0 else float(np.sin(np.pi / 2 * np.nanmean(signs[1:] * signs[:-1])).clip(0))


def unwinding(episodes: tuple[OpenEpisode, ...], horizon: int, size: int) -> tuple[Floats, Floats]:
    """What open episodes add to a forecast: a mean (horizon, variables), and its loadings on a few shocks.

    Each period, a share of the excess is left. That share is one for all variables, and any is as likely as another.
    """
    speeds, ways = (np.arange(16) + 0.5) / 16, (np.arange(8) + 0.5) / 8
    left = speeds[:, None] ** np.arange(horizon + 1)
    paths = np.zeros((len(ways), len(speeds), horizon, size))
    for each in episodes:
        moves = np.where((ways < each.fades)[:, None, None], each.latest * left[:, 1:], each.total * np.diff(left))
        moves = np.diff(moves, axis=2, prepend=each.latest) if each.accelerates else moves
        paths[..., each.column] = each.total + moves.cumsum(axis=2) if each.kind == "trend" else moves
    mean = paths.mean(axis=(0, 1))
    spread = (paths - mean).reshape(-1, horizon, size) / np.sqrt(len(ways) * len(speeds))
    units = np.sqrt((spread**2).sum(axis=(0, 1)))
    basis = np.linalg.svd((spread / np.where(units > 0, units, 1)).reshape(len(spread), -1), full_matrices=False)[0]
    return mean, np.einsum("shi,sk->hik", spread, basis[:, :5])
