"""The group in which an intervention lowers the growth rate most."""

import numpy as np
from matplotlib.figure import Figure

from epicore.analysis.results import Results
from epicore.arrays import Mask
from epicore.figures.details.panels import only_message
from epicore.figures.groups.levels import SEASONS, extent, margin, name_rows, stacked
from epicore.figures.style import BLUE, GREY, SKY, plain, symbol
from epicore.threshold.groups import Undefined, leverage

MOST_NAMED = 3  # of groups that tie
MOST_NUMBERED = 20


def quarantine_by_group(results: Results) -> Figure:
    try:
        found = leverage(results.study)
    except Undefined as reason:
        return only_message(str(reason))
    names, layout = " and ".join(map(symbol, found.parameters)), results.study.model.layout
    # A parameter such as a transmission rate helps by falling.
    helps = next(iter(found.by_stratum.values())).values.sum() <= 0
    if found.parameters:
        action = f"{'Raising' if helps else 'Lowering'} {names}"
        unit = f"unit {'rise' if helps else 'fall'} in {names}"
    else:
        action = "Extra removal"
        unit = f"unit of extra removal rate from {', '.join(map(symbol, found.infectious))}"
    sizes = [(4.6 + margin(g.labels), extent(g.labels, 1.3) + 1) for g in found.by_stratum.values()]
    figure, grid = stacked(sizes)
    for axes, (stratum, (labels, slopes)) in zip(grid, found.by_stratum.items(), strict=True):
        falls = (-slopes if helps else slopes) + 0.0
        best = np.isclose(falls, falls.max(), rtol=1e-5, atol=0) & (falls > 0)
        bars = axes.barh(range(len(labels)), falls, 0.7, color=np.where(best, BLUE, SKY))
        if len(labels) <= MOST_NUMBERED:
            texts = [f"{fall:.3g}".replace("-", "−") for fall in falls]
            axes.bar_label(bars, texts, padding=3, fontsize=8)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.margins(x=0.18)
        name_rows(axes, stratum, labels)
        by_level = all(stratum in layout.dims(name) for name in found.parameters)
        where = "in that group alone" if by_level else "as it acts on that group's cases alone"
        axes.set_xlabel(f"fall in the noiseless growth rate\nper {unit},\n{where}")
        axes.set_title(f"{action} {_verdict(stratum, labels, best, by_level)}", loc="left")
    figure.suptitle(f"At the base point{f'; {SEASONS}' * found.seasonal}", fontsize="medium")
    return figure


def _verdict(stratum: str, labels: tuple[str, ...], best: Mask, by_level: bool) -> str:
    names = [f"{stratum} {label}" if label.isdigit() else label for label in labels]
    named = [plain(names[index]) for index in np.flatnonzero(best)]
    where = "in" if by_level else "through the cases in"
    if not named:
        return "lowers the growth rate in no group"
    if len(named) == len(labels) > 1:
        return "does as much in one group as in any other"
    more = f" and {len(named) - MOST_NAMED} more" if len(named) > MOST_NAMED else ""
    return f"does most {where} {', '.join(named[:MOST_NAMED])}{more}"
