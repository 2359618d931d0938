"""Ensembles from different starts approaching one law."""

import textwrap
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epicore.figures.details.panels import NO_VALID_PATH, blank, finish, note, number
from epicore.figures.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    VERMILION,
    legend_below,
    panel_grid,
    plain,
)
from epicore.study.study import Study

COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE)
_PANELS = {
    "distance": ("Laws, on independent noise", "Wasserstein distance, summed over states"),
    "gap": ("Paths, on the same noise", "mean gap, summed over states"),
}


def convergence(study: Study, detail: xr.Dataset) -> Figure:
    figure, panels = panel_grid(2, (3.5, 3.2))
    remarks = [f"paths in each ensemble: {int(detail['convergence_paths']):,}"]
    if lost := int(detail["convergence_invalid"]):
        remarks.append(f"{lost:,} invalid paths left out")
    finish(figure, study, detail, *remarks)  # before the curves, whose legend is ordered below
    for axes, name in zip(panels, _PANELS, strict=True):
        _draw_curves(axes, detail, name)
    handles = [handle for axes in panels for handle in axes.get_legend_handles_labels()[0]]
    legend_below(figure, sorted(handles, key=lambda h: not str(h.get_label()).startswith("start")))
    return figure


def _draw_curves(axes: Axes, detail: xr.Dataset, name: str) -> None:
    times, floor = detail["convergence_time"].to_numpy(), detail[f"{name}_floor"].to_numpy()
    curves = detail[name].to_numpy()
    title, label = _PANELS[name]
    if not (curves > 0).any():
        blank(axes, NO_VALID_PATH if np.isnan(curves).all() else "The starts are the same.")
        return
    # Past the floor there is nothing more to see, however long the horizon.
    least = np.fmax(2 * floor if name == "distance" else floor, detail["gap_floor"].to_numpy())
    reached = max(times[np.argmin(np.append(c[:-1] > least[:-1], False))] for c in curves)
    end = min(times[-1], 2 * reached if name == "distance" else reached) or times[-1]
    shown = times <= end
    rates = []
    for index, colour in zip(range(len(curves)), cycle(COLOURS)):
        start = detail.isel(start=index)
        curve = np.where(curves[index] > detail["gap_floor"].to_numpy(), curves[index], np.nan)
        axes.plot(times[shown], curve[shown], color=colour, label=_start_label(start, index))
        if np.isnan(rate := float(start[f"{name}_rate"])):
            rates.append(f"{index + 1}: none measurable")
            continue
        rates.append(f"{index + 1}: {number(rate, 2)}")
        ends = np.array([start[f"{name}_first"], start[f"{name}_last"]])
        fitted = np.exp(float(start[f"{name}_intercept"]) - rate * ends)
        axes.plot(ends, fitted, "--", color=INK, lw=1.1, zorder=3, label="exponential fit")
    axes.set(yscale="log", xlabel="time $t$", ylabel=label, xlim=(0, end))
    if name == "distance" and (floor[shown] > 0).any():
        bottom = min(axes.get_ylim()[0], np.median(floor[shown & (floor > 0)]) / 3)
        axes.fill_between(times[shown], floor[shown], color=PALE, lw=0, label="sampling floor")
        axes.set_ylim(bottom=bottom)
    note(axes, title, textwrap.fill(f"rate from start {'; '.join(rates)}", 56))


def _start_label(start: xr.Dataset, index: int) -> str:
    pairs = zip(start["state"].to_numpy(), start["other_start"].to_numpy(), strict=True)
    values = ", ".join(f"{state} {value:.3g}" for state, value in pairs)
    return plain(textwrap.shorten(f"start {index + 1}: {values}", 70, placeholder=" ..."))
