"""A table's column of row labels: R gives it no place in the header, and labels may hold a #."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from epicore.errors import BadValue
from epicore.reading.table_header import LINES_SEARCHED, ONE_COLUMN, Header, split_cells

_WORD = re.compile(r"[^\W\d_]")
_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?[0-9]")
_HASH_LINE = re.compile(r'(?m)^[ \t]*"?#.*')


class HashLines(NamedTuple):
    """The lines that start with # and have all the cells of a row."""

    rows: list[int]
    comments: list[int]


def with_row_names(header: Header, text: str) -> Header:
    """The header with an unnamed first column, if each row has one more cell and it is a label."""
    lines = (line[0].strip() for line in re.compile(r"(?m)^(?!#).*\S").finditer(text, header.end))
    rows = list(islice(lines, LINES_SEARCHED))
    for separator in " \t;," if header.separator == ONE_COLUMN else header.separator:
        if rows and all(header.names) and have_row_names(rows, separator, len(header.names)):
            return replace(header, separator=separator, names=["", *header.names])
    return header


def have_row_names(rows: list[str], separator: str, width: int) -> bool:
    """A decimal comma or a thousands space adds a cell too, so the first must clearly be a name."""
    cells = [_cells(row, separator) for row in rows]
    if not (len(cells[0]) == width + 1 and cells[0][-1]):
        return False
    if all(row.startswith('"') for row in rows) and rows[0].count('"') < 2 * (width + 1):
        return True
    if any(len(row) != width + 1 for row in cells):
        return False
    if all(_WORD.match(row[0]) for row in cells):
        return True
    counted = [row[0] for row in cells] == [str(index + 1) for index in range(len(rows))]
    split_number = any(re.match(r"[0-9]{3}(?![0-9])|[0-9]+/", row[1]) for row in cells)
    return (
        counted and len(rows) > 1 and (separator == "\t" or (separator == " " and not split_number))
    )


def hash_lines(text: str, header: Header, wanted: Collection[int]) -> HashLines:
    """Tell the label #1 from a row that was commented out. `wanted` are the columns of numbers."""
    found = HashLines([], [])
    if not wanted or 0 in wanted or text.find("#", header.end) < 0:
        return found
    all_marked = not re.compile(r'(?m)^[ \t]*(?!"?#)[^\s].*[0-9]').search(text, header.end)
    # Among rows 0 and 2, #1 is row 1 commented out.
    numbered = re.compile(r'(?m)^ *"?[0-9]').search(text, header.end)
    line, counted_to = header.line + 1, header.end
    for match in _HASH_LINE.finditer(text, header.end):
        line, counted_to = line + text.count("\n", counted_to, match.start()), match.start()
        cells = _cells(match[0], header.separator)
        if len(cells) <= max(wanted) or any(cells[len(header.names) :]):
            continue
        if any(_STARTS_AS_NUMBER.match(cells[position]) for position in wanted):
            is_serial = not numbered and re.match(r"#[0-9]+\b(?![.,][0-9])", cells[0])
            is_row = all_marked or is_serial or match[0].lstrip().startswith('"')
            (found.rows if is_row else found.comments).append(line)
    return found


def _cells(line: str, separator: str) -> list[str]:
    try:
        return split_cells(line, separator)
    except BadValue:
        return []
