"""Marks that several figures share. Each returns its legend entries."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from epicore.arrays import Floats, Mask
from epicore.figures.contours import level_lines
from epicore.figures.plane import Panel, Plane
from epicore.figures.style import INK, PURPLE

SHARP_THRESHOLD = "sharp threshold (growth rate 0)"
OUTLINED = [withStroke(linewidth=3.2, foreground="white")]


def draw_lines(panel: Panel, lines: list[Floats], label: str, **style: Any) -> list[Artist]:
    for line in lines:
        panel.axes.plot(*line.T, **style)
    return [Line2D([], [], label=label, **style)] if lines else []


def vertical_lines(panel: Panel, method: str, label: str, **style: Any) -> list[Artist]:
    """A method's crossings on a curve's axis."""
    positions = panel.crossings_of(method)["critical"]
    return [panel.axes.axvline(position, label=label, **style) for position in positions]


def sharp_threshold(plane: Plane, panel: Panel, **style: Any) -> list[Artist]:
    style = {"color": INK, "linewidth": 1.6, "zorder": 5} | style
    if plane.y is None:
        return vertical_lines(panel, "growth_rate", SHARP_THRESHOLD, **style)
    return draw_lines(panel, level_lines(plane, panel, "growth_rate", 0), SHARP_THRESHOLD, **style)


def mark_points(plane: Plane, panel: Panel, where: Mask, label: str, **style: Any) -> list[Artist]:
    """At grid points; on a curve's figure, along its top edge."""
    if not where.any():
        return []
    style.update(linestyle="none", markersize=4.5, clip_on=False, zorder=6)
    across = np.sort(plane.x.values)[np.nonzero(where)[-1]]
    if plane.y is None:
        top = panel.axes.get_xaxis_transform()
        return [*panel.axes.plot(across, np.ones_like(across), transform=top, label=label, **style)]
    upward = np.sort(plane.y.values)[np.nonzero(where)[0]]
    return [*panel.axes.plot(across, upward, label=label, **style)]


def invalid_marks(plane: Plane, panel: Panel) -> list[Artist]:
    return mark_points(
        plane,
        panel,
        panel.values("n_invalid") > 0,
        "invalid paths left out",
        marker="^",
        color=PURPLE,
        markeredgecolor="white",
        markeredgewidth=0.5,
    )
