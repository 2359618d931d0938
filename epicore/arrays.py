"""The arrays that pass between modules."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Points: for each parameter and each state's starting value, one number a point.
Points = Mapping[str, Floats]

CACHE_LINE = 64
Z_95 = 1.959963984540054  # standard errors to each side of a 95% interval


def count_points(points: Points) -> int:
    return len(next(iter(points.values())))


def select_points(points: Points, which: Any) -> dict[str, Floats]:
    return {name: values[which] for name, values in points.items()}


def aligned_zeros(*shape: int) -> Floats:
    """Starting on a cache line: a vector that straddles two costs two loads."""
    size = math.prod(shape)
    padded = np.zeros(size + CACHE_LINE // 8)
    start = -padded.ctypes.data % CACHE_LINE // 8
    return padded[start : start + size].reshape(shape)
