"""The deterministic terms of a steady state, and the priors on their coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.data.periods import RangeText, frequency_of, parse_range
from macrofan.errors import InputError
from macrofan.kernels.steady_state_gibbs import Observations
from macrofan.models.var_draws import explained_rows
from macrofan.settings import Settings, refers_to, require_known

# An unstated prior's standard deviation as a share of the variable's own; about what Louzis (2016) sets for the US.
DEFAULT_SD_SHARE = 0.2


class Belief(Settings):
    mean: float
    """Where you expect it to lie, in the variable's units."""
    sd: float = Field(gt=0)
    """How sure you are: 95% of the prior lies within twice this."""


class Dummy(Settings):
    periods: RangeText
    """When the steady state is shifted, such as 1973Q1:1984Q4. The range may run past the forecast."""
    prior: dict[str, Belief] = Field(default_factory=dict, json_schema_extra=refers_to("variable"))
    """The size of the shift, by variable. Unstated ones are centred on the sample's."""


@dataclass(frozen=True, eq=False)
class Terms:
    """A constant, then a trend that counts periods from `start`, then dummies."""

    start: pd.Period
    trend: bool
    ranges: list[tuple[pd.Period, pd.Period]]

    @classmethod
    def of(cls, start: pd.Period, trend: bool, dummies: Mapping[str, Dummy]) -> "Terms":
        ranges = []
        for name, dummy in dummies.items():
            try:
                ranges.append(parse_range(dummy.periods, frequency_of(start)))
            except InputError as error:
                raise error.within("dummies", name, "periods") from None
        return cls(start, trend, ranges)

    def at(self, first: pd.Period, count: int) -> Floats:
        """(count, terms)"""
        ordinals = first.ordinal + np.arange(count)
        trend = [ordinals - self.start.ordinal] if self.trend else []
        dummies = [(ordinals >= begin.ordinal) & (ordinals <= end.ordinal) for begin, end in self.ranges]
        return np.column_stack([np.ones(count), *trend, *dummies])


def coefficient_priors(
    panel: Panel, terms: Terms, beliefs: Mapping[tuple[str, ...], Mapping[str, Belief]]
) -> tuple[Floats, Floats]:
    """Means and standard deviations (terms, variables). `beliefs` has each term's, under its key in the study."""
    design, values = terms.at(panel.start, len(panel))[panel.included], panel.values[panel.included]
    # A dummy that is always or never on in this sample says nothing apart from the constant.
    varying = np.concatenate([[True], np.ptp(design[:, 1:], axis=0) > 0])
    mean = np.zeros((design.shape[1], values.shape[1]))
    mean[varying] = np.linalg.lstsq(design[:, varying], values, rcond=None)[0]
    sd = np.tile(DEFAULT_SD_SHARE * (values - design @ mean).std(axis=0), (len(mean), 1))
    if terms.trend:
        sd[1] /= len(panel)
    for term, (key, stated) in enumerate(beliefs.items()):
        require_known(list(stated), panel.names, "variable", *key)
        for name, belief in stated.items():
            column = panel.names.index(name)
            mean[term, column], sd[term, column] = belief.mean, belief.sd
    return mean, sd


def observations(panel: Panel, terms: Terms, lags: int, centre: Floats) -> Observations:
    """Every period after the initial conditions, less `centre`; those outside the likelihood are zeros."""
    rows = np.arange(panel.first_row(lags), len(panel))
    observed = explained_rows(panel, lags)
    design = terms.at(panel.start, len(panel))
    values = np.vstack([np.where(observed, (panel.values[rows - lag] - centre).T, 0.0) for lag in range(lags + 1)])
    lagged_terms = np.stack([design[rows - lag].T * observed for lag in range(lags + 1)])
    values = np.ascontiguousarray(values)
    return Observations(values, np.ascontiguousarray(lagged_terms), observed.astype(float), values @ values.T)
