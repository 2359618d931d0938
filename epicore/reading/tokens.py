"""The words of an expression: names, numbers and signs."""

import re

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
# A raised digit is a power, and a combining accent, as on a barred beta, is part of the name.
NAME = re.compile(rf"[^\W\d{SUPERSCRIPTS}](?:[^\W{SUPERSCRIPTS}]|[\u0300-\u036f])*")
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
CELL = re.compile(rf"{NAME.pattern}(?:\.\w+)*")  # a name, or some of its cells: I.senior
TOKEN = re.compile(rf"{NUMBER}|{CELL.pattern}|\*\*|[<>=!]=|\S")

_ENDS_WHOLE = re.compile(r"(?<![\w.])(?<![0-9.][eE][-−+])[0-9]+$")
_STARTS_AS_DIGIT_GROUP = re.compile(r"[0-9]+(?![0-9.])|[0-9]{3}\.")


def comma_may_join(before: str, after: str) -> bool:
    """Whether a comma with no space around it could be inside a number, as in 0,5 or 1,250.5."""
    return bool(_ENDS_WHOLE.search(before[-40:]) and _STARTS_AS_DIGIT_GROUP.match(after))


def is_zero_padded(text: str) -> bool:
    """05 and 000 are hardly ever numbers of their own."""
    return bool(re.match(r"0[0-9]", text))
