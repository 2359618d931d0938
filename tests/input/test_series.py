from datetime import date

import pytest

from epicore import InputError
from epicore.errors import BadValue
from epicore.reading.series import read_date, read_series

DAY = date(2024, 3, 13).toordinal()


def read(files, text, time=None, column=None, order=None):
    path = files.folder / "series.csv"
    path.write_bytes(text.encode())
    return read_series(path, time, column, date_order=order)


def table(times):
    return "date,x\n" + "".join(f"{time},1\n" for time in times.split())


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-13", "2024/3/13", "20240313", "13/03/2024", "3/13/2024", "13.3.2024"),
        *("13 March 2024", "13-Mar-2024", "Wed, March 13th, 2024", "13MAR2024", "2024–03–13"),
    ],
)
def test_dates(text):
    assert read_date(text) == DAY


@pytest.mark.parametrize("clock", ["T18:00", " 18:00:00.0", " 6:00 PM", "T18:00:00Z"])
def test_times_of_day(clock):
    assert read_date("2024-03-13" + clock) == DAY + 0.75


@pytest.mark.parametrize(
    ("text", "order", "words"),
    [
        ("01/02/2024", None, "date_order"),
        ("13/02/2024", "month_first", "cannot have the month first"),
        ("2024-03-13", "dmy", "day_first or month_first"),
        ("13/03/24", "day_first", "four digits"),
        ("2023-02-29", None, "no such date"),
        ("2024-03-13 25:00", None, "time of day"),
        ("2024.5", None, "not a date"),
        ("2024", None, "not a date"),
        ("202403", None, "not a date"),
    ],
)
def test_faulty_dates(text, order, words):
    with pytest.raises(BadValue, match=words):
        read_date(text, order)


@pytest.mark.parametrize(
    "text",
    [
        "date,x,sky\n2024-03-12,1.5,light rain\n2024-03-13,-2,\n",
        "Weather\n\nTag;x\n12.03.2024;1,5\n13.03.2024;−2\n",
        "03/12/2024,1.5\n03/13/2024,-2\n",
        'date,x\n"Mar 12, 2024",1.5\n"Mar 13, 2024",-2\n',
        '"","date","x"\n"4",2024-03-12,1.5\n"9",2024-03-13,-2\n',
        ",x\n2024-03-12 00:00:00,1.5\n2024-03-13 00:00:00,-2\n",
        "date x\n20240312 1.5\n20240313 -2\n",
        "date,x\n2024-03-12T00:00+01:00,1.5\n2024-03-13T01:00+02:00,-2\n",
    ],
)
def test_each_form_gives_the_same_series(files, text):
    times, values, dated = read(files, text)
    assert (times.tolist(), values.tolist(), dated) == ([DAY - 1, DAY], [1.5, -2], True)


def test_times_may_be_numbers_with_any_spacing(files):
    times, values, dated = read(files, "# x t y\n5 0 1\n6 0.5 1\n7 1 1\n8 1.5 1\n9 3 1\n", "t", "x")
    assert (times.tolist(), values[0], dated) == ([0, 0.5, 1, 1.5, 3], 5, False)


@pytest.mark.parametrize(("order", "step"), [("day_first", 31), ("month_first", 1)])
def test_the_order_may_be_stated(files, order, step):
    first, second = read(files, table("01/01/2024 01/02/2024"), order=order).times
    assert second - first == step


@pytest.mark.parametrize(
    "times",
    [
        "2024-01-31 2024-02-29 2024-03-31 2024-04-30",
        "2024-01 2024-02 2024-03 2024-04",
        "2021-07-01 2022-07-01 2023-07-01 2024-07-01",
        "2020-03-16 2020-03-23 2020-05-13 2020-07-04",
    ],
)
def test_calendar_steps_and_uneven_dates_are_no_gaps(files, times):
    assert len(read(files, table(times)).times) == 4


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (table("01/02/2024 01/03/2024"), "A2", "`date_order`"),
        (table("13/01/2024 01/14/2024"), "A3", "cannot have the day first"),
        (table("1 3 2"), "A4", "'2' follows '3'"),
        (table("2024-01-01 2024-01-01"), "A3", "also on line 2"),
        (table("2024-01-01 2024-01-02 2024-01-04 2024-01-05"), "A4", "row for 2024-01-03"),
        (table("2024-01-31 2024-02-29 2024-03-31 2024-06-30"), "A5", "2 rows from 2024-04"),
        (table("2019-01-01 2020-01-01 2021-01-01 2023-01-01"), "A5", "row for 2022-01"),
        (table("2024-01-01 2024-01-02 Total"), "A4", "not a date"),
        ("2024-01-01,\n2024-01-02,1\n2024-01-03,1\n", "B1", "gap"),
        ("t,x\n1,NA\n2,1\n", "B2", "gap"),
        ("t,x\n1,1\n,1\n", "A3", "empty"),
        ("t,x,y\n1,1,1\n", "C1", "`column`"),
        (table("45292 45293"), "A2", "number for a date"),
        ("t,x\n1,(0.5)\n2,1\n", "B2", "Write -0.5 or 0.5"),
        ("sky,x\nrain,1\n", "A2", "`time`"),
        ("t,x\n", "A1", "no rows"),
    ],
)
def test_refusals(files, text, place, words):
    with pytest.raises(InputError) as caught:
        read(files, text)
    (fault,) = caught.value.faults
    assert fault.place == place
    assert words in str(fault)
