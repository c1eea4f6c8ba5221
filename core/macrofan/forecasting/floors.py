"""Keep forecast paths at or above their variables' floors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import special

from macrofan.arrays import Flags, Floats
from macrofan.data.panel import Variable
from macrofan.models.linear import LinearForecast
from macrofan.models.predictive import Mixture, Predictive

# The mass at a floor is a component this narrow, relative to the usual one, so that every density stays finite.
_ATOM_WIDTH = 0.01
_FEWEST_COMPONENTS = 1000
# In standard deviations: the width of the slice next to the floor, and where a tail is as good as empty.
_SLICE, _FAR = 0.8, 8.0


def floors_of(variables: Sequence[Variable]) -> Floats | None:
    """Minus infinity for a variable that has none; None where none has."""
    floors = np.array([-np.inf if each.floor is None else each.floor for each in variables])
    return floors if np.isfinite(floors).any() else None


def floor_notes(variables: Sequence[Variable]) -> list[str]:
    return [
        f"Paths of {each.name} that would go below {each.floor:g} are raised to its floor afterwards, which does not "
        "move the other variables."
        for each in variables
        if each.floor is not None
    ]


def floored(predictive: Predictive, floors: Floats | None) -> Predictive:
    """Values that are known, having no spread, stay as they are.

    Each component becomes either the mass at the floor or a part of the rest, in turns that keep the shares right.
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
        above, scale[:, free, column] = _parts_in_turn((floor - mean) / sd, sd)
        location[:, free, column] = floor + above
    return Predictive(draws, Mixture(location, scale, mixture.dof))


def _parts_in_turn(edge: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """For components (count, periods) whose floor is `edge` sds from their mean: new means above it, and new sds."""
    edge = edge.clip(None, _FAR)
    # One Gaussian would be a poor likeness of what is left of another, so a slice near the floor stands apart.
    cut = edge + _SLICE * (edge > -2)
    at_floor = _turns(special.ndtr(edge))
    near = _turns(~at_floor * (1 - special.ndtr(-cut) / special.ndtr(-edge)))
    low, high = np.where(near, edge, cut).clip(-2 * _FAR), np.where(near, cut, 4 * _FAR)
    mass, heights = special.ndtr(-low) - special.ndtr(-high), _height(np.array([low, high]))
    centre = (heights[0] - heights[1]) / mass
    spread = np.sqrt(1 + (low * heights[0] - high * heights[1]) / mass - centre**2)
    above = np.where(at_floor, 0.0, sd * (centre - edge))
    # Scaled to the exact mean, which the turns would leave a little noisy.
    exact, reached = (sd * (_height(edge) - edge * special.ndtr(-edge))).sum(axis=0), above.sum(axis=0)
    above *= exact / np.where(reached > 0, reached, 1)
    return above, np.where(at_floor, _ATOM_WIDTH * np.median(sd, axis=0), sd * spread)


def _turns(shares: Floats) -> Flags:
    return np.asarray(np.diff(np.rint(shares.cumsum(axis=0)), axis=0, prepend=0) > 0)


def _height(z: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi))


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
