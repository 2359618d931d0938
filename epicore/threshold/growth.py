"""The growth rate of a small infection: the top Lyapunov exponent at the disease-free dynamics."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats, Indices, Mask, Points, count_points
from epicore.reading.tree import TIME
from epicore.schemes import SCHEMES
from epicore.study.study import Study
from epicore.threshold.dynamics import Dynamics, by_shares
from epicore.threshold.estimate import estimate
from epicore.threshold.floquet import floquet_exponent, in_the_limit, is_affordable
from epicore.threshold.growth_plan import Background, plan_growth
from epicore.threshold.growth_program import background_controls, growth_scheme
from epicore.threshold.growth_run import run_growth
from epicore.threshold.invasion import Invasion, invasions
from epicore.threshold.spectra import eigenvalues, strong_blocks
from epicore.threshold.status import GrowthStatus
from epicore.threshold.tails import weigh_tails

POINTS_A_RUN = 512
MOST_BLOCKS = 64
MOST_HALVINGS = 3  # of a step that proves too long


class Growth(NamedTuple):
    rate: Floats
    standard_error: Floats
    status: Indices

    @classmethod
    def unknown(cls, status: Indices) -> "Growth":
        return cls(np.full(len(status), np.nan), np.full(len(status), np.nan), status)

    def put(self, where: Indices, part: "Growth") -> None:
        for whole, values in zip(self, part, strict=True):
            whole[where] = values

    def raise_to(self, where: Indices, rival: "Growth") -> None:
        """The larger rate counts, and the worse status."""
        leads = np.isnan(rival.rate) | (rival.rate > self.rate[where])
        self.rate[where[leads]] = rival.rate[leads]
        self.standard_error[where[leads]] = rival.standard_error[leads]
        self.status[where] = np.maximum(self.status[where], rival.status)

    @classmethod
    def lowest(cls, size: int) -> "Growth":
        return cls(np.full(size, -np.inf), np.zeros(size), np.zeros(size, dtype=np.intp))


def growth_rates(study: Study, points: Points) -> Growth:
    """Each point's result depends on that point alone. All see the same noise."""
    result = Growth.lowest(count_points(points))
    for invasion, members in invasions(study.model, points, noisy=True, horizon=horizon(study)):
        found = Growth.unknown(invasion.obstacles(noisy=True))
        defined = np.flatnonzero(found.status == GrowthStatus.DEFINED)
        for first in range(0, len(defined), POINTS_A_RUN):
            some = defined[first : first + POINTS_A_RUN]
            found.put(some, _of_strain(study, invasion.select(some)))
        if not invasion.invaded.schedule.repeats:
            found.status[found.status == GrowthStatus.DEFINED] = GrowthStatus.UNSETTLED
        result.raise_to(members, found)
    return result


def horizon(study: Study) -> float:
    return study.spec.growth.t_end or study.spec.simulation.t_end


def _of_strain(study: Study, invasion: Invasion) -> Growth:
    linear, invaded = invasion.linear, invasion.invaded
    background, result = Background(invasion), Growth.unknown(np.zeros(invaded.size, dtype=np.intp))
    rows = [row for matrix in linear.noise for row in matrix]
    shaken = np.nan_to_num(linear.values(rows, background.values, *background.shape))
    certain = background.quiet & (~shaken.any(axis=(1, 2, 3)) | (linear.size == 1))
    certain &= is_affordable(invaded.schedule, linear.size)
    if len(chosen := np.flatnonzero(certain)):
        result.put(chosen, _without_chance(invasion.select(chosen)))

    still = background.quiet & (
        TIME not in invaded.dynamics.drift_formulas.names or not invaded.schedule.cycle
    )
    if len(chosen := np.flatnonzero(still & ~certain)):
        frozen = replace(invaded.select(chosen), dynamics=Dynamics(linear.frozen.background))
        frozen = replace(frozen, start=frozen.values)
        result.put(chosen, _by_blocks(study, Invasion(linear.frozen, frozen)))
    if len(chosen := np.flatnonzero(~still & ~certain)):
        # A population that has outgrown its immigration is by now a matter of shares too.
        moving = invaded.select(chosen)
        for dynamics, alike in by_shares(linear.background, linear.felt, moving.values):
            some = Invasion(linear, replace(moving.select(alike), dynamics=dynamics))
            result.put(chosen[alike], _by_blocks(study, some))
    return result


def _without_chance(invasion: Invasion) -> Growth:
    """Noise on a single infected compartment just lowers its rate by half the variance."""
    linear, invaded = invasion.linear, invasion.invaded
    shaking = linear.noise if linear.size == 1 else []

    def matrices(values: Points, cells: int) -> Floats:
        shape = (count_points({n: v for n, v in values.items() if n != TIME}), cells)
        noise = (np.nan_to_num(linear.values(b, values, *shape)) for b in shaking)
        return linear.values(linear.drift, values, *shape) - sum(b**2 / 2 for b in noise)

    status = np.zeros(invaded.size, dtype=np.intp)
    if not invaded.schedule.cycle:
        rates = eigenvalues(matrices(invaded.through_cycle(), 1)[:, 0])
        return Growth(rates.real.max(axis=1), np.zeros(invaded.size), status)
    rate, error = in_the_limit(
        invaded,
        linear.size,
        lambda values, lengths: floquet_exponent(matrices(values, len(lengths)), lengths),
    )
    status[np.isnan(rate)] = GrowthStatus.DIVERGED
    return Growth(rate, error, status)


def _by_blocks(study: Study, invasion: Invasion) -> Growth:
    """Cells that do not feed one another both ways, as towns with no travel, are rivals too."""
    linear, size = invasion.linear, invasion.invaded.size
    if linear.size == 1:
        return _simulated(study, invasion)
    values, probes = invasion.invaded.at_probes(), len(invasion.invaded.schedule.probes)
    drift = linear.values(linear.drift, values, size, probes)
    linked = (drift != 0).any(axis=1)
    for matrix in linear.noise:
        linked |= (linear.values(matrix, values, size, probes) != 0).any(axis=1)
    # A background that moves may open a link that is closed where it rests.
    for moved in (
        Background(invasion).strayed() if not linked.all() and linear.background.states else ()
    ):
        linked |= (linear.values(linear.drift, moved, size, probes) != 0).any(axis=1)
    result, patterns = Growth.lowest(size), [pattern.tobytes() for pattern in linked]
    for pattern in dict.fromkeys(patterns):
        alike = np.flatnonzero([pattern == other for other in patterns])
        if len(blocks := strong_blocks(linked[alike[0]])) == 1:
            result.put(alike, _simulated(study, invasion.select(alike)))
            continue
        # With steady rates, noise on the infected can only lower a block's rate.
        bounded = not (linear.background.states or invasion.invaded.schedule.cycle)
        rates = [
            eigenvalues(drift[alike][..., b[:, None], b]).real.max(axis=(1, 2)) for b in blocks
        ]
        for done, index in enumerate(np.argsort([-rate.max() for rate in rates])):
            due = alike[(rates[index] > result.rate[alike]) | (not bounded)]
            if done >= MOST_BLOCKS:
                result.status[due] = np.maximum(result.status[due], GrowthStatus.UNSETTLED)
            elif len(due):
                block = np.isin(range(linear.size), blocks[index])
                result.raise_to(due, _simulated(study, invasion.select(due), block))
    return result


def _simulated(
    study: Study, invasion: Invasion, block: Mask | None = None, halvings: int = 0
) -> Growth:
    background, scheme = Background(invasion), growth_scheme(invasion.linear)
    plan = plan_growth(invasion, background, scheme, study.spec.growth, halvings)
    tails = weigh_tails(invasion, background)
    result = Growth.unknown(np.where(plan.wanders, GrowthStatus.NO_STATIONARY_LAW, 0))
    controls = background_controls(dynamics := invasion.invaded.dynamics)
    logged = [int(dynamics.cells_of([c.state]).argmax()) for c in controls if not c.power]
    repeats, coarse = invasion.invaded.schedule.repeats, np.zeros(len(plan.wanders), dtype=bool)
    lengths = np.hstack([plan.cycles, plan.steps, plan.lead_steps])
    for length in np.unique(lengths[~plan.wanders], axis=0):
        alike = np.flatnonzero(~plan.wanders & (lengths == length).all(axis=1))
        for point, sums in zip(alike, run_growth(study, invasion, plan, alike, block), strict=True):
            others = np.ones(sums.shape[2] - 1 - len(controls), dtype=bool)
            valid, light = (np.append(flags[point], others) for flags in tails[1:])
            duration = plan.cycles[point].sum() * plan.steps[point].sum() * plan.step_size[point]
            log_drifts = sums[0, :, 1 : 1 + len(logged)].mean(axis=0)
            drifting = _still_drifting(log_drifts, duration) | ~valid[: len(logged)]
            valid[: len(logged)] &= ~drifting
            found = estimate(sums, SCHEMES[scheme].weak_order, valid & repeats, light)
            result.rate[point], result.standard_error[point] = found[:2]
            if found.exact:
                continue
            if tails.heavy[point]:
                result.rate[point] = result.standard_error[point] = np.nan
                result.status[point] = GrowthStatus.UNRELIABLE
            elif np.isnan(found.rate):
                result.status[point], coarse[point] = GrowthStatus.DIVERGED, True
            elif (drifting & background.reached[point, logged]).any() or plan.too_short[point]:
                result.status[point] = GrowthStatus.UNSETTLED
    if coarse.any() and halvings < MOST_HALVINGS and not study.spec.growth.dt:
        result.put(
            np.flatnonzero(coarse), _simulated(study, invasion.select(coarse), block, halvings + 1)
        )
    return result


def _still_drifting(log_drifts: Floats, duration: float) -> Mask:
    """Whether a state's logarithm kept moving one way, as when noise drives the hosts extinct."""
    with np.errstate(all="ignore"):
        drift = np.abs(log_drifts.mean(axis=1))
        beyond_chance = drift > 6 * log_drifts.std(axis=1) / np.sqrt(log_drifts.shape[1])
        return np.asarray(beyond_chance & (drift * duration > 0.5))
