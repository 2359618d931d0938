"""A time step as a list of elementary operations. Both engines run the same list."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats, Points, count_points
from epicore.reading.tree import Tree, evaluate

# The user's names cannot hold '#', so these never clash with them.
STEP_SIZE = "#dt"
LANES = 64  # paths in a block: the unit of both noise streams and vector loops


class Operand(NamedTuple):
    kind: str  # row, noise, constant, number, time, shared (one a point and step) or local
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


@dataclass(frozen=True)
class Program:
    rows: tuple[str, ...]  # what each path carries: its state, then running statistics
    motions: int
    constants: tuple[Tree, ...]  # worked out once a point
    step: tuple[Block, ...]
    tally: Block  # run after each step, once a batch is told to
    upkeep: Block  # run after every `period` steps
    period: int

    def constants_at(self, points: Points) -> Floats:
        table = np.empty((count_points(points), len(self.constants)))
        for column, tree in enumerate(self.constants):
            table[:, column] = evaluate(tree, points)
        return table
