"""Tables of numbers, as spreadsheets, R and pandas save them."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from epicore.arrays import Floats, Indices
from epicore.errors import (
    MOST_FAULTS,
    BadValue,
    Fault,
    InputError,
    nearest,
    refusal,
    shorten,
    suggest,
)
from epicore.reading import limits
from epicore.reading.table_header import (
    NO_ROW,
    ONE_COLUMN,
    Header,
    check_width,
    find_header,
    split_cells,
)
from epicore.reading.table_labels import hash_lines, with_row_names
from epicore.reading.table_numbers import Numbers
from epicore.reading.table_source import read_source

# In characters. Blocks start small, since they are read cell by cell until the decimal mark shows.
FIRST_BLOCK = 4_000
LARGEST_BLOCK = 1_000_000

_SIGN = re.compile(r"−(?<![0-9]−)(?! )")  # typographic, as numpy cannot read it
_TOTAL = re.compile(r"(?i)\b(total\w*|sum|summe|somme|suma|gesamt\w*)\b")


@dataclass(frozen=True)
class Table:
    columns: dict[str, Floats]
    header_line: int
    lines: Indices  # of each row
    commented_rows: list[int]  # lines left out whose # might have been part of a label


def read_table(
    path: Path, known_columns: list[str], skipped: Sequence[str] = (), sheet: str | None = None
) -> Table:
    """The table under the line that names the most known columns.

    Any other column is a fault unless it is `skipped`, where * stands for any text. With no known
    columns, names are not checked.
    """
    text, separator = read_source(path, sheet)
    known = dict.fromkeys(known_columns)

    def is_skipped(name: str) -> bool:
        return name in skipped or (name not in known and any(_fits(name, s) for s in skipped))

    header = with_row_names(find_header(text, str(path), known, is_skipped, separator), text)
    reader = _Reader(str(path), header)
    for pattern in skipped:
        if not any(_fits(name, pattern) for name in header.names):
            cause = f"`skip_columns` lists '{shorten(pattern)}', but there is no such column"
            reader.fault(header.line, "", cause, suggest(pattern, filter(None, header.names)))
    reader.choose([name for name in header.names if name and not is_skipped(name)], known_columns)
    return reader.read(text)


def _fits(name: str, pattern: str) -> bool:
    return fnmatchcase(name, pattern.replace("[", "[[]"))  # Stan's names hold brackets


def _holds_data(cells: NDArray[np.str_], position: int) -> bool:
    """Whether an unnamed column may be more than empty or, if first, row numbers and labels."""
    if position > 0:
        return bool((cells != "").any())
    return any((np.strings.find(cells, mark) >= 0).any() for mark in ".,")


def _blocks(text: str, header: Header, hash_rows: set[int]) -> Iterator[tuple[Indices, list[str]]]:
    """The lines that hold rows, with their numbers, a block at a time."""
    start, first_line, size = header.end, header.line + 1, FIRST_BLOCK
    while start < len(text):
        end = text.find("\n", start + size) + 1 or len(text)
        lines = _SIGN.sub("-", text[start:end].removesuffix("\n")).split("\n")
        is_row = [match is None for match in map(NO_ROW.match, lines)]
        if hash_rows:
            is_row = [row or line in hash_rows for line, row in enumerate(is_row, first_line)]
        if any(is_row):
            yield first_line + np.flatnonzero(is_row), list(compress(lines, is_row))
        start, first_line, size = end, first_line + len(lines), min(2 * size, LARGEST_BLOCK)


class _Reader:
    def __init__(self, file: str, header: Header) -> None:
        self.file, self.header = file, header
        self.faults: list[Fault] = []
        self.wanted: dict[str, int] = {}  # name: position
        self.unnamed = [position for position, name in enumerate(header.names) if not name]
        self.named_width = max(p + 1 for p, name in enumerate(header.names) if name)
        self.numbers: Numbers[tuple[int, str]] = Numbers(header.separator)

    def fault(self, line: int, column: str, cause: str, fix: str) -> None:
        self.faults.append(Fault(self.file, line, column and f"column {column}", cause, fix))
        if len(self.faults) >= MOST_FAULTS:
            raise InputError(self.faults)

    def choose(self, names: list[str], known: list[str]) -> None:
        line = self.header.line
        for name, count in Counter(names).items():
            if known and name not in known:
                meant = nearest(name, [other for other in known if other not in names])
                fix = "To leave it out, list it under `skip_columns` in the study."
                cause = f"the model has no parameter or compartment '{shorten(name)}'"
                self.fault(line, "", cause, f"Did you mean '{meant}'? {fix}" if meant else fix)
            elif count > 1:
                self.fault(line, "", f"{count} columns are named '{name}'", "Keep one of them.")
            else:
                self.wanted[name] = self.header.names.index(name)
        if not names:
            self.fault(line, "", "every column is skipped", "Shorten `skip_columns`.")

    def read(self, text: str) -> Table:
        if text.count("\n", self.header.end) > limits.POINTS:
            cause = f"has over {limits.POINTS:,} lines under its header"
            self.faults += refusal(self.file, cause, "Thin it, or split the study.").faults
            raise InputError(self.faults)
        blocks, numbers, last_row = [], [], ""
        marked = hash_lines(text, self.header, self.wanted.values())
        for line_numbers, lines in _blocks(text, self.header, set(marked.rows)):
            values = self.whole_block(lines)
            if values is None:
                rows = map(self.row, line_numbers.tolist(), lines)
                values = np.array(list(rows)).T
            blocks.append(values)
            numbers.append(line_numbers)
            last_row = lines[-1]
        if not blocks:
            cause = "there are no rows under the header"
            self.fault(self.header.line, "", cause, "Give a line for each point.")
        for (line, column), error in self.numbers.doubts():
            self.fault(line, column, error.cause, error.fix)
        if self.faults:
            raise InputError(self.faults)
        values = np.concatenate(blocks, axis=1) + 0.0  # adding zero turns -0 into 0
        self.refuse_row_numbers(values)
        self.refuse_totals(values, int(numbers[-1][-1]), last_row)
        columns = dict(zip(self.wanted, np.ascontiguousarray(values), strict=True))
        return Table(columns, self.header.line, np.concatenate(numbers), marked.comments)

    def whole_block(self, lines: list[str]) -> Floats | None:
        """[column, row] by numpy's parser, or None if any cell needs a closer look."""
        separator, text = self.header.separator, "\n".join(lines)
        marks = {mark for mark in ".," if mark != separator and mark in text}
        settled = len(self.numbers.marks) == 1 and marks <= self.numbers.marks
        if (
            not (settled or marks <= ({"."} if self.numbers.trusts_points else set()))
            or not self.wanted
        ):
            return None
        if text.count('"') % 2:
            return None
        # Cells that are not wanted are still read, so that numpy counts them.
        kinds = ["U1"] * len(self.header.names)
        if not self.header.names[0]:
            kinds[0] = "U24"
        for position in self.wanted.values():
            kinds[position] = "f8"
        try:
            rows = np.loadtxt(
                text.replace(",", ".").split("\n") if "," in marks else lines,
                dtype=[(str(position), kind) for position, kind in enumerate(kinds)],
                delimiter=None if separator == " " else separator,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        values = np.array([rows[str(position)] for position in self.wanted.values()])
        stray = any(_holds_data(rows[str(position)], position) for position in self.unnamed)
        if stray or len(rows) != len(lines) or not np.isfinite(values).all():
            return None
        if (values % 1).any():
            self.numbers.marks |= marks
        return values

    def row(self, line: int, text: str) -> list[float]:
        values = [math.nan] * len(self.wanted)
        try:
            cells = split_cells(text, self.header.separator)
            self.check_shape(cells)
        except BadValue as error:
            self.fault(line, "", error.cause, error.fix)
            return values
        for index, (name, position) in enumerate(self.wanted.items()):
            try:
                values[index] = self.numbers.read(cells[position], (line, name))
            except BadValue as error:
                self.fault(line, name, error.cause, error.fix)
        return values

    def check_shape(self, cells: list[str]) -> None:
        width = self.named_width
        if cells == self.header.names:
            raise BadValue("the header appears again", "Remove this line.")
        check_width(cells, width)
        for position in self.unnamed:
            cell = cells[position] if position < width else ""
            # R and pandas put row numbers or labels in a first column with no name.
            if cell and (position > 0 or re.fullmatch(r"-?[0-9]*[.,][0-9]+([eE].+)?", cell)):
                cause = f"'{shorten(cell)}' stands in column {position + 1}, which has no name"
                raise BadValue(cause, "Name the column in the header, or remove it.")

    def refuse_totals(self, values: Floats, line: int, last_row: str) -> None:
        """A spreadsheet's row of sums would be run as one more point."""
        if values.shape[1] > 2 and _TOTAL.search(last_row):
            sums = values[:, :-1].sum(axis=1)
            if np.allclose(values[:, -1], sums, rtol=1e-2, atol=0):  # it may be shown rounded
                cause = "this row holds the totals of the rows above"
                raise refusal(self.file, cause, "Remove it, or label it otherwise.", line)

    def refuse_row_numbers(self, values: Floats) -> None:
        """Under a single name, 1,5 and 2,7 may be numbered rows."""
        if self.header.separator != ONE_COLUMN or "," not in self.numbers.marks:
            return
        whole = np.floor(values[0])
        if len(whole) > 1 and whole[0] in (0, 1) and (np.diff(whole) == 1).all():
            cause = "the commas could mark decimals or follow row numbers"
            fix = "For decimals, add a first line `sep=;`. Otherwise start the header with a comma."
            raise refusal(self.file, cause, fix, self.header.line)
