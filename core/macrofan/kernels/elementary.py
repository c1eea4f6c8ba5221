"""The logarithm and the exponential as plain arithmetic, good to a few units in the last place.

A loop that calls the C library's cannot be vectorised, and one that calls these can.
"""

import math

import numpy as np

from macrofan.kernels.compile import inline_kernel

_LOG_TWO = math.log(2.0)
# log 2 in two parts, of which the first times a whole number is exact.
_LOG_TWO_HIGH, _LOG_TWO_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS = 52
# Adding this rounds to a whole number, which is left in the sum's last bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_ODD_SHARES = 2.0 / np.arange(19, 0, -2)
_FACTORIAL_SHARES = np.array([1.0 / math.factorial(power) for power in range(13, -1, -1)])


@inline_kernel
def log(x: float) -> float:
    """For a normal, positive x."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    near_one = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    total = 0.0
    for term in range(len(_ODD_SHARES)):
        total = total * (ratio * ratio) + _ODD_SHARES[term]
    return float(total * ratio + np.int32(exponent) * _LOG_TWO)


@inline_kernel
def exp(x: float) -> float:
    """Of x held within 700 of zero."""
    x = min(max(x, -700.0), 700.0)
    rounded = x * (1.0 / _LOG_TWO) + _ROUNDER
    whole = rounded - _ROUNDER
    rest, total = x - whole * _LOG_TWO_HIGH - whole * _LOG_TWO_LOW, 0.0
    for term in range(len(_FACTORIAL_SHARES)):
        total = total * rest + _FACTORIAL_SHARES[term]
    return float(total * np.int64((np.float64(rounded).view(np.int64) + 1023) << _MANTISSA_BITS).view(np.float64))
