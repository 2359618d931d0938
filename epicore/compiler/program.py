"""A time step as a list of elementary operations. Both engines run the same list."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats, Points, count_points
from epicore.reading.tree import Tree, evaluate

# The user's names cannot hold '#', so these never clash with them.
STEP_SIZE = "#dt"
LANES = 64  # paths in a block: the unit of both noise streams and vector loops


class Operand(NamedTuple):
    kind: str  # row, noise, factor, constant, number, time, shared (one a point and step), local
    value: float = 0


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
    motions: int
    constants: tuple[Tree, ...]  # worked out once a point
    factors: tuple[Block, ...]  # functions of the noise and constants alone
    step: tuple[Block, ...]
    tally: Block  # run after each step, once a batch is told to
    upkeep: Block  # run after every `period` steps
    period: int

    def constants_at(self, points: Points) -> Floats:
        """[point, constant]"""
        return _constants(self, tuple((name, values.tobytes()) for name, values in points.items()))


@lru_cache(maxsize=4)  # block after block of paths asks for the same points
def _constants(program: Program, packed: tuple[tuple[str, bytes], ...]) -> Floats:
    points = {name: np.frombuffer(values) for name, values in packed}
    table = np.empty((count_points(points), len(program.constants)))
    for column, tree in enumerate(program.constants):
        table[:, column] = evaluate(tree, points)
    return table
