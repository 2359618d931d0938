"""For each point: whether its growth rate is defined, and a step and horizon to suit it."""

from dataclasses import dataclass

import numpy as np

from epicore.analysis.disease_free import disease_free_state
from epicore.analysis.growth_status import GrowthStatus
from epicore.analysis.linearisation import (
    Linearisation,
    depends_on_time,
    jacobian,
    matrix_values,
)
from epicore.arrays import Floats, Indices, Mask, Points, count_points
from epicore.model.symbolic import Expr
from epicore.reading.tree import TIME
from epicore.study.cost import GROWTH_STEPS
from epicore.study.schema import StudySpec

STEP_TIMES_RATE = {"splitting": 0.2, "milstein": 0.025}
RELAXATIONS = 48  # in a run; the first eighth is burn-in
FEWEST_RELAXATIONS = 16
MOST_STEPS = 2**20
MOST_STEPS_FOR_DIRECTION = 2**15  # rival strains never relax, but then either will do
TIMES_SAMPLED = 41


@dataclass
class GrowthPlan:
    status: Indices
    noiseless_rate: Floats  # NaN where a simulation is needed
    start: dict[str, Floats]
    step_size: Floats
    steps: Indices
    burn_in_share: float


def plan_growth(linear: Linearisation, scheme: str, points: Points, spec: StudySpec) -> GrowthPlan:
    size, background = count_points(points), linear.background
    if depends_on_time(background, noise=False):
        start = {state.name: points[state.name] for state in background.states}
    else:
        start = disease_free_state(background, points)
    horizon = spec.growth.t_end or spec.simulation.t_end
    times = np.linspace(0, horizon, TIMES_SAMPLED if linear.depends_on_time else 1)
    with np.errstate(all="ignore"):
        moments = [_Rates(linear, {**points, **start, TIME: np.full(size, t)}) for t in times]
        rates = moments[0]
        # Cases seeded early on do not touch the half of the horizon that is averaged.
        status = np.max([moment.status for moment in moments[len(moments) // 2 :]], axis=0)
        fastest = np.max([moment.fastest for moment in moments], axis=0)
        step_size = STEP_TIMES_RATE[scheme] / np.where(fastest > 0, fastest, 1)
        start |= {
            x.name: share for x, share in zip(linear.infected, rates.direction.T, strict=True)
        }
        if spec.growth.dt:
            step_size = np.full(size, spec.growth.dt)
        elif linear.depends_on_time:  # the study's own step is known to resolve its forcing
            step_size = np.minimum(step_size, spec.simulation.dt)

        if linear.depends_on_time or spec.growth.t_end:
            steps = _power_of_two(horizon / step_size, 64, 2**30)
            step_size = horizon / steps
        else:
            fewest = GROWTH_STEPS * (1 if scheme == "splitting" else 4)
            steps = np.maximum(
                _power_of_two(RELAXATIONS * rates.background_time / step_size, fewest, MOST_STEPS),
                _power_of_two(
                    RELAXATIONS * rates.direction_time / step_size, fewest, MOST_STEPS_FOR_DIRECTION
                ),
            )
    if linear.depends_on_time:
        return GrowthPlan(status, np.full(size, np.nan), start, step_size, steps, 1 / 2)
    defined = status == GrowthStatus.DEFINED
    status[defined & (steps * step_size < FEWEST_RELAXATIONS * rates.background_time)] = (
        GrowthStatus.UNSETTLED
    )
    status[defined & rates.wanders] = GrowthStatus.NO_STATIONARY_LAW
    exact = np.where(defined & rates.noiseless, rates.top_eigenvalue, np.nan)
    return GrowthPlan(status, exact, start, step_size, steps, 1 / 8)


def _power_of_two(at_least: Floats, fewest: int, most: int) -> Indices:
    """Few distinct lengths, so that many points can share their noise."""
    return 2 ** np.ceil(np.log2(np.clip(at_least, fewest, most)) - 1e-9).astype(np.intp)


class _Rates:
    """The time scales of the linearised system at one background state and time."""

    def __init__(self, linear: Linearisation, values: Points) -> None:
        self.values, self.size = values, count_points(values)
        background, states = linear.background, linear.background.states
        drift = self.matrix(linear.drift)
        noise = self.matrix([row for matrix in linear.noise for row in matrix])
        slopes = self.matrix(jacobian(background.drift.values(), states))
        pushes = [[column.get(state, 0) for column in background.noise] for state in states]
        shakes = self.matrix(jacobian([g for c in background.noise for g in c.values()], states))

        self.status = np.zeros(self.size, dtype=np.intp)
        for status, failed in (
            (
                GrowthStatus.NOT_DIFFERENTIABLE,
                _any(~np.isfinite(drift)) | _any(~np.isfinite(slopes)),
            ),
            (GrowthStatus.NOISE_DOES_NOT_VANISH, self.noise_persists(linear, noise)),
            (GrowthStatus.NO_DISEASE_FREE_STATE, _any(np.isnan(self.matrix([list(states)])))),
            (GrowthStatus.INFECTION_IMPORTED, _any(np.abs(self.matrix([linear.inflows])) > 0)),
        ):
            self.status[failed] = status
        drift, noise, slopes, shakes, push = (
            np.nan_to_num(m, posinf=0, neginf=0)
            for m in (drift, noise, slopes, shakes, self.matrix(pushes))
        )

        variance = (noise**2).sum(axis=1).max(axis=1, initial=0)
        eigenvalues, vectors = np.linalg.eig(drift)
        self.top_eigenvalue = eigenvalues.real.max(axis=1)
        self.noiseless = ~(_any(noise) | _any(push))
        self.fastest = np.max(
            [
                np.abs(eigenvalues).max(axis=1),
                np.abs(np.diagonal(drift, axis1=1, axis2=2)).max(axis=1),
                np.abs(np.linalg.eigvals(slopes)).max(axis=1, initial=0),
                variance,
                (shakes**2).sum(axis=1).max(axis=1, initial=0),
            ],
            axis=0,
        )
        # Near the noiseless direction, with a little everywhere in case noise prefers another.
        top = np.abs(vectors[np.arange(self.size), :, eigenvalues.real.argmax(axis=1)])
        self.direction = top / top.sum(axis=1, keepdims=True) + 1e-3
        ordered = np.sort(eigenvalues.real, axis=1)
        gap = ordered[:, -1] - ordered[:, -2] if ordered.shape[1] > 1 else np.inf
        self.direction_time = 1 / (gap + variance)
        self.background_time, self.wanders = _relaxation(slopes, push)

    def matrix(self, entries: list[list[Expr]]) -> Floats:
        return matrix_values(entries, self.values, self.size)

    def noise_persists(self, linear: Linearisation, slopes: Floats) -> Mask:
        """An infinite slope, as of sigma*sqrt(I), is harmless where sigma is zero."""
        steep = _any(~np.isfinite(slopes)) & _any(np.abs(self.matrix([linear.faint_noise])) > 0)
        return steep | _any(np.abs(self.matrix([linear.residual_noise])) > 0)


def _relaxation(slopes: Floats, pushes: Floats) -> tuple[Floats, Mask]:
    """The slowest return of the states that noise reaches, and whether one never returns."""
    reached = np.asarray(pushes.any(axis=2))
    for _ in range(slopes.shape[1]):
        reached |= ((slopes != 0) & reached[:, None, :]).any(axis=2)
    moving = slopes * reached[:, :, None] * reached[:, None, :]
    rates = -np.linalg.eigvals(moving).real
    tiny = 1e-11 * np.abs(slopes).max(axis=(1, 2), initial=0)[:, None]
    slowest = np.where(rates > tiny, rates, np.inf).min(axis=1, initial=np.inf)
    # A total that the drift conserves is harmless unless the noise changes it.
    unreturned = pushes - moving @ np.linalg.pinv(moving, rcond=1e-11) @ pushes
    wanders = _any(
        np.abs(unreturned) > 1e-6 * np.abs(pushes).max(axis=(1, 2), initial=0)[:, None, None]
    )
    return 1 / slowest, wanders


def _any(flags: np.ndarray) -> Mask:
    return np.asarray(flags.any(axis=(1, 2)))
