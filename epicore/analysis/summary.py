"""The summary: simulated statistics, growth rates, R0 and criteria side by side."""

from collections.abc import Iterable

import pandas as pd
import xarray as xr

from epicore.model.equations import system_of
from epicore.schemes import SCHEMES
from epicore.study.provenance import over_axes, stamp
from epicore.study.study import Study
from epicore.threshold.variables import threshold_variables


def assemble_summary(
    study: Study, simulated: xr.Dataset | None, thresholds: Iterable[xr.Dataset]
) -> xr.Dataset:
    """`simulated` is over `point`; a sensitivity study may have none, or no thresholds."""
    flat = xr.Dataset() if simulated is None else simulated
    flat = flat.assign(threshold_variables(study, thresholds).data_vars)
    scheme = SCHEMES[study.spec.simulation.scheme]
    flat.attrs["strong_order"] = scheme.strong_order_on(system_of(study.model))
    return stamp(over_axes(flat, study), study)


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
