"""A file or a sheet as lines of text, so that one set of rules reads both."""

from pathlib import Path
from typing import NamedTuple

from epicore.errors import refusal, shorten
from epicore.reading import limits
from epicore.reading.text import as_text, normalize, read_bytes
from epicore.reading.workbook import read_sheet


class Source(NamedTuple):
    text: str  # of a sheet, a line for each row
    separator: str  # empty if it has to be found


def read_source(path: Path, sheet: str | None) -> Source:
    content = read_bytes(path, limits.TABLE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        rows = read_sheet(content, path, sheet)
        width = max(map(len, rows), default=0)
        lines = (",".join(map(_quoted, row + [""] * (width - len(row)))) for row in rows)
        return Source("\n".join(lines), ",")
    text = as_text(content, path)
    if sheet is not None:
        cause = f"is text, not a workbook, so it has no sheet '{shorten(sheet)}'"
        raise refusal(path, cause, "Remove `sheet`, or name an .xlsx file.")
    return Source(text, "")


def _quoted(cell: str) -> str:
    cell = " ".join(normalize(cell).split())
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell
