"""Who meets whom, and who infects whom."""

from itertools import islice, product

import numpy as np
from matplotlib.figure import Figure

from epicore.analysis.results import Results
from epicore.cells import primed
from epicore.figures.catalog import square_parameters
from epicore.figures.details.panels import only_message
from epicore.figures.groups.levels import SEASONS, draw_matrix, matrix_size, stacked
from epicore.figures.style import panel_grid, plain, symbol
from epicore.threshold.groups import Undefined, next_generation

MOST_SLICES = 4  # of a matrix that is over a third stratum


def contact_matrix(results: Results) -> Figure:
    model, base = results.study.model, results.study.values_at({})
    layout, panels, remarks = model.layout, [], []
    for name, stratum in square_parameters(model).items():
        square = (stratum, primed(stratum))
        others = [dim for dim in base[name].dims if dim not in square]
        table = base[name].data.transpose([base[name].dims.index(d) for d in (*others, *square)])
        for place in islice(product(*map(range, table.shape[:-2])), MOST_SLICES):
            levels = [layout.labels[d.rstrip("'")][i] for d, i in zip(others, place, strict=True)]
            chosen = [f"{dim} = {level}" for dim, level in zip(others, levels, strict=True)]
            panels.append((name, stratum, chosen, table[place]))
        if (count := np.prod(table.shape[:-2])) > MOST_SLICES:
            remarks.append(f"the first {MOST_SLICES} of {count} matrices of {symbol(name)}")
    size = max(matrix_size(layout.labels[stratum]) for _, stratum, _, _ in panels)
    figure, grid = panel_grid(len(panels), size, columns=2)
    moving = {flow.by for flow in model.spec.flows if flow}
    for axes, (name, stratum, chosen, matrix) in zip(grid, panels, strict=True):
        described = model.described(name)
        unit = f" ({plain(described.unit)})" if described.unit else ""
        draw_matrix(axes, matrix, layout.labels[stratum], f"{symbol(name)}[$i$, $j$]{unit}")
        axes.set_title(plain(", ".join([described.description or name, *chosen])))
        origin, goal = ("from ", "to ") if name in moving else ("", "")
        axes.set_ylabel(f"{origin}{plain(stratum)}, row $i$")
        axes.set_xlabel(f"{goal}{plain(stratum)}, column $j$")
    if remarks:
        figure.suptitle("; ".join(remarks), fontsize="medium")
    return figure


def who_infects_whom(results: Results) -> Figure:
    try:
        found = next_generation(results.study)
    except Undefined as reason:
        return only_message(str(reason))
    figure, grid = stacked([matrix_size(labels) for labels, _ in found.by_stratum.values()])
    for axes, (stratum, (labels, matrix)) in zip(grid, found.by_stratum.items(), strict=True):
        draw_matrix(axes, matrix, labels, "new cases in $i$ per case in $j$")
        axes.set_ylabel(f"{plain(stratum)} of the new cases, $i$")
        axes.set_xlabel(f"{plain(stratum)} of the case that infects, $j$")
    heading = f"At the base point, spectral radius $R_0$ = {found.radius:.4g}"
    if found.seasonal:
        heading = (
            f"At the base point; {SEASONS},\n"
            f"so the spectral radius, {found.radius:.4g}, may differ from $R_0$"
        )
    figure.suptitle(heading, fontsize="medium")
    return figure
