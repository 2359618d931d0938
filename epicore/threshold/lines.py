"""The sharp threshold: growth rates along lines of points, and where they pass zero."""

import numpy as np
import xarray as xr

from epicore.analysis.statistics import Z_95
from epicore.arrays import Floats
from epicore.study.study import Study
from epicore.threshold.crossings import Brackets, ascending_lines, find_brackets
from epicore.threshold.growth import growth_rates
from epicore.threshold.status import FLAG_ATTRIBUTES

# As shares of the grid's spacing.
ROOT_TOLERANCE = 1e-5
SLOPE_SPAN = 0.1
POINTS_AT_ONCE = 1024


def threshold_on_lines(study: Study, lines: range) -> xr.Dataset:
    numbers = ascending_lines(study, lines)
    flat = numbers.ravel()
    parts = [
        growth_rates(study, study.points(flat[first : first + POINTS_AT_ONCE]))
        for first in range(0, len(flat), POINTS_AT_ONCE)
    ]
    rate, standard_error, status = map(np.concatenate, zip(*parts, strict=True))
    rates = rate.reshape(numbers.shape)
    brackets = find_brackets(study, numbers, rates)
    critical, low, high = _refine(brackets, rates) if len(brackets.line) else np.empty((3, 0))
    return xr.Dataset(
        {
            "growth_rate": ("point", rate),
            "growth_rate_se": ("point", standard_error),
            "growth_rate_status": ("point", status.astype(np.int8), FLAG_ATTRIBUTES),
            "line": ("crossing", brackets.line + lines.start),
            "critical": ("crossing", critical),
            "low": ("crossing", low),
            "high": ("crossing", high),
            "rising": ("crossing", brackets.rising),
        },
        coords={"point": flat},
    )


def _refine(brackets: Brackets, rates: Floats) -> Floats:
    """[critical, low, high]. On shared noise the estimate is a smooth function, so it has a root;
    its standard error there, over its slope, is the root's."""
    from scipy.optimize.elementwise import find_root

    def rate_at(share: Floats, which: np.ndarray) -> Floats:
        which = which.astype(np.intp)
        result = rates[brackets.line[which], brackets.place[which] + (share == 1)]
        if (inside := (share > 0) & (share < 1)).any():
            points = brackets.points(share[inside], which[inside])
            result[inside] = growth_rates(brackets.study, points).rate
        return result

    every = np.arange(len(brackets.line))
    ends = (np.zeros(len(every)), np.ones(len(every)))
    found = find_root(rate_at, ends, args=(every,), tolerances={"xatol": ROOT_TOLERANCE})
    root = np.where(found.success, found.x, 0.5)
    before, after = np.maximum(root - SLOPE_SPAN, 0), np.minimum(root + SLOPE_SPAN, 1)
    points = brackets.points(np.concatenate([before, root, after]), np.tile(every, 3))
    around = growth_rates(brackets.study, points)
    rate, standard_error = around.rate.reshape(3, -1), around.standard_error.reshape(3, -1)
    with np.errstate(all="ignore"):
        margin = Z_95 * standard_error[1] * (after - before) / np.abs(rate[2] - rate[0])
        interval = np.array([brackets.position(root + side * margin) for side in (0, -1, 1)])
    # The rate is undefined somewhere between the grid points: only they bound the crossing.
    unresolved = np.array([np.full(len(every), np.nan), brackets.left, brackets.right])
    return np.where(found.success, interval, unresolved)
