"""What the steps of the sampler pass among themselves."""

from typing import NamedTuple

from macrofan.arrays import Floats, Integers


class Sample(NamedTuple):
    # (n, lags + periods). Shadow values are drawn in place.
    values: Floats
    # (q, lags + periods): the steady state's terms.
    terms: Floats
    # (any, periods): regressors besides the lags.
    fixed: Floats
    # (periods,): 1 or 0.
    observed: Floats
    # (n,): the size of a usual error.
    scales: Floats
    # (spells, 3): a variable, then the first column of `values` in which it is at its floor, and the next that is not.
    spells: Integers
    # (n,): what a shadow value lies below.
    ceilings: Floats
    # (2, n, periods): readings of the steady state, then their precisions, which are zero where there is none.
    anchors: Floats


class Equations(NamedTuple):
    """One chain, updated in place. Arrays as long as the sample are padded."""

    # (n, regressors), with the lags first.
    coefficients: Floats
    # A, which is lower triangular.
    triangular: Floats
    regressors: Floats
    # u and e
    residuals: Floats
    errors: Floats
    # Under `stable_tries`: draws found stable, and draws found explosive.
    tally: Integers
