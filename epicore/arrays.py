"""Names for the arrays that pass between modules."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Points: for each parameter and each state's starting value, one number a point.
Points = Mapping[str, Floats]


def count_points(points: Points) -> int:
    return len(next(iter(points.values())))


def select_points(points: Points, which: Any) -> dict[str, Floats]:
    return {name: values[which] for name, values in points.items()}
