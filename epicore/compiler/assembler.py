"""Turning symbolic updates into a `Program`, each part worked out no more often than needed."""

from collections.abc import Mapping, Sequence
from functools import reduce

import sympy

from epicore.compiler.factors import lift_factors
from epicore.compiler.program import STEP_SIZE, Block, Operand, Operation, Program
from epicore.model.equations import T
from epicore.model.symbolic import Expr, Less, symbol, to_tree
from epicore.reading.tree import ASSOCIATIVE, TIME, Call, Tree, call, names_in

DT = symbol(STEP_SIZE)
# Values this small become zero before they reach the subnormal floats, which are slow.
UNDERFLOW = 1e-250


def flushed(value: Expr) -> Expr:
    return value * Less(UNDERFLOW, abs(value))


class Assembler:
    """`T` is the time at the start of a step, and in upkeep the time reached."""

    dt, root_dt = DT, sympy.sqrt(DT)

    def __init__(self, rows: Sequence[Expr], motions: int) -> None:
        self.rows = list(rows)
        self.normals = [symbol(f"#z{index}") for index in range(motions)]
        self.constants: dict[Tree, int] = {}
        self.stages: list[Block] = []
        self._start_block()

    def let(self, expr: Expr) -> Expr:
        """A symbol for an intermediate value, so that later expressions stay small."""
        if expr.is_Symbol or self._varying.isdisjoint(expr.free_symbols):
            return expr
        named = symbol(f"#v{len(self._varying)}")
        self._known[named.name] = self._emit(to_tree(expr, self._varying))
        self._varying.add(named)
        return named

    def block(self, updates: Mapping[Expr, Expr]) -> Block:
        stores = tuple(
            (self.rows.index(row), self._emit(to_tree(value, self._varying)))
            for row, value in updates.items()
        )
        block = Block(tuple(self._operations), stores).pruned()
        self._start_block()
        return block

    def stage(self, updates: Mapping[Expr, Expr]) -> None:
        """End one part of a step. The processor overlaps paths in a short loop, not a long one."""
        self.stages.append(self.block(updates))

    def program(self, tally: Block, upkeep: Block, period: int) -> Program:
        rows, constants = tuple(row.name for row in self.rows), tuple(self.constants)
        factors: list[Block] = []
        step = tuple(lift_factors(stage, factors) for stage in self.stages)
        return Program(
            rows, len(self.normals), constants, tuple(factors), step, tally, upkeep, period
        )

    def _start_block(self) -> None:
        self._operations: list[Operation] = []
        self._results: dict[tuple[str, tuple[Operand, ...]], Operand] = {}
        self._varying = {*self.rows, *self.normals, T}
        self._known = {TIME: Operand("time")}
        self._known |= {row.name: Operand("row", i) for i, row in enumerate(self.rows)}
        self._known |= {z.name: Operand("noise", i) for i, z in enumerate(self.normals)}

    def _emit(self, tree: Tree) -> Operand:
        if isinstance(tree, float):
            return Operand("number", tree)
        if not any(name in self._known for name in names_in(tree)):
            return Operand("constant", self.constants.setdefault(tree, len(self.constants)))
        if not isinstance(tree, Call):
            return self._known[tree]
        if tree.function == "where" and tree.args[0] == call("less", *tree.args[1:]):
            tree = call("min", *tree.args[1:])
        function, args = tree.function, tuple(map(self._emit, tree.args))
        if function in ASSOCIATIVE:
            return reduce(lambda left, right: self._apply(function, (left, right)), args)
        return self._apply(function, args)

    def _apply(self, function: str, args: tuple[Operand, ...]) -> Operand:
        if (function, args) not in self._results:
            by_path = any(arg.kind in ("row", "noise", "local") for arg in args)
            result = Operand("local" if by_path else "shared", len(self._operations))
            self._operations.append(Operation(result, function, args))
            self._results[function, args] = result
        return self._results[function, args]
