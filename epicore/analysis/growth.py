"""The growth rate of a small infection: the top Lyapunov exponent at the disease-free dynamics."""

from typing import NamedTuple

import numpy as np

from epicore.analysis.growth_plan import GrowthPlan, plan_growth
from epicore.analysis.growth_program import STEPS_A_SAMPLE, growth_program, growth_scheme
from epicore.analysis.growth_status import GrowthStatus
from epicore.analysis.linearisation import linearise
from epicore.arrays import Floats, Indices, Points, count_points, select_points
from epicore.model.equations import group_by_powers
from epicore.simulation.engine import choose_engine
from epicore.simulation.noise import Purpose, Streams
from epicore.simulation.program import LANES, STEP_SIZE, Program
from epicore.study.study import Study


class Growth(NamedTuple):
    rate: Floats
    standard_error: Floats
    status: Indices


def growth_rates(study: Study, points: Points) -> Growth:
    """Each point's result depends on that point alone. All see the same noise."""
    size, model = count_points(points), study.model
    result = Growth(np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, dtype=np.intp))
    for fixed, members in group_by_powers(model, points):
        chosen = select_points(points, members)
        plan = plan_growth(linearise(model, fixed), growth_scheme(model, fixed), chosen, study.spec)
        result.status[members] = plan.status
        exact = ~np.isnan(plan.noiseless_rate)
        result.rate[members[exact]] = plan.noiseless_rate[exact]
        result.standard_error[members[exact]] = 0
        simulated = ~exact & (plan.status <= GrowthStatus.UNSETTLED)
        for steps in np.unique(plan.steps[simulated]):
            alike = np.flatnonzero(simulated & (plan.steps == steps))
            estimates = _simulate(study, growth_program(model, fixed), plan, chosen, alike)
            result.rate[members[alike]], result.standard_error[members[alike]] = estimates.T
    result.status[np.isnan(result.rate) & (result.status <= GrowthStatus.UNSETTLED)] = (
        GrowthStatus.DIVERGED
    )
    return result


def _simulate(
    study: Study, program: Program, plan: GrowthPlan, points: Points, alike: Indices
) -> Floats:
    """[point, (rate, standard error)] for points that take the same number of steps."""
    engine = choose_engine(study.spec.simulation.engine)
    streams = Streams(study.spec.simulation.seed, Purpose.GROWTH)
    blocks = range(-(-study.spec.growth.paths // LANES) if program.motions else 1)
    steps = int(plan.steps[alike[0]])
    burn_in, states = int(steps * plan.burn_in_share), len(plan.start)
    averages = np.empty((len(alike), len(program.rows) - states, len(blocks) * LANES))
    for chosen, some_blocks in engine.batches(len(alike), blocks, len(alike)):
        inputs = select_points({**points, STEP_SIZE: plan.step_size}, alike[chosen])
        batch = engine(program, inputs, streams, some_blocks)
        for name, start in plan.start.items():
            batch.row(name)[:] = start[alike[chosen], None]
        batch.run_to(burn_in)
        batch.rows[states:] = 0
        batch.run_to(steps)
        paths = slice(some_blocks.start * LANES, some_blocks.stop * LANES)
        samples = (steps - burn_in) / STEPS_A_SAMPLE
        averages[chosen, :, paths] = batch.rows[states:].swapaxes(0, 1) / samples
    return np.array([controlled_mean(by_path[0], by_path[1:]) for by_path in averages])


def controlled_mean(values: Floats, controls: Floats) -> tuple[float, float]:
    """The mean of `values` and its standard error, given controls whose true means are zero.

    It is the intercept of a regression on the controls. The error is the jackknife's, which
    counts the fitting and stays honest under heavy tails.
    """
    if not np.isfinite(values).all():
        return np.nan, np.nan
    if np.ptp(values) == 0:
        return float(values[0]), 0.0
    controls = controls[np.isfinite(controls).all(axis=1)]
    spread = controls.std(axis=1)
    # A control far from zero belongs to a state with no steady law, and would mislead.
    centred = np.abs(controls.mean(axis=1)) < spread
    design = np.column_stack([np.ones(len(values)), (controls[centred].T / spread[centred])])
    inverse = np.linalg.pinv(design, rcond=1e-8)
    coefficients = inverse @ values
    leverage = np.einsum("ij,ji->i", design, inverse)
    left_out = (values - design @ coefficients) / np.maximum(1 - leverage, 1e-12)
    return float(coefficients[0]), float(np.linalg.norm(inverse[0] * left_out))
