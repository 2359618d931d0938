"""Finding a table's header among titles and comments, and what separates its cells."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from epicore.errors import BadValue, refusal, shorten
from epicore.reading.respelling import Spellings

LINES_SEARCHED = 1_000
ONE_COLUMN = "\x1f"  # a separator that no text holds
SEPARATORS = ",;\t|"
# A spreadsheet's #N/A or #DIV/0! is a wrong cell, not a comment.
COMMENT = r'\s*"?#(?![A-Z¡¿][A-Z/0]+[!?]?"?\s*(?:[,;\t|]|$))'
NO_ROW = re.compile(rf'[\s,;|]*$|(?:"")?(?:[,;\t|](?:"")?)+$|{COMMENT}')
EXCEL_SEPARATOR = re.compile(r'"?sep=([,;\t| ])"?[,;\s]*', re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?[.,]?[0-9][-+−0-9.,/eE]*")


@dataclass(frozen=True)
class Header:
    line: int
    end: int  # where the text under it starts
    separator: str
    names: list[str]


def split_cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]
    try:
        if line.count('"') % 2 == 0:
            line = line.strip() if separator == " " else line
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    except csv.Error:
        pass
    raise BadValue("a quoted cell does not end on its line", "Close it, and keep a row to a line.")


def check_width(cells: list[str], width: int) -> None:
    if len(cells) < width:
        cause = f"this row has {len(cells)} of the header's {width} cells"
        raise BadValue(cause, "Complete it, or start the line with # to leave it out.")
    if any(cells[width:]):
        raise BadValue(
            f"this row has more cells than the header's {width}",
            "Name every column, row names too. Decimal commas need semicolons between cells.",
        )


def find_header(
    text: str, file: str, known: Collection[str], is_skipped: Callable[[str], bool], declared: str
) -> Header:
    """The line that names the most known columns. Lines above it are titles."""
    lines, comments = [], []
    spellings = Spellings(known)

    def respelt(readings: list[Header]) -> list[Header]:
        return [replace(h, names=list(map(spellings.of, h.names))) for h in readings]

    for number, (line, end) in enumerate(islice(_lines(text), LINES_SEARCHED), start=1):
        if excel := EXCEL_SEPARATOR.fullmatch(line):
            declared = excel[1]
        elif comment := re.match(COMMENT, line):
            comments.append(respelt(_readings(number, end, line[comment.end() :], declared)))
        elif readings := _readings(number, end, line, declared):
            lines.append(respelt(readings))

    def score(header: Header) -> tuple[int, int]:
        """How many names are known, and minus how many are strange."""
        strange = [n for n in header.names if n and n not in known and not is_skipped(n)]
        return sum(name in known for name in header.names), -len(strange)

    def naming(group: list[list[Header]]) -> list[Header]:
        # Spaces also separate the words of a title, so they need more known names than others.
        found = (h for readings in group for h in readings if any(n in known for n in h.names))
        return [h for h in found if h.separator != " " or sum(score(h)) >= 0]

    # numpy writes the header as a comment.
    candidates = naming(lines) or [h for h in naming(comments) if score(h)[1] == 0]
    header = max(candidates, key=score) if candidates else _above_numbers(lines, file)
    for other in candidates:
        if other.line < header.line and score(other)[1] == 0:
            cause = f"this line and line {header.line} could each be the header"
            raise refusal(file, cause, "Remove one, or start it with #.", other.line)
    rivals = [h for h in candidates if h.line == header.line and h.separator != " "]
    if len(rivals) > 1 and score(header)[1] < 0 and score(rivals[0])[0] == score(rivals[1])[0]:
        cause = f"the header can be split at {rivals[0].separator!r} or at {rivals[1].separator!r}"
        raise refusal(file, cause, "Use one separator throughout.", header.line)
    for readings in lines:
        if readings[0].line < header.line and any(all(_are_numbers(h)) for h in readings):
            cause = f"these numbers stand above the header on line {header.line}"
            fix = "Move them under it, or start the line with #."
            raise refusal(file, cause, fix, readings[0].line)
    return header


def _lines(text: str) -> Iterator[tuple[str, int]]:
    return ((match[1], match.end()) for match in re.finditer(r"(.*)\n?", text))


def _readings(number: int, end: int, line: str, declared: str) -> list[Header]:
    """The ways to split a line that is not blank."""
    if not line.strip(SEPARATORS + ' "'):
        return []
    separators = list(declared) or [s for s in SEPARATORS if s in line]
    if not separators:
        separators = [ONE_COLUMN, " "] if " " in line.strip() else [ONE_COLUMN]
    readings = []
    for separator in separators:
        try:
            names = split_cells(line, separator)
        except BadValue:
            names = [shorten(line)]
        readings.append(Header(number, end, separator, names))
    return readings


def _are_numbers(header: Header) -> list[bool]:
    return [bool(_NUMBER.fullmatch(name)) for name in header.names if name]


def _above_numbers(lines: list[list[Header]], file: str) -> Header:
    """The likeliest header when no name is known, so that its names can be corrected."""
    for readings, below in pairwise(lines):
        header = max(readings, key=lambda h: len(h.names))
        if not any(_are_numbers(header)) and any(any(_are_numbers(h)) for h in below):
            return header
    raise refusal(
        file,
        "there is no header line with rows under it",
        "Name the parameters on one line, as in `beta,eta`, then give a line for each point.",
        lines[0][0].line if lines else None,
    )
