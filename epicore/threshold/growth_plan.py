"""For each point: whether its growth rate is defined, and a step and horizon to suit it."""

import math
from dataclasses import dataclass

import numpy as np

from epicore.arrays import Floats, Indices, Mask, Points, count_points
from epicore.model.symbolic import Expr
from epicore.reading.tree import TIME
from epicore.study.growth_length import (
    FEWEST_GROWTH_STEPS,
    MOST_GROWTH_STEPS,
    RELAXATIONS,
    STEP_TIMES_RATE,
)
from epicore.study.schema import StudySpec
from epicore.threshold.disease_free import disease_free_state
from epicore.threshold.linearisation import (
    Linearisation,
    depends_on_time,
    jacobian,
    matrix_values,
)
from epicore.threshold.status import GrowthStatus

FEWEST_RELAXATIONS = 16
MOST_STEPS_FOR_DIRECTION = 2**15  # weakly linked compartments hardly relax at all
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
    size, background, forced = count_points(points), linear.background, linear.depends_on_time
    if depends_on_time(background, noise=False):
        start = {state.name: points[state.name] for state in background.states}
    else:
        start = disease_free_state(background, points)
    horizon = spec.growth.t_end or spec.simulation.t_end
    times = np.linspace(0, horizon, TIMES_SAMPLED if forced else 1)
    with np.errstate(all="ignore"):
        moments = [_Rates(linear, {**points, **start, TIME: np.full(size, t)}) for t in times]
        # Cases seeded early on do not touch the half of the horizon that is averaged.
        rates, later = moments[0], moments[len(moments) // 2 :]
        fastest = np.max([moment.fastest for moment in moments], axis=0)
        longest = spec.growth.dt or STEP_TIMES_RATE[scheme] / np.where(fastest > 0, fastest, 1)
        step_size, steps = _steps(np.full(size, longest), rates, scheme, forced, spec)
    start |= dict(zip((x.name for x in linear.infected), rates.direction.T, strict=True))

    status = np.max([moment.status for moment in later], axis=0)
    defined = status == GrowthStatus.DEFINED
    relaxation = np.median([moment.background_time for moment in later], axis=0)
    status[defined & (steps * step_size < FEWEST_RELAXATIONS * relaxation)] = GrowthStatus.UNSETTLED
    wanders = np.all([moment.wanders for moment in later], axis=0)
    status[defined & wanders] = GrowthStatus.NO_STATIONARY_LAW
    exact = np.where(defined & rates.noiseless & (not forced), rates.top_eigenvalue, np.nan)
    return GrowthPlan(status, exact, start, step_size, steps, 1 / 2 if forced else 1 / 8)


def _steps(
    longest: Floats, rates: "_Rates", scheme: str, forced: bool, spec: StudySpec
) -> tuple[Floats, Indices]:
    """The size and number of steps."""
    horizon = spec.growth.t_end or spec.simulation.t_end
    if forced:
        # A whole fraction of the study's own step, so that switches fall where they do for paths.
        whole = math.ceil(horizon / (spec.growth.dt or spec.simulation.step_size) * (1 - 1e-12))
        steps = whole * _power_of_two(
            horizon / whole / longest, 1 if whole > 1 else 2, MOST_GROWTH_STEPS
        )
        return horizon / steps, steps
    if spec.growth.t_end:
        steps = _power_of_two(horizon / longest, 64, 2**30)
        return horizon / steps, steps
    fewest = FEWEST_GROWTH_STEPS * (1 if scheme == "splitting" else 4)
    return longest, np.maximum(
        _power_of_two(RELAXATIONS * rates.background_time / longest, fewest, MOST_GROWTH_STEPS),
        _power_of_two(
            RELAXATIONS * rates.direction_time / longest, fewest, MOST_STEPS_FOR_DIRECTION
        ),
    )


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

        inflows = self.matrix([linear.inflows])

        self.status = np.zeros(self.size, dtype=np.intp)
        for status, failed in (
            (
                GrowthStatus.NOT_DIFFERENTIABLE,
                _any(~np.isfinite(drift)) | _any(~np.isfinite(slopes)) | _any(inflows < 0),
            ),
            (GrowthStatus.NOISE_DOES_NOT_VANISH, self.noise_persists(linear, noise)),
            (GrowthStatus.NO_DISEASE_FREE_STATE, _any(np.isnan(self.matrix([list(states)])))),
            (GrowthStatus.INFECTION_IMPORTED, _any(inflows > 0)),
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
        self.background_time, self.wanders = _relaxation(
            slopes, push, depends_on_time(background, noise=False)
        )

    def matrix(self, entries: list[list[Expr]]) -> Floats:
        return matrix_values(entries, self.values, self.size)

    def noise_persists(self, linear: Linearisation, slopes: Floats) -> Mask:
        """An infinite slope, as of sigma*sqrt(I), is harmless where sigma is zero."""
        steep = _any(~np.isfinite(slopes)) & _any(np.abs(self.matrix([linear.faint_noise])) > 0)
        return steep | _any(np.abs(self.matrix([linear.residual_noise])) > 0)


def _relaxation(slopes: Floats, pushes: Floats, forced: bool) -> tuple[Floats, Mask]:
    """The slowest return of the states that noise reaches, and whether one never returns.

    Under forcing all states count, since they start where the user put them and not at rest.
    """
    reached = np.asarray(pushes.any(axis=2)) | forced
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
