"""A forecast that, given each draw of the parameters, is linear in independent standard normal shocks."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from macrofan.archive import Array
from macrofan.arrays import Floats, Integers
from macrofan.kernels.paths import convolve_shocks, iterate_var, var_responses
from macrofan.models.predictive import Mixture, Predictive


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearForecast:
    """y[d, h] = mean[d, h] + sum over j <= h of responses[d, h - j] (shock_scale[d, j] * e[j]) + loadings[d, h] u."""

    # (draws, horizon, variables)
    mean: Array
    # (draws, horizon, variables, shocks), to shocks of one standard deviation; there may be no such shocks.
    responses: Array
    shock_names: tuple[str, ...] = ()
    # (draws, horizon, shocks): room for regimes and stochastic volatility.
    shock_scale: Array | None = None
    # (draws, horizon, variables, any number): shocks drawn once, such as the error in the last state.
    # Any other joint Gaussian, with responses that change over the horizon, can be written here too.
    loadings: Array | None = None
    # By exogenous variable, (draws, horizon, variables): the response to a one-off unit change in it.
    exogenous_responses: dict[str, Array] = field(default_factory=dict)
    # Whether the first shocks, one per variable, are a VAR's own innovations, so that they can be re-identified.
    is_var: bool = False
    # Paths to simulate where one set of parameters (a single draw above) serves them all.
    paths: int | None = None
    # (variables,): what paths are raised to after any conditioning; minus infinity for none. The run sets it.
    floors: Array | None = None
    # (draws, variables): up to these values, a draw's paths are of a shadow rate; minus infinity for none.
    shadow_below: Array | None = None

    @classmethod
    def of_var(
        cls,
        *,
        coefficients: Floats,
        impact: Floats,
        history: Floats,
        intercepts: Floats,
        names: tuple[str, ...],
        exogenous: dict[str, Floats] | None = None,
    ) -> "LinearForecast":
        """A VAR with `coefficients` (draws, n, lags * n) and error covariance `impact impact'` (draws, n, n).

        `history` holds the latest rows of data. `intercepts` (draws, horizon, n) is all that is deterministic,
        assumed exogenous values included; `exogenous` gives each such variable's coefficients (draws, n).
        """
        horizon = intercepts.shape[1]
        coefficients = contiguous(coefficients)
        return cls(
            mean=iterate_var(coefficients, contiguous(history), contiguous(intercepts)),
            responses=var_responses(coefficients, contiguous(impact), horizon),
            shock_names=names,
            exogenous_responses={
                name: var_responses(coefficients, contiguous(effect[:, :, None]), horizon)[..., 0]
                for name, effect in (exogenous or {}).items()
            },
            is_var=True,
        )

    @property
    def nbytes(self) -> int:
        arrays = (self.mean, self.responses, self.shock_scale, self.loadings, *self.exogenous_responses.values())
        return sum(array.nbytes for array in arrays if array is not None)

    def select(self, draws: slice | Integers) -> "LinearForecast":
        """Some of the draws."""
        arrays = {
            name: getattr(self, name) for name in ("mean", "responses", "shock_scale", "loadings", "shadow_below")
        }
        return replace(
            self,
            exogenous_responses={name: each[draws] for name, each in self.exogenous_responses.items()},
            **{name: each[draws] for name, each in arrays.items() if each is not None},
        )

    def variance(self) -> Floats:
        """(draws, horizon, variables), given each draw."""
        if self.shock_scale is None:
            variance: Floats = np.einsum("dhik,dhik->dhi", self.responses, self.responses).cumsum(axis=1)
        else:
            variance = convolve_shocks(contiguous(self.responses**2), contiguous(self.shock_scale**2))
        if self.loadings is not None:
            variance += np.einsum("dhik,dhik->dhi", self.loadings, self.loadings)
        return variance

    def simulate(self, rng: Generator) -> Predictive:
        count = self.paths or len(self.mean)
        horizon, shock_count = self.mean.shape[1], self.responses.shape[3]
        shocks = rng.standard_normal((count, horizon, shock_count))
        once = rng.standard_normal((count, 0 if self.loadings is None else self.loadings.shape[3]))
        return Predictive(self.mean + self.effect(shocks, once), Mixture(self.mean, np.sqrt(self.variance())))

    def effect(self, shocks: Floats, once: Floats) -> Floats:
        """What `shocks` (paths, horizon, shocks) and the shocks drawn `once` (paths, any) add to the mean."""
        if self.shock_scale is not None:
            shocks = shocks * self.shock_scale
        if len(self.responses) == len(shocks):
            effect = convolve_shocks(contiguous(self.responses), contiguous(shocks))
        else:
            effect = np.zeros((len(shocks), *self.mean.shape[1:]))
            for lag, response in enumerate(self.responses[0]):
                effect[:, lag:] += shocks[:, : shocks.shape[1] - lag] @ response.T
        if self.loadings is not None:
            effect += (self.loadings @ once[:, None, :, None])[..., 0]
        return effect


def contiguous(array: Floats) -> Floats:
    """The one array type that kernels are compiled for."""
    return np.require(array, np.float64, ["C", "W"])


def thinned(draws: int, max_draws: int | None) -> slice:
    """Evenly spaced draws, at most `max_draws` of them."""
    return slice(None, None, 1 if max_draws is None else -(-draws // max_draws))
