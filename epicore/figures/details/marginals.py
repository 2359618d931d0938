"""Each quantity's law at the end of the horizon."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epicore.arrays import Floats
from epicore.figures.details.panels import (
    blank,
    end_time,
    finish,
    note,
    number,
    path_count,
    quantity_label,
    quantity_panels,
)
from epicore.figures.details.samples import Sample, final_samples
from epicore.figures.style import BLUE, INK, SKY, VERMILION
from epicore.study.study import Study

CURVE_POINTS = 300
MOST_KERNELS = 20_000


def histograms(study: Study, detail: xr.Dataset) -> Figure:
    return _marginals(study, detail, _histogram)


def densities(study: Study, detail: xr.Dataset) -> Figure:
    return _marginals(study, detail, _density)


def _marginals(
    study: Study, detail: xr.Dataset, draw: Callable[[Axes, Sample, xr.Dataset], None]
) -> Figure:
    figure, panels = quantity_panels(detail)
    samples = final_samples(detail)
    for axes, name, data in panels:
        sample = samples[name]
        if reason := sample.why_no_density:
            blank(axes, reason)
            axes.set_xlabel(quantity_label(study, name))
        else:
            draw(axes, sample, data)
            axes.set(xlabel=quantity_label(study, name, sample.log), ylabel="density")
            axes.set_ylim(bottom=0)
            axes.locator_params(nbins=5)
    return finish(figure, study, detail, end_time(detail), path_count(detail))


def _histogram(axes: Axes, sample: Sample, data: xr.Dataset) -> None:
    bins = int(np.clip(np.sqrt(len(sample.shown)), 5, 60))
    counts, edges = np.histogram(sample.shown, bins, sample.span)
    heights = counts / len(sample.values) / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=SKY, label="simulated")
    kind, words = data["law"].item(), ""
    location, scale, shape = (float(data[f"law_{p}"]) for p in ("location", "scale", "shape"))
    if kind == "constant":
        words = f"tends to {number(location)}"
    elif kind != "unknown":
        from scipy import stats

        if kind == "normal":
            law, words = stats.norm(location, scale), f"normal({number(location)}, sd "
        else:
            law, words = stats.invgamma(shape, scale=scale), f"inverse gamma({number(shape)}, "
        words += f"{number(scale)})"
        grid = _grid(sample)
        density = law.pdf(10**grid) * 10**grid * np.log(10) if sample.log else law.pdf(grid)
        axes.plot(grid, density, color=INK, lw=1.3, label="long-run density from the equations")
    note(axes, words, sample.left_out)


def _grid(sample: Sample) -> Floats:
    low, high = sample.span
    margin = 0.08 * (high - low)
    first = low - margin if sample.log or low <= 0 else max(low - margin, low / 2)
    return np.linspace(first, high + margin, CURVE_POINTS)


def kernel_density(sample: Sample, grid: Floats) -> Floats:
    """Per unit of the axis, and as a share of all valid paths."""
    from scipy.stats import gaussian_kde

    shown, share = sample.shown[:MOST_KERNELS], len(sample.shown) / len(sample.values)
    if not sample.smooth_as_logs:
        return share * gaussian_kde(shown)(grid)
    return share * gaussian_kde(np.log(shown))(np.log(grid)) / grid


def _density(axes: Axes, sample: Sample, data: xr.Dataset) -> None:
    grid = _grid(sample)
    density = kernel_density(sample, grid)
    axes.fill_between(grid, density, color=SKY, alpha=0.35, lw=0)
    axes.plot(grid, density, color=BLUE, label="kernel estimate")
    marks = (
        ("mean", float(sample.values.mean()), VERMILION, "-"),
        ("long-run mean", float(data["limit"]), INK, "--"),
    )
    words = []
    for name, value, colour, style in marks:
        if np.isfinite(value):
            words.append(f"{name} {number(value)}")
            if value > 0 or not sample.log:
                place = np.log10(value) if sample.log else value
                axes.axvline(place, color=colour, ls=style, lw=1.2, label=name)
    note(axes, *words, sample.left_out)
