"""Tables with a row for each value, and a column of labels for each stratum."""

import re
from collections.abc import Sequence
from itertools import islice, product
from math import prod

import numpy as np

from epicore.arrays import Floats
from epicore.errors import shorten
from epicore.reading.grid import Cell, Grid
from epicore.reading.levels import Stratum, are_row_numbers, plain_label
from epicore.reading.table_numbers import is_numeric, is_text

FIX_FOR_GAP = "Give a number: 0 if there is none."
_HEADING_WORDS = re.compile(
    r"(?:ages?|groups?|bands?|class|category|labels?|names?|levels?|strat(?:um|a)|places?|regions?"
    r"|areas?|city|county|country|state|district|location|patch|site|zone|sex|risk|id|code|[ _.-])+"
)
_SECOND_AXIS = {"contact", "contactee", "contacted", "cnt", "col", "column", "j"}
_FIRST_AXIS = {"participant", "part", "contactor", "respondent", "row", "i"}


def is_heading(cell: str) -> bool:
    """Whether it is a usual name for a column of labels."""
    return _HEADING_WORDS.fullmatch(cell[:40].casefold()) is not None


def has_header(grid: Grid, names: Sequence[str | None]) -> bool:
    first = grid.rows[0]
    if any(name in first for name in names) or is_heading(first[0]):
        return True
    if not any(map(is_numeric, first)):
        # In a row such as `child,NA` there is text only where the other rows have it too.
        numeric = [c for c in range(grid.width) if not grid.holds_text(c, 1)]
        return any(is_text(first[column]) for column in numeric) or not numeric
    if len(grid.rows) > 1 and set(first[1:]) == set(grid.column(0, 1)):
        return not is_numeric(first[0])
    return not first[0] or any(
        is_text(first[column]) and not grid.holds_text(column, 1) for column in range(1, grid.width)
    )


def has_index(grid: Grid, top: int) -> bool:
    """Whether the first column is the row numbers of R or pandas."""
    return bool(top) and not grid.rows[0][0] and all(map(str.isdigit, grid.column(0, top)))


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _are_rising_codes(cells: list[str]) -> bool:
    """Such as the ages 0, 15 and 65, which are labels even if none of them is a level."""
    codes = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 4]
    return len(cells) > 1 and len(codes) == len(cells) and codes == sorted(set(codes))


def _label_column(grid: Grid, top: int, stratum: Stratum, free: list[int]) -> int | None:
    def evidence(column: int) -> tuple[bool, ...]:
        name, cells = grid.rows[0][column] if top else "", grid.column(column, top)
        is_text = grid.holds_text(column, top)
        share = stratum.share(cells)
        has_fractions = any(is_numeric(c) and not plain_label(c).isdigit() for c in cells)
        may_be_labels = is_text or share == 1 or not has_fractions
        return (
            may_be_labels and plain_label(name) == plain_label(stratum.name),
            is_text and share > 0,
            may_be_labels and share > 0.5,
            share > 0.5 and bool(_words(name) & (_FIRST_AXIS | _SECOND_AXIS)),
            is_text,
            may_be_labels
            and (
                is_heading(name)
                or stratum.name.casefold() in _words(name)
                or are_row_numbers(list(dict.fromkeys(cells)))
                or (column == 0 and not stratum.is_counted and _are_rising_codes(cells))
            ),
        )

    found = {column: evidence(column) for column in free}
    best = max(free, key=found.__getitem__, default=None)
    return best if best is not None and any(found[best]) else None


def _label_columns(grid: Grid, top: int, strata: list[Stratum], free: list[int]) -> list[int]:
    """A column for each stratum, or none if one has none."""
    chosen: dict[int, int] = {}
    # A count has no labels to be known by, so it chooses last.
    for axis in sorted(range(len(strata)), key=lambda axis: strata[axis].is_counted):
        left = [column for column in free if column not in chosen.values()]
        if (column := _label_column(grid, top, strata[axis], left)) is None:
            return []
        chosen[axis] = column

    def orientation(column: int) -> tuple[int, int]:
        words = _words(grid.rows[0][column]) if top else set()
        return -1 if words & _FIRST_AXIS else int(bool(words & _SECOND_AXIS)), column

    for name in {stratum.name for stratum in strata}:
        axes = [axis for axis, stratum in enumerate(strata) if stratum.name == name]
        chosen.update(zip(axes, sorted((chosen[a] for a in axes), key=orientation), strict=True))
    return [chosen[axis] for axis in range(len(strata))]


def read_long(grid: Grid, strata: list[Stratum], column: str | None) -> tuple[Floats, str]:
    top = int(has_header(grid, [column, *(stratum.name for stratum in strata)]))
    if top == len(grid.rows):
        raise grid.refusal(
            (0, 0), "there are no rows under the header", "Give a row for each level."
        )
    named = None if column is None else grid.find(column, top)
    index = [0] if grid.width > 1 and has_index(grid, top) else []
    free = [c for c in range(grid.width) if c != named and c not in index]
    numeric = [c for c in free if not grid.holds_text(c, top)]
    if named is None and len(numeric) == 1:
        free.remove(numeric[0])  # the values, even if they look like labels
    keys = _label_columns(grid, top, strata, free) if grid.width > 1 else []
    if not keys and index and len(strata) == 1 and strata[0].share(grid.column(0, top)) == 1:
        keys = index
    if not keys and len(strata) > 1:
        names = ", ".join(f"`{stratum.name}`" for stratum in strata)
        fix = f"Give a column for each of {names}, and one of values."
        if len(strata) == 2:
            fix += " A matrix that is laid out in rows and columns takes no `column`."
        raise grid.refusal((0, 0), f"there are not {len(strata)} columns of labels", fix)
    values = grid.only_numeric([*keys, *index], top) if named is None else named
    rows = range(top, len(grid.rows))
    if not keys:
        return _by_position(grid, strata[0], top, values)
    levels, first_labels, by_position = [], dict[str, list[str]](), False
    for stratum, key in zip(strata, keys, strict=True):
        labels = grid.column(key, top)
        like = first_labels.setdefault(stratum.name, labels)
        levels.append(stratum.match(grid, [(row, key) for row in rows], like))
        by_position |= stratum.goes_by_position(labels)
    check_each_once(grid, strata, levels, [(row, keys[0]) for row in rows])
    array = np.empty([len(stratum) for stratum in strata])
    array[tuple(levels)] = grid.numbers(((row, values) for row in rows), FIX_FOR_GAP)
    titles = [grid.title(key, top) for key in keys]
    if len(strata) == 1:
        how = "by position" if by_position else "matched by label"
        return array, f"labels from {titles[0]}, values from {grid.title(values, top)}, {how}"
    axes = zip(("rows", "columns", "layers"), titles, strict=False)
    form = "long: " + ", ".join(f"{axis} from {title}" for axis, title in axes)
    return array, form + (", in order of first appearance" if by_position else "")


def _by_position(grid: Grid, stratum: Stratum, top: int, column: int) -> tuple[Floats, str]:
    count = len(grid.rows) - top
    if count != len(stratum):
        cause = f"there are {count} values, but `{stratum.name}` has {len(stratum)} levels"
        cell = (top + min(count - 1, len(stratum)), column)
        raise grid.refusal(cell, cause, "Give one for each level, with no gap and no total.")
    values = grid.numbers(((row, column) for row in range(top, len(grid.rows))), FIX_FOR_GAP)
    return (
        values,
        f"values from {grid.title(column, top)}, by position" if top else "bare, by position",
    )


def check_each_once(
    grid: Grid, strata: list[Stratum], levels: list[list[int]], cells: list[Cell]
) -> None:
    """Every level, or every combination of levels, must be there once."""

    def shown(key: tuple[int, ...]) -> str:
        return " with ".join(f"'{shorten(s.labels[i])}'" for s, i in zip(strata, key, strict=True))

    seen: dict[tuple[int, ...], Cell] = {}
    for key, cell in zip(zip(*levels, strict=True), cells, strict=True):
        if (first := seen.setdefault(key, cell)) != cell:
            cause = f"{shown(key)} is given again, after {grid.locate(first)[1]}"
            grid.fault(cell, cause, "Give it once: correct the label, or keep one of the two.")
    if absent := prod(map(len, strata)) - len(seen):
        missing = (key for key in product(*(range(len(s)) for s in strata)) if key not in seen)
        listed = ", ".join(map(shown, islice(missing, 5)))
        more = f" and {absent - 5} more" if absent > 5 else ""
        fix = "Add what is missing, with 0 if there is none."
        grid.fault(cells[-1], f"the labels end here, with no value for {listed}{more}", fix)
    grid.raise_faults()
