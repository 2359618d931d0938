"""Matrices that are laid out in rows and columns, with labels on any side or none."""

from itertools import product

import numpy as np

from epicore.arrays import Floats
from epicore.errors import InputError
from epicore.reading.array_long import FIX_FOR_GAP, check_each_once, has_header, has_index
from epicore.reading.grid import Cell, Grid
from epicore.reading.levels import Stratum, are_row_numbers, are_serial_names
from epicore.reading.table_numbers import is_numeric, is_text


def labels_first(grid: Grid, strata: list[Stratum]) -> Grid:
    """Under a header of levels, the rows' labels may be in any column, and notes in others."""
    named = [stratum for stratum in strata if not stratum.is_counted]
    others = [c for c, name in enumerate(grid.rows[0]) if not any(s.share([name]) for s in named)]
    texts = [column for column in others if grid.holds_text(column, 1)]
    labels = [c for c in texts if any(s.share(grid.column(c, 1)) > 0.5 for s in named)]
    if len(labels) != 1 or 2 * len(others) > grid.width:
        return grid
    return grid.with_columns(labels + [c for c in range(grid.width) if c not in texts])


def is_long(grid: Grid, strata: list[Stratum]) -> bool:
    top = int(has_header(grid, [stratum.name for stratum in strata]))
    left = int(has_index(grid, top))
    if grid.width - left < 3:
        return False
    if sum(grid.holds_text(column, top) for column in range(left, grid.width)) > 1:
        return True
    if top and any(s.share(grid.rows[0][1:]) > 0.5 for s in strata):
        return False
    # Labels that are numbers show only by coming again and again.
    height = len(grid.rows) - top
    repeats = [2 * len(set(grid.column(c, top))) <= height + 1 for c in range(left, grid.width)]
    is_narrow = grid.width - left == 3
    return height > max(map(len, strata)) + 1 and sum(repeats) > 1 and bool(top or is_narrow)


def _are_labels(cells: list[str], stratum: Stratum) -> bool:
    """Of numbers that stand where labels would. Two could well be data."""
    is_complete = len(set(cells)) == len(cells) == len(stratum) > 2
    in_order = are_row_numbers(cells) or (not stratum.is_counted and stratum.share(cells) == 1)
    return is_complete and in_order


def _margins(grid: Grid, down: Stratum, across: Stratum) -> tuple[int, int]:
    """How many rows and how many columns hold labels: 0 or 1."""
    first, height = grid.rows[0], len(grid.rows)
    rest = first[1:] or first
    is_header = sum(map(is_text, rest)) > sum(map(is_numeric, rest))
    has_corner = not first[0] or is_text(first[0])
    if has_corner and height > 1 and grid.width > 1 and not is_header:
        # Numbers as labels over the columns, unless this is the first row of a labelled matrix.
        fits = (height - 1, grid.width - 1) in ((len(down), len(across)), (len(across), len(down)))
        known = max(s.share(rest) for s in (down, across)) > 0.5 or are_row_numbers(rest)
        same = set(rest) == set(grid.column(0, 1))
        if same or (fits and down.level(first[0]) is None and (known or not first[0])):
            return 1, 1
    top = int(is_header or (height == len(down) + 1 and _are_labels(first, across)))
    if top == height:
        raise _wrong_shape(grid, down, across, top, 0)
    left = (
        grid.holds_text(0, top)
        or (top and not first[0])
        or (top and grid.width == len(across) + 1 and _is_corner(grid, down, across))
        or (grid.width == len(across) + 1 and _are_labels(grid.column(0, top), down))
    )
    return top, int(left)


def _is_corner(grid: Grid, down: Stratum, across: Stratum) -> bool:
    """Whether the header's first cell stands over labels that are numbers."""
    labels = grid.column(0, 1)
    if are_serial_names(grid.rows[0]) or across.level(grid.rows[0][0]) is not None:
        return False
    return down.share(labels) > 0.5 or are_row_numbers(labels) or labels == grid.rows[0][1:]


def _are_names(labels: list[str], stratum: Stratum, may_be_serial: bool) -> bool:
    """Whether they say more than their position does, as V1 and V2 do not."""
    if not (may_be_serial and are_serial_names(labels)):
        return bool(labels)
    return not stratum.is_counted and stratum.share(labels) > 0


def read_wide(grid: Grid, down: Stratum, across: Stratum) -> tuple[Floats, str]:
    top, left = _margins(grid, down, across)
    if left == grid.width:
        raise _wrong_shape(grid, down, across, top, left)
    side = grid.column(0, top) if left else []
    head = grid.rows[0][left:] if top else []
    if down.name != across.name and _is_turned(side, head, down, across):
        values, form = _read(grid, across, down, top, left)
        return values.T.copy(), f"{form}; transposed, as the file's rows are `{across.name}`"
    return _read(grid, down, across, top, left)


def _is_turned(side: list[str], head: list[str], down: Stratum, across: Stratum) -> bool:
    def share(stratum: Stratum, labels: list[str]) -> float:
        return 0 if stratum.is_counted else stratum.share(labels)

    return share(across, side) + share(down, head) > share(down, side) + share(across, head)


def _read(grid: Grid, down: Stratum, across: Stratum, top: int, left: int) -> tuple[Floats, str]:
    rows, columns = range(top, len(grid.rows)), range(left, grid.width)
    side = grid.column(0, top) if left else []
    head = grid.rows[0][left:] if top else []
    is_named_column = top and grid.rows[0][0] and not down.is_counted
    has_side = _are_names(side, down, may_be_serial=not is_named_column)
    has_head = _are_names(head, across, may_be_serial=True)
    is_square = down.name == across.name
    if not has_side and len(rows) != len(down) and not has_head:
        raise _wrong_shape(grid, down, across, top, left)
    row_levels, column_levels = list(range(len(down))), list(range(len(across)))
    if has_side:
        row_levels = _levels(grid, down, [(row, 0) for row in rows], [])
    if has_head:
        # Under a count, own labels must agree on both sides: this may be a long table with gaps.
        like = side if is_square and (has_side or (left and grid.rows[0][0])) else []
        column_levels = _levels(grid, across, [(0, column) for column in columns], like)
    if (len(rows), len(columns)) != (len(down), len(across)):
        raise _wrong_shape(grid, down, across, top, left)
    if is_square and has_side != has_head:
        row_levels = column_levels = row_levels if has_side else column_levels
    values = np.empty((len(down), len(across)))
    numbers = grid.numbers(product(rows, columns), FIX_FOR_GAP)
    values[np.ix_(row_levels, column_levels)] = numbers.reshape(values.shape)
    by_row = has_side and not down.goes_by_position(side)
    by_column = has_head and not across.goes_by_position(head)
    if by_row and by_column:
        return values, "labelled rows and columns, matched by label"
    if by_row or by_column:
        labelled, other = ("rows", "columns") if by_row else ("columns", "rows")
        how = "in the same order" if is_square else "by position"
        return values, f"labelled {labelled}, matched by label; {other} {how}"
    margins = [["bare", "row names only"], ["header row only", "labelled rows and columns"]]
    return values, f"{margins[top][left]}, by position"


def _levels(grid: Grid, stratum: Stratum, cells: list[Cell], like: list[str]) -> list[int]:
    levels = stratum.match(grid, cells, like)
    check_each_once(grid, [stratum], [levels], cells)
    return levels


def _wrong_shape(grid: Grid, down: Stratum, across: Stratum, top: int, left: int) -> InputError:
    height, width = len(grid.rows) - top, grid.width - left
    cause = (
        f"the matrix has {height} rows and {width} columns of values, "
        f"but `{down.name}` by `{across.name}` needs {len(down)} and {len(across)}"
    )
    fix = "Give a row and a column for each level, with no totals, or change the strata."
    if (width, height) == (len(down), len(across)):
        fix = "Transpose it, or label its rows and columns."
    row = min(top + len(down), len(grid.rows) - 1) if height != len(down) else top
    column = min(left + len(across), grid.width - 1) if width != len(across) else left
    return grid.refusal((row, column), cause, fix)
