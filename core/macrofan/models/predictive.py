"""A forecast distribution: joint draws, and the mixture they came from."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from macrofan.archive import Array
from macrofan.arrays import Flags, Floats

# The columns of forecast.csv and states.csv, then the further edges of the 30, 60 and 90% fan.
CSV_QUANTILES = (0.05, 0.16, 0.25, 0.5, 0.75, 0.84, 0.95)
QUANTILES = (0.05, 0.16, 0.2, 0.25, 0.35, 0.5, 0.65, 0.75, 0.8, 0.84, 0.95)

# A draw has run away beyond this many standard deviations from the median, and decides the mean if such draws move
# it by the second figure.
RUNAWAY_DISTANCE, RUNAWAY_PULL = 8.0, 0.25


@dataclass(frozen=True, eq=False)
class Summary:
    """`mean` has any shape; `quantiles` puts one more axis, over QUANTILES, in front of it."""

    mean: Array
    quantiles: Array

    @classmethod
    def of_draws(cls, draws: Floats) -> "Summary":
        # Sorting contiguous rows once is several times faster than selecting eleven quantiles.
        ordered = np.array(np.moveaxis(draws, 0, -1), order="C")
        ordered.sort(axis=-1)
        position = np.array(QUANTILES) * (len(draws) - 1)
        below = position.astype(int)
        low, high = ordered[..., below], ordered[..., np.minimum(below + 1, len(draws) - 1)]
        return cls(draws.mean(axis=0), np.moveaxis(low + (position - below) * (high - low), -1, 0))

    @classmethod
    def of_normal(cls, mean: Floats, sd: Floats) -> "Summary":
        """A zero `sd` gives a known value."""
        return cls(mean, mean + np.multiply.outer(special.ndtri(QUANTILES), sd))

    def quantile(self, probability: float) -> Floats:
        values: Floats = self.quantiles[QUANTILES.index(probability)]
        return values


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each marginal density as an equal mixture of Gaussians, or of Student-t densities where `dof` is given.

    `location` and `scale` are (components, horizon, variables) and `dof` is (horizon,).
    One component means that the density is known in closed form.
    """

    location: Array
    scale: Array
    dof: Array | None = None


@dataclass(frozen=True, eq=False)
class Predictive:
    """`draws` is (draws, horizon, variables), jointly over horizons and variables."""

    draws: Array
    mixture: Mixture

    def summary(self) -> Summary:
        """The mean averages the conditional means, which leaves out the noise of simulated shocks.

        Where a few explosive draws would decide a variable's mean, its median stands in; see `runaway`.
        """
        location, scale, dof = self.mixture.location, self.mixture.scale, self.mixture.dof
        if len(location) > 1:
            plain = Summary(location.mean(axis=0), Summary.of_draws(self.draws).quantiles)
            return Summary(np.where(runaway(self.mixture, plain), plain.quantile(0.5), plain.mean), plain.quantiles)
        if dof is None:
            return Summary.of_normal(location[0], scale[0])
        standard = special.stdtrit(dof[:, None], np.array(QUANTILES)[:, None, None])
        return Summary(location[0], location[0] + standard * scale[0])


def runaway(mixture: Mixture, summary: Summary) -> Flags:
    """By variable: whether a few far-out components decide its mean in any period. Only quantiles are read."""
    location = mixture.location
    if len(location) == 1:
        return np.zeros(location.shape[2], dtype=np.bool_)
    # The usual size of the shocks, from a few components. Those that lie lowest may be the mass at a floor.
    step = max(len(location) // 200, 1)
    free = location[::step] > location.min(axis=0)
    scales = np.sort(np.where(free, np.broadcast_to(mixture.scale, location.shape)[::step], np.inf), axis=0)
    shocks = np.take_along_axis(scales, free.sum(axis=0, keepdims=True) // 2, axis=0)[0]
    # Where paths pile up on a floor the band has no lower side, and those that leave it go by the fan's upper one.
    low, median, high = (summary.quantile(each) for each in (0.05, 0.5, 0.95))
    upper = (high - median).max(axis=0) * (summary.quantile(0.16) == low)
    return np.asarray(decided_by_tail(location, summary, np.maximum(shocks, upper)).any(axis=0))


def decided_by_tail(values: Floats, summary: Summary, least_sd: Floats | float) -> Flags:
    """Whether far-out `values` (draws, ...) decide their mean, given the quantiles of the distribution.

    The narrower side of the 68% band gives a standard deviation that they cannot move. On a floor it has no width.
    """
    median = summary.quantile(0.5)
    sd = np.maximum(np.minimum(summary.quantile(0.84) - median, median - summary.quantile(0.16)), least_sd)
    with np.errstate(invalid="ignore"):
        pull = (values - values.clip(median - RUNAWAY_DISTANCE * sd, median + RUNAWAY_DISTANCE * sd)).mean(axis=0)
    return np.asarray((np.abs(pull) > RUNAWAY_PULL * sd) & (sd > 0))
