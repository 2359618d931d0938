"""What separates a table's cells and where its titles end, when no column's name is known."""

import re
from collections import Counter

from epicore.errors import BadValue
from epicore.reading.table_header import ONE_COLUMN, split_cells
from epicore.reading.table_labels import have_row_names
from epicore.reading.table_numbers import is_missing, is_numeric

_ONE_NUMBER = re.compile(r"[-+−]?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?")
_SPACED_THOUSANDS = re.compile(r"[0-9]{1,3}( [0-9]{3})*([.,][0-9]+)?")
_DATE = re.compile(r"[0-9]{4}[-/][0-9]|[0-9]{1,2}[-/ ]\w+[-/ ][0-9]{4}")


def cells_of(line: str, separator: str) -> list[str]:
    """Without the empty cells at the end. An unclosed quote is reported when the row is read."""
    try:
        cells = split_cells(line, separator)
    except BadValue:
        return [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(lines: list[str]) -> str:
    """The one that sets a number apart on most lines."""

    def score(separator: str) -> tuple[int, int]:
        rows = [cells_of(line, separator) for line in lines if separator in line.strip(" ")]
        rows = [row for row in rows if any(map(is_numeric, row))]
        if separator == " " and not _are_columns(rows, lines):
            return 0, 0
        return len(rows), -sum(not is_numeric(cell) for row in rows for cell in row)

    scores = {separator: score(separator) for separator in "\t;|, "}
    best = max("\t;|,", key=lambda separator: scores[separator][0])
    most = scores[best][0]
    # A decimal comma sets a number apart too, and so does the space in a label such as Zone 1.
    for separator in "\t;|":
        if best == "," and 2 * scores[separator][0] > most:
            return separator
    if scores[" "] > scores[best] and not (best != "," and most):
        return " "
    if most:
        return best
    shared = (s for s in "\t;|," if 2 * sum(s in _outside_brackets(x) for x in lines) > len(lines))
    return next(shared, ONE_COLUMN)


def _outside_brackets(line: str) -> str:
    return re.sub(r"[\[(][^\[(]*?[\])]", "", line)  # the comma of [0,5) separates nothing


def _are_columns(rows: list[list[str]], lines: list[str]) -> bool:
    """Spaces also stand inside labels, dates and long numbers."""
    has_single_word = any(" " not in line.strip() for line in lines)
    if (
        has_single_word
        and all(len(row) == 2 for row in rows)
        and not re.search('[."]', "".join(lines))
    ):
        return False
    if len(rows) == 1:
        return all(map(is_numeric, rows[0][1:]))
    is_numbered_name = all(len(row) == 2 and row[0] == rows[0][0] for row in rows)
    return not (
        (is_numbered_name and not any(is_numeric(row[0]) for row in rows))
        or any(row[1:2] in (["to"], ["-"], ["–"]) and len(row) == 3 for row in rows)
        or all(_SPACED_THOUSANDS.fullmatch(" ".join(row)) for row in rows)
        or any(cell.endswith((",", ";")) for row in rows[-2:] for cell in row)
    )


def has_decimal_commas(lines: list[str]) -> bool:
    """Whether lines such as 0,5 are one column and not two."""
    first = next((i for i, line in enumerate(lines) if _ONE_NUMBER.fullmatch(line.strip())), 0)
    rows = [line.strip() for line in lines[first:] if not is_missing(line.strip())]
    if len(rows) < 2 or not all(map(_ONE_NUMBER.fullmatch, rows)):
        return False
    if first and "," in lines[first - 1]:
        return False
    if all("," in row for row in rows) and len({row.split(",")[0] for row in rows}) == len(rows):
        raise BadValue(
            "the commas could mark decimals or follow labels",
            "For decimals, add a first line `sep=;`. Otherwise name both columns in a header.",
        )
    return True


def find_start(
    lines: list[str], numbers: list[int], separator: str, is_vector: bool
) -> tuple[int, bool]:
    """The first line under the titles, and whether it lacks a cell over a column of row names."""
    rows = [cells_of(line, separator) for line in lines]
    has_data = [any(is_numeric(cell) or _DATE.match(cell) for cell in row) for row in rows]
    if not any(has_data):
        return 0, False
    widths = Counter(len(row) for row, data in zip(rows, has_data, strict=True) if data)
    width = max(widths, key=lambda each: (widths[each], each))

    def is_prose(index: int) -> bool:
        if separator == " ":
            return len(rows[index]) not in (width - 1, width)
        if separator != "," or index + 1 == len(lines):
            return False
        unquoted = [re.sub('"[^"]*"', "", line) for line in lines[index : index + 2]]
        return bool(re.search(r"\S, \S", unquoted[0])) and ", " not in unquoted[1]

    def is_title(index: int) -> bool:
        """Of a line that is wide enough to be the header."""
        if index + 1 == len(rows) or (rows[index] and all(map(is_numeric, rows[index]))):
            return False
        header_follows = not has_data[index + 1] and not all(map(is_missing, rows[index + 1]))
        # In a single column, only values can be told from the text above them; labels cannot.
        if (width == 1 and is_vector) or (
            header_follows and numbers[index + 1] > numbers[index] + 1
        ):
            return header_follows
        return is_prose(index) and (header_follows or not has_data[index])

    start = next((i for i, row in enumerate(rows) if len(row) >= width and not is_title(i)), 0)
    if not has_data[start]:
        for above in range(start):
            if len(rows[above]) > 1 and all(map(is_numeric, rows[above])):
                return above, False  # to be refused, not dropped
        return start, False
    if start and _lacks_corner(rows[start - 1], lines[start:], separator):
        return start - 1, True
    # A short line just above the numbers is a faulty row or header, unless it is clearly a title.
    while start and (len(rows[start - 1]) > 1 or has_data[start - 1]):
        if is_prose(start - 1) and not all(map(is_numeric, rows[start - 1][1:])):
            break
        start -= 1
    return start, False


def _lacks_corner(header: list[str], lines: list[str], separator: str) -> bool:
    """R's write.table leaves it out. But a decimal comma or a thousands space adds a cell too."""
    rows = [cells_of(line, separator) or [""] for line in lines]
    if not header or len(rows[0]) != len(header) + 1 or not all(header):
        return False
    is_quoted = lines[0].startswith('"')
    if {row[0] for row in rows} == set(header):
        return is_quoted or not all(map(is_numeric, header))
    if separator in ", " and not is_quoted and not any("." in line for line in lines):
        return False
    are_labels = not any(is_numeric(row[0]) for row in rows)
    return are_labels or have_row_names(lines, separator, len(header))
