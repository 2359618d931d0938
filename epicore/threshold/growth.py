"""The growth rate of a small infection: the top Lyapunov exponent at the disease-free dynamics."""

from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats, Indices, Mask, Points, count_points, select_points
from epicore.model.equations import group_by_powers
from epicore.simulation.engine import choose_engine
from epicore.simulation.noise import Purpose, Streams
from epicore.simulation.program import LANES, STEP_SIZE, Program
from epicore.study.study import Study
from epicore.threshold.growth_plan import GrowthPlan, plan_growth
from epicore.threshold.growth_program import growth_program, growth_scheme, log_drifts
from epicore.threshold.linearisation import Linearisation, linearise_groups
from epicore.threshold.status import GrowthStatus


class Growth(NamedTuple):
    rate: Floats
    standard_error: Floats
    status: Indices


def growth_rates(study: Study, points: Points) -> Growth:
    """Each point's result depends on that point alone. All see the same noise."""
    size = count_points(points)
    result = Growth(np.empty(size), np.empty(size), np.empty(size, dtype=np.intp))
    for fixed, members in group_by_powers(study.model, points):
        chosen = select_points(points, members)
        groups = [_of_group(study, part, chosen) for part in linearise_groups(study.model, fixed)]
        rates, errors, statuses = map(np.array, zip(*groups, strict=True))
        leader = rates.argmax(axis=0), np.arange(len(members))  # NaN counts as the largest
        result.rate[members], result.standard_error[members] = rates[leader], errors[leader]
        result.status[members] = statuses.max(axis=0)
    return result


def _of_group(study: Study, linear: Linearisation, points: Points) -> Growth:
    plan = plan_growth(linear, growth_scheme(linear), points, study.spec)
    rate, status = plan.noiseless_rate, plan.status
    error = np.where(np.isnan(rate), np.nan, 0)
    simulated = np.isnan(rate) & (status <= GrowthStatus.UNSETTLED)
    for steps in np.unique(plan.steps[simulated]):
        alike = np.flatnonzero(simulated & (plan.steps == steps))
        averages = _simulate(study, growth_program(linear), plan, points, alike)
        estimates = [controlled_mean(by_path[0], by_path[1:]) for by_path in averages]
        rate[alike], error[alike] = np.array(estimates).T
        logs = averages[:, 1 : 1 + len(log_drifts(linear.background))]
        status[alike[_still_drifting(logs, steps * plan.step_size[alike])]] = GrowthStatus.UNSETTLED
    status[simulated & np.isnan(rate)] = GrowthStatus.DIVERGED
    return Growth(rate, error, status)


def _still_drifting(log_drifts: Floats, durations: Floats) -> Mask:
    """Whether a state's logarithm kept moving one way, as when noise drives the hosts extinct."""
    with np.errstate(all="ignore"):
        drift = np.abs(log_drifts.mean(axis=2))
        beyond_chance = drift > 6 * log_drifts.std(axis=2) / np.sqrt(log_drifts.shape[2])
        return np.asarray((beyond_chance & (drift * durations[:, None] > 0.5)).any(axis=1))


def _simulate(
    study: Study, program: Program, plan: GrowthPlan, points: Points, alike: Indices
) -> Floats:
    """[point, growth or control, path]: averages at points that take the same number of steps."""
    engine = choose_engine(study.spec.simulation.engine)
    streams = Streams(study.spec.simulation.seed, Purpose.GROWTH)
    blocks = range(-(-study.spec.growth.paths // LANES) if program.motions else 1)
    steps = int(plan.steps[alike[0]])
    burn_in, states = int(steps * plan.burn_in_share), len(plan.start)
    sums = np.empty((len(alike), len(program.rows) - states, len(blocks) * LANES))
    for chosen, some_blocks in engine.batches(len(alike), blocks, len(alike)):
        inputs = select_points({**points, STEP_SIZE: plan.step_size}, alike[chosen])
        batch = engine(program, inputs, streams, some_blocks)
        for name, start in plan.start.items():
            batch.row(name)[:] = start[alike[chosen], None]
        batch.run_to(burn_in)
        batch.rows[states:] = 0
        batch.run_to(steps)
        paths = slice(some_blocks.start * LANES, some_blocks.stop * LANES)
        sums[chosen, :, paths] = batch.rows[states:].swapaxes(0, 1)
    return sums / ((steps - burn_in) // program.period)


def controlled_mean(values: Floats, controls: Floats) -> tuple[float, float]:
    """The mean of `values` and its standard error, given controls whose true means are zero.

    It is the intercept of a regression on the controls. The error is the jackknife's, which
    counts the fitting.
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
