"""From a flat `point` dimension to the study's own dimensions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from epicore.study.study import Study


def over_axes(flat: xr.Dataset, study: Study) -> xr.Dataset:
    """`flat` holds every point of the study in order."""
    design = study.design
    if design.kind == "sweep":
        return unflatten(flat, {axis.name: axis.values for axis in design.axes})
    columns = {axis.name: ("point", axis.values) for axis in design.axes}
    return flat.assign_coords({"point": np.arange(design.size), **columns})


def unflatten(flat: xr.Dataset, axes: Mapping[str, Any]) -> xr.Dataset:
    """Replace `point`, each variable's first dimension, by the axes, the first slowest."""
    shape = tuple(len(values) for values in axes.values())
    shaped = flat.drop_dims("point").assign_coords(axes)
    for name, array in flat.data_vars.items():
        values = array.to_numpy().reshape(shape + array.shape[1:])
        shaped[name] = ((*axes, *array.dims[1:]), values, array.attrs)
    return shaped
