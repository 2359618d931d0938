"""A model near zero infection: the infected compartments to first order, and all they depend on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy
from sympy.utilities.iterables import strongly_connected_components

from epicore.arrays import Floats
from epicore.model.equations import FixedPowers, System, T, Transfer, system_of
from epicore.model.model import Model
from epicore.model.symbolic import Expr, Stepwise, derivative, symbol, value_of

Matrix = list[list[Expr]]
_JUST_ABOVE_ZERO = sympy.Float(1e-100)


@dataclass(frozen=True, eq=False)
class Linearisation:
    """dx = A x dt + sum_j B_j x dW_j, with A and B functions of the background states."""

    infected: tuple[Expr, ...]
    background: System  # the other states that A and B depend on, with no infection
    system: System  # the background and the infected together, on the same Brownian motions
    drift: Matrix  # A
    infections: Matrix  # the part of A that is new infections
    noise: list[Matrix]  # each B_j
    inflows: list[Expr]  # drift of the infected at zero, which must vanish
    residual_noise: list[Expr]  # their noise at zero, which must too
    faint_noise: list[Expr]  # their noise just above zero

    @property
    def depends_on_time(self) -> bool:
        leaks = self.inflows + self.residual_noise
        return depends_on_time(self.system, noise=True) or any(leak.has(T) for leak in leaks)


def depends_on_time(system: System, noise: bool) -> bool:
    coefficients = [c for column in system.noise for c in column.values()] if noise else []
    return any(expr.has(T) for expr in [*system.drift.values(), *coefficients])


def without_infection(expr: Expr, infected: Sequence[Expr]) -> Expr:
    """The limit from above: a switch such as `I > 0` is on."""
    barely = dict.fromkeys(infected, _JUST_ABOVE_ZERO)
    switches = {s: s.xreplace(barely) for s in expr.atoms(Stepwise)}
    return expr.xreplace(switches).xreplace(dict.fromkeys(infected, sympy.S.Zero))


def disease_free_system(model: Model, needed: Iterable[Expr], fixed: FixedPowers = ()) -> System:
    """The uninfected states that the `needed` expressions use, and those that drive them.

    A tally of deaths never settles, and need not.
    """
    whole, infected = system_of(model, fixed), [symbol(name) for name in model.infected]
    transfers = [
        flow._replace(rate=without_infection(flow.rate, infected)) for flow in whole.transfers
    ]
    noise = [
        {x: without_infection(g, infected) for x, g in column.items()} for column in whole.noise
    ]
    others = set(whole.states) - set(infected)
    kept: set[Expr] = set()
    reached = {s for expr in needed for s in expr.free_symbols} & others
    while reached:
        kept |= reached
        drivers = [flow.rate for flow in transfers if {flow.source, flow.target} & reached]
        drivers += [column[state] for column in noise for state in reached if state in column]
        reached = ({s for expr in drivers for s in expr.free_symbols} & others) - kept
    return System(
        tuple(state for state in whole.states if state in kept),
        whole.signed & kept,
        _within(kept, transfers),
        tuple({x: g for x, g in column.items() if x in kept and g != 0} for column in noise),
    )


def _within(states: set[Expr], transfers: Iterable[Transfer]) -> tuple[Transfer, ...]:
    cut = [
        Transfer(source if source in states else None, target if target in states else None, rate)
        for source, target, rate in transfers
    ]
    return tuple(flow for flow in cut if flow.rate != 0 and flow[:2] != (None, None))


@cache
def linearise(model: Model, fixed: FixedPowers = (), only: tuple[Expr, ...] = ()) -> Linearisation:
    """In all the infected compartments, or `only` some of them with the rest empty."""
    whole, emptied = system_of(model, fixed), tuple(symbol(name) for name in model.infected)
    infected = only or emptied

    def slopes(expr: Expr) -> list[Expr]:
        return [without_infection(derivative(expr, x), emptied) for x in infected]

    def first_order(expr: Expr) -> list[Expr]:
        return [slope * x for slope, x in zip(slopes(expr), infected, strict=True)]

    linear_flows = _within(
        set(infected),
        (
            flow._replace(rate=term)
            for flow in whole.transfers
            if flow.source in infected or flow.target in infected
            for term in first_order(flow.rate)
        ),
    )
    columns = [{x: column.get(x, sympy.S.Zero) for x in infected} for column in whole.noise]
    linear_noise = [
        {x: sympy.Add(*first_order(g)) for x, g in column.items()} for column in columns
    ]
    inflows = [without_infection(whole.drift[x], emptied) for x in infected]
    residual_noise = [without_infection(g, emptied) for column in columns for g in column.values()]
    used = [flow.rate for flow in linear_flows] + [g for c in linear_noise for g in c.values()]
    background = disease_free_system(model, used + inflows + residual_noise, fixed)

    merged = [
        {x: g for x, g in (outer | inner).items() if g != 0}
        for outer, inner in zip(background.noise, linear_noise, strict=True)
    ]
    active = [index for index, column in enumerate(merged) if column]
    new_cases = [
        sympy.Add(
            *(
                t.rate
                for t, f in zip(whole.transfers, model.flows, strict=True)
                if f.infection and t.target == x
            )
        )
        for x in infected
    ]
    return Linearisation(
        infected,
        System(
            background.states,
            background.signed,
            background.transfers,
            tuple(background.noise[index] for index in active),
        ),
        System(
            background.states + infected,
            background.signed,
            background.transfers + linear_flows,
            tuple(merged[index] for index in active),
        ),
        [slopes(whole.drift[x]) for x in infected],
        [slopes(rate) for rate in new_cases],
        [[slopes(g) for g in columns[index].values()] for index in active],
        inflows,
        residual_noise,
        [g.xreplace(dict.fromkeys(emptied, _JUST_ABOVE_ZERO)) for c in columns for g in c.values()],
    )


@cache
def linearise_groups(model: Model, fixed: FixedPowers) -> list[Linearisation]:
    """One for each group of infected compartments that all feed one another, such as a strain.

    The growth rate is the largest of theirs. Simulated together, close rivals would give the
    larger of two random walks, which over a finite run lies above both rates.
    """
    whole = linearise(model, fixed)
    links = [
        (x, y)
        for matrix in (whole.drift, *whole.noise)
        for x, row in zip(whole.infected, matrix, strict=True)
        for y, entry in zip(whole.infected, row, strict=True)
        if entry != 0
    ]
    groups = strongly_connected_components((list(whole.infected), links))
    if len(groups) == 1:
        return [whole]
    return [linearise(model, fixed, tuple(x for x in whole.infected if x in g)) for g in groups]


def jacobian(exprs: Iterable[Expr], states: Sequence[Expr]) -> Matrix:
    return [[derivative(expr, state) for state in states] for expr in exprs]


def matrix_values(matrix: Matrix, values: Mapping[str, Any], size: int) -> Floats:
    """[point, row, column]"""
    result = np.zeros((size, len(matrix), len(matrix[0]) if matrix else 0))
    for i, row in enumerate(matrix):
        for j, entry in enumerate(row):
            if entry != 0:
                result[:, i, j] = value_of(entry, values)
    return result
