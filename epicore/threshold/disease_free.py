"""Where the noiseless model settles from its start, with the infected compartments emptied."""

from collections.abc import Mapping

import numpy as np

from epicore.arrays import Floats, Points, count_points
from epicore.model.equations import System
from epicore.model.symbolic import to_tree
from epicore.reading.tree import Tree, evaluate
from epicore.threshold.linearisation import depends_on_time, jacobian, matrix_values

LONGEST_WAIT = 1e12  # in units of the fastest rate at the start
MOST_STEPS = 20_000  # an oscillation never settles
SETTLED = 1e-9


def disease_free_state(system: System, points: Points) -> dict[str, Floats]:
    """Each state of a disease-free system at each point; NaN where it does not settle."""
    size, names = count_points(points), [state.name for state in system.states]
    if not names:
        return {}
    if depends_on_time(system, noise=False):
        return {name: np.full(size, np.nan) for name in names}
    drift = list(system.drift.values())
    slopes = jacobian(drift, system.states)
    start = np.stack([points[name] for name in names], axis=1)
    settled = np.full_like(start, np.nan)
    pending = np.asarray(matrix_values([drift], points, size).any(axis=(1, 2)))
    settled[~pending] = start[~pending]

    matrix = matrix_values(slopes, points, size)
    pending &= np.isfinite(matrix).all(axis=(1, 2))
    if not any(slope.has(*system.states) for row in slopes for slope in row):
        # A stable linear system forgets its start, so its end is one solve away.
        rates = np.linalg.eigvals(np.where(pending[:, None, None], matrix, 0)).real
        stable = (rates < -1e-12 * np.abs(rates).max(axis=1, keepdims=True)).all(axis=1)
        supply = matrix_values([drift], {**points, **dict.fromkeys(names, 0.0)}, size)[:, 0]
        settled[stable] = np.linalg.solve(-matrix[stable], supply[stable, :, None])[..., 0]
        pending &= ~stable

    if pending.any():
        trees = [to_tree(expr) for expr in drift]
        used = sorted({s.name for expr in drift for s in expr.free_symbols} | set(names))
        cases = np.stack([points[name][pending] for name in used], axis=1)
        distinct, case_of_point = np.unique(cases, axis=0, return_inverse=True)
        ends = [_integrate(trees, names, dict(zip(used, case, strict=True))) for case in distinct]
        settled[pending] = np.array(ends)[case_of_point]
    return dict(zip(names, settled.T.copy(), strict=True))


def _integrate(drift: list[Tree], names: list[str], values: Mapping[str, float]) -> Floats:
    """Run until the state moves so slowly that as long again would not change it."""
    from scipy.integrate import LSODA

    def velocity(_: float, state: Floats) -> Floats:
        at_state = {**values, **dict(zip(names, state, strict=True))}
        return np.array([evaluate(tree, at_state) for tree in drift])

    start = np.array([values[name] for name in names])
    scale = np.abs(start).max() or 1.0
    # Judged only after a long wait, so that a slow process behind a fast one is not missed.
    horizon = LONGEST_WAIT * scale / np.abs(velocity(0, start)).max()
    solver = LSODA(velocity, 0, start, horizon, rtol=1e-11, atol=1e-14 * scale)
    earlier = None
    for _ in range(MOST_STEPS):
        if solver.status != "running" or not np.abs(solver.y).max() < 1e100:
            break
        if solver.t < horizon / 2:
            earlier = solver.y.copy()
        solver.step()
    reached = solver.status == "finished" and earlier is not None
    if reached and np.abs(solver.y - earlier).max() <= SETTLED * max(scale, np.abs(solver.y).max()):
        return np.where(np.abs(solver.y) < 1e-12 * scale, 0, solver.y)
    return np.full_like(start, np.nan)
