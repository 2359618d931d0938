"""`epicore.simulate`: a whole study in one process."""

import psutil
import xarray as xr
from tqdm import tqdm

from epicore.errors import EpicoreError
from epicore.simulation.ensemble import simulate_points
from epicore.study.provenance import over_axes, stamp
from epicore.study.size import bytes_a_point
from epicore.study.study import Study

SECONDS_BEFORE_PROGRESS = 3


def simulate(study: Study, *, cores: int = 1, progress: bool = True) -> xr.Dataset:
    """Every path of a study: the axes' dimensions, then `path`, then `compartment`.

    The numbers are those of the workflow, whatever `cores` is. A long run shows a progress bar on
    a terminal unless `progress` is false. Raises `InvalidPathError` if a path turns negative or
    not finite, unless the study sets `simulation.on_invalid: flag`.
    """
    if not isinstance(study, Study):
        raise TypeError("simulate takes a study: simulate(epicore.load_study(path))")
    if cores < 1:
        raise ValueError(f"cores must be at least 1, not {cores}")
    simulation, size = study.spec.simulation, study.design.size
    needed = size * bytes_a_point(study, simulation.paths)
    if needed > psutil.virtual_memory().total:
        raise EpicoreError(
            f"{study.source}: its paths need {needed / 1e9:,.0f} GB, more than this machine has.\n"
            "    Run it with `epicore run`, which keeps them on disk."
        )
    with tqdm(
        total=size * simulation.paths * simulation.steps,
        unit=" path-steps",
        unit_scale=True,
        delay=SECONDS_BEFORE_PROGRESS,
        disable=None if progress else True,
    ) as bar:
        ensemble = simulate_points(study, range(size), range(simulation.paths), cores, bar.update)
    return stamp(over_axes(ensemble, study), study)
