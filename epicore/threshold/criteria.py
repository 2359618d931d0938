"""Published criteria: their values, where they hold, and where the growth rate says otherwise."""

from functools import cache

import numpy as np

from epicore.arrays import Floats, Mask, Points, count_points, select_points
from epicore.model.equations import System
from epicore.model.model import Model
from epicore.model.symbolic import symbol, to_sympy, to_tree
from epicore.reading.tree import Call, Tree, evaluate, names_in
from epicore.threshold.carriers import Infection, infections
from epicore.threshold.invaded import invaded_states
from epicore.threshold.linearisation import disease_free_system, without_infection
from epicore.threshold.reproduction import reproduction_number
from epicore.threshold.schedule import signals_in
from epicore.threshold.seeding import unseeded

# How far past zero the growth rate must lie to contradict a criterion.
STANDARD_ERRORS = 3
ROUNDING = 1e-9


def at_disease_free(model: Model, tree: Tree, points: Points) -> Floats:
    """An expression's value with compartments at their disease-free values. It may use R0."""
    size, used = count_points(points), names_in(tree)
    if "R0" in used and "R0" not in points:
        points = {**points, "R0": reproduction_number(model, points)}
    result = np.empty(size)
    for infection, members in infections(model, points):
        plain, system = _prepared(infection, tree)
        start = unseeded(infection, select_points(points, members))
        felt = [state for state in system.states if state.name in names_in(plain)]
        signals = signals_in(system.drift.values(), system.states)
        for invaded, alike in invaded_states(model, system, felt, signals, start, horizon=1):
            # Under seasons a compartment has no one value.
            seasonal = dict.fromkeys(
                invaded.dynamics.names if invaded.schedule.cycle else (), np.nan
            )
            result[members[alike]] = evaluate(plain, {**invaded.values, **seasonal})
    return result


@cache
def _prepared(infection: Infection, tree: Tree) -> tuple[Tree, System]:
    def differentiate(node: Tree) -> Tree:
        """Only derivatives pass through sympy, which would turn x/0 into no number at all."""
        if not isinstance(node, Call):
            return node
        if node.function == "diff":
            return to_tree(without_infection(to_sympy(node), infection.carriers))
        return Call(node.function, tuple(map(differentiate, node.args)))

    plain = differentiate(tree)
    return plain, disease_free_system(infection, frozenset(map(symbol, names_in(plain))))


def evaluate_criterion(model: Model, name: str, points: Points) -> tuple[Floats, Mask]:
    """Its value, and whether it holds. A criterion with no value does not hold."""
    criterion = model.criteria[name]
    value = at_disease_free(model, criterion.value, points)
    condition = at_disease_free(model, criterion.condition, {**points, name: value})
    return value, (np.abs(condition) > 0) & ~np.isnan(value)


def contradicted(claim: str, holds: Mask, growth_rate: Floats, standard_error: Floats) -> Mask:
    against = growth_rate if claim == "extinction" else -growth_rate
    return holds & (against > STANDARD_ERRORS * standard_error + ROUNDING)
