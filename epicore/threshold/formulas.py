"""Many expressions evaluated together and often, with their derivatives."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from epicore.arrays import Floats, Indices, Points, count_points
from epicore.model.symbolic import Expr, to_tree
from epicore.reading.tree import ASSOCIATIVE, OPERATIONS, Call, Tree

Matrix = Sequence[Sequence[Expr]]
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

    @property
    def names(self) -> list[str]:
        return sorted(self._inputs)

    def __call__(self, values: Mapping[str, Any], shape: tuple[int, ...], kind: Any = float) -> Any:
        """[*shape, expression]"""
        slots = self._template.copy()
        for name, slot in self._inputs.items():
            slots[slot] = values[name]
        result = np.empty((*shape, len(self._results)), dtype=kind)
        with np.errstate(all="ignore"):
            for slot, operation, args in self._steps:
                slots[slot] = operation(*[slots[arg] for arg in args])
        for index, slot in enumerate(self._results):
            result[..., index] = slots[slot]
        return result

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
                self._steps.append((slot, _OPERATIONS[key[0]], key[1]))
        return self._slots[key]


@lru_cache(maxsize=256)
def formulas(*exprs: Expr) -> Formulas:
    return Formulas(exprs)


def matrix_values(matrix: Matrix, values: Mapping[str, Any], *shape: int) -> Floats:
    """[*shape, row, column]"""
    flat = formulas(*(entry for row in matrix for entry in row))(values, shape)
    return np.asarray(flat.reshape(*shape, len(matrix), len(matrix[0]) if matrix else 0))


def with_slopes(function: Callable[[Any], Any], at: Floats) -> tuple[Floats, Floats]:
    """A function of [..., input] as [..., output], and its Jacobian as [..., output, input].

    A step along the imaginary axis gives each derivative to rounding, with no subtraction.
    """
    count = at.shape[-1]
    steps = np.eye(count).reshape(count, *[1] * (at.ndim - 1), count)
    with np.errstate(all="ignore"):
        result = function(at + 1j * _IMAGINARY_STEP * steps)
        return result[0].real.copy(), np.moveaxis(result.imag, 0, -1) / _IMAGINARY_STEP


def distinct(points: Points, names: Sequence[str]) -> tuple[Indices, Indices]:
    """One point of each kind that these names tell apart, and the kind of each point."""
    columns = [points[name] for name in names if name in points and np.ptp(points[name]) != 0]
    if not columns:
        return np.zeros(1, dtype=np.intp), np.zeros(count_points(points), dtype=np.intp)
    return np.unique(np.stack(columns, axis=1), axis=0, return_index=True, return_inverse=True)[1:]
