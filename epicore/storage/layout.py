"""From a flat `point` dimension to the study's own dimensions."""

from collections.abc import Mapping
from typing import Any

import xarray as xr


def unflatten(flat: xr.Dataset, axes: Mapping[str, Any]) -> xr.Dataset:
    """Replace `point`, each variable's first dimension, by the axes, the first slowest."""
    shape = tuple(len(values) for values in axes.values())
    shaped = flat.drop_dims("point").assign_coords(axes)
    for name, array in flat.data_vars.items():
        values = array.to_numpy().reshape(shape + array.shape[1:])
        shaped[name] = ((*axes, *array.dims[1:]), values, array.attrs)
    return shaped
