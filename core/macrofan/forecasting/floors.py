"""Keep forecast paths at or above their variables' floors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import special

from macrofan.arrays import Floats
from macrofan.data.panel import Variable
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive

# The mass at a floor is a component this narrow, relative to the usual one, so that every density stays finite.
_ATOM_WIDTH = 0.01
_FEWEST_COMPONENTS = 1000


def floors_of(variables: Sequence[Variable]) -> Floats | None:
    """Minus infinity for a variable that has none; None where none has."""
    floors = np.array([-np.inf if each.floor is None else each.floor for each in variables])
    return floors if np.isfinite(floors).any() else None


def floored(predictive: Predictive, floors: Floats | None) -> Predictive:
    """Values that are known, having no spread, stay as they are.

    Each component becomes either the mass at the floor or the rest of itself, in turns that keep the shares right.
    """
    if floors is None:
        return predictive
    draws, mixture = predictive.draws.copy(), predictive.mixture
    copies = -(-_FEWEST_COMPONENTS // len(mixture.location))
    location = np.repeat(mixture.location, copies, axis=0)
    scale = np.repeat(np.broadcast_to(mixture.scale, mixture.location.shape), copies, axis=0)
    for column in np.flatnonzero(np.isfinite(floors)):
        free = np.flatnonzero((scale[..., column] > 0).all(axis=0))
        floor, mean, sd = floors[column], location[:, free, column], scale[:, free, column]
        draws[:, free, column] = draws[:, free, column].clip(floor)
        edge = ((floor - mean) / sd).clip(-30, 30)
        ratio = np.sqrt(2 / np.pi) / special.erfcx(edge / np.sqrt(2))
        rest_mean, rest_sd = np.maximum(mean + sd * ratio, floor), sd * np.sqrt(1 - ratio * (ratio - edge))
        below = special.ndtr(edge)
        at_floor = np.diff(np.rint(below.cumsum(axis=0)), axis=0, prepend=0) > 0
        # Scaled to the exact mean, which the turns would leave a little noisy.
        above = np.where(at_floor, 0.0, rest_mean - floor)
        exact, reached = ((1 - below) * (rest_mean - floor)).sum(axis=0), above.sum(axis=0)
        location[:, free, column] = floor + above * exact / np.where(reached > 0, reached, 1)
        scale[:, free, column] = np.where(at_floor, _ATOM_WIDTH * np.median(sd, axis=0), rest_sd)
    return Predictive(draws, Mixture(location, scale, mixture.dof))


def under_shadow(linear: LinearForecast, weights: Floats, values: Floats, rng: Generator | None) -> LinearForecast:
    """A value at the floor says only that the shadow rate is no higher, so it must not pull the shadow rate up.

    Where a draw's own path lies lower, its mean is raised by the difference: meeting the value then takes no shock.
    `weights` and `values` are those of the conditions. With no generator, a draw's path is its mean.
    """
    if linear.shadow_below is None:
        return linear
    single = np.flatnonzero(np.count_nonzero(weights, axis=1) == 1)
    steps, columns = np.divmod(np.abs(weights[single]).argmax(axis=1), linear.mean.shape[2])
    wanted = values[single] / weights[single].sum(axis=1)
    at_floor = wanted <= linear.shadow_below[:, columns]
    if not at_floor.any():
        return linear
    paths, mean = linear.mean if rng is None else linear.simulate(rng).draws, linear.mean.copy()
    mean[:, steps, columns] += np.where(at_floor, (wanted - paths[:, steps, columns]).clip(0), 0.0)
    return replace(linear, mean=mean)
