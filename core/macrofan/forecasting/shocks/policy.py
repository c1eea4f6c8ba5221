"""Meet a path with chosen shocks only (Antolin-Diaz, Petrella and Rubio-Ramirez 2021).

The other shocks keep their usual distribution. Each path of the forecast is paired with a draw of the chosen shocks'
responses, and gets the smallest of those shocks that bring it to the assumed values.
"""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Flags, Floats, Integers
from macrofan.errors import UnsupportedError
from macrofan.forecasting.conditioning import Conditioned, Conditions, loading_matrix, simulate_conditional
from macrofan.forecasting.floors import floored
from macrofan.models.linear import LinearForecast, thinned
from macrofan.models.predictive import Mixture, Predictive

# Where signs alone identify a shock, some draws of it barely move the assumed variable. They would need shocks without
# bound, and leave the scenario no mean. So a draw may need at most this many times the median draw's shocks.
MOST_TIMES_THE_MEDIAN = 5
_LOADING_NUMBERS, _FEWEST_DRAWS = 8_000_000, 200


@dataclass(frozen=True, eq=False)
class Driven:
    conditioned: Conditioned
    # The share of the responses' draws that were too weak to use.
    left_out: float


def strong_enough(needed: Floats) -> Flags:
    """`needed` is the size of the shocks that each draw needs."""
    return np.asarray(needed <= MOST_TIMES_THE_MEDIAN * np.median(needed))


def paired(paths: int, draws: int) -> Integers:
    """A draw for each path, in step, so that the members of a pool keep to their own."""
    return np.arange(paths) * draws // paths


def drive(
    linear: LinearForecast, responses: Floats, rng: Generator, published: Floats, first: int, assumed: Conditions
) -> Driven:
    """`responses` (draws, horizon, variables, shocks) are to the chosen shocks, which may strike from row `first`.

    What is assumed of earlier rows is past, and is met like data.
    """
    (horizon, size), count = published.shape, responses.shape[3]
    late = assumed.weights[:, first * size :].any(axis=1)
    early, assumed = (Conditions(assumed.weights[own], assumed.values[own], assumed.sd[own]) for own in (~late, late))
    before = simulate_conditional(replace(linear, floors=None), deepcopy(rng), published, early)
    plain, shocks = before.predictive, np.zeros((horizon, count))
    held = floored(plain, linear.floors)
    if not len(assumed):
        return Driven(Conditioned(held, before.distance, shocks), 0.0)
    paths, mean = plain.draws.reshape(len(plain.draws), -1), plain.mixture.location.mean(axis=0).ravel()
    reached = paths @ assumed.weights.T
    gain, inverse, left_out = _gains(responses, first, assumed.weights, reached.std(axis=0))
    noise = rng.spawn(1)[0].standard_normal(reached.shape)
    targets = assumed.values + assumed.sd * (noise - noise.mean(axis=0))
    single = np.flatnonzero(np.count_nonzero(assumed.weights, axis=1) == 1)
    entries, weights = np.abs(assumed.weights[single]).argmax(axis=1), assumed.weights[single].sum(axis=1)
    gaps, mean_gap = targets - reached, assumed.values - assumed.weights @ mean
    if linear.shadow_below is not None:
        # A value at the floor says only that the shadow rate is no higher.
        at_floor = single[assumed.values[single] / weights <= linear.shadow_below.max(axis=0)[entries % size]]
        gaps[:, at_floor] = gaps[:, at_floor].clip(max=0)
        mean_gap[at_floor] = gaps[:, at_floor].mean(axis=0)
    effect = np.empty(paths.shape)
    for some in np.array_split(np.arange(len(paths)), -(-len(paths) // len(gain))):
        effect[some] = (gain[paired(len(paths), len(gain))[some]] @ gaps[some, :, None])[..., 0]
    moved = plain.draws + effect.reshape(plain.draws.shape)
    draws = moved.copy() if linear.floors is None else np.maximum(moved, linear.floors)
    draws[:, :first] = held.draws[:, :first]
    # The mean is free of the paths' noise, but for what the floor adds or no longer adds.
    lifted = (draws - moved - (held.draws - plain.draws)).mean(axis=0)
    mean = (held.mixture.location.mean(axis=0) + lifted).ravel() + gain.mean(axis=0) @ mean_gap
    steps, columns = np.divmod(entries, size)
    draws[:, steps, columns], mean[entries] = targets[:, single] / weights, assumed.values[single] / weights
    location = draws - draws.mean(axis=0) + mean.reshape(horizon, size)
    needed = inverse @ mean_gap
    shocks[first:].reshape(-1)[: needed.shape[1]] = np.median(needed, axis=0)
    predictive = Predictive(draws, Mixture(location, np.zeros(location.shape)))
    distance = before.distance + float(np.median((needed**2).sum(axis=1)))
    return Driven(Conditioned(predictive, distance, shocks), left_out)


def _gains(responses: Floats, first: int, weights: Floats, spread: Floats) -> tuple[Floats, Floats, float]:
    """What a gap in each condition does to every entry, and the shocks that it takes: (draws, any, conditions)."""
    _, horizon, size, count = responses.shape
    reach = int(np.flatnonzero(weights.any(axis=0))[-1]) // size + 1
    room = max(_LOADING_NUMBERS // (horizon * size * reach * count), _FEWEST_DRAWS)
    form = LinearForecast(mean=responses[..., 0], responses=responses)
    loading = loading_matrix(form, thinned(len(responses), room), reach)[..., first * count :]
    spread = np.where(spread > 0, spread, 1.0)
    left, values, right = np.linalg.svd(weights / spread[:, None] @ loading, full_matrices=False)
    if len(weights) > loading.shape[2] or np.median(values[:, -1]) < 1e-10:
        raise UnsupportedError(
            "The chosen shocks cannot meet all these values. Each shock meets at most one value a period, and none "
            "that it leaves unmoved. Choose more shocks, or leave some values free, such as the first."
        )
    kept = strong_enough(np.linalg.norm(1 / np.maximum(values, 1e-100), axis=1))
    inverse = right[kept].mT @ (left[kept] / values[kept, None]).mT / spread
    return loading[kept] @ inverse, inverse, float(1 - kept.mean())
