"""The points of a study. They are numbered with the first axis slowest, so more values at its end
add points and renumber none."""

import math
from dataclasses import dataclass
from itertools import islice, product
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from epicore.arrays import Floats, Indices

MOST_CORNERS = 8


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis of a sweep, a column of a table or a range of a sensitivity study."""

    name: str
    sets: tuple[str, ...]
    values: Floats
    log: bool = False


@dataclass(frozen=True)
class Design:
    """A sweep is every combination of its axes. In the other kinds, the axes vary together."""

    kind: Literal["sweep", "points", "sensitivity"]
    axes: tuple[Axis, ...]
    commented_rows: tuple[int, ...] = ()  # lines of a table that may have been meant as points

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes) if self.kind == "sweep" else ("point",)

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = tuple(len(axis.values) for axis in self.axes)
        return lengths if self.kind == "sweep" else lengths[:1]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def axis(self, name: str) -> Axis:
        return next(axis for axis in self.axes if axis.name == name)

    def coordinates(self, indices: ArrayLike) -> dict[str, Floats]:
        """Each axis's value at the numbered points."""
        if isinstance(indices, range):  # numpy would convert it one number at a time
            indices = np.arange(indices.start, indices.stop, indices.step)
        flat = np.asarray(indices, dtype=np.intp)
        if self.kind != "sweep" or not self.axes:
            return {axis.name: axis.values[flat] for axis in self.axes}
        places = np.unravel_index(flat, self.shape)
        return {axis.name: axis.values[i] for axis, i in zip(self.axes, places, strict=True)}

    def corners(self) -> Indices:
        """A few points where the axes are most extreme."""
        if not self.axes:
            return np.zeros(1, dtype=np.intp)
        ends = [(int(axis.values.argmax()), int(axis.values.argmin())) for axis in self.axes]
        if self.kind != "sweep":
            return np.unique([index for pair in ends for index in pair][:MOST_CORNERS])
        chosen = [*islice(product(*ends), MOST_CORNERS - 1), tuple(low for _, low in ends)]
        return np.unique([np.ravel_multi_index(corner, self.shape) for corner in chosen])

    def lines(self, along: str | None, chosen: range) -> Indices:
        """[line, place]: the points of the chosen lines along one axis.

        Without such an axis, each point is a line.
        """
        line = np.arange(chosen.start, chosen.stop)[:, None]
        if along is None:
            return line
        position = self.dims.index(along)
        length, stride = self.shape[position], math.prod(self.shape[position + 1 :])
        return (line // stride * length + np.arange(length)) * stride + line % stride
