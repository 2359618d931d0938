"""Where a small infection dies out and an established one does not."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Patch

from epicore.arrays import Floats
from epicore.figures import marks
from epicore.figures.plane import Panel, Plane
from epicore.figures.style import VERMILION

_EDGE: dict[str, Any] = {"color": VERMILION, "linewidth": 1.8, "zorder": 5}
_FILL: dict[str, Any] = {"facecolor": VERMILION, "alpha": 0.15, "linewidth": 0, "zorder": 2}
_EDGE_LABEL = "an established epidemic is eliminated (without noise)"


def bistable_region(plane: Plane, panel: Panel) -> list[Artist]:
    method = plane.study.result_name("elimination")
    flags = panel.values(plane.study.result_name("bistable")) > 0
    if not (flags.any() or len(panel.crossings_of(method))):
        return []
    across = np.sort(plane.x.values)
    if plane.y is None:
        handles = marks.vertical_lines(panel, method, _EDGE_LABEL, **_EDGE)
        low, high, _ = _stretch(panel, method, across, flags, {})
        panel.axes.axvspan(low, high, **_FILL)
    else:
        upward = np.sort(plane.y.values)
        low, high, edge = np.transpose(
            [
                _stretch(panel, method, upward, column, {plane.x.name: x})
                for x, column in zip(across, flags.T, strict=True)
            ]
        )
        panel.axes.fill_between(across, low, high, **_FILL)
        rows, columns = np.nonzero(flags & ~(np.roll(flags, 1, 1) | np.roll(flags, -1, 1)))
        # A stretch with no neighbour has no width to shade.
        panel.axes.plot(
            across[columns], upward[rows], "s", color=VERMILION, alpha=0.4, clip_on=False
        )
        lines = [np.column_stack([across, edge])] if np.isfinite(edge).any() else []
        handles = marks.draw_lines(panel, lines, _EDGE_LABEL, marker=".", markersize=3, **_EDGE)
    return [*handles, Patch(label="bistable: only a small infection dies out", **_FILL)]


def _stretch(
    panel: Panel, method: str, grid: Floats, flags: np.ndarray, line: dict[str, float]
) -> Floats:
    """On one line: both ends of the bistable stretch, and where the endemic state vanishes."""

    def crossings(name: str) -> list[float]:
        rows = panel.crossings_of(name)
        for axis, value in line.items():
            rows = rows[rows[axis] == value]
        return list(rows["critical"])

    eliminated = crossings(method)
    if not (flags.any() or eliminated):
        return np.full(3, np.nan)
    ends = [*grid[flags], *eliminated, *crossings("growth_rate")]
    return np.array([min(ends), max(ends), eliminated[0] if eliminated else np.nan])
