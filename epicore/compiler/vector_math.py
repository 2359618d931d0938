"""An exponential made of plain arithmetic. A call to the C library would stop vectorisation."""

import math

import numba
import numpy as np

_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 0.693145751953125  # few enough bits for k times it to be exact
_LN2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in a float's low bits
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13))


@numba.njit(forceinline=True, error_model="numpy", fastmath={"contract"})
def _power_of_two(rounded: float) -> float:
    return np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)


@numba.njit(forceinline=True, error_model="numpy", fastmath={"contract"})
def vector_exp(x: float) -> float:
    """e^x = 2^k e^r with |r| <= ln(2)/2, to 1e-15. Zero below -708, infinite above 709."""
    rounded = x * _LOG2_E + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    # Even and odd powers as two chains, which the processor runs side by side.
    c, s = _TAYLOR, r * r
    even = c[0] + s * (c[2] + s * (c[4] + s * (c[6] + s * (c[8] + s * (c[10] + s * c[12])))))
    odd = c[1] + s * (c[3] + s * (c[5] + s * (c[7] + s * (c[9] + s * c[11]))))
    value = (even + r * odd) * _power_of_two(rounded)
    value = 0.0 if x < -708.0 else value
    return math.inf if x > 709.0 else value
