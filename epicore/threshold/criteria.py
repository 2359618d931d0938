"""Published criteria: their values, where they hold, and where the growth rate says otherwise."""

from functools import cache

import numpy as np

from epicore.arrays import Floats, Mask, Points, count_points
from epicore.model.equations import System
from epicore.model.model import Model
from epicore.model.symbolic import symbol, to_sympy, to_tree
from epicore.reading.tree import Call, Tree, evaluate, names_in
from epicore.threshold.disease_free import disease_free_state
from epicore.threshold.linearisation import disease_free_system, without_infection
from epicore.threshold.reproduction import reproduction_number

# How far past zero the growth rate must lie to contradict a criterion.
STANDARD_ERRORS = 3
ROUNDING = 1e-9


def at_disease_free(model: Model, tree: Tree, points: Points) -> Floats:
    """An expression's value with compartments at their disease-free values. It may use R0."""
    tree, system = _prepared(model, tree)
    values = {**points, **disease_free_state(system, points), **dict.fromkeys(model.infected, 0.0)}
    if "R0" in names_in(tree) and "R0" not in points:
        values["R0"] = reproduction_number(model, points)
    return np.full(count_points(points), evaluate(tree, values))


@cache
def _prepared(model: Model, tree: Tree) -> tuple[Tree, System]:
    infected = [symbol(name) for name in model.infected]

    def differentiate(node: Tree) -> Tree:
        """Only derivatives pass through sympy, which would turn x/0 into no number at all."""
        if not isinstance(node, Call):
            return node
        if node.function == "diff":
            return to_tree(without_infection(to_sympy(node), infected))
        return Call(node.function, tuple(map(differentiate, node.args)))

    plain = differentiate(tree)
    return plain, disease_free_system(model, map(symbol, names_in(plain)))


def evaluate_criterion(model: Model, name: str, points: Points) -> tuple[Floats, Mask]:
    """Its value, and whether it holds. A criterion with no value does not hold."""
    criterion = model.criteria[name]
    value = at_disease_free(model, criterion.value, points)
    condition = at_disease_free(model, criterion.condition, {**points, name: value})
    return value, (np.abs(condition) > 0) & ~np.isnan(value)


def contradicted(claim: str, holds: Mask, growth_rate: Floats, standard_error: Floats) -> Mask:
    against = growth_rate if claim == "extinction" else -growth_rate
    return holds & (against > STANDARD_ERRORS * standard_error + ROUNDING)
