"""The numpy engine: each operation is one ufunc call into a reused array."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epicore.arrays import Floats
from epicore.reading.tree import OPERATIONS
from epicore.simulation.engine import Batch
from epicore.simulation.program import LANES, Block, Operand

# Long enough to hide the cost of a call, short enough for a step's arrays to stay in cache.
ELEMENTS_A_BATCH = 8192

Calls = list[tuple[Callable[..., Any], list[Any], Floats]]


def _copy(value: Any, out: Floats) -> None:
    out[...] = value


class NumpyBatch(Batch):
    name = "numpy"
    steps_a_draw = 32

    @staticmethod
    def best_shape(points: int) -> tuple[int, int]:
        points = min(points, ELEMENTS_A_BATCH // LANES)
        return points, ELEMENTS_A_BATCH // LANES // points

    def allocate(self, points: int, paths: int) -> None:
        self.rows = np.zeros((len(self.program.rows), points, paths))
        # Spread over the points once a step: ufuncs are far faster without broadcasting.
        self.normals = np.empty((self.program.motions, points, paths))
        self.time = np.empty((points, 1))
        self.step = [call for stage in self.program.step for call in self._bind(stage)]
        self.tally = self._bind(self.program.tally)
        self.upkeep = self._bind(self.program.upkeep)

    def advance(self, normals: Floats) -> None:
        with np.errstate(all="ignore"):
            for step, drawn in enumerate(normals, start=self.steps_done):
                self.normals[...] = drawn[:, None]
                self._run(self.step + self.tally if self.tallying else self.step, step)
                if (step + 1) % self.program.period == 0:
                    self._run(self.upkeep, step + 1)

    def _run(self, calls: Calls, step: int) -> None:
        np.multiply(self.step_sizes, step, out=self.time[:, 0])
        for function, args, out in calls:
            function(*args, out=out)

    def _bind(self, block: Block) -> Calls:
        """Give each result an array, taking back those that nothing later reads."""
        last_read = {arg: i for i, op in enumerate(block.operations) for arg in op.args}
        stored = {operand: row for row, operand in block.stores}
        arrays: dict[Operand, Any] = {}
        spare: list[Floats] = []
        calls: Calls = []
        in_place = set()
        for index, (result, function, args) in enumerate(block.operations):
            inputs = [self._array(arg, arrays) for arg in args]
            done = [a for a in dict.fromkeys(args) if a.kind == "local" and last_read[a] == index]
            spare += [arrays[arg] for arg in done if arg not in stored]
            if result.kind == "shared":
                inputs = [value[:, :1] if np.ndim(value) else value for value in inputs]
                arrays[result] = np.empty_like(self.time)
            elif result in stored and last_read.get(Operand("row", stored[result]), 0) <= index:
                arrays[result] = self.rows[stored[result]]
                in_place.add(stored[result])
            else:
                arrays[result] = spare.pop() if spare else np.empty_like(self.rows[0])
            calls.append((OPERATIONS[function], inputs, arrays[result]))
        for row, operand in block.stores:
            if row not in in_place:
                calls.append((_copy, [self._array(operand, arrays)], self.rows[row]))
        return calls

    def _array(self, operand: Operand, arrays: dict[Operand, Any]) -> Any:
        if operand not in arrays:
            arrays[operand] = self._input(operand)
        return arrays[operand]

    def _input(self, operand: Operand) -> Any:
        if operand.kind == "number":
            return np.float64(operand.value)
        if operand.kind == "time":
            return self.time
        index = int(operand.value)
        if operand.kind == "constant":
            values = self.constants[:, index]
            if (values == values[0]).all():
                return values[0]
            return np.repeat(values[:, None], self.rows.shape[2], axis=1)
        return (self.rows if operand.kind == "row" else self.normals)[index]
