"""Axes whose ticks are levels, and panels that grow to fit them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from epicore.arrays import Floats
from epicore.figures.style import GREY, plain

MOST_LABELS = 100  # on an axis; of more, every few are named
MOST_NUMBERED = 8  # rows of a matrix whose entries are written out
SEASONS = "rates are averaged over the seasons"


def extent(labels: Sequence[str], least: float = 2.4) -> float:
    """Inches along an axis."""
    return max(least, 0.09 * min(len(labels), MOST_LABELS), 0.17 * min(len(labels), 20))


def margin(labels: Sequence[str]) -> float:
    """Inches beside an axis."""
    return 0.5 + 0.07 * max(map(len, labels))


def stacked(sizes: Sequence[tuple[float, float]]) -> tuple[Figure, list[Axes]]:
    """Panels one above another, each of its own height."""
    widths, heights = zip(*sizes, strict=True)
    figure = Figure(figsize=(max(*widths, 5.2), sum(heights) + 0.4), layout="constrained")
    grid = figure.subplots(len(sizes), squeeze=False, height_ratios=heights)
    return figure, list(grid[:, 0])


def name_levels(axis: Axis, labels: Sequence[str]) -> None:
    places = range(0, len(labels), -(-len(labels) // MOST_LABELS))
    size = 8.5 if len(places) <= 20 else 5.5
    upright = axis.axis_name == "x" and len(labels) * (max(map(len, labels)) + 1) > 30  # type: ignore[attr-defined]
    texts = [plain(labels[place]) for place in places]
    axis.set_ticks(places, texts, fontsize=size, rotation=90 * upright)
    axis.set_tick_params(length=2)


def name_rows(axes: Axes, stratum: str, labels: Sequence[str]) -> None:
    name_levels(axes.yaxis, labels)
    axes.set(ylim=(len(labels) - 0.5, -0.5), ylabel=plain(stratum))


def matrix_size(labels: Sequence[str]) -> tuple[float, float]:
    side = extent(labels, least=2.8) + margin(labels)
    return side + 1.2, side + 0.3


def draw_matrix(axes: Axes, matrix: Floats, labels: Sequence[str], meaning: str) -> None:
    """As it is written: the first row at the top."""
    largest, signed = np.abs(matrix).max() or 1, matrix.min() < 0
    image = axes.imshow(
        matrix,
        cmap="RdBu_r" if signed else "Blues",
        vmin=-largest if signed else 0,
        vmax=largest,
        interpolation="nearest",
    )
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=meaning)
    name_levels(axes.xaxis, labels)
    name_levels(axes.yaxis, labels)
    for (row, column), value in np.ndenumerate(matrix) if len(labels) <= MOST_NUMBERED else ():
        colour = "white" if abs(value) > 0.55 * largest else "black" if value else GREY
        text = f"{value:.{3 if len(labels) < 6 else 2}g}".replace("-", "−")
        size = 8 if len(labels) < 6 else 6
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=size)
