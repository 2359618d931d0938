"""Where a noiseless system comes to rest, for many points at once.

Implicit Euler steps grow as fast as the state allows, and end as Newton's method. They keep every
conserved total, cross decades as quickly as days, and damp the slow oscillation of a resident
disease, which an accurate solver would have to follow for centuries.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats, Indices, Mask
from epicore.threshold.spectra import eigenvalues

# From [point, state] and those points' numbers, the velocity and its Jacobian.
Field = Callable[[Floats, Indices], tuple[Floats, Floats]]

LARGEST_CHANGE = 0.7  # of a state in one step. Under 1, so no step lands on a state that repels
FLOOR = 1e-15  # of a state's peak. It waits there, since it may come back
FAINT = 1e-11  # of its peak: what ends below this has died out
ESCAPE = 1e15  # times the starting size


class Pace(NamedTuple):
    first_wait: float  # in units of the fastest rate
    speed_up: float
    balance: float  # at rest, each state's net flow is under this share of its gross flow
    most_steps: int
    cautious: bool = True  # else any step is taken that leaves the state positive


FOLLOW = Pace(first_wait=0.1, speed_up=4.1, balance=1e-13, most_steps=4000)


class Rest(NamedTuple):
    state: Floats
    reached: Mask
    moved: Mask
    escaped: Mask  # a state grew without bound
    slopes: Floats  # the Jacobian, zero for states that were never present

    @property
    def stable(self) -> Mask:
        slopes = np.where(self.reached[:, None, None], self.slopes, 0)
        rates = eigenvalues(slopes)
        limit = 1e-8 * np.abs(rates).max(axis=1)
        return np.asarray(self.reached & (rates.real.max(axis=1) <= limit))


def come_to_rest(field: Field, start: Floats, signed: Mask, pace: Pace = FOLLOW) -> Rest:
    with np.errstate(all="ignore"):
        return _come_to_rest(field, start, signed, pace)


def _come_to_rest(field: Field, start: Floats, signed: Mask, pace: Pace) -> Rest:
    size = len(start)
    state, peak, active = start.copy(), np.abs(start), np.arange(size)
    velocity, slopes = field(state, active)
    fastest = np.abs(np.diagonal(slopes, axis1=1, axis2=2)).max(axis=1)
    wait = pace.first_wait / np.where(fastest > 0, fastest, 1)
    ceiling = ESCAPE * np.maximum(peak, np.abs(velocity) * wait[:, None]).max(axis=1)
    reached = np.zeros(size, dtype=bool)
    for _ in range(pace.most_steps):
        y, f, j, top = state[active], velocity[active], slopes[active], peak[active]
        gross = np.einsum("pij,pj->pi", np.abs(j), top)
        returning = (y < FAINT * top) & (f > 1e-3 * np.einsum("pij,pj->pi", np.abs(j), np.abs(y)))
        resting = ((np.abs(f) <= pace.balance * gross) & ~(returning & ~signed)).all(axis=1)
        reached[active] = resting
        moving = ~resting & np.isfinite(gross + f).all(axis=1) & (wait[active] > 0)
        moving &= np.abs(y).max(axis=1) <= ceiling[active]
        if not moving.any():
            break
        active, y, f, j, top = active[moving], y[moving], f[moving], j[moving], top[moving]

        h, floor = wait[active, None], FLOOR * top
        held = ~signed & (y <= floor) & (f <= 0)
        step = _implicit_step(h, np.where(held, 0, f), np.where(held[..., None], 0, j))
        step[held] = 0
        after = np.where(signed, y + step, np.maximum(y + step, floor))
        f_after, j_after = field(after, active)
        if pace.cautious:
            change = np.where(signed | (y == 0), 0, np.abs(step) / y)
            # A state at its floor must not sleep through the moment when it could return.
            change = np.where(held & (y > 0), h * f_after / y / 2, change).max(axis=1)
        else:
            change = np.where(signed | (y + step >= -FAINT * top), 0, np.inf).max(axis=1)
        strain = np.maximum(change / LARGEST_CHANGE, 0)
        taken = (strain <= 1) & np.isfinite(f_after).all(axis=1)
        wait[active] *= np.where(taken, np.minimum(0.85 / strain, pace.speed_up), 1 / pace.speed_up)
        moved = active[taken]
        state[moved], velocity[moved], slopes[moved] = after[taken], f_after[taken], j_after[taken]
        peak[moved] = np.maximum(peak[moved], np.abs(after[taken]))

    present = peak > 0
    slopes = np.where(present[:, :, None] & present[:, None, :], slopes, 0)
    escaped = ~reached & (np.abs(state).max(axis=1) > ceiling)
    state[reached[:, None] & (np.abs(state) < FAINT * peak)] = 0
    return Rest(state, reached, np.asarray((state != start).any(axis=1)), escaped, slopes)


def _implicit_step(wait: Floats, velocity: Floats, slopes: Floats) -> Floats:
    own = np.abs(np.diagonal(slopes, axis1=1, axis2=2))
    # 1/wait must not be lost to rounding, or a conserved total makes the matrix singular.
    matrix = np.maximum(1 / wait, 1e-14 * own)[..., None] * np.eye(own.shape[1]) - slopes
    try:
        return np.asarray(np.linalg.solve(matrix, velocity[..., None])[..., 0], dtype=float)
    except np.linalg.LinAlgError:
        return np.asarray((np.linalg.pinv(matrix) @ velocity[..., None])[..., 0])
