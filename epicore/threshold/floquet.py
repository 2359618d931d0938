"""The growth rate of x' = A(t) x over a cycle, with A given on cells."""

from collections.abc import Callable

import numpy as np

from epicore.arrays import Floats, Indices
from epicore.threshold.invaded import Invaded

MOST_CELLS = 2**15
ENTRIES_AT_ONCE = 2_000_000


def in_the_limit(
    invaded: Invaded, entries: int, measure: Callable[[dict[str, Floats], Floats], Floats]
) -> tuple[Floats, Floats]:
    """What `measure` tends to as the cells shrink, and a bound on what is left.

    It takes values over [point, cell] and the cells' lengths, and errs by their square. It works
    with so many `entries` a cell.
    """

    def at(refinement: int, which: Indices) -> Floats:
        lengths = invaded.schedule.cells(refinement)[1]
        parts = np.array_split(which, 1 + len(which) * len(lengths) * entries // ENTRIES_AT_ONCE)
        chosen = (invaded.select(part) for part in parts if len(part))
        return np.concatenate([measure(x.through_cycle(refinement), lengths) for x in chosen])

    active, refinement = np.arange(invaded.size), 4
    plain = at(refinement, active)
    limit, error = plain.copy(), np.zeros(invaded.size)
    scale = np.abs(plain) + 1 / invaded.schedule.period
    while len(active):
        refinement *= 2
        finer = at(refinement, active)
        with np.errstate(invalid="ignore"):
            better = np.where(np.isinf(finer), finer, finer + (finer - plain[active]) / 3)
            error[active] = np.abs(better - limit[active])
        plain[active], limit[active] = finer, better
        if len(invaded.schedule.cells(2 * refinement)[1]) > MOST_CELLS:
            break
        active = active[error[active] > 1e-7 * scale[active]]
    return limit, error


def floquet_exponent(matrices: Floats, lengths: Floats) -> Floats:
    """From [..., cell, row, column], each held for its cell's length."""
    if matrices.shape[-1] == 1:
        return np.asarray((matrices[..., 0, 0] * lengths).sum(axis=-1) / lengths.sum())
    finite = np.asarray(np.isfinite(matrices).all(axis=(-3, -2, -1)))
    exponents = np.where(finite[..., None, None, None], matrices, 0) * lengths[:, None, None]
    factors, logs = _exponentials(_balanced(exponents))
    total = logs.sum(axis=-1)
    while (cells := factors.shape[-3]) > 1:
        pairs, logs = _normalised(factors[..., 1::2, :, :] @ factors[..., : cells - 1 : 2, :, :])
        factors = np.concatenate([pairs, factors[..., cells - cells % 2 :, :, :]], axis=-3)
        total += logs.sum(axis=-1)
    with np.errstate(divide="ignore"):
        total += np.log(np.abs(np.linalg.eigvals(factors[..., 0, :, :])).max(axis=-1))
    return np.where(finite, total / lengths.sum(), np.nan)


def _balanced(matrices: Floats) -> Floats:
    """In units that make rows and columns alike in size: bacteria may dwarf their hosts."""
    count = matrices.shape[-1]
    sizes = np.abs(matrices).sum(axis=-3) * (1 - np.eye(count))
    units = np.ones(sizes.shape[:-1])
    for _ in range(12):
        scaled = sizes * units[..., None, :] / units[..., :, None]
        rows, columns = scaled.sum(axis=-1), scaled.sum(axis=-2)
        linked = (rows > 0) & (columns > 0)
        units *= np.divide(rows, columns, out=np.ones_like(rows), where=linked) ** 0.25
    return np.asarray(matrices * (units[..., None, :] / units[..., :, None])[..., None, :, :])


def _exponentials(matrices: Floats) -> tuple[Floats, Floats]:
    """Each as a matrix of moderate size and the logarithm of its factor.

    scipy's `expm` overflows here, and takes a stack one matrix at a time.
    """
    norms = np.abs(matrices).sum(axis=-1).max(axis=-1)
    squarings = np.ceil(np.log2(np.maximum(8 * norms, 1)))
    small, identity = matrices / 2 ** squarings[..., None, None], np.eye(matrices.shape[-1])
    result, logs = identity + small / 8, np.zeros(norms.shape)
    for order in range(7, 0, -1):
        result = identity + small @ result / order
    for done in range(int(squarings.max())):
        more = squarings > done
        result[more], gained = _normalised(result[more] @ result[more])
        logs[more] = 2 * logs[more] + gained
    return result, logs


def _normalised(matrices: Floats) -> tuple[Floats, Floats]:
    largest = np.abs(matrices).max(axis=(-2, -1)) + 1e-300
    return matrices / largest[..., None, None], np.log(largest)
