"""Where a quantity changes sides along the boundary's axis, found past the grid's spacing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epicore.arrays import Floats, Indices, Mask
from epicore.study.study import Study

BISECTIONS = 44


@dataclass(frozen=True)
class Brackets:
    """Neighbouring grid points between which a quantity passes zero. One entry a crossing."""

    study: Study
    line: Indices  # a row of the lines that were searched
    place: Indices  # of the left point, in ascending order of the axis
    point: Indices  # the left point's number
    left: Floats
    right: Floats
    rising: Mask

    def position(self, share: Floats, which: Indices | slice = slice(None)) -> Floats:
        """The axis's value a share of the way from left to right, on the axis's own scale."""
        left, right = self.left[which], self.right[which]
        if self.study.design.axis(str(self.study.along)).log:
            return left * (right / left) ** share
        return left + (right - left) * share

    def points(self, share: Floats, which: Indices | slice = slice(None)) -> dict[str, Floats]:
        coordinates = self.study.design.coordinates(self.point[which])
        coordinates[str(self.study.along)] = self.position(share, which)
        return self.study.points_at(coordinates, len(share))


def ascending_lines(study: Study, lines: range) -> Indices:
    """[line, place]: point numbers, in ascending order of the boundary's axis."""
    numbers = study.design.lines(study.along, lines)
    return numbers[:, np.argsort(study.design.axis(study.along).values)] if study.along else numbers


def find_brackets(study: Study, lines: Indices, values: Floats) -> Brackets:
    """`values` is [line, place], like `lines`. Zero counts as negative, and NaN as neither."""
    positive, known = values > 0, ~np.isnan(values)
    line, place = np.nonzero((positive[:, :-1] != positive[:, 1:]) & known[:, :-1] & known[:, 1:])
    grid = np.sort(study.design.axis(study.along).values) if study.along else np.zeros(2)
    rising = positive[line, place + 1]
    return Brackets(study, line, place, lines[line, place], grid[place], grid[place + 1], rising)


def bisect(brackets: Brackets, is_positive: Callable[[dict[str, Floats]], Mask]) -> Floats:
    """The crossings of a condition, which may jump."""
    low, high = np.zeros(len(brackets.line)), np.ones(len(brackets.line))
    for _ in range(BISECTIONS if len(low) else 0):
        middle = (low + high) / 2
        past = is_positive(brackets.points(middle)) == brackets.rising
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return brackets.position((low + high) / 2)
