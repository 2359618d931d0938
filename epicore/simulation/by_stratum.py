"""Each compartment's cells as variables of their own, with the strata as labelled dimensions."""

import numpy as np
import xarray as xr

from epicore.arrays import Floats
from epicore.cells import total, union
from epicore.model.model import Model
from epicore.storage.variables import cell_variable


def cell_variables(model: Model, kind: str, cells: Floats, *leading: str) -> xr.Dataset:
    """From [*leading, cell]. Stages are added up."""
    layout, result = model.layout, xr.Dataset()
    for name, value in layout.unpack(cells, model.states).items():
        if strata := layout.strata(name):
            kept = total(value, strata)
            array = xr.Variable((*leading, *union(strata)), np.asarray(kept.data))
            attributes = {"long_name": f"{kind} of {name} in each cell", "compartment": name}
            result[cell_variable(name, kind)] = array.transpose(*leading, *strata)
            result[cell_variable(name, kind)].attrs = attributes
            for stratum in strata:
                labels = np.array(layout.labels[stratum])
                result.coords[stratum] = (stratum, labels, {"long_name": f"level of {stratum}"})
    return result
