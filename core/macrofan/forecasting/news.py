"""What each release did to a nowcast, at fixed parameters (Banbura and Modugno 2014).

A release's news is its value less what the model expected given the older data, as since revised. The forecast moves
by its regression on all the news at once, so the impacts add up exactly and no release comes before another.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import linalg

from macrofan.archive import Array
from macrofan.arrays import Flags, Floats, Integers
from macrofan.data.indicators import Indicators
from macrofan.data.periods import Period
from macrofan.errors import UnsupportedError
from macrofan.forecasting.model_input import ModelInput
from macrofan.models.base import Posterior
from macrofan.models.shared.nowcasting.grid import MONTHS, Layout, figure_months, first_month
from macrofan.models.shared.nowcasting.interface import NowcastPosterior

MAX_RELEASES = 2000


@dataclass(frozen=True, kw_only=True)
class Release:
    """A value that the later data have and the earlier lack, as the model reads it."""

    series: str
    # An indicator's group; a variable is a group of its own name.
    group: str
    period: str
    unit: str
    expected: float
    actual: float


@dataclass(frozen=True, eq=False, kw_only=True)
class News:
    """Means are (periods, variables) from `start`, and `before + revisions + impacts.sum(axis=0)` is `after`."""

    start: Period
    variables: tuple[str, ...]
    before: Array
    # The move that comes from values that were revised or withdrawn, and how many of those each series has.
    revisions: Array
    revised: dict[str, int]
    # That move by group. What withdrawn values add is under an empty name.
    revisions_by_group: dict[str, Array] = field(default_factory=dict)
    releases: list[Release]
    # (releases, periods, variables): the move for each unit by which a release is above its expected value.
    weights: Array
    after: Array

    @property
    def impacts(self) -> Floats:
        surprises = np.array([release.actual - release.expected for release in self.releases])
        impacts: Floats = self.weights * surprises[:, None, None]
        return impacts

    def by_group(self) -> dict[str, Floats]:
        """The impacts of each group that had a release, in the study's order."""
        groups, impacts = np.array([release.group for release in self.releases]), self.impacts
        return {group: impacts[groups == group].sum(axis=0) for group in dict.fromkeys(groups.tolist())}


def has_news(posterior: Posterior) -> bool:
    return isinstance(posterior, NowcastPosterior)


def news_between(posterior: Posterior, before: ModelInput, after: ModelInput) -> News:
    """Over the periods that `before` forecasts. What a later fit adds to `News.after` is re-estimation."""
    if not isinstance(posterior, NowcastPosterior):
        raise UnsupportedError("Only a dynamic factor model, a bridge equation or a blocked VAR has news by release.")
    first = min(first_month(each.panel) for each in (before, after))
    grids = [
        (_grid(posterior.layout, each), first_month(each.panel).ordinal - first.ordinal) for each in (before, after)
    ]
    months = max(len(values) + offset for values, offset in grids)
    old, new = (
        np.pad(values, ((offset, months - len(values) - offset), (0, 0)), constant_values=np.nan)
        for values, offset in grids
    )
    rows = grids[0][1] // MONTHS + len(before.panel) + np.arange(before.steps)
    return news_on_grids(posterior, first, old, new, rows, Indicators.of(before.panel).to_date)


def news_on_grids(
    posterior: NowcastPosterior,
    first: pd.Period,
    old: Floats,
    new: Floats,
    rows: Integers,
    to_date: Collection[str] = (),
) -> News:
    """Two grids of one shape from the month `first`, and the consecutive rows of their panel to forecast.

    The last old value of the indicators in `to_date` is of part of a month. Its further days are a release too, and
    the value so far is what was expected.
    """
    layout, shape = posterior.layout, (len(rows), len(posterior.layout.variables))
    # Rounding in a transform is no revision.
    changed = ~np.isnan(old) & ~(np.abs(new - old) <= 1e-10 * posterior.scale)
    extended = np.zeros(old.shape, dtype=np.bool_)
    for column in (column for column, each in enumerate(layout.indicators) if each.name in to_date):
        extended[np.flatnonzero(~np.isnan(old[:, column]))[-1:], column] = True
    extended &= changed & ~np.isnan(new)
    changed &= ~extended
    targets, revised = layout.cells(rows), np.where(np.isnan(old) | extended, old, new)
    series, months = np.nonzero((np.isnan(old) & ~np.isnan(new) | extended).T)
    if (count := len(series)) > MAX_RELEASES:
        raise UnsupportedError(f"There are {count:,} new values, and news is given for at most {MAX_RELEASES:,}.")
    unknown = np.isnan(revised[targets])
    cells = np.append(months, targets[0][unknown]), np.append(series, targets[1][unknown])
    mean, covariance = posterior.moments(np.where(extended, np.nan, revised), *cells)
    so_far = np.flatnonzero(extended[months, series])
    mean += (old[cells][so_far] - mean[so_far]) @ _regression(covariance, so_far)
    between, weights = revised[targets], np.zeros((count, len(unknown)))
    between[unknown], weights[:, unknown] = mean[count:], _regression(covariance, np.arange(count))[:, count:]
    before = _means(posterior, old, targets)
    return News(
        start=first.asfreq("Q") + 1 + int(rows[0]),
        variables=tuple(variable.name for variable in layout.variables),
        before=before.reshape(shape),
        revisions=(between - before).reshape(shape) * changed.any(),
        revisions_by_group={
            group: move.reshape(shape) for group, move in _revisions(posterior, old, revised, changed, targets).items()
        },
        revised={each.name: int(n) for each, n in zip(layout.series, changed.sum(axis=0), strict=True) if n},
        releases=[
            _release(layout, int(column), first + int(month), float(expected), float(new[month, column]))
            for column, month, expected in zip(series, months, mean[:count], strict=True)
        ],
        weights=weights.reshape(count, *shape),
        after=_means(posterior, new, targets).reshape(shape),
    )


def _regression(covariance: Floats, given: Integers) -> Floats:
    """(given, all): the coefficients of every entry of a Gaussian on some of them."""
    slopes: Floats = linalg.cho_solve(linalg.cho_factor(covariance[np.ix_(given, given)]), covariance[given])
    return slopes


def _revisions(
    posterior: NowcastPosterior, old: Floats, revised: Floats, changed: Flags, cells: tuple[Integers, Integers]
) -> dict[str, Floats]:
    """Means are linear in the values that both data have, so each group's effect is the same in any order."""
    if not changed.any():
        return {}
    withdrawn, groups = changed & np.isnan(revised), np.array(posterior.layout.all_groups)
    kept = np.where(withdrawn, np.nan, old)
    base = _means(posterior, kept, cells)
    moves = {
        group: _means(posterior, np.where(groups == group, revised, kept), cells) - base
        for group in dict.fromkeys(groups[(changed & ~withdrawn).any(axis=0)].tolist())
    }
    return moves | ({"": base - _means(posterior, old, cells)} if withdrawn.any() else {})


def _grid(layout: Layout, given: ModelInput) -> Floats:
    values = layout.grid(given.panel, given.steps)
    values[figure_months(len(given.panel) + np.arange(len(given.published))), layout.monthly :] = given.published
    return values


def _means(posterior: NowcastPosterior, values: Floats, cells: tuple[Integers, Integers]) -> Floats:
    """A published value stands for itself."""
    means = values[cells]
    if (unknown := np.isnan(means)).any():
        means[unknown] = posterior.moments(values, cells[0][unknown], cells[1][unknown])[0]
    return means


def _release(layout: Layout, column: int, month: pd.Period, expected: float, actual: float) -> Release:
    series, monthly = layout.series[column], column < layout.monthly
    return Release(
        series=series.name,
        group=layout.all_groups[column],
        period=str(month if monthly else month.asfreq("Q")),
        unit=series.unit,
        expected=expected,
        actual=actual,
    )
