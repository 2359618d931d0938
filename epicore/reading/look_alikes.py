"""Dates, ranges and grouped digits, which must not be worked out as if they were arithmetic."""

import re

from epicore.errors import BadValue, shorten
from epicore.reading.tokens import NUMBER, is_zero_padded

_END = rf"{NUMBER}(?:/{NUMBER})?|(?:{NUMBER} *\* *)?10\^(?:-?[0-9]{{1,2}}|\(-?[0-9]{{1,2}}\))"
_RANGE = re.compile(rf"(?P<low>-?(?:{_END})) *- *(?P<high>{_END})")
_SEVERAL = re.compile(rf"-?{NUMBER}(?: *\+/?- *|--| -- | (?:or|and) ){NUMBER}")
_THREE_PARTS = re.compile(r"(?<![\w.])([0-9]{1,4})([-/])([0-9]{1,2})\2([0-9]{1,4})(?![\w.])")
_GROUPED = re.compile(r"(?<![\w.])[0-9]{1,3}(?:[ '’_][0-9]{3})+(?![0-9])|[0-9](?:\.[0-9]{3}){2}")


def refuse_in_expression(typed: str, written: str) -> None:
    """Refuse what nobody would write as arithmetic."""
    shown = shorten(written)
    if _GROUPED.search(typed):
        raise BadValue(f"'{shown}' has a thousands separator", "Write the digits together, or 1e6.")
    if any(_is_date(parts, surely=True) for parts in _THREE_PARTS.finditer(typed)):
        raise _date(shown)
    for part in (typed, *re.findall(r"(?<!\w)\(([^()]*)\)", typed)):
        if _SEVERAL.fullmatch(part) or _ascends(part):
            raise _range(shown)


def refuse_as_number(typed: str, written: str) -> None:
    """Where one number is wanted, arithmetic is rarer, so more is taken for a range or a date."""
    shown, parts = shorten(written), _THREE_PARTS.fullmatch(typed)
    if parts and _is_date(parts, surely=False):
        raise _date(shown)
    if re.fullmatch(r"0[1-9]/[0-9]{2,4}|[0-9]{1,4}/0[1-9]", typed):
        raise _date(shown)
    if re.fullmatch(rf"{NUMBER}-{NUMBER}|[0-9.]+(-[0-9.]+)+", typed):
        raise _range(shown)
    if "–" in written and " " not in typed and _RANGE.fullmatch(typed):
        raise _range(shown)


def _ascends(text: str) -> bool:
    """1 - 0.25 is a difference, but 0.1 - 0.5 is more likely a range."""
    ends = _RANGE.fullmatch(text)
    return ends is not None and _size(ends["low"]) < _size(ends["high"])


def _size(end: str) -> float:
    if end.startswith("-"):
        return -_size(end[1:])
    factor, is_power, power = end.partition("10^")
    if is_power:
        return float(factor.strip("* ") or 1) * 10.0 ** int(power.strip("()"))
    above, _, below = end.partition("/")
    return float(above) / (float(below or 1) or 1)


def _is_date(parts: re.Match[str], surely: bool) -> bool:
    """Whether the parts fit a calendar. 1/70/365 does not; 1/7/24 does, but not `surely`."""
    first, middle, last = parts[1], parts[3], parts[4]
    year, days = (first, (middle, last)) if len(first) == 4 else (last, (first, middle))
    month, day = sorted(map(int, days))
    if not (1 <= month <= 12 and day <= 31 and re.fullmatch(r"(19|20)?[0-9]{2}", year)):
        return False
    padded = any(map(is_zero_padded, (first, middle, last)))
    return not surely or padded or (len(year) == 4 and not year.endswith("00"))


def _date(shown: str) -> BadValue:
    fix = "Write one number; time is a number too. To divide twice, use brackets: 1/(7*24)."
    return BadValue(f"'{shown}' looks like a date", fix)


def _range(shown: str) -> BadValue:
    fix = "Write one number, or the result of the subtraction. Several values go under `sweep`."
    return BadValue(f"'{shown}' looks like a range", fix)
