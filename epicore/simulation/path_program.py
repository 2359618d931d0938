"""The program that steps a model and keeps each path's statistics as it goes."""

from functools import cache, reduce

import sympy

from epicore.compiler.assembler import DT, Assembler, flushed
from epicore.compiler.program import Program
from epicore.model.equations import FixedPowers, T, system_of
from epicore.model.model import Model
from epicore.model.symbolic import Less, Where, least, symbol
from epicore.schemes import SCHEMES
from epicore.schemes.scheme import State

THRESHOLD = "#threshold"
FADEOUT = "#fadeout"  # the first time below the threshold; infinite until then
LOWEST = "#lowest"  # the least value of any state that must not be negative, by its strata
FLUSH_PERIOD = 64


def sum_row(state: str) -> str:
    return f"#sum {state}"


@cache
def path_program(model: Model, scheme: str, fixed: FixedPowers) -> Program:
    system = system_of(model, fixed)
    sums = {state: symbol(sum_row(state.name)) for state in system.states}
    positive = [state for state in system.states if state not in system.signed]
    lowest = {dims: symbol(f"{LOWEST}{dims}") for dims in map(system.dims, positive)}
    fadeout, rows = symbol(FADEOUT), {total: system.dims(x) for x, total in sums.items()}
    assembler = Assembler(
        system, rows | {fadeout: ()} | {row: dims for dims, row in lowest.items()}
    )

    after = {x: assembler.let(new) for x, new in SCHEMES[scheme].step(system, assembler).items()}

    def faded(state: State) -> State:
        infected = sympy.Add(*(system.total(x, state[x]) for x in map(symbol, model.infected)))
        below_now = Where(Less(infected, symbol(THRESHOLD)), T + DT, sympy.oo)
        return {fadeout: least(assembler.let(below_now), fadeout)}

    updates = after | ({} if model.is_structured else faded(after))
    for dims, row in lowest.items():
        # NaN and infinity need no watching: a state that becomes one never recovers.
        watched = [after[state] for state in positive if system.dims(state) == dims]
        updates[row] = reduce(lambda a, b: assembler.let(least(a, b)), [row, *watched])
    assembler.stage(updates)
    if model.is_structured:  # a sum over the new cells would cut the step's one loop in two
        assembler.stage(faded({state: state for state in system.states}))
    tally = assembler.block({total: total + state for state, total in sums.items()})
    upkeep = assembler.block({state: flushed(state) for state in system.states})
    return assembler.program(tally, upkeep, FLUSH_PERIOD)
