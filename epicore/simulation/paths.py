"""Running paths at some points, and what is kept of them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from epicore.arrays import Floats, Indices, Mask, Points, count_points, select_points
from epicore.compiler.program import LANES, STEP_SIZE
from epicore.model.equations import FixedPowers, group_by_powers
from epicore.model.model import Model
from epicore.simulation.batch import Batch
from epicore.simulation.engines import choose_engine
from epicore.simulation.noise import Streams
from epicore.simulation.path_program import FADEOUT, LOWEST, THRESHOLD, path_program, sum_row
from epicore.storage.digest import digest
from epicore.study.schema import SimulationSpec

STEPS_BETWEEN_CHECKS = 2048


@dataclass(frozen=True)
class PathRun:
    """Everything but the point that decides a path."""

    model: Model
    simulation: SimulationSpec
    threshold: float
    halvings: int = 0  # of the step, on the same Brownian paths
    sample_steps: tuple[int, ...] = ()  # steps at which to keep every path's state

    @property
    def steps(self) -> int:
        return self.simulation.steps << self.halvings

    @property
    def step_size(self) -> float:
        return self.simulation.t_end / self.steps

    @property
    def sample_times(self) -> Floats:
        return np.array(self.sample_steps) * self.step_size

    def flagging(self) -> "PathRun":
        return replace(self, simulation=self.simulation.model_copy(update={"on_invalid": "flag"}))


@dataclass
class Paths:
    """Arrays of [point, path, ...]. An invalid path is NaN throughout."""

    final: Floats  # [..., state]
    time_average: Floats  # [..., state]
    fadeout_time: Floats
    invalid: Mask
    samples: Floats  # [..., sample, state]


@dataclass
class FoundInvalid(Exception):
    """Some points have an invalid path in one block; the first went wrong after `valid_until`."""

    points: list[int] = field(default_factory=list)
    path: int = 0
    valid_until: int = 0


def run_paths(
    run: PathRun,
    points: Points,
    paths: range,
    cores: int = 1,
    progress: Callable[[int], object] = lambda path_steps: None,
) -> Paths:
    """`paths` starts at a multiple of `LANES`. Raises `FoundInvalid` unless the run flags."""
    shape, states = (count_points(points), len(paths)), len(run.model.states)
    result = Paths(
        np.empty((*shape, states)),
        np.empty((*shape, states)),
        np.empty(shape),
        np.empty(shape, dtype=bool),
        np.empty((*shape, len(run.sample_steps), states)),
    )

    def work(piece: tuple[FixedPowers, Indices, range]) -> None:
        fixed, chosen, blocks = piece
        kept = range(blocks.start * LANES, min(blocks.stop * LANES, paths.stop))
        batch = start_batch(run, fixed, select_points(points, chosen), blocks)
        try:
            part = _finish(run, batch, kept, progress)
        except FoundInvalid as found:
            raise replace(found, points=chosen[found.points].tolist()) from None
        for name, values in vars(part).items():
            getattr(result, name)[chosen, kept.start - paths.start : kept.stop - paths.start] = (
                values
            )

    pieces = _pieces(run, points, range(paths.start // LANES, -(-paths.stop // LANES)), cores)
    first = next(pieces)
    if cores == 1:
        for piece in (first, *pieces):
            work(piece)
        return result
    start_batch(run, first[0], select_points(points, first[1]), first[2])  # compile just once
    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(work, (first, *pieces)))
    return result


def _pieces(
    run: PathRun, points: Points, blocks: range, cores: int
) -> Iterator[tuple[FixedPowers, Indices, range]]:
    engine = choose_engine(run.simulation.engine)
    for fixed, members in group_by_powers(run.model, points):
        # Split the points between cores only when there are too few blocks to go round.
        most_points = -(-len(members) // -(-cores // len(blocks)))
        if run.simulation.noise == "independent":
            most_points = 1
        for chosen, some_blocks in engine.batches(len(members), blocks, most_points):
            yield fixed, members[chosen], some_blocks


def start_batch(run: PathRun, fixed: FixedPowers, points: Points, blocks: range) -> Batch:
    model, simulation, size = run.model, run.simulation, count_points(points)
    streams = Streams(simulation.seed, halvings=run.halvings)
    if simulation.noise == "independent":
        # Keyed by what the point is, not by where it stands among the others.
        point = [float(points[name][0]) for name in model.inputs]
        streams = replace(streams, point_key=int(digest(point), 16))
    settings = {STEP_SIZE: np.full(size, run.step_size), THRESHOLD: np.full(size, run.threshold)}
    program = path_program(model, simulation.scheme, fixed)
    batch = choose_engine(simulation.engine)(program, {**points, **settings}, streams, blocks)
    for state in model.states:
        batch.row(state)[:] = points[state][:, None]
    infected = sum(points[name] for name in model.infected)
    batch.row(FADEOUT)[:] = np.where(infected < run.threshold, 0, np.inf)[:, None]
    return batch


def invalid_paths(batch: Batch, states: int) -> Mask:
    return ~(batch.row(LOWEST) >= 0) | ~np.isfinite(batch.rows[:states]).all(axis=0)


def _finish(run: PathRun, batch: Batch, kept: range, progress: Callable[[int], object]) -> Paths:
    count, half = len(run.model.states), run.steps // 2
    first_sum = batch.program.rows.index(sum_row(run.model.states[0]))
    state, sums = batch.rows[:count], batch.rows[first_sum : first_sum + count]
    samples = np.empty((len(run.sample_steps), *state.shape))
    sample_at = {step: index for index, step in enumerate(run.sample_steps)}
    valid_until = 0
    for stop in sorted({*range(0, run.steps, STEPS_BETWEEN_CHECKS), half, run.steps, *sample_at}):
        progress((stop - batch.steps_done) * state.shape[1] * len(kept))
        batch.run_to(stop)
        if stop == half:
            sums[:] = state / 2  # the trapezoid rule gives each end half the weight
            batch.tallying = True
        if stop in sample_at:
            samples[sample_at[stop]] = state
        if stop % STEPS_BETWEEN_CHECKS == 0 or stop == run.steps:
            invalid = invalid_paths(batch, count)[:, : len(kept)]
            if invalid.any() and run.simulation.on_invalid == "stop":
                bad_points = np.flatnonzero(invalid.any(axis=1))
                path = kept[int(invalid[bad_points[0]].argmax())]
                raise FoundInvalid(bad_points.tolist(), path, valid_until)
            valid_until = stop

    def valid_only(values: Floats) -> Floats:
        masked = np.where(invalid, np.nan, values[..., : len(kept)])
        return np.moveaxis(masked, (-2, -1), (0, 1))

    fadeout = batch.row(FADEOUT)
    with np.errstate(invalid="ignore", over="ignore"):
        average = (sums - state / 2) / (run.steps - half)
    return Paths(
        valid_only(state),
        valid_only(average),
        valid_only(np.where(np.isfinite(fadeout), fadeout, np.nan)),
        invalid,
        valid_only(samples),
    )
