"""A file or sheet as a rectangle of cells, each of which knows its place."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np

from epicore.arrays import Floats
from epicore.errors import MOST_FAULTS, BadValue, Fault, InputError, refusal, shorten, suggest
from epicore.reading import limits
from epicore.reading.table_header import (
    COMMENT,
    EXCEL_SEPARATOR,
    LINES_SEARCHED,
    NO_ROW,
    ONE_COLUMN,
    Header,
    check_width,
    split_cells,
)
from epicore.reading.table_labels import hash_lines
from epicore.reading.table_layout import cells_of, find_separator, find_start, has_decimal_commas
from epicore.reading.table_numbers import Numbers, is_numeric, is_text
from epicore.reading.table_source import read_source
from epicore.reading.workbook import cell_name

Cell = tuple[int, int]  # row and column in a grid


@dataclass
class Grid:
    """A table without its titles, comments, blank rows and empty columns, but with any header."""

    file: str
    separator: str
    rows: list[list[str]]
    lines: list[int]  # in the file, of each row
    positions: list[int]  # in the file, of each column
    is_flipped: bool = False
    faults: list[Fault] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def column(self, column: int, top: int) -> list[str]:
        return [row[column] for row in self.rows[top:]]

    def flipped(self) -> "Grid":
        rows = [self.column(column, 0) for column in range(self.width)]
        return replace(self, rows=rows, is_flipped=not self.is_flipped)

    def with_columns(self, columns: list[int]) -> "Grid":
        rows = [[row[column] for column in columns] for row in self.rows]
        return replace(self, rows=rows, positions=[self.positions[column] for column in columns])

    def locate(self, cell: Cell) -> tuple[int, str]:
        row, column = cell[::-1] if self.is_flipped else cell
        return self.lines[row], cell_name(self.lines[row], self.positions[column])

    def fault(self, cell: Cell, cause: str, fix: str) -> None:
        self.faults.append(Fault(self.file, *self.locate(cell), cause, fix))
        if len(self.faults) >= MOST_FAULTS:
            self.raise_faults()

    def refusal(self, cell: Cell, cause: str, fix: str) -> InputError:
        return InputError([*self.faults, Fault(self.file, *self.locate(cell), cause, fix)])

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(self.faults)

    def holds_text(self, column: int, top: int) -> bool:
        """Whether most of it is text, so that one mistyped number does not make it labels."""
        cells = [row[column] for row in self.rows[top : top + LINES_SEARCHED]]
        return sum(map(is_text, cells)) > sum(map(is_numeric, cells))

    def title(self, column: int, top: int) -> str:
        """A column as messages name it. `top` is 1 under a header, and otherwise 0."""
        if top and (name := self.rows[0][column]):
            return f"`{shorten(name)}`"
        line, cell = self.locate((0, column))
        return f"line {line}" if self.is_flipped else f"column {cell.rstrip('0123456789')}"

    def find(self, name: str, top: int) -> int:
        if not top:
            cause = f"there is no header, so no column is named '{shorten(name)}'"
            raise self.refusal((0, 0), cause, "Add a line that names the columns.")
        names = self.rows[0]
        found = [i for i, other in enumerate(names) if other == name]
        found = found or [i for i, other in enumerate(names) if other.casefold() == name.casefold()]
        if not found:
            cause = f"there is no column '{shorten(name)}'"
            raise self.refusal((0, 0), cause, suggest(name, filter(None, names)))
        if len(found) > 1:
            cause = f"{len(found)} columns are named '{shorten(name)}'"
            raise self.refusal((0, found[1]), cause, "Keep one of them.")
        return found[0]

    def only_numeric(self, others: Collection[int], top: int) -> int:
        """The one column of numbers beside the `others`."""
        free = [column for column in range(self.width) if column not in others]
        numeric = [column for column in free if any(map(is_numeric, self.column(column, top)))]
        if len(choices := numeric or free) == 1:
            return choices[0]
        if not numeric:
            fix = "Add one, and separate the cells with commas, semicolons or tabs."
            raise self.refusal((0, 0), "there is no column of values", fix)
        listed = shorten(", ".join(self.title(column, top) for column in numeric), 300)
        fix = "Choose one with `column`." if top else "Add a header, and choose one with `column`."
        raise self.refusal((0, numeric[1]), f"several columns hold numbers: {listed}", fix)

    def numbers(self, cells: Iterable[Cell], fix_for_gap: str) -> Floats:
        """The cells' values. Each that has none adds a fault."""
        numbers: Numbers[Cell] = Numbers(self.separator, fix_for_gap)
        values = []
        for cell in cells:
            try:
                values.append(numbers.read(self.rows[cell[0]][cell[1]], cell))
            except BadValue as error:
                self.fault(cell, error.cause, error.fix)
                values.append(np.nan)
        numbers.consult(chain.from_iterable(row[1:] for row in self.rows))
        for cell, doubt in numbers.doubts():
            self.fault(cell, doubt.cause, doubt.fix)
        return np.array(values) + 0.0  # adding zero turns -0 into 0


def read_grid(
    path: Path, sheet: str | None, names: Sequence[str | None] = (), is_vector: bool = False
) -> Grid:
    """`names` are the columns that will be asked for, by which a header in a comment is known."""
    text, separator = read_source(path, sheet)
    if sum(map(text.count, "\n,;\t|")) > 2 * limits.TABLE_CELLS:  # commas may mark decimals
        raise _too_large(path)
    lines = ["", *text.split("\n")]  # so that an index is a line's number
    for number, line in enumerate(lines[:LINES_SEARCHED]):
        if declared := EXCEL_SEPARATOR.fullmatch(line):
            separator, lines[number] = declared[1], " " * len(line)
    kept = [number for number, line in enumerate(lines) if not NO_ROW.match(line)]
    if not kept:
        raise refusal(path, "holds no table", "Check that it is the right file, or sheet.")
    sample = [lines[number] for number in kept[:LINES_SEARCHED]]
    if not separator:
        separator = find_separator(sample)
        try:
            if separator == "," and is_vector and has_decimal_commas(sample):
                separator = ONE_COLUMN
        except BadValue as error:
            raise refusal(path, error.cause, error.fix, kept[0]) from None
    start, lacks_corner = find_start(sample, kept, separator, is_vector)
    kept = kept[start:]
    first = [""] * lacks_corner + cells_of(lines[kept[0]], separator)
    header = Header(kept[0], sum(map(len, lines[: kept[0] + 1])) + kept[0], separator, first)
    if not first or not is_numeric(first[0]):
        kept = sorted({*kept, *hash_lines(text, header, range(1, len(first))).rows})
    if (asked := set(filter(None, names))) and not asked <= set(first):
        for number in range(kept[0] - 1, 0, -1):  # numpy writes the header as a comment
            comment = re.sub(f"^{COMMENT}", "", lines[number])
            if comment != lines[number] and asked <= set(cells_of(comment, separator)):
                lines[number], kept, lacks_corner = comment, [number, *kept], False
                break
    return _rectangle(str(path), lines, kept, separator, lacks_corner)


def _rectangle(
    file: str, lines: list[str], kept: list[int], separator: str, lacks_corner: bool
) -> Grid:
    rows: list[list[str]] = []
    faults: list[Fault] = []
    first = [""] * lacks_corner + cells_of(lines[kept[0]], separator)
    width = len(first)
    # Without a header, the first row's last cell may be a gap.
    if any(cell[:1].isdigit() or is_numeric(cell) for cell in first):
        width = max(width, *(len(cells_of(lines[number], separator)) for number in kept[:2]))
    if len(kept) * width > limits.TABLE_CELLS:
        raise _too_large(file)
    for number in kept:
        cells = []
        try:
            cells = split_cells(lines[number], separator)
            if lacks_corner and number == kept[0]:
                cells.insert(0, "")
            if len(cells) != width:
                check_width(cells, width)
            rows.append(cells[:width])
        except BadValue as error:
            place = cell_name(number, min(len(cells), width))
            cause = error.cause.replace("header", "table")
            faults.append(Fault(file, number, place, cause, error.fix))
            if len(faults) >= MOST_FAULTS:
                break
    if faults:
        raise InputError(faults)
    positions = [position for position in range(width) if any(row[position] for row in rows)]
    if not positions:
        raise refusal(file, "holds no table", "Check that it is the right file, or sheet.")
    if len(positions) < width:
        rows = [[row[position] for position in positions] for row in rows]
    return Grid(file, separator, rows, kept, positions)


def _too_large(file: object) -> InputError:
    cause = f"has over {limits.TABLE_CELLS:,} cells"
    return refusal(file, cause, "Keep only the rows and columns that the model needs.")
