"""Dates as people and spreadsheets write them, turned into day numbers."""

import re
from datetime import datetime
from typing import NamedTuple

from epicore.errors import BadValue, shorten

ORDERS = ("day_first", "month_first")
SECONDS_A_DAY = 86_400
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
MONTHS = {name[:n]: i for i, name in enumerate(_MONTH_NAMES, start=1) for n in (3, 4, 9)}

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2})?)?")
_YEAR_LAST = re.compile(
    r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})"
    r"(?: ([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?)?"
)
_CLOCK = re.compile(
    r"[t ]([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]+))?)?"
    r" ?([ap]\.?m\.?)? ?(z|utc|gmt|[-+][0-9]{2}(?::?[0-9]{2})?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
_PART = r"([0-9]{1,4}(?![0-9])|[a-z]{3,9}(?![a-z]))(?:st|nd|rd|th)?"
_PARTS = re.compile(rf"{_PART}[-/., ]*{_PART}(?:[-/., ]*{_PART})?[.,]?")
_DASHES = re.compile("[‐-―−]")


class WrittenDate(NamedTuple):
    year: int
    month: int  # where the order is open, the number that was written second
    day: int
    is_open: bool = False  # 01/02/2024 does not say which is the day
    seconds: float = 0.0  # since midnight
    zone: int | None = None  # seconds ahead of UTC

    @property
    def order(self) -> str | None:
        """The order that this date proves."""
        if self.is_open and (self.day > 12) != (self.month > 12):
            return "day_first" if self.day > 12 else "month_first"
        return None

    @property
    def is_ambiguous(self) -> bool:
        return self.is_open and self.day != self.month and max(self.day, self.month) <= 12


def check_order(order: str | None) -> None:
    if order is not None and order not in ORDERS:
        cause = f"'{shorten(order)}' is not an order of day and month"
        raise BadValue(cause, "Set `date_order` to day_first or month_first.")


def split_date(text: str) -> WrittenDate:
    if _ISO.fullmatch(text):  # the two usual forms come first, for speed
        seconds = int(text[11:13] or 0) * 3600 + int(text[14:16] or 0) * 60 + int(text[17:] or 0)
        if text[11:13] < "24" and text[14:16] < "60" and text[17:] < "60":
            return WrittenDate(int(text[:4]), int(text[5:7]), int(text[8:10]), False, seconds)
    if usual := _YEAR_LAST.fullmatch(text):
        first, second, last, hours, minutes, seconds = map(int, usual.groups("0"))
        return WrittenDate(last, second, first, True, hours * 3600 + minutes * 60 + seconds)
    plain = " ".join(text.lower().split())
    plain = _WEEKDAY.sub("", plain if plain.isascii() else _DASHES.sub("-", plain))
    time, zone = 0.0, None
    if ":" in plain and (clock := _CLOCK.search(plain)):
        plain, (time, zone) = plain[: clock.start()], _time_of_day(clock, text)
    if re.fullmatch("[12][0-9]{7}", plain):
        plain = f"{plain[:4]}-{plain[4:6]}-{plain[6:]}"
    found = _PARTS.fullmatch(plain)
    parts = [part for part in found.groups() if part] if found else []
    names = [part for part in parts if part.isalpha()]
    digits = [part for part in parts if part.isdigit()]
    if not digits or len(names) > 1 or (names and names[0] not in MONTHS):
        raise _not_a_date(text)
    if len(digits[0]) == 4:
        year, *rest = digits
    elif len(digits[-1]) == 4:
        *rest, year = digits
    elif len(parts) == 3 or names:
        cause = f"'{shorten(text)}' has no year in four digits"
        raise BadValue(cause, "Write the year in full, as in 2024-03-31.")
    else:
        raise _not_a_date(text)
    if any(len(part) > 2 for part in rest) or (len(parts) == 2 and not names and "." in plain):
        raise _not_a_date(text)  # 2024.5 is a number
    numbers = [MONTHS[name] for name in names] + [int(part) for part in rest]
    if len(numbers) == 2 and not names and len(digits[0]) != 4:
        return WrittenDate(int(year), numbers[1], numbers[0], True, time, zone)
    month, day = [*numbers, 1][:2]  # a month stands for its first day
    return WrittenDate(int(year), month, day, False, time, zone)


def _time_of_day(clock: re.Match[str], text: str) -> tuple[float, int | None]:
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    fraction, half, zone = clock.groups()[3:]
    is_midnight = (hour, minute, second) == (24, 0, 0)
    if max(minute, second) > 59 or (hour > 23 and not is_midnight) or (half and hour > 12):
        raise BadValue(f"'{shorten(text)}' has no such time of day", "Write it as in 14:30.")
    if half:
        hour = hour % 12 + 12 * half.startswith("p")
    seconds = hour * 3600 + minute * 60 + second + float(f"0.{fraction or 0}")
    if zone is None or zone.isalpha():
        return seconds, None if zone is None else 0
    ahead = int(zone[1:3]) * 3600 + int(zone[3:].lstrip(":") or 0) * 60
    return seconds, -ahead if zone[0] == "-" else ahead


def day_number(date: WrittenDate, order: str | None, text: str) -> float:
    """date.toordinal() plus the fraction of the day, by the clock as it is written."""
    year, month, day = date[:3]
    if date.is_open:
        if order is None and date.is_ambiguous:
            raise BadValue(
                f"'{shorten(text)}' could have the day or the month first",
                "Set `date_order` to day_first or month_first, or write dates as in 2024-03-31.",
            )
        if order and date.order not in (None, order):
            cause = f"'{shorten(text)}' cannot have the {order.replace('_', ' ')}"
            raise BadValue(cause, "Write every date in one order, the one in any `date_order`.")
        if (order or date.order) == "month_first":
            month, day = day, month
    try:
        return datetime(year, month, day).toordinal() + date.seconds / SECONDS_A_DAY
    except ValueError:
        raise BadValue(f"there is no such date as '{shorten(text)}'", "Correct it.") from None


def _not_a_date(text: str) -> BadValue:
    fix = "Write it as in 2024-03-31, 2024-03-31 14:30 or 31 March 2024."
    return BadValue(f"'{shorten(text)}' is not a date", fix)
