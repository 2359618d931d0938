"""A stratum's labels, and values over strata, from a table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from epicore.arrays import Floats
from epicore.errors import BadValue, shorten
from epicore.reading.array_long import has_header, has_index, is_heading, read_long
from epicore.reading.array_wide import is_long, labels_first, read_wide
from epicore.reading.grid import Grid, read_grid
from epicore.reading.levels import Stratum, are_serial_names, check_label, is_date, plain_label
from epicore.reading.table_numbers import is_numeric


class ReadArray(NamedTuple):
    values: Floats
    form: str  # how the table was read, for `epicore check`


def read_array(
    path: Path,
    strata: Sequence[tuple[str, Sequence[str]]],
    column: str | None = None,
    sheet: str | None = None,
) -> ReadArray:
    """`strata` is the name and the labels of each of one to three dimensions."""
    axes = [Stratum(name, labels) for name, labels in strata]
    grid = read_grid(path, sheet, [column], is_vector=len(axes) == 1)
    if len(axes) == 2 and column is None:
        grid = labels_first(grid, axes)
    if len(axes) == 1 and _lies_in_a_row(grid, axes[0], column):
        values, form = _read_row(grid, axes[0], column)
    elif len(axes) == 2 and column is None and not is_long(grid, axes):
        values, form = read_wide(grid, *axes)
    else:
        values, form = read_long(grid, axes, column)
    grid.raise_faults()
    return ReadArray(values, form)


def _lies_in_a_row(grid: Grid, stratum: Stratum, column: str | None) -> bool:
    if grid.width == 1 or len(stratum) == 1 or column in grid.rows[0]:
        return False
    if len(grid.rows) == 1:
        return any(map(is_numeric, grid.rows[0]))
    if len(grid.rows) > 2:
        return False
    if grid.width == 2:  # labels may be over the values or beside them
        return not any(map(is_numeric, grid.rows[0])) and all(map(is_numeric, grid.rows[1]))
    return len(stratum) > 2 or not any(grid.holds_text(c, 1) for c in range(1, grid.width))


def _read_row(grid: Grid, stratum: Stratum, column: str | None) -> tuple[Floats, str]:
    grid = grid.flipped()
    names = grid.column(0, 0)
    if grid.width == 2 and are_serial_names(names) and not stratum.share(names):
        grid = replace(grid, rows=[[cell] for cell in grid.column(1, 0)], lines=grid.lines[1:])
    values, form = read_long(grid, [stratum], column)
    grid.raise_faults()
    return values, form


def read_labels(path: Path, column: str | None = None, sheet: str | None = None) -> list[str]:
    """The distinct labels in the first or the named column, in the order of the file."""
    grid = read_grid(path, sheet, [column])
    top = _top_of_labels(grid, column)
    if top == len(grid.rows):
        raise grid.refusal(
            (0, 0), "there are no rows under the header", "Give a row for each level."
        )
    if column is not None:
        position = grid.find(column, top)
    else:
        is_numbered = grid.width > 1 and has_index(grid, top) and not _is_matrix(grid)
        position = int(is_numbered and (grid.holds_text(1, top) or grid.width > 2))
    cells = grid.column(position, top)
    labels = [plain_label(c) if _is_whole_float(c) else c for c in cells]
    may_repeat = column is not None or _is_long(grid, position, top)
    # Few bands can turn into dates, so many dates and nothing else are meant.
    are_dates = len(set(labels)) > 4 and all(map(is_date, labels))
    first_rows: dict[str, int] = {}
    for row, label in enumerate(labels, start=top):
        if (first := first_rows.setdefault(label, row)) == row:
            try:
                check_label(label, are_dates)
            except BadValue as error:
                grid.fault((row, position), error.cause, error.fix)
        elif not may_repeat:
            cause = f"the label '{shorten(label)}' is also on line {grid.lines[first]}"
            fix = "Give each level once. To take the distinct labels, name their `column`."
            grid.fault((row, position), cause, fix)
    if column is None and all(map(is_numeric, labels)) and not all(map(str.isdigit, labels)):
        fix = "Add a column of labels, name one with `column`, or give the stratum as a count."
        raise grid.refusal((top, position), "this column holds values, not labels", fix)
    grid.raise_faults()
    return list(first_rows)


def _is_whole_float(cell: str) -> bool:
    return cell.endswith(".0") and cell[:-2].isdigit()


def _is_matrix(grid: Grid) -> bool:
    return grid.rows[0][1:] == grid.column(0, 1)


def _top_of_labels(grid: Grid, column: str | None) -> int:
    """Without a column of numbers beside them, a heading looks like one more label."""
    if column is not None:
        return 1
    first = grid.rows[0][0]
    if not first or any(not grid.holds_text(c, 1) for c in range(1, grid.width)):
        return int(has_header(grid, []))
    if is_heading(first):
        return 1
    cells = grid.column(0, 0)
    if any(map(str.isdigit, first)) and not any(map(is_heading, cells)):
        return 0
    raise grid.refusal(
        (0, 0),
        f"'{shorten(first)}' could be a heading or the first label",
        "If it is a heading, name it with `column`. If it is a label, add a line `label` above it. "
        "Start a title with #.",
    )


def _is_long(grid: Grid, position: int, top: int) -> bool:
    """Whether labels repeat because other columns of labels tell their rows apart."""
    counts = Counter(grid.column(position, top))
    numeric = [c for c in range(position + 1, grid.width) if not grid.holds_text(c, top)]
    others = [grid.column(c, top) for c in range(position + 1, grid.width) if c not in numeric[-1:]]
    others = [cells for cells in others if 1 < len(set(cells)) < len(cells)]
    keys = list(zip(grid.column(position, top), *others, strict=True))
    is_usual = 2 * sum(count > 1 for count in counts.values()) >= len(counts)
    # A repeated pair is left to `read_array`, which names it.
    return is_usual and len(set(keys)) > len(counts)
