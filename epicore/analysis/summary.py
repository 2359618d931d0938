"""The summary: simulated statistics, growth rates, R0 and criteria side by side."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from epicore.model.equations import system_of
from epicore.simulation.schemes import SCHEMES
from epicore.storage.layout import over_axes
from epicore.storage.provenance import stamp
from epicore.study.study import Study
from epicore.threshold.criteria import contradicted, evaluate_criterion
from epicore.threshold.linearisation import linearise
from epicore.threshold.reproduction import reproduction_number, why_no_reproduction_number
from epicore.threshold.status import FLAG_ATTRIBUTES

POINTS_AT_ONCE = 65_536
GROWTH_VARIABLES = ["growth_rate", "growth_rate_se", "growth_rate_status"]


def assemble_summary(
    study: Study, simulated: xr.Dataset | None, thresholds: Iterable[xr.Dataset]
) -> xr.Dataset:
    """`simulated` is over `point`; a sensitivity study may have none, or no thresholds."""
    flat = xr.Dataset() if simulated is None else simulated
    flat = flat.assign(_formulas(study))
    if np.isnan(flat["R0"]).any():
        flat["R0"].attrs["comment"] = why_no_reproduction_number(study.model)
    if parts := [part[GROWTH_VARIABLES] for part in thresholds]:
        order = np.argsort(np.concatenate([part["point"] for part in parts]))
        for name in GROWTH_VARIABLES:
            flat[name] = ("point", np.concatenate([part[name] for part in parts])[order])
        flat["growth_rate_status"].attrs |= FLAG_ATTRIBUTES
        if linearise(study.model).depends_on_time:
            flat["growth_rate"].attrs["comment"] = _meaning_under_forcing(study)
        _flag_contradictions(study, flat)
    scheme = SCHEMES[study.spec.simulation.scheme]
    flat.attrs["strong_order"] = scheme.strong_order_on(system_of(study.model))
    return stamp(over_axes(flat, study), study)


def _meaning_under_forcing(study: Study) -> str:
    end = study.spec.growth.t_end or study.spec.simulation.t_end
    return (
        f"The rates change with t, so the growth rate is a small infection's average from "
        f"t = {end / 2:g} to {end:g}. It is the long-run rate if that stretch holds whole periods "
        "of any season, and starts once the uninfected have settled after any intervention."
    )


def _formulas(study: Study) -> dict[str, tuple[str, np.ndarray]]:
    chunks = []
    for first in range(0, study.design.size, POINTS_AT_ONCE):
        points = study.points(range(first, min(first + POINTS_AT_ONCE, study.design.size)))
        chunk: dict[str, np.ndarray] = {"R0": reproduction_number(study.model, points)}
        for name in study.model.criteria:
            chunk[name], chunk[f"{name}_holds"] = evaluate_criterion(
                study.model, name, chunk | points
            )
        chunks.append(chunk)
    return {
        name: ("point", np.concatenate([chunk[name] for chunk in chunks])) for name in chunks[0]
    }


def _flag_contradictions(study: Study, flat: xr.Dataset) -> None:
    rate, error = flat["growth_rate"].to_numpy(), flat["growth_rate_se"].to_numpy()
    anywhere = np.zeros(len(rate), dtype=bool)
    for name, criterion in study.model.criteria.items():
        wrong = contradicted(criterion.claim, flat[f"{name}_holds"].to_numpy(), rate, error)
        flat[f"{name}_contradicted"] = ("point", wrong)
        anywhere |= wrong
    flat["contradiction"] = ("point", anywhere)


def summary_table(summary: xr.Dataset) -> pd.DataFrame:
    """A row a point. A variable over compartments has a column for each, as `final_mean.S`."""
    like = summary["R0"]
    columns = {}
    for name in [*like.dims, *like.coords, *summary.data_vars]:
        array = summary[name]
        inner = next((dim for dim in array.dims if dim not in like.dims), None)
        parts = (
            {f"{name}.{x}": array.sel({inner: x}) for x in array[inner].to_numpy()}
            if inner
            else {name: array}
        )
        for label, part in parts.items():
            columns[label] = part.variable.set_dims(like.sizes).to_numpy().ravel()
    return pd.DataFrame(columns, copy=False)
