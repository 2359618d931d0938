"""Running paths at some points, and what is kept of them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epicore.arrays import Floats, Indices, Mask, Points, count_points, select_points
from epicore.cells import flat
from epicore.compiler.program import LANES, STEP_SIZE
from epicore.model.equations import FixedPowers, group_by_powers
from epicore.model.model import Model
from epicore.reading.tree import TIME, Tree, evaluate
from epicore.simulation.batch import Batch
from epicore.simulation.engines import engine_for
from epicore.simulation.noise import Streams
from epicore.simulation.path_program import FADEOUT, LOWEST, THRESHOLD, path_program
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
    watched: tuple[Tree, ...] = ()  # expressions to keep then too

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

    final: Floats  # [..., state], each the total of its cells
    time_average: Floats  # [..., state]
    fadeout_time: Floats
    invalid: Mask
    samples: Floats  # [..., sample, state or watched expression]
    final_cells: Floats  # [..., cell]; empty without strata
    average_cells: Floats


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
        np.empty((*shape, len(run.sample_steps), states + len(run.watched))),
        *np.empty((2, *shape, run.model.cells * run.model.is_structured)),
    )

    def work(piece: tuple[FixedPowers, Indices, range]) -> None:
        fixed, chosen, blocks = piece
        kept = range(blocks.start * LANES, min(blocks.stop * LANES, paths.stop))
        batch = start_batch(run, fixed, some := select_points(points, chosen), blocks)
        try:
            part = _finish(run, some, batch, kept, progress)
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
    for fixed, members in group_by_powers(run.model, points):
        program = path_program(run.model, run.simulation.scheme, fixed)
        engine = engine_for(run.simulation.engine, program)
        # Split the points between cores only when there are too few blocks to go round.
        most_points = min(-(-len(members) // -(-cores // len(blocks))), program.points_at_once)
        if run.simulation.noise == "independent":
            most_points = 1
        for chosen, some_blocks in engine.batches(len(members), blocks, most_points):
            yield fixed, members[chosen], some_blocks


def start_batch(run: PathRun, fixed: FixedPowers, points: Points, blocks: range) -> Batch:
    model, simulation, size = run.model, run.simulation, count_points(points)
    streams = Streams(simulation.seed, halvings=run.halvings)
    if simulation.noise == "independent":
        # Keyed by what the point is, not by where it stands among the others.
        point = [x for name in model.inputs for x in flat(points[name][0]).tolist()]
        streams = replace(streams, point_key=int(digest(point), 16))
    settings = {STEP_SIZE: np.full(size, run.step_size), THRESHOLD: np.full(size, run.threshold)}
    program = path_program(model, simulation.scheme, fixed)
    batch = engine_for(simulation.engine, program)(program, {**points, **settings}, streams, blocks)
    for state in model.states:
        batch.fill(state, points[state])
    infected = model.totals(points, model.infected)
    batch.row(FADEOUT)[:] = np.where(infected < run.threshold, 0, np.inf)[:, None]
    return batch


def invalid_paths(batch: Batch, cells: int) -> Mask:
    lowest = [batch.cells(row) for row in batch.program.rows if row.startswith(LOWEST)]
    valid = np.isfinite(batch.rows[:cells]).all(axis=0) & (np.concatenate(lowest) >= 0).all(axis=0)
    return np.asarray(~valid)


def observed(run: PathRun, points: Points, cells: Floats, time: Any) -> Floats:
    """[point, ..., state or watched expression] from [point, ..., cell]."""
    model = run.model
    totals = model.layout.totals(cells, model.states)
    if not run.watched:
        return totals
    values = select_points(points, (slice(None), *[None] * (cells.ndim - 2)))
    values |= {**model.layout.unpack(cells, model.states), TIME: time}
    more = [flat(evaluate(tree, values), cells.shape[:-1]) for tree in run.watched]
    return np.concatenate([totals, *more], axis=-1)


def _finish(
    run: PathRun, points: Points, batch: Batch, kept: range, progress: Callable[[int], object]
) -> Paths:
    model, count, half = run.model, run.model.cells, run.steps // 2
    state, sums = batch.rows[:count], batch.rows[count : 2 * count]
    kinds = len(model.states) + len(run.watched)
    samples = np.empty((len(run.sample_steps), kinds, *state.shape[1:]))
    sample_at = {step: index for index, step in enumerate(run.sample_steps)}
    valid_until = 0
    for stop in sorted({*range(0, run.steps, STEPS_BETWEEN_CHECKS), half, run.steps, *sample_at}):
        progress((stop - batch.steps_done) * state.shape[1] * len(kept))
        batch.run_to(stop)
        if stop == half:
            sums[:] = state / 2  # the trapezoid rule gives each end half the weight
            batch.tallying = True
        if stop in sample_at:
            seen = observed(run, points, np.moveaxis(state, 0, -1), stop * run.step_size)
            samples[sample_at[stop]] = np.moveaxis(seen, -1, 0)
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
        ends = [valid_only(state), valid_only((sums - state / 2) / (run.steps - half))]
        final, average = (model.layout.totals(cells, model.states) for cells in ends)
    final_cells, average_cells = (cells[..., : count * model.is_structured] for cells in ends)
    fadeout_time = valid_only(np.where(np.isfinite(fadeout), fadeout, np.nan))
    return Paths(
        final, average, fadeout_time, invalid, valid_only(samples), final_cells, average_cells
    )
