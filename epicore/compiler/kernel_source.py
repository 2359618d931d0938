"""The source of a program's compiled loop. It holds numbers and made-up names, never a user's."""

from textwrap import indent

from epicore.compiler.factors import constants_of
from epicore.compiler.program import LANES, Block, Operand, Operation, Program
from epicore.reading.structure import LookUp

# A point's rows stay in the first-level cache for this many steps, and their noise in the second.
STEPS_A_POINT = 64

_FORMS = {
    "add": "{} + {}",
    "mul": "{} * {}",
    "div": "{} / {}",
    "neg": "-{}",
    "copy": "{}",
    "pow": "{} ** {}",
    "less": "1.0 if {} < {} else 0.0",
    "less_equal": "1.0 if {} <= {} else 0.0",
    "equal": "1.0 if {} == {} else 0.0",
    "min": "{0} if {0} < {1} else {1}",
    "where": "{1} if {0} != 0.0 else {2}",
    "abs": "abs({})",
    "exp": "vector_exp({})",
    "floor": "np.floor({})",
    **{
        name: f"math.{name}({{}})"
        for name in ("cos", "lgamma", "log", "sin", "sqrt", "tan", "tanh")
    },
}

# Rows are reached by constant offsets into one array, so the compiler can see that they never
# overlap and turns the loop over paths into vector instructions. Only `contract` of the
# fast-math flags is on: it allows fused multiply-add, while the others would hide NaN.
_HEAD = """\
import math
from math import inf, nan

import numba
import numpy as np

from epicore.compiler.intrinsics import address, look_up, weighted_sum
from epicore.compiler.vector_math import vector_exp

SIGNATURE = "void(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], i8, b1)"


@numba.njit(SIGNATURE, cache=CACHE, nogil=True, error_model="numpy", fastmath={"contract"})
def advance(rows, factors, constants, step_sizes, tables, normals, steps_done, tallying):
"""
_BODY = """\
    for first in range(0, len(normals), {steps_a_point}):
        last = min(first + {steps_a_point}, len(normals))
        for point in range(len(rows)):
            x = rows[point]
{constants}
{factors}
            for step in range(first, last):
                z, f = normals[step], factors[step - first]
                time = (steps_done + step) * step_sizes[point]
{step}
                if tallying:
{tally}
                if (steps_done + step + 1) % {period} == 0:
                    time = (steps_done + step + 1) * step_sizes[point]
{upkeep}
"""
_ARRAYS = {"row": "x", "noise": "z", "factor": "f"}


def kernel_source(program: Program) -> str:
    constants = [f"constant{i} = constants[point, {i}]" for i in range(len(program.constants))]
    stages = [_loop(program, stage, f"stage{index}_") for index, stage in enumerate(program.step)]
    body = _BODY.format(
        steps_a_point=STEPS_A_POINT,
        period=program.period,
        constants=indented(constants, 3),
        factors=indented([_refresh(program, factor) for factor in program.factors], 3),
        step=indented(stages, 4),
        tally=indented([_loop(program, program.tally, "tally_")], 5),
        upkeep=indented([_loop(program, program.upkeep, "upkeep_")], 5),
    )
    return module_source(body)


def module_source(body: str) -> str:
    return _HEAD + body


def formula(program: Program, function: str, args: list[str]) -> str:
    if isinstance(function, LookUp):
        return f"look_up(tables, {program.series.index(function)}, {args[0]})"
    return _FORMS[function].format(*args)


def _refresh(program: Program, factor: Block) -> str:
    """Work a factor out for a stretch of steps, unless the previous point's still holds."""
    changed = "".join(f" or constant{i} != constants[point - 1, {i}]" for i in constants_of(factor))
    return "\n".join(
        [
            f"if point == 0{changed}:",
            "    for step in range(first, last):",
            "        z, f = normals[step], factors[step - first]",
            indented([_loop(program, factor, f"factor{factor.stores[0][0]}_", into="f")], 2),
        ]
    )


def _loop(program: Program, block: Block, prefix: str, into: str = "x") -> str:
    def name(operand: Operand) -> str:
        if operand.kind == "number":
            return f"({operand.value!r})"
        if operand.kind == "time":
            return "time"
        return f"{'' if operand.kind == 'constant' else prefix}{operand.kind}{operand.value}"

    def line(operation: Operation) -> str:
        args = [name(arg) for arg in operation.args]
        return f"{name(operation.result)} = {formula(program, operation.function, args)}"

    read = [arg for op in block.operations for arg in op.args] + [v for _, v in block.stores]
    body = [
        f"{name(operand)} = {_ARRAYS[operand.kind]}[{operand.value * LANES} + path]"
        for operand in dict.fromkeys(read)
        if operand.kind in _ARRAYS
    ]
    body += [line(op) for op in block.operations if op.result.kind == "local"]
    choices = {op.result: op.args for op in block.operations if op.function in ("min", "where")}
    for row, value in block.stores:
        # Storing a choice that may be the old value compiles to a masked store, which on AMD
        # processors costs more than the rest of the step. Adding zero hides the pattern.
        disguise = " + 0.0" if Operand("row", row) in choices.get(value, ()) else ""
        body.append(f"{into}[{row * LANES} + path] = {name(value)}{disguise}")
    shared = [line(op) for op in block.operations if op.result.kind == "shared"]
    return "\n".join([*shared, f"for path in range({LANES}):", indented(body or ["pass"], 1)])


def indented(texts: list[str], levels: int) -> str:
    return indent("\n".join(texts), "    " * levels)
