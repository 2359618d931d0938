"""The joint law of each pair of states at the end of the horizon."""

from itertools import combinations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from epicore.figures.details.panels import (
    NO_VALID_PATH,
    blank,
    end_time,
    finish,
    only_message,
    path_count,
    quantity_label,
)
from epicore.figures.details.samples import Sample, final_samples
from epicore.figures.style import BLUE, GREY, SKY, legend_below
from epicore.study.study import Study

REGIONS = {0.95: "#D3EAF8", 0.8: SKY, 0.5: BLUE}
MOST_STATES = 10
MOST_PATHS = 4096
FEWEST_FOR_CONTOURS = 30
ON_A_LINE = 0.995  # a correlation at which the density is thinner than the grid
GRID_POINTS = 70


def joint_densities(study: Study, detail: xr.Dataset) -> Figure:
    states = study.model.states[:MOST_STATES]
    if len(states) < 2:
        return only_message("The model has one state, so there is no pair to draw.")
    if not detail["n_paths"]:
        return only_message(NO_VALID_PATH)
    samples, side = final_samples(detail), len(states) - 1
    inches = max(4, 1.75 * side + 0.8)
    figure = Figure(figsize=(inches, inches), layout="constrained")
    grid = figure.add_gridspec(side, side)
    smoothed = False
    for (column, x), (row, y) in combinations(enumerate(states), 2):
        axes = figure.add_subplot(grid[row - 1, column])
        reasons = [f"{n}: {why}" for n in (x, y) if (why := samples[n].why_no_density)]
        if reasons:
            blank(axes, reasons[0], 18)
        else:
            smoothed |= _draw_pair(axes, samples[x], samples[y])
        if row == side:
            axes.set_xlabel(quantity_label(study, x, samples[x].log, words=False))
        if column == 0:
            axes.set_ylabel(quantity_label(study, y, samples[y].log, words=False))
    remarks = [end_time(detail), path_count(detail)]
    remarks += [
        f"{name} {samples[name].left_out}"
        for name in states
        if samples[name].left_out and not samples[name].why_no_density
    ]
    if len(study.model.states) > MOST_STATES:
        remarks.append(f"the first {MOST_STATES} of {len(study.model.states)} states")
    if smoothed:
        regions = [Patch(color=c, label=f"{share:.0%} of paths") for share, c in REGIONS.items()]
        legend_below(figure, regions[::-1], columns=3)
    return finish(figure, study, detail, *remarks)


def _draw_pair(axes: Axes, x: Sample, y: Sample) -> bool:
    """Whether there was enough spread for contours; if not, the paths are drawn as dots."""
    from scipy.stats import gaussian_kde, pearsonr

    both = np.stack([x.drawn, y.drawn])
    both = both[:, ~np.isnan(both).any(axis=0)][:, :MOST_PATHS]
    spans = np.array([x.span, y.span])
    spans += 0.1 * np.diff(spans) * [-1, 1]
    axes.set(xlim=spans[0], ylim=spans[1])
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize="small")
    logged = np.array([x.smooth_as_logs, y.smooth_as_logs])

    def smoothable(points: np.ndarray) -> np.ndarray:
        return np.stack([np.log(v) if log else v for v, log in zip(points, logged, strict=True)])

    enough = both.shape[1] >= FEWEST_FOR_CONTOURS and np.ptp(both, axis=1).all()
    if not enough or any(abs(pearsonr(*v).statistic) > ON_A_LINE for v in (both, smoothable(both))):
        axes.plot(*both, ".", color=GREY, ms=1.5, rasterized=True)
        return False
    estimate = gaussian_kde(smoothable(both))

    def density(points: np.ndarray) -> np.ndarray:
        return estimate(smoothable(points)) / points[logged].prod(axis=0)

    lines = [
        np.geomspace(max(low, values.min() / 2), high, GRID_POINTS)
        if log
        else np.linspace(low, high, GRID_POINTS)
        for (low, high), values, log in zip(spans, both, logged, strict=True)
    ]
    mesh = np.array(np.meshgrid(*lines))
    heights, at_paths = density(mesh.reshape(2, -1)).reshape(mesh.shape[1:]), density(both)
    levels = np.quantile(at_paths, [1 - share for share in REGIONS])
    for level, colour in zip(levels, REGIONS.values(), strict=True):
        if level < heights.max():
            axes.contourf(*mesh, heights, [level, heights.max()], colors=[colour])
    axes.plot(*both[:, at_paths < levels[0]], ".", color=GREY, ms=1.5, rasterized=True)
    return True
