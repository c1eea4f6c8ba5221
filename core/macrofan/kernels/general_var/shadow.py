"""Shadow values of a variable that is at its floor (Carriero, Clark, Marcellino and Mertens 2025).

One value at a time would creep, as its neighbours hold it. So each spell is also moved along tents of every width.
"""

import math

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.kernels.compile import kernel
from macrofan.kernels.general_var.model import Equations, Sample


@kernel
def normal_below(position: float, bound: float) -> float:
    """The quantile at `position`, in (0, 1], of a standard normal that lies below `bound`."""
    if bound < -30.0:
        return bound - math.log(position) / bound
    below = position * 0.5 * math.erfc(-bound / math.sqrt(2.0))
    tail = max(min(below, 1.0 - below), 1e-300)
    # Abramowitz and Stegun's 26.2.23, then one step of Halley's method.
    t = math.sqrt(-2.0 * math.log(tail))
    x = (2.515517 + t * (0.802853 + t * 0.010328)) / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t
    miss = (0.5 * math.erfc(-x / math.sqrt(2.0)) - tail) * math.sqrt(2.0 * math.pi) * math.exp(0.5 * x * x)
    x -= miss / (1.0 + 0.5 * x * miss)
    return min(x if below < 0.5 else -x, bound)


@kernel
def draw_shadows(rng: Generator, sample: Sample, precision: Floats, state: Equations) -> None:
    """The errors follow the values; the regressors and residuals do not."""
    size, periods = sample.values.shape[0], len(sample.observed)
    lags, errors = sample.values.shape[1] - periods, state.errors
    effects, tent, moved = np.empty((size, lags + 1)), np.empty(periods), np.empty((size, periods + lags))
    for spell in range(sample.spells.shape[0]):
        j, first, stop = sample.spells[spell, 0], sample.spells[spell, 1] - lags, sample.spells[spell, 2] - lags
        values = sample.values[j, lags:]
        for i in range(size):
            effects[i, 0] = state.triangular[i, j]
            for lag in range(lags):
                effects[i, lag + 1] = 0.0
                for k in range(i + 1):
                    effects[i, lag + 1] -= state.triangular[i, k] * state.coefficients[k, lag * size + j]
        reach = 1
        while reach < 2 * (stop - first):
            for top in range(first - int(rng.random() * reach), stop + reach - 1, reach):
                low, high, room = max(top - reach + 1, first), min(top + reach, stop), math.inf
                for t in range(low, high):
                    tent[t] = reach - abs(t - top)
                    room = min(room, (sample.ceilings[j] - values[t]) / tent[t])
                end, slope, bend = min(high + lags, periods), 0.0, 0.0
                for i in range(size):
                    for t in range(low, end):
                        change = 0.0
                        for lag in range(max(t - high + 1, 0), min(t - low, lags) + 1):
                            change += effects[i, lag] * tent[t - lag]
                        moved[i, t] = change
                        slope -= precision[i, t] * change * errors[i, t]
                        bend += precision[i, t] * change * change
                root = math.sqrt(bend)
                step = slope / bend + normal_below(1.0 - rng.random(), (room - slope / bend) * root) / root
                for t in range(low, high):
                    values[t] += step * tent[t]
                for i in range(size):
                    for t in range(low, end):
                        errors[i, t] += step * moved[i, t]
            reach *= 3
