"""The news behind one nowcast, of one variable in one period, for a model or a pool of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from macrofan.data.panel import Variable
from macrofan.data.periods import Period
from macrofan.forecasting.model_input import ModelInput
from macrofan.forecasting.news import News, Release, news_between


@dataclass(frozen=True)
class Impact:
    """In a pool, the expected value, weight and impact are each the average of the members'."""

    release: Release
    weight: float
    value: float


@dataclass(frozen=True, kw_only=True)
class NewsSplit:
    """At the earlier parameters: `before`, `revisions` and the impacts add up to `after`."""

    variable: Variable
    period: Period
    before: float
    # By group; that of withdrawn values is empty.
    revisions: dict[str, float]
    impacts: list[Impact]
    after: float
    # Whether `after` is a published figure.
    published: bool


def split_at(news: News, variable: Variable, period: pd.Period) -> NewsSplit:
    cell = period.ordinal - news.start.ordinal, news.variables.index(variable.name)
    weights, impacts = (each[:, cell[0], cell[1]].tolist() for each in (news.weights, news.impacts))
    own = [
        (each.series, each.group, each.period) == (variable.name, variable.name, str(period)) for each in news.releases
    ]
    listed = list(map(Impact, news.releases, weights, impacts))
    return NewsSplit(
        variable=variable,
        period=period,
        before=float(news.before[cell]),
        revisions={group: float(move[cell]) for group, move in news.revisions_by_group.items()},
        # Beside the figure itself, no other release says anything about it.
        impacts=[listed[own.index(True)]] if any(own) else listed,
        after=float(news.after[cell]),
        published=any(own),
    )


def nowcast_splits(news: News, before: ModelInput, after: ModelInput) -> list[NewsSplit]:
    """Each variable's periods from the first that was open to the last that the later data reach, or open next.

    A period that starts from its own published months is not the model's nowcast, and is left out.
    """
    if not news.releases and not news.revised:
        return []
    reached = max((pd.Period(each.period).asfreq("Q") for each in news.releases), default=news.start)
    splits = []
    for column, variable in enumerate(before.panel.variables):
        first, following = (_first_open(given, column) for given in (before, after))
        last = min(max(first, following, reached), news.start + (len(news.before) - 1))
        own = [
            each.period for given in (before, after) for each in given.part_periods if each.variable == variable.name
        ]
        splits += [split_at(news, variable, period) for period in pd.period_range(first, last) if period not in own]
    return splits


def _first_open(given: ModelInput, column: int) -> pd.Period:
    seen = np.flatnonzero(~np.isnan(given.published[:, column]))
    return given.panel.end + (int(seen[-1]) + 2 if seen.size else 1)


def handed_over_splits(before: ModelInput, after: ModelInput) -> list[NewsSplit]:
    """Those of the nowcast that a model starts from, if it has the same members on the same variables in both."""
    if before.handover is None or after.handover is None or after.handover.fitted is None:
        return []
    members = zip(before.handover.posteriors, before.handover.members, after.handover.members, strict=True)
    each = [nowcast_splits(news_between(posterior, old, new), old, new) for posterior, old, new in members]
    pooled = (pooled_split(same, [1 / len(same)] * len(same)) for same in shared_splits(each))
    return [split for split in pooled if split.variable.name in before.handover.variables]


def shared_splits(members: Sequence[Sequence[NewsSplit]]) -> list[list[NewsSplit]]:
    """For each variable and period that every member has, the members' splits."""
    keyed = [{(split.variable.name, split.period): split for split in member} for member in members]
    return [[member[key] for member in keyed] for key in keyed[0] if all(key in member for member in keyed)]


def pooled_split(splits: Sequence[NewsSplit], shares: Sequence[float]) -> NewsSplit:
    """A member that does not read a release gives it no weight."""
    seen: dict[tuple[str, str, str], list[tuple[float, Impact]]] = {}
    for share, split in zip(shares, splits, strict=True):
        for each in split.impacts if share else ():
            seen.setdefault((each.release.group, each.release.series, each.release.period), []).append((share, each))
    impacts = []
    for views in seen.values():
        figures = np.array([(1.0, each.release.expected, each.weight, each.value) for _, each in views])
        total, expected, weight, value = (np.array([share for share, _ in views]) @ figures).tolist()
        impacts.append(Impact(replace(views[0][1].release, expected=expected / total), weight, value))
    before, after = np.dot(shares, [(each.before, each.after) for each in splits]).tolist()
    groups = dict.fromkeys(group for each in splits for group in each.revisions)
    revisions = {group: float(np.dot(shares, [each.revisions.get(group, 0) for each in splits])) for group in groups}
    return replace(splits[0], before=before, revisions=revisions, impacts=impacts, after=after)
