"""A time step as a list of elementary operations. Both engines run the same list."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats, Points, Remembered, count_points
from epicore.cells import Dims, flat
from epicore.reading.structure import LookUp
from epicore.reading.tree import Tree, evaluate

# The user's names cannot hold '#', so these never clash with them.
STEP_SIZE = "#dt"
LANES = 64  # paths in a block: the unit of both noise streams and vector loops
VALUES_A_BATCH = 8_000_000


class Operand(NamedTuple):
    kind: str  # row, noise, factor, constant, number, time, shared (one a point and step), local
    value: float = 0
    dims: Dims = ()  # the strata that it varies over


class Operation(NamedTuple):
    result: Operand
    function: str
    args: tuple[Operand, ...]


@dataclass(frozen=True)
class Block:
    """Operations that read the rows as they were, then stores that replace some of them."""

    operations: tuple[Operation, ...]
    stores: tuple[tuple[int, Operand], ...]

    def pruned(self) -> "Block":
        """Without the operations that no store needs."""
        needed, kept = {value for _, value in self.stores}, []
        for operation in reversed(self.operations):
            if operation.result in needed:
                needed.update(operation.args)
                kept.append(operation)
        return Block(tuple(reversed(kept)), self.stores)


@dataclass(frozen=True, eq=False)  # compared by identity, which is quick to hash
class Program:
    rows: tuple[str, ...]  # what each path carries: its state, then running statistics
    row_dims: tuple[Dims, ...]
    motion_dims: tuple[Dims, ...]
    constant_dims: tuple[Dims, ...]
    sizes: dict[str, int]  # of the strata
    constants: tuple[Tree, ...]  # worked out once a point
    factors: tuple[Block, ...]  # functions of the noise and constants alone
    step: tuple[Block, ...]
    tally: Block  # run after each step, once a batch is told to
    upkeep: Block  # run after every `period` steps
    period: int

    def count(self, dims: Dims) -> int:
        return math.prod(self.sizes[dim] for dim in dims)

    @cached_property
    def starts(self) -> dict[str, list[int]]:
        """Where the cells of each row, motion and constant start, and then where they all end."""
        kinds = {"row": self.row_dims, "noise": self.motion_dims, "constant": self.constant_dims}
        return {k: list(accumulate(map(self.count, dims), initial=0)) for k, dims in kinds.items()}

    @property
    def motions(self) -> int:
        return self.starts["noise"][-1]

    @property
    def points_at_once(self) -> int:
        values = LANES * self.starts["row"][-1] + self.starts["constant"][-1]
        return max(1, VALUES_A_BATCH // values)

    @cached_property
    def series(self) -> list[LookUp]:
        blocks = (*self.step, self.tally, self.upkeep)
        functions = (op.function for block in blocks for op in block.operations)
        return list(dict.fromkeys(f for f in functions if isinstance(f, LookUp)))

    @cached_property
    def tables(self) -> Floats:
        """Where each series starts; then for each, its length, its kind, its times and values."""
        each = [function.series for function in self.series]
        parts = [np.concatenate([[len(s.times), *s[2:]], s.times, s.values]) for s in each]
        starts = np.cumsum([len(parts), *map(len, parts)])[:-1]
        return np.concatenate([starts, *parts], dtype=float)

    def constants_at(self, points: Points) -> Floats:
        """[point, cell of a constant]"""
        return _constants(self, Remembered(points))


@lru_cache(maxsize=4)  # block after block of paths asks for the same points
def _constants(program: Program, points: Remembered) -> Floats:
    size, starts = count_points(points.values), program.starts["constant"]
    table = np.empty((size, starts[-1]))
    for index, (tree, dims) in enumerate(
        zip(program.constants, program.constant_dims, strict=True)
    ):
        value, sizes = evaluate(tree, points.values), {dim: program.sizes[dim] for dim in dims}
        table[:, starts[index] : starts[index + 1]] = (
            flat(value, (size,), sizes) if dims else np.reshape(value, (-1, 1))
        )
    return table
