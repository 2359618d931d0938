"""Matching the labels in a table to the levels of a stratum."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from epicore.errors import BadValue, shorten, suggest
from epicore.reading.dates import MONTHS
from epicore.reading.grid import Cell, Grid

_AGE_WORDS = re.compile(r"^(?:aged?|x)[ _.]?(?=[0-9])|(?<=[0-9+]) ?(?:years?(?: old)?|yrs?|y)\b")
_BAND = re.compile(r"([0-9]{1,9}) ?(?:-+|_|to|_to_) ?([0-9]{1,9})")
_INTERVAL = re.compile(r"\[ ?([0-9]{1,9}) ?[,;] ?([0-9]{1,9}) ?([)\[\]])")
_OPEN_BAND = re.compile(
    r"([0-9]+)[ _]?(?:\+|plus|(?:and|or) (?:over|older|above))|(?:>=|≥) ?([0-9]+)"
    r"|\[([0-9]+) ?[,;] ?(?:\+?inf|∞)[)\]]"
)
_TOTAL = re.compile(
    r"(?i)(?:(?:grand|row|col|column|sub)[ _]?)?(?:totals?|totale|totaal|sums?|summe|somme|suma"
    r"|(?:ins)?gesamt|all|overall)(?:[ _](?:ages|groups|persons|population|contacts|\(.*\)))?:?"
)
_MONTH = "|".join([*MONTHS, "mai", "okt", "mrz", "mär", "dez", "déc", "ene", "abr", "ago", "dic"])
_DATE = re.compile(
    rf"(?i)[0-9]{{1,2}}[-/. ]+(?:{_MONTH})\.?(?:[-/ ][0-9]{{2,4}})?|(?:{_MONTH})[-/. ]+[0-9]{{1,2}}"
    r"|(?:[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}[/.][0-9]{1,2}[/.][0-9]{2,4})(?: 0?0:00(?::00)?)?"
)
_SERIAL_NAME = re.compile(r"(?i)(?:v|x|var|col|column|row|\.\.\.|\[,?)?[ _]?([0-9]+)(?:,?\])?")


@lru_cache(maxsize=4096)
def plain_label(label: str) -> str:
    """One spelling for labels that mean the same beyond doubt."""
    text = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    if mangled := re.fullmatch(r"x([0-9]+)\.([0-9]*)", text):  # by R, from 0-4 and 75+
        text = f"{mangled[1]}-{mangled[2]}" if mangled[2] else f"{mangled[1]}+"
    text = _AGE_WORDS.sub("", re.sub("[‐-―−]", "-", text))
    if band := _BAND.fullmatch(text):
        return f"{int(band[1])}-{int(band[2])}"
    if interval := _INTERVAL.fullmatch(text):
        return f"{int(interval[1])}-{int(interval[2]) - (interval[3] != ']')}"
    if open_band := _OPEN_BAND.fullmatch(text):
        return "".join(filter(None, open_band.groups())) + "+"
    if whole := re.fullmatch(r"0*([0-9]+)(?:[.,]00?)?", text):
        return whole[1]
    return re.sub(r"(?<=[^\W\d])[-_ ]+(?=[^\W\d])|(?<![0-9]) | (?![0-9])", "", text)


def are_row_numbers(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def are_serial_names(cells: Sequence[str]) -> bool:
    """Such as V1, V2, V3, which a program gives to columns that have no names."""
    found = [_SERIAL_NAME.fullmatch(cell) for cell in cells]
    return are_row_numbers([match[1] if match else "" for match in found])


def is_date(label: str) -> bool:
    return _DATE.fullmatch(label) is not None


def check_label(label: str, may_be_date: bool = False) -> None:
    """Refuse what cannot be meant as a level."""
    if label in ("", "NA", "NaN", "nan", "#N/A", "#REF!"):
        cause = f"'{label}' is a missing label" if label else "the label is empty"
        raise BadValue(cause, "Write a label in every cell, and do not merge cells.")
    if _TOTAL.fullmatch(label):
        cause = f"'{label}' marks totals, which are not a level"
        raise BadValue(cause, "Remove the totals. If it is a level, label it otherwise.")
    if is_date(label) and not may_be_date:
        raise BadValue(
            f"'{label}' looks like a label that a spreadsheet turned into a date, as 5-9 to 09-May",
            "Format the cells as text and type the labels again, or write them as in `5 to 9`.",
        )


class Stratum:
    def __init__(self, name: str, labels: Sequence[str]) -> None:
        self.name, self.labels = name, list(labels)
        self.is_counted = self.labels == [str(i + 1) for i in range(len(labels))]
        self._exact = {label: i for i, label in enumerate(labels)}
        spellings = Counter(map(plain_label, labels))
        plain = enumerate(map(plain_label, labels))
        self._lenient = {label: i for i, label in plain if spellings[label] == 1}

    def __len__(self) -> int:
        return len(self.labels)

    def level(self, label: str) -> int | None:
        return self._exact.get(label, self._lenient.get(plain_label(label)))

    def share(self, labels: Sequence[str]) -> float:
        """How many of the distinct labels are levels, from 0 to 1."""
        distinct = set(labels)
        return sum(self.level(label) is not None for label in distinct) / max(len(distinct), 1)

    def goes_by_position(self, labels: Sequence[str]) -> bool:
        return self.is_counted and self.share(labels) < 1

    def match(self, grid: Grid, cells: Sequence[Cell], like: Sequence[str] = ()) -> list[int]:
        """The level of each cell. For a count, labels take their order in `like`, if given."""
        labels = [grid.rows[row][column] for row, column in cells]
        first_cells = dict(reversed(list(zip(labels, cells, strict=True))))
        by_position = self.goes_by_position(labels)
        stratum = self
        if by_position:
            own = {plain_label(label): label for label in reversed(like or labels)}
            stratum = Stratum(
                self.name, [own[p] for p in dict.fromkeys(map(plain_label, like or labels))]
            )
        levels, faults_before = {}, len(grid.faults)
        for label in dict.fromkeys(labels):
            level = stratum.level(label)
            try:
                if level is None or by_position:
                    check_label(label, may_be_date=by_position)
                if level is None:
                    cause = f"'{shorten(label)}' is not a level of `{self.name}`"
                    seen = set(map(stratum.level, first_cells))
                    unused = [x for i, x in enumerate(stratum.labels) if i not in seen]
                    fix = "Remove it, or add it to the stratum."
                    raise BadValue(cause, suggest(label, unused) if unused else fix)
                levels[label] = level
            except BadValue as error:
                grid.fault(first_cells[label], error.cause, error.fix)
        if len(grid.faults) == faults_before and len(stratum) != len(self):
            cause = f"there are {len(stratum)} labels, but `{self.name}` has {len(self)} levels"
            grid.fault(cells[0], cause, "Give one for each level, or change the stratum.")
        grid.raise_faults()
        return [levels[label] for label in labels]
