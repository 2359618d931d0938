"""Turning symbolic updates into a `Program`, each part worked out no more often than needed."""

from collections.abc import Mapping
from functools import reduce

import sympy

from epicore.cells import Dims, primed, union
from epicore.compiler.factors import lift_factors
from epicore.compiler.program import STEP_SIZE, Block, Operand, Operation, Program
from epicore.model.equations import System, T, motion_dims
from epicore.model.symbolic import Expr, Less, symbol, to_tree
from epicore.reading.structure import Across
from epicore.reading.tree import ASSOCIATIVE, TIME, Call, Tree, call, names_in

DT = symbol(STEP_SIZE)
# Values this small become zero before they reach the subnormal floats, which are slow.
UNDERFLOW = 1e-250
_BY_PATH = ("row", "noise", "local")


def flushed(value: Expr) -> Expr:
    return value * Less(UNDERFLOW, abs(value))


class Assembler:
    """`T` is the time at the start of a step, and in upkeep the time reached."""

    dt, root_dt = DT, sympy.sqrt(DT)

    def __init__(self, system: System, more_rows: Mapping[Expr, Dims]) -> None:
        """The rows are the system's states, then those given."""
        self.layout = system.layout
        self.row_dims = {**{state: system.dims(state) for state in system.states}, **more_rows}
        self.rows, self.motion_dims = list(self.row_dims), tuple(map(motion_dims, system.noise))
        self.normals = [symbol(f"#z{index}") for index in range(len(system.noise))]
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
        strata = [dim for name in self.layout.labels for dim in (name, primed(name))]
        step = tuple(stage if strata else lift_factors(stage, factors) for stage in self.stages)
        dims = (
            tuple(self.row_dims.values()),
            self.motion_dims,
            tuple(map(self.layout.dims_in, constants)),
        )
        sizes = self.layout.sizes(strata)
        return Program(rows, *dims, sizes, constants, tuple(factors), step, tally, upkeep, period)

    def _start_block(self) -> None:
        self._operations: list[Operation] = []
        self._results: dict[tuple[str, tuple[Operand, ...]], Operand] = {}
        self._varying = {*self.rows, *self.normals, T}
        self._known = {TIME: Operand("time")}
        for kind, symbols, dims in (
            ("row", self.rows, self.row_dims.values()),
            ("noise", self.normals, self.motion_dims),
        ):
            for index, (name, own) in enumerate(zip(symbols, dims, strict=True)):
                self._known[name.name] = Operand(kind, index, own)

    def _emit(self, tree: Tree) -> Operand:
        if isinstance(tree, float):
            return Operand("number", tree)
        if not any(name in self._known for name in names_in(tree)):
            index = self.constants.setdefault(tree, len(self.constants))
            return Operand("constant", index, self.layout.dims_in(tree))
        if not isinstance(tree, Call):
            return self._known[tree]
        if tree.function == "where" and tree.args[0] == call("less", *tree.args[1:]):
            tree = call("min", *tree.args[1:])
        function, args = tree.function, tuple(map(self._emit, tree.args))
        if function in ASSOCIATIVE:
            return reduce(lambda left, right: self._apply(function, (left, right)), args)
        if isinstance(function, Across) and args[-1].kind not in _BY_PATH:
            args = (*args[:-1], self._apply("copy", args[-1:]))  # a sum reads a value for each path
        return self._apply(function, args)

    def _apply(self, function: str, args: tuple[Operand, ...]) -> Operand:
        if (function, args) not in self._results:
            by_path = function == "copy" or any(arg.kind in _BY_PATH for arg in args)
            join = function.result_dims if isinstance(function, Across) else union
            dims = join(*(arg.dims for arg in args))
            result = Operand("local" if by_path else "shared", len(self._operations), dims)
            self._operations.append(Operation(result, function, args))
            self._results[function, args] = result
        return self._results[function, args]
