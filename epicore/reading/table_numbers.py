"""The numbers in a table's cells, whose decimal mark the table as a whole decides."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from epicore.errors import MOST_FAULTS, BadValue, shorten
from epicore.reading.expression import parse_number
from epicore.reading.table_header import ONE_COLUMN

Place = TypeVar("Place")

_PLAIN_NUMBER = re.compile(r"[-+]?(?=[.,]?[0-9])[0-9]*([.,]?)[0-9]*(?:[eE][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MEANT_AS_NUMBER = re.compile(
    r"[-+−]?[.,]?\d[\d.,·'’ ]*(?:[eE][-+−]?\d+|/[\d.]+|%|[×x*^][-−\d×x*^ ⁻⁰¹²³⁴-⁹]+)?|\d*[¼-¾]"
)
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}


def is_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, rightly written or not. The label 0-4 is not."""
    return _MEANT_AS_NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_text(cell: str) -> bool:
    return not (is_numeric(cell) or is_missing(cell) or re.fullmatch(r"#[A-Z/0]+[!?]", cell))


class Numbers(Generic[Place]):
    """Reads the cells of one table. Its `doubts` must be asked for after the last."""

    def __init__(self, separator: str, fix_for_gap: str = "Give a number, or remove the row."):
        self.fix_for_gap = fix_for_gap
        # Programs that put commas or spaces between cells never group thousands with a point.
        self.trusts_points = separator in (",", " ", ONE_COLUMN)
        self.marks: set[str] = set()  # shown by cells that cannot be thousands
        self.unsure: dict[str, list[tuple[Place, str]]] = {".": [], ",": []}

    def read(self, cell: str, place: Place) -> float:
        plain = _PLAIN_NUMBER.fullmatch(cell)
        if not plain:
            if cell.startswith("−") and _PLAIN_NUMBER.fullmatch(signed := cell.replace("−", "-")):
                return self.read(signed, place)
            if is_missing(cell):
                cause = f"'{cell}' is a missing value" if cell else "the cell is empty"
                raise BadValue(cause, self.fix_for_gap)
            if cell.startswith("#"):
                cause = f"'{shorten(cell)}' is not a number"
                raise BadValue(cause, "Mend the spreadsheet's formula, or remove the row.")
            if (
                cell.startswith("(")
                and cell.endswith(")")
                and is_numeric(inner := cell[1:-1].strip())
            ):
                cause = f"the brackets in '{shorten(cell)}' could mark a negative number"
                raise BadValue(cause, f"Write -{shorten(inner)} or {shorten(inner)}.")
            return parse_number(cell)
        if mark := plain[1]:
            if not _MAYBE_THOUSANDS.fullmatch(cell):
                self.marks.add(mark)
            elif len(self.unsure[mark]) < MOST_FAULTS:
                self.unsure[mark].append((place, cell))
        value = float(cell.replace(",", "."))
        return value if math.isfinite(value) else parse_number(cell.replace(",", "."))

    def consult(self, cells: Iterable[str]) -> None:
        """Let cells that are not read show the decimal mark, if those that are read do not."""
        if not self.marks and any(self.doubts()):
            for plain in filter(None, map(_PLAIN_NUMBER.fullmatch, cells)):
                if plain[1] and not _MAYBE_THOUSANDS.fullmatch(plain[0]):
                    self.marks.add(plain[1])

    def doubts(self) -> Iterator[tuple[Place, BadValue]]:
        """1,234 and 1.234 are decimals only if the rest of the table agrees on that mark."""
        shown = self.marks
        if self.trusts_points and (not shown or (self.unsure["."] and "," not in shown)):
            shown = {"."}
        for mark, word in ((".", "point"), (",", "comma")):
            for place, cell in self.unsure[mark] if shown != {mark} else []:
                cause = f"the {word} in '{cell}' could mark decimals or thousands"
                fix = f"Write {cell.replace(mark, '')} for thousands, or {cell}0 for decimals."
                yield place, BadValue(cause, fix)
