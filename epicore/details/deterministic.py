"""The solution without noise, from a solver that shares nothing with the stochastic schemes."""

import warnings
from collections.abc import Mapping

import numpy as np
from scipy.integrate import LSODA

from epicore.arrays import Floats
from epicore.compiler.assembler import UNDERFLOW
from epicore.model.model import Model
from epicore.reading.tree import TIME, evaluate, names_in

RELATIVE_TOLERANCE = 1e-9
MOST_STEPS = 40_000  # a rate that switches back and forth would hold the solver for ever
FORCED_STEPS = 4_000  # at least, so that the solver cannot stride over a short intervention


def solve_without_noise(model: Model, point: Mapping[str, float], times: Floats) -> Floats:
    """[time, state]; NaN from where the solver fails."""
    ordinary = 1e-12 * (max(abs(point[name]) for name in model.states) or 1)
    # First try to follow a dying compartment down every decade that the paths can.
    deep = np.array([ordinary if name in model.signed else UNDERFLOW for name in model.states])
    for resolution in (deep, np.full_like(deep, ordinary)):
        solution = _solve(model, point, times, resolution / 1000)
        if np.isfinite(solution).all():
            break
    return np.where(np.abs(solution) < resolution, 0, solution)


def _solve(model: Model, point: Mapping[str, float], times: Floats, tolerance: Floats) -> Floats:
    effects = np.array(
        [[(f.target == name) - (f.source == name) for f in model.flows] for name in model.states]
    )

    def velocity(time: float, state: Floats) -> Floats:
        values = {**point, **dict(zip(model.states, state, strict=True)), TIME: time}
        return effects @ np.array([evaluate(flow.rate, values) for flow in model.flows])

    forced = TIME in names_in(*(flow.rate for flow in model.flows))
    solution = np.full((len(times), len(model.states)), np.nan)
    solution[0] = [point[name] for name in model.states]
    solver = LSODA(
        velocity,
        0,
        solution[0].copy(),
        times[-1],
        first_step=times[1] * 1e-6,
        max_step=times[-1] / FORCED_STEPS if forced else np.inf,
        rtol=RELATIVE_TOLERANCE,
        atol=tolerance,
    )
    done = 1
    with warnings.catch_warnings(action="ignore"):  # a failure shows as NaN
        for _ in range(MOST_STEPS):
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                break
            if (reached := int(np.searchsorted(times, solver.t, side="right"))) > done:
                solution[done:reached] = solver.dense_output()(times[done:reached]).T
                done = reached
            if solver.status == "finished":
                break
    return solution
