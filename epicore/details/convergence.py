"""How fast ensembles from different starts approach one law.

Two ensembles on the same noise look closer than their laws can be shown to be, and two on
independent noise never look closer than sampling allows. So both are measured.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from epicore.arrays import Floats, Points, join_points, select_points
from epicore.cells import dims_of, total
from epicore.compiler.program import LANES
from epicore.details.sampling import Mean, paths_at_once, sampled_run
from epicore.model.model import Model
from epicore.simulation.paths import run_paths
from epicore.study.schema import DetailSpec
from epicore.study.study import Study

EVEN_TIMES = 201
CLEAR_OF_NOISE = 4  # nearer than this, sampling noise bends a curve
RESOLUTION = 1e-11  # of a difference between states, as a share of their size
FEWEST_TIMES = 4
LEAST_FALL = 2  # over the fitted stretch; a plateau has no rate


class Fit(NamedTuple):
    """distance = exp(intercept - rate * t) from `first` to `last`."""

    rate: float = np.nan
    intercept: float = np.nan
    first: float = np.nan
    last: float = np.nan


def measure_convergence(study: Study, detail: DetailSpec) -> xr.Dataset:
    model, own = study.model, study.points_at(detail.at)
    others = detail.other_starts or default_starts(model, select_points(own, 0))
    each = [own, *(study.points_at({**detail.at, **start}) for start in others)]
    points = join_points(each)

    run = sampled_run(study, EVEN_TIMES).flagging()
    run = replace(run, simulation=run.simulation.model_copy(update={"noise": "shared"}))
    times = run.sample_times
    count = min(run.simulation.paths, paths_at_once(len(each) * len(times) * len(model.states)))
    base, *ensembles = run_paths(run, points, range(count)).samples
    unused = -(-count // LANES) * LANES
    reference = run_paths(run, own, range(unused, unused + count)).samples[0]

    size = _mean_gap(base, np.zeros_like(base)).value
    rounding = RESOLUTION * np.maximum.accumulate(size)
    floor = law_distance(base, reference)
    distance = np.array([law_distance(other, reference) for other in ensembles])
    gaps = [_mean_gap(other, base) for other in ensembles]
    lost = sum(int(np.isnan(paths[:, 0, 0]).sum()) for paths in (base, reference, *ensembles))
    starts = np.stack([total(points[name][1:]) for name in model.states], axis=1)
    over = ("start", "convergence_time")
    measured = xr.Dataset(
        {
            "other_start": (("start", "state"), starts),
            "distance": (over, distance),
            "gap": (over, np.array([gap.value for gap in gaps])),
            "distance_floor": ("convergence_time", floor),
            "gap_floor": ("convergence_time", rounding),
            "convergence_paths": count,
            "convergence_invalid": lost,
        },
        coords={"convergence_time": times, "state": list(model.states)},
    )
    # Late on, a few paths make up the whole mean gap, and its standard error says so.
    noise = {"distance": [floor] * len(gaps), "gap": [gap.standard_error for gap in gaps]}
    for name, levels in noise.items():
        least = np.fmax(CLEAR_OF_NOISE * np.array(levels), rounding)
        curves = zip(measured[name].to_numpy(), least, strict=True)
        fits = np.array([fit_decay(times, *curve) for curve in curves])
        for part, values in zip(Fit._fields, fits.T, strict=True):
            measured[f"{name}_{part}"] = ("start", values)
    return measured


def default_starts(model: Model, point: Points) -> list[dict[str, Any]]:
    """A larger and a smaller infection. The total is kept: a closed model never forgets it."""
    start = {name: point[name] for name in model.compartments}
    fewer = start | {name: start[name] / 10 for name in model.infected}
    uninfected = [name for name in start if name not in model.infected]
    if not uninfected:  # nothing says how large the infection may be
        return [start | {name: start[name] / 2 for name in model.infected}, fewer]
    pool = max(uninfected, key=lambda name: total(start[name]))
    more = start | {pool: start[pool] / 2}

    def moved(amount: Any, into: str) -> Any:
        """Evenly among the cells that it has and the amount has not."""
        kept = total(amount, model.layout.dims(into))
        return kept / total(0 * start[into] + 1, dims_of(kept))

    for name in model.infected:
        fewer[pool] = fewer[pool] + moved(start[name] - fewer[name], pool)
        more[name] = start[name] + moved(start[pool] / 2 / len(model.infected), name)
    return [more, fewer]


def law_distance(one: Floats, other: Floats) -> Floats:
    """The sum over states of the 1-Wasserstein distance between marginals, at each time.

    Both are [path, time, state]. In one dimension the best pairing is by rank.
    """
    one, other = (paths[~np.isnan(paths[:, 0, 0])] for paths in (one, other))
    count = min(len(one), len(other))
    return _mean_gap(np.sort(one[:count], axis=0), np.sort(other[:count], axis=0)).value


def _mean_gap(one: Floats, other: Floats) -> Mean:
    gaps, mean = np.abs(one - other).sum(axis=2), Mean(one.shape[1])
    mean.add(gaps[~np.isnan(gaps[:, 0])])
    return mean


def fit_decay(times: Floats, curve: Floats, least: Floats) -> Fit:
    """Fit the later half of the fall from the curve's peak to `least`: fast modes go first."""
    clear = curve > least
    if not clear.any():
        return Fit()
    peak = int(np.argmax(np.where(clear, curve, 0)))
    stop = peak + int(np.argmin(np.append(clear[peak:], False)))
    first = int(np.searchsorted(times, (times[peak] + times[stop - 1]) / 2))
    if stop - first < FEWEST_TIMES:
        return Fit()
    slope, intercept = np.polyfit(times[first:stop], np.log(curve[first:stop]), 1)
    if -slope * (times[stop - 1] - times[first]) < np.log(LEAST_FALL):
        return Fit()
    return Fit(-slope, intercept, times[first], times[stop - 1])
