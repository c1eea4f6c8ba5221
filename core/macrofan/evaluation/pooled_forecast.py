"""A combination in a single forecast: its fan, and draws for readings and event probabilities."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.evaluation.densities import Densities
from macrofan.models.predictive import QUANTILES, Mixture, Predictive, Summary

POOLED_DRAWS = 10_000


def pooled_summary(
    members: Sequence[Predictive], weights: Floats, known: Floats, floors: Floats | None = None
) -> Summary:
    """`weights` is (members, periods, variables); `known` holds published values, and NaN elsewhere."""
    free = np.isnan(known)
    # A published value has no spread, and so no density; any stands in until it is put back.
    mixtures = [
        Mixture(each.mixture.location, np.where(free, each.mixture.scale, 1.0), each.mixture.dof) for each in members
    ]
    densities = Densities.pooled([Densities.of_mixture(mixture) for mixture in mixtures], weights)
    # The components that stand for a floored density spill a little over its floor.
    quantiles = densities.quantiles(QUANTILES).clip(-np.inf if floors is None else floors)
    return Summary(np.where(free, densities.mean(), known), np.where(free, quantiles, known))


def pooled_draws(members: Sequence[Predictive], weights: Floats, rng: Generator) -> Predictive:
    """One number for each path picks its member in every period and variable.

    With the same weights throughout, a path is one member's. Where weights differ, each marginal is still exact
    and a path changes member as seldom as they allow.
    """
    count = min(POOLED_DRAWS, sum(len(member.draws) for member in members))
    position = rng.permutation((np.arange(count) + 0.5) / count)
    draws, location, scale = np.empty((3, count, *weights.shape[1:]))
    for member, below in zip(members, weights.cumsum(axis=0) - weights, strict=True):
        chosen = position[:, None, None] >= below
        rows = np.resize(rng.permutation(len(member.draws)), count)[position.argsort().argsort()]
        mixture = member.mixture
        components = rows * len(mixture.location) // len(member.draws)
        spread = mixture.scale[components]
        if mixture.dof is not None:
            # Student's t is a Gaussian with a random scale.
            spread = spread * np.sqrt(mixture.dof / rng.chisquare(mixture.dof, (count, len(mixture.dof))))[..., None]
        for block, values in ((draws, member.draws[rows]), (location, mixture.location[components]), (scale, spread)):
            np.copyto(block, values, where=chosen)
    return Predictive(draws, Mixture(location, scale))
