"""Tables of numbers, as spreadsheets save them."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from epicore.arrays import Floats
from epicore.errors import BadValue, Fault, InputError, refusal
from epicore.reading import limits
from epicore.reading.expression import parse_number
from epicore.reading.text import read_text


@dataclass(frozen=True)
class Table:
    columns: dict[str, Floats]
    header_line: int
    lines: list[int]  # of each row


def read_table(path: Path, known_columns: list[str]) -> Table:
    """The table under the first line that names a known column."""
    rows = list(enumerate(csv.reader(io.StringIO(read_text(path, limits.TABLE_BYTES))), start=1))
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2:
        raise refusal(path, "has no rows", "Give a header line and a line for each point.")
    (header_line, header), body = rows[0], rows[1:]
    try:
        values = np.array([[parse_number(cell) for cell in row] for _, row in body])
    except BadValue as error:
        raise InputError([Fault(str(path), None, "", error.cause, error.fix)]) from None
    return Table(dict(zip(header, values.T, strict=True)), header_line, [line for line, _ in body])
