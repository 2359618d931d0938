"""A study's paths at some points, as a dataset over `point` and `path`."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from epicore.arrays import Points
from epicore.simulation.by_stratum import cell_variables
from epicore.simulation.engines import choose_engine
from epicore.simulation.invalid import explain_invalid
from epicore.simulation.paths import FoundInvalid, PathRun, Paths, observed, run_paths
from epicore.study.study import Study

SAMPLED_VALUES_AT_ONCE = 10_000_000


def path_run(study: Study, times: int = 0) -> PathRun:
    """The study's run, keeping each path's state at up to `times` evenly spread steps."""
    simulation = study.spec.simulation
    steps = np.unique(np.rint(np.linspace(0, simulation.steps, times)).astype(int))
    return PathRun(
        study.model, simulation, study.spec.extinction.threshold, 0, tuple(steps.tolist())
    )


def checked_paths(
    study: Study,
    run: PathRun,
    points: Points,
    paths: range,
    cores: int = 1,
    progress: Callable[[int], object] = lambda path_steps: None,
) -> Paths:
    """`run_paths`, with an invalid path explained to the user."""
    try:
        return run_paths(run, points, paths, cores, progress)
    except FoundInvalid as found:
        raise explain_invalid(study, run, points, found) from None


def simulate_points(
    study: Study,
    indices: range,
    paths: range,
    cores: int = 1,
    progress: Callable[[int], object] = lambda path_steps: None,
) -> xr.Dataset:
    record = study.spec.record
    wants_samples = record.quantiles or record.trajectories > paths.start
    run = path_run(study, record.times if wants_samples else 0)
    sampled_a_point = len(paths) * len(run.sample_steps) * len(study.model.states)
    at_once = max(1, SAMPLED_VALUES_AT_ONCE // sampled_a_point) if wants_samples else len(indices)
    parts = []
    for first in range(0, len(indices), at_once):
        points = study.points(indices[first : first + at_once])
        result = checked_paths(study, run, points, paths, cores, progress)
        parts.append(_ends(study, points, result).merge(_recorded(study, run, result, paths)))
    ensemble = parts[0] if len(parts) == 1 else xr.concat(parts, "point")
    axes = {name: ("point", values) for name, values in study.design.coordinates(indices).items()}
    ensemble = ensemble.assign_coords({"point": np.array(indices), "path": np.array(paths), **axes})
    return ensemble.assign_attrs(engine=choose_engine(run.simulation.engine).name)


def _ends(study: Study, points: Points, result: Paths) -> xr.Dataset:
    model, each = study.model, ("point", "path")
    split = len(model.compartments)
    ends = xr.Dataset(
        {
            "final": ((*each, "compartment"), result.final[..., :split]),
            "time_average": ((*each, "compartment"), result.time_average[..., :split]),
            "fadeout_time": (each, result.fadeout_time),
            "invalid": (each, result.invalid),
        },
        coords={"compartment": list(model.compartments)},
    )
    ends.coords["infected"] = ("compartment", np.isin(model.compartments, model.infected))
    ends.attrs["extinction_threshold"] = study.spec.extinction.threshold
    if model.processes:
        ends.coords["process"] = list(model.processes)
        ends["process_final"] = ((*each, "process"), result.final[..., split:])
        ends["process_time_average"] = ((*each, "process"), result.time_average[..., split:])
    if model.outputs:
        ends.coords["output"] = list(model.outputs)
        run = replace(path_run(study), watched=tuple(model.outputs.values()))
        cells = result.final_cells if model.is_structured else result.final
        outputs = observed(run, points, cells, run.simulation.t_end)[..., len(model.states) :]
        ends["output_final"] = (
            (*each, "output"),
            np.where(result.invalid[..., None], np.nan, outputs),
        )
    if model.is_structured:
        ends.update(cell_variables(model, "final", result.final_cells, *each))
        ends.update(cell_variables(model, "time_average", result.average_cells, *each))
    return ends


def _recorded(study: Study, run: PathRun, result: Paths, paths: range) -> xr.Dataset:
    record, recorded = study.spec.record, xr.Dataset()
    if not run.sample_steps:
        return recorded
    samples = result.samples[..., : len(study.model.compartments)]
    recorded.coords["time"] = run.sample_times
    if traced := range(paths.start, min(paths.stop, record.trajectories)):
        recorded.coords["traced_path"] = np.array(traced)
        dims = ("point", "traced_path", "time", "compartment")
        recorded["trajectory"] = (dims, samples[:, : len(traced)].copy())
    if record.quantiles:
        recorded.coords["quantile"] = record.quantiles
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no valid path
            bands = np.nanquantile(samples, record.quantiles, axis=1)
        recorded["band"] = (("point", "quantile", "time", "compartment"), bands.swapaxes(0, 1))
    return recorded
