"""Many expressions evaluated together and often, with their derivatives."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from epicore.arrays import Floats, Indices, Points, count_points
from epicore.cells import Cells, Sizes, cellwise, flat
from epicore.model.symbolic import Expr, to_tree
from epicore.reading.structure import Across
from epicore.reading.tree import ASSOCIATIVE, OPERATIONS, Call, Tree

_VALUES_AT_ONCE = 400_000
_IMAGINARY_STEP = 1e-120


def _log_gamma(value: Any) -> Any:
    from scipy.special import gammaln, loggamma

    return loggamma(value) if np.iscomplexobj(value) else gammaln(value)


def _of_real_parts(name: str) -> Callable[..., Any]:
    return lambda *args: 1.0 * OPERATIONS[name](*map(np.real, args))


# These take complex numbers too, whose imaginary parts carry a derivative.
_OPERATIONS = OPERATIONS | {
    **{name: _of_real_parts(name) for name in ("less", "less_equal", "equal", "floor")},
    "abs": lambda value: np.where(np.real(value) < 0, -value, value),
    "lgamma": _log_gamma,
}


class Formulas:
    """Each shared part is worked out once."""

    def __init__(self, exprs: Sequence[Expr]) -> None:
        self._slots: dict[object, int] = {}
        self._template: list[Any] = []
        self._inputs: dict[str, int] = {}
        self._steps: list[tuple[int, Callable[..., Any], tuple[int, ...]]] = []
        self._results = [self._place(to_tree(expr)) for expr in exprs]
        self._gathers = any(isinstance(function, Across) for _, function, _ in self._steps)

    @property
    def names(self) -> list[str]:
        return sorted(self._inputs)

    def __call__(
        self,
        values: Mapping[str, Any],
        shape: tuple[int, ...],
        kind: Any = float,
        sizes: Sequence[Sizes] = (),
    ) -> Any:
        """[*shape, cell]: the expressions side by side, each with at least its `sizes`."""
        slots = self._template.copy()
        for name, slot in self._inputs.items():
            slots[slot] = values[name]
        if any(sizes) or self._gathers or any(isinstance(slot, Cells) for slot in slots):
            return self._over_cells(slots, shape, kind, sizes or [{}] * len(self._results))
        result = np.empty((*shape, len(self._results)), dtype=kind)
        with np.errstate(all="ignore"):
            for slot, function, args in self._steps:
                slots[slot] = function(*[slots[arg] for arg in args])
        for index, slot in enumerate(self._results):
            result[..., index] = slots[slot]
        return result

    def _over_cells(
        self, slots: list[Any], shape: tuple[int, ...], kind: Any, sizes: Sequence[Sizes]
    ) -> Any:
        with np.errstate(all="ignore"):
            for slot, function, args in self._steps:
                given = [slots[arg] for arg in args]
                gathers = isinstance(function, Across)
                slots[slot] = function(*given, fast=True) if gathers else cellwise(function, *given)
        parts = [flat(slots[i], shape, own) for i, own in zip(self._results, sizes, strict=True)]
        return np.concatenate(parts, axis=-1, dtype=kind)

    def _place(self, tree: Tree) -> int:
        if isinstance(tree, Call):
            args = tuple(map(self._place, tree.args))
            if tree.function in ASSOCIATIVE:
                return reduce(lambda a, b: self._slot((tree.function, (a, b))), args)
            return self._slot((tree.function, args))
        return self._slot(tree)

    def _slot(self, key: Any) -> int:
        if key not in self._slots:
            slot = self._slots[key] = len(self._template)
            self._template.append(key if isinstance(key, float) else None)
            if isinstance(key, str):
                self._inputs[key] = slot
            elif isinstance(key, tuple):
                self._steps.append(
                    (slot, key[0] if callable(key[0]) else _OPERATIONS[key[0]], key[1])
                )
        return self._slots[key]


@lru_cache(maxsize=256)
def formulas(*exprs: Expr) -> Formulas:
    return Formulas(exprs)


def with_slopes(function: Callable[[Any], Any], at: Floats) -> tuple[Floats, Floats]:
    """A function of [..., input] as [..., output], and its Jacobian as [..., output, input].

    A step along the imaginary axis gives each derivative to rounding, with no subtraction.
    """
    count, slopes = at.shape[-1], []
    steps = np.eye(count).reshape(count, *[1] * (at.ndim - 1), count)
    for some in np.array_split(steps, min(count, 1 + count * at.size // _VALUES_AT_ONCE)):
        with np.errstate(all="ignore"):
            result = function(at + 1j * _IMAGINARY_STEP * some)
            slopes.append(np.moveaxis(result.imag, 0, -1) / _IMAGINARY_STEP)
    return result[0].real.copy(), np.concatenate(slopes, axis=-1)


def distinct(points: Points, names: Sequence[str]) -> tuple[Indices, Indices]:
    """One point of each kind that these names tell apart, and the kind of each point."""
    tables = [flat(points[name]) for name in names if name in points]
    columns = [x for table in tables if table.ndim > 1 for x in table.T[np.ptp(table, axis=0) != 0]]
    if not columns:
        return np.zeros(1, dtype=np.intp), np.zeros(count_points(points), dtype=np.intp)
    return np.unique(np.stack(columns, axis=1), axis=0, return_index=True, return_inverse=True)[1:]
