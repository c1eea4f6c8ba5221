"""Combinations: weights from the record known at an origin, and the linear pool of the members' densities."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from macrofan.arrays import Flags, Floats
from macrofan.evaluation.densities import Densities
from macrofan.evaluation.design import Design
from macrofan.evaluation.origin_forecast import Marginals, OriginForecast
from macrofan.models.base import Progress
from macrofan.models.families.combination import Combination

# Takes a model's name and an origin.
ReadForecast = Callable[[str, pd.Period], OriginForecast]


def inverse_msfe_weights(squared_errors: Floats, used: Flags) -> Floats:
    """(members, cells) from (members, forecasts, cells), over the forecasts `used` (forecasts, cells)."""
    total = np.where(used, squared_errors, 0).sum(axis=1)
    best = total.min(axis=0)
    # Members that never erred share all the weight.
    inverse = np.divide(best, total, out=np.ones_like(total), where=total > best)
    weights: Floats = inverse / inverse.sum(axis=0)
    return weights


def log_score_weights(log_scores: Floats, used: Flags) -> Floats:
    """The pool with the highest past log score (Geweke and Amisano 2011); shapes as in `inverse_msfe_weights`.

    The maximum of mean log(p'w) - sum(w) over w >= 0 sums to one by itself. A primal-dual interior-point
    iteration finds it for all cells at once.
    """
    scores = np.where(used, log_scores, 0.0)
    density = np.exp(scores - scores.max(axis=0)).T
    share = (used / np.maximum(used.sum(axis=0), 1)).T[:, :, None]
    cells, _, size = density.shape
    weights, slack = np.full((cells, size), 1 / size), np.ones((cells, size))
    for _ in range(30):
        ratio = density / (density @ weights[:, :, None])
        barrier = np.maximum(0.25 * (weights * slack).mean(axis=1, keepdims=True), 1e-11)
        gradient = (share * ratio).sum(axis=1) - 1 + barrier / weights
        curvature = ratio.mT @ (share * ratio) + np.eye(size) * (slack / weights)[:, None]
        step = np.linalg.solve(curvature, gradient[:, :, None])[:, :, 0]
        slack_step = barrier / weights - slack - slack / weights * step
        steepest = np.maximum(-step / weights, -slack_step / slack).max(axis=1, keepdims=True)
        length = 0.9 / np.maximum(steepest, 0.9)
        weights, slack = weights + length * step, slack + length * slack_step
    # What the barrier leaves of a zero weight would pass for a real difference from the remaining member.
    weights[weights < 1e-7] = 0
    pooled: Floats = (weights / weights.sum(axis=1, keepdims=True)).T
    return pooled


class Pool:
    """One combination in a back-test."""

    def __init__(self, design: Design, name: str, read: ReadForecast) -> None:
        spec = design.study.models[name]
        assert isinstance(spec, Combination)
        self.design, self.spec, self.read = design, spec, read
        self.members, self.targets = design.study.members_of(name), design.targets_of(name)
        self._marginals = lru_cache(maxsize=256)(self._read_members)
        # By past origin: the outturns last scored against, and the members' scores. Only revisions change them.
        self._scores: dict[pd.Period, tuple[Floats, Floats]] = {}

    def forecasts(self, origins: Sequence[pd.Period], progress: Progress) -> Iterator[OriginForecast]:
        for position, origin in enumerate(origins):
            progress(position / len(origins))
            yield self._forecast(origin)

    def _forecast(self, origin: pd.Period) -> OriginForecast:
        members = self._marginals(origin)
        if isinstance(members, str):
            return OriginForecast(failure=f"Its member {members} failed.")
        weights, learnt = self.weights(origin)
        densities = Densities.pooled([member.densities for member in members], weights)
        kernels = [member.kernel for member in members if member.kernel]
        median = densities.quantiles([0.5])[0]
        marginals = Marginals(
            mean=(weights * np.array([member.mean for member in members])).sum(axis=0),
            median=median,
            densities=densities,
            half_spread=densities.half_spread(median),
            kernel=Densities.pooled(kernels, weights) if kernels else None,
            recent=members[0].recent,
        )
        notes = [self.short_record] if self.spec.learns and not learnt.all() else []
        return OriginForecast(marginals=marginals, weights=weights if self.spec.learns else None, notes=notes)

    @property
    def short_record(self) -> str:
        return f"Weights are equal at horizons with fewer than {self.spec.min_forecasts} known outturns."

    def weights(self, origin: pd.Period) -> tuple[Floats, Flags]:
        """(members, horizon, targets) from outturns published by `origin`, and where there were enough of them."""
        grid = (self.design.study.horizon, len(self.targets))
        equal = np.full((len(self.members), *grid), 1 / len(self.members))
        past = [each for each in self.design.origins if each < origin] if self.spec.learns else []
        if not past or not self.targets:
            return equal, np.zeros(grid, dtype=np.bool_)
        known, variables = self.design.known_at(origin), self.design.study.variables
        columns = [known.column(name, variables[name]).series for name in self.targets]
        outturns = np.column_stack([column.window(past[0] + 1, len(past) + grid[0]) for column in columns])
        scores = np.stack([self._score(each, outturns[row : row + grid[0]]) for row, each in enumerate(past)], axis=1)
        used = np.isfinite(scores).all(axis=0) & self.design.scored[: len(past), :, None]
        if self.spec.window is not None:
            used &= used[::-1].cumsum(axis=0)[::-1] <= self.spec.window
        learnt = used.sum(axis=0) >= self.spec.min_forecasts
        rule = log_score_weights if self.spec.weights == "log_score" else inverse_msfe_weights
        equal[:, learnt] = rule(scores[:, :, learnt], used[:, learnt]) if learnt.any() else 0
        return equal, learnt

    def _score(self, origin: pd.Period, outturns: Floats) -> Floats:
        """(members, horizon, targets): squared errors or log scores, NaN where unknown or where a member failed."""
        if origin not in self._scores or not np.array_equal(self._scores[origin][0], outturns, equal_nan=True):
            members = self._marginals(origin)
            if isinstance(members, str):
                scores = np.full((len(self.members), *outturns.shape), np.nan)
            elif self.spec.weights == "log_score":
                scores = np.array([member.log_score(outturns) for member in members])
            else:
                scores = np.array([(outturns - member.point(self.design.plan.point)) ** 2 for member in members])
            self._scores[origin] = (outturns.copy(), scores)
        return self._scores[origin][1]

    def _read_members(self, origin: pd.Period) -> list[Marginals] | str:
        """The members' forecasts of this combination's targets, or the name of one that failed."""
        found = []
        for member in self.members:
            marginals, own = self.read(member, origin).marginals, self.design.targets_of(member)
            if marginals is None:
                return member
            found.append(marginals.columns([own.index(name) for name in self.targets]))
        return found
