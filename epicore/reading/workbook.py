"""The cells of one sheet of an .xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time
from pathlib import Path
from typing import Any

from epicore.errors import MOST_FAULTS, Fault, InputError, nearest, refusal, shorten
from epicore.reading import limits
from epicore.reading.text import normalize

_SAVE_ALONE = "Save the table alone, in a new workbook or as CSV."


def cell_name(line: int, column: int) -> str:
    """As a spreadsheet shows it: line 7 of column 2, counted from 0, is C7."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{line}"


def read_sheet(content: bytes, path: Path, sheet: str | None) -> list[list[str]]:
    """Every row from the first, without the empty cells at its end."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            return _read(content, path, sheet)
    except (InputError, ImportError):
        raise
    except Exception as error:  # a damaged file can raise nearly anything in openpyxl
        cause = "is an archive, but not an .xlsx workbook that can be read"
        raise refusal(path, cause, "Save the sheet again, as .xlsx or CSV.") from error


def _read(content: bytes, path: Path, sheet: str | None) -> list[list[str]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_archive(archive, path)
        main = [archive.read(name) for name in archive.namelist() if name == "xl/workbook.xml"]
    # Programs that cannot calculate store 0 for each formula, and set this flag.
    uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', b"".join(main))
    rows: list[list[str]] = []
    blanks, zeros, width, characters = set(), set(), 0, 0
    for line, cells in enumerate(_rows(content, path, sheet, formulas=False), start=1):
        row = [_as_text(cell.value) for cell in cells]
        for column, (cell, text) in enumerate(zip(cells, row, strict=True)):
            # Cells that the file does not hold have no row; a formula that gave "" is of type str.
            if cell.value is None and hasattr(cell, "row") and cell.data_type != "str":
                blanks.add((line, column))
            elif uncalculated and text == "0":
                zeros.add((line, column))
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        # Cells may share one long text, so a small archive can still fill the memory.
        width, characters = max(width, len(row)), characters + sum(map(len, row))
        if (row and line * width > limits.TABLE_CELLS) or characters > limits.TABLE_BYTES:
            raise _too_large(path)
    if blanks or zeros:
        _check_formulas(_rows(content, path, sheet, formulas=True), path, blanks, zeros)
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    parts = archive.infolist()
    if len(parts) > limits.WORKBOOK_PARTS:
        raise refusal(path, f"holds over {limits.WORKBOOK_PARTS:,} parts", _SAVE_ALONE)
    if sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES:
        cause = f"unpacks to more than the limit of {limits.WORKBOOK_BYTES // 10**6} MB"
        raise refusal(path, cause, _SAVE_ALONE)
    for part in parts:
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("other methods cannot be unpacked in bounded steps")
        # Read in steps and past the stated size, since that size may be false.
        stated, part.file_size, tail = part.file_size, part.file_size + 1, b""
        with archive.open(part) as file:
            while block := file.read(2**20):
                if b"<!ENTITY" in (tail + block).replace(b"\0", b""):
                    raise refusal(path, "declares XML entities, as no workbook does", _SAVE_ALONE)
                tail = block[-40:]
            if file.tell() > stated:
                raise zipfile.BadZipFile("a part is larger than stated")


def _rows(content: bytes, path: Path, sheet: str | None, formulas: bool) -> Iterator[Any]:
    from openpyxl import load_workbook  # slow to import, and most studies have no workbook

    file = io.BytesIO(content)
    book = load_workbook(file, read_only=True, data_only=not formulas, keep_links=False)
    with closing(book):
        sheets = {normalize(each.title): each for each in book.worksheets}
        chosen = sheets[_choose(list(sheets), path, sheet)]
        chosen.reset_dimensions()  # some programs state too few rows
        count = 0
        for cells in chosen.iter_rows():
            if (count := count + max(len(cells), 1)) > limits.TABLE_CELLS:
                raise _too_large(path)
            yield cells


def _choose(names: list[str], path: Path, sheet: str | None) -> str:
    listed = ", ".join(f"'{name}'" for name in names)
    if sheet is None:
        if len(names) > 1:
            raise refusal(path, f"has {len(names)} sheets", f"Set `sheet` to one of: {listed}.")
        return names[0]
    if sheet in names:
        return sheet
    # Excel ignores case in names, and cuts them at 31 characters.
    alike = [name for name in names if name.strip().casefold() == sheet[:31].strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    meant = nearest(sheet, names) or next((n for n in names if sheet.lower() in n.lower()), None)
    fix = f"Did you mean '{meant}'?" if meant else f"Use one of: {listed}."
    raise refusal(path, f"has no sheet '{shorten(sheet)}'", fix)


def _check_formulas(
    rows: Iterator[Any], path: Path, blanks: set[tuple[int, int]], zeros: set[tuple[int, int]]
) -> None:
    formulas = {
        (line, column)
        for line, cells in enumerate(rows, start=1)
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    if valueless := sorted(formulas if formulas <= blanks | zeros else formulas & blanks):
        cause = "this formula has no saved value"
        fix = "Open the workbook in a spreadsheet program, recalculate it and save it."
        raise InputError(
            Fault(str(path), line, cell_name(line, column), cause, fix)
            for line, column in valueless[:MOST_FAULTS]
        )


def _too_large(path: Path) -> InputError:
    cells, megabytes = limits.TABLE_CELLS, limits.TABLE_BYTES // 10**6
    return refusal(path, f"the sheet has over {cells:,} cells or {megabytes} MB", _SAVE_ALONE)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    if isinstance(value, bool):
        return str(value).upper()
    return "" if value is None else str(value)
