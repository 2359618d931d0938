"""A time series from two columns of a table."""

import re
from calendar import monthrange
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats
from epicore.errors import BadValue, refusal, shorten
from epicore.reading.dates import SECONDS_A_DAY, WrittenDate, check_order, day_number, split_date
from epicore.reading.grid import Grid, read_grid
from epicore.reading.levels import are_row_numbers
from epicore.reading.table_numbers import is_missing, is_numeric, is_text
from epicore.reading.text import normalize

_COMPACT_DATE = re.compile(r"(18|19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]")
_FIX_FOR_NO_TIME = "Give the row's time, or remove the row."
_FIX_FOR_GAP = "A series can have no gap. Give a number, such as the mean of its neighbours."


class ReadSeries(NamedTuple):
    times: Floats  # if dated, date.toordinal() plus the fraction of the day
    values: Floats
    dated: bool


def read_date(text: str, date_order: str | None = None) -> float:
    """The day number that `read_series` gives this date."""
    check_order(date_order)
    return day_number(split_date(normalize(text)), date_order, text)


def read_series(
    path: Path,
    time: str | None,
    column: str | None,
    sheet: str | None = None,
    date_order: str | None = None,
) -> ReadSeries:
    """`time` is by default the first column, and `column` the only other one with numbers."""
    try:
        check_order(date_order)
    except BadValue as error:
        raise refusal(path, error.cause, error.fix) from None
    grid = read_grid(path, sheet, [time, column])
    top = int(_has_header(grid, time))
    if top == len(grid.rows):
        raise grid.refusal(
            (0, 0), "there are no rows under the header", "Give a row for each time."
        )
    is_numbered = top and grid.width > 2 and not grid.rows[0][0] and _is_index(grid)
    when = int(is_numbered) if time is None else grid.find(time, top)
    others = {when, 0} if is_numbered else {when}
    what = grid.only_numeric(others, top) if column is None else grid.find(column, top)
    if what == when:
        cause = f"{grid.title(when, top)} would be both the times and the values"
        raise grid.refusal(
            (0, when), cause, "Name the times with `time`, the values with `column`."
        )
    rows, written = range(top, len(grid.rows)), grid.column(when, top)
    if not any(re.search("[0-9]", cell) for cell in written):
        cause = f"{grid.title(when, top)} holds no times"
        raise grid.refusal((top, when), cause, "Name the column of times with `time`.")
    if dated := _are_dates(written):
        times = _days(grid, when, top, date_order)
    else:
        times = grid.numbers(((row, when) for row in rows), _FIX_FOR_NO_TIME)
        _check_not_serial_dates(grid, when, top, times)
    if not grid.faults:
        _check_rising(grid, when, top, times)
    if dated and not grid.faults:
        _check_no_row_is_missing(grid, when, top, times)
    values = grid.numbers(((row, what) for row in rows), _FIX_FOR_GAP)
    grid.raise_faults()
    return ReadSeries(times, values, dated)


def _has_header(grid: Grid, time: str | None) -> bool:
    first = grid.rows[0]
    if time in first:
        return True
    # A mistyped time must not turn its row into a header.
    if first[0][:1].isdigit() or is_numeric(first[0]):
        return False
    if not any(map(is_numeric, first)):
        return any(map(is_text, first)) and not _is_date(first[0])
    return is_text(first[0]) and not re.search("[0-9]", first[0]) and not grid.holds_text(1, 0)


def _is_date(text: str) -> bool:
    try:
        split_date(text)
    except BadValue:
        return False
    return True


def _is_index(grid: Grid) -> bool:
    """Whether an unnamed first column is from R or pandas, which keep numbers after a filter."""
    cells = grid.column(0, 1)
    if not all(map(str.isdigit, cells)):
        return not any(_is_date(cell) or is_numeric(cell) for cell in cells[:10])
    return are_row_numbers(cells) or _is_date(grid.rows[1][1])


def _are_dates(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:50] if not is_missing(cell)]
    if sample and all(map(_COMPACT_DATE.fullmatch, sample)):
        return True
    # 31.01.2024, 31 01 2024 and 01/2024 are made of what numbers are made of.
    like_date = re.compile(r"[0-9]+[. ]+[0-9]{1,2}[. ]+[0-9]+|[0-9]{4}/[0-9]+|[0-9]+/[0-9]{4}")
    return 2 * sum(not is_numeric(c) or bool(like_date.fullmatch(c)) for c in sample) > len(sample)


def _days(grid: Grid, column: int, top: int, order: str | None) -> Floats:
    dates: dict[int, WrittenDate] = {}
    for row, text in enumerate(grid.column(column, top), start=top):
        try:
            dates[row] = split_date(text)
        except BadValue as error:
            if is_missing(text):
                grid.fault((row, column), "this row has no date", _FIX_FOR_NO_TIME)
            else:
                grid.fault((row, column), error.cause, error.fix)
    order = order or next(filter(None, (each.order for each in dates.values())), None)
    zone = next((each.zone for each in dates.values()), None)
    days = []
    for row, each in dates.items():
        if each.zone != zone:
            if each.zone is None or zone is None:
                cause = "only some of the times have a time zone"
                raise grid.refusal((row, column), cause, "Give one for all, or for none.")
            each = each._replace(seconds=each.seconds + zone - each.zone)
        try:
            days.append(day_number(each, order, grid.rows[row][column]))
        except BadValue as error:
            grid.fault((row, column), error.cause, error.fix)
            if order is None and each.is_ambiguous:
                break  # once says it for all
    return np.array(days)


def _check_not_serial_dates(grid: Grid, column: int, top: int, times: Floats) -> None:
    """A spreadsheet shows 2024-01-01 as 45292 once the cell has lost its format."""
    is_named_date = top and re.search("(?i)date|datum|fecha", grid.rows[0][column])
    if is_named_date and ((times > 10_000) & (times < 80_000)).all():
        cause = f"'{grid.rows[top][column]}' looks like a spreadsheet's number for a date"
        fix = "Format the column as dates. If the times are plain numbers, name the column `time`."
        grid.fault((top, column), cause, fix)


def _check_rising(grid: Grid, column: int, top: int, times: Floats) -> None:
    falls = np.flatnonzero(times[1:] <= times[:-1])
    for step in falls[: 1 if len(falls) > len(times) / 4 else None].tolist():
        row = top + step + 1
        text, above = shorten(grid.rows[row][column]), shorten(grid.rows[row - 1][column])
        if times[step] == times[step + 1]:
            cause = f"the time '{text}' is also on line {grid.lines[row - 1]}"
            grid.fault((row, column), cause, "Keep one row for each time.")
        else:
            cause = f"times must rise, but '{text}' follows '{above}'"
            grid.fault((row, column), cause, "Correct it, or sort the rows, earliest first.")


def _check_no_row_is_missing(grid: Grid, column: int, top: int, days: Floats) -> None:
    months = _months(days)
    steps = np.diff(np.round(days * SECONDS_A_DAY) if months is None else months).astype(int)
    if not len(steps) or steps.min() < 1:
        return
    sizes, counts = np.unique(steps, return_counts=True)
    usual, share = int(sizes[counts.argmax()]), counts.max() / len(steps)
    # A few odd steps, as when the clocks change, do not make a long series uneven.
    if share <= (0.9 if (steps % usual).any() else 0.5):
        return
    for step in np.flatnonzero(steps >= 1.9 * usual).tolist():
        row, missing = top + step + 1, round(steps[step] / usual) - 1
        if months is None:
            absent = datetime.min + timedelta(
                seconds=round((days[step] - 1) * SECONDS_A_DAY + usual)
            )
            first = str(absent).removesuffix(" 00:00:00")
        else:
            year, month = divmod(int(months[step]) + usual, 12)
            first = f"{year}-{month + 1:02}"
        which = f"the row for {first} is" if missing == 1 else f"{missing} rows from {first} are"
        grid.fault(
            (row, column),
            f"the dates are evenly spaced, but {which} missing above this one",
            "Add what is missing, with measured or estimated values. "
            "If the spacing is meant, give the times as numbers of days.",
        )


def _months(days: Floats) -> Floats | None:
    """The number of each date's month, if all have one day of the month, or its last."""
    if (np.diff(days) < 27).any() or days.max() >= date.max.toordinal():
        return None
    dates = [date.fromordinal(max(int(day), 1)) for day in days]
    latest = max(each.day for each in dates)
    if any(each.day != min(latest, monthrange(each.year, each.month)[1]) for each in dates):
        return None
    return np.array([12.0 * each.year + each.month - 1 for each in dates])
