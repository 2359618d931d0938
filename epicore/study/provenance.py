"""Laying a dataset out over a study's axes, and stamping it with what made it."""

import platform
from functools import cache
from importlib import metadata

import numpy as np
import xarray as xr

from epicore import __version__
from epicore.storage.layout import unflatten
from epicore.storage.variables import (
    FORMAT_VERSION,
    LONG_NAMES,
    YIELDING_NAMES,
    criterion_variables,
)
from epicore.study.labels import axis_label
from epicore.study.study import Study

_LIBRARIES = ("numpy", "numba", "sympy", "scipy", "xarray", "netCDF4", "dask", "snakemake")


def over_axes(flat: xr.Dataset, study: Study) -> xr.Dataset:
    """`flat` holds every point of the study in order."""
    design = study.design
    if design.kind == "sweep":
        return unflatten(flat, {axis.name: axis.values for axis in design.axes})
    columns = {axis.name: ("point", axis.values) for axis in design.axes}
    return flat.assign_coords({"point": np.arange(design.size), **columns})


def stamp(dataset: xr.Dataset, study: Study) -> xr.Dataset:
    names = LONG_NAMES | {study.result_name(name): text for name, text in YIELDING_NAMES.items()}
    names = (
        YIELDING_NAMES | names | {axis.name: axis_label(study, axis) for axis in study.design.axes}
    )
    for criterion in study.model.criteria:
        names |= criterion_variables(criterion)
    for name, variable in dataset.variables.items():
        if "long_name" not in variable.attrs:
            variable.attrs["long_name"] = names[str(name)]
    return dataset.assign_attrs(
        format_version=FORMAT_VERSION,
        study_name=study.name,
        study=study.resolved_text,
        seed=study.spec.simulation.seed,
        versions=library_versions(),
    )


@cache
def library_versions() -> str:
    versions = {"epicore": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            continue
    return ", ".join(f"{name} {version}" for name, version in versions.items())
