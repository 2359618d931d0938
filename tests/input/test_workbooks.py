import subprocess
import sys
import zipfile
from datetime import datetime

import pytest
from openpyxl import Workbook

from epicore import InputError
from epicore.reading import limits
from epicore.reading.arrays import read_array, read_labels
from epicore.reading.series import read_series
from epicore.reading.table import read_table

AGE = [("age", ["0-4", "5-9"])]
SHEET = "xl/worksheets/sheet1.xml"


def save(folder, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def edit(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def test_points(files):
    path = save(files.folder, a=[["Draws, final"], [], ["beta", "gamma"], [1.125, 2], ["1/2", 0.1]])
    table = read_table(path, ["beta", "gamma"])
    assert (table.columns["gamma"].tolist(), table.lines.tolist()) == ([2, 0.1], [4, 5])
    assert files.load("points: book.xlsx").design.axes[0].values.tolist() == [1.125, 0.5]


def test_labels_and_values(tmp_path):
    rows = [[], [None, "age", "head\ncount"], [None, 5.0, 1.234], [None, 'a, "b"', 1 / 3]]
    path = save(tmp_path, a=rows)
    assert read_labels(path) == ["5", 'a, "b"']
    read = read_array(path, [("age", read_labels(path))], "head count")
    assert read.values.tolist() == [1.234, 1 / 3]


def test_dates(tmp_path):
    path = save(tmp_path, a=[["t", "x"], [datetime(2024, 1, 2), 1], [datetime(2024, 1, 2, 6), 2]])
    day = datetime(2024, 1, 2).toordinal()
    assert read_series(path, None, None).times.tolist() == [day, day + 0.25]


def test_a_label_that_became_a_date(tmp_path):
    path = save(tmp_path, a=[["age", "n"], ["0-4", 1], [datetime(2024, 5, 9), 2]])
    with pytest.raises(InputError, match=r"A3: .* turned into a date"):
        read_array(path, AGE)


def test_a_sheet_must_be_chosen(tmp_path):
    path = save(tmp_path, home=[[1], [2]], work=[[3], [4]])
    assert read_array(path, AGE, sheet="Work").values.tolist() == [3, 4]
    with pytest.raises(InputError, match="'home', 'work'"):
        read_array(path, AGE)
    with pytest.raises(InputError, match="Did you mean 'work'"):
        read_array(path, AGE, sheet="wrok")


@pytest.mark.parametrize("saved", [b"<v />", b"<v>0</v>"])
def test_a_formula_needs_its_value(tmp_path, saved):
    path = edit(save(tmp_path, a=[[1], ["=A1*2"]]), SHEET, b"<v />", saved)
    with pytest.raises(InputError, match="A2: this formula has no saved value"):
        read_array(path, AGE)
    assert read_array(edit(path, SHEET, saved, b"<v>2</v>"), AGE).values.tolist() == [1, 2]


def test_a_wrongly_stated_size_loses_no_rows(tmp_path):
    path = edit(save(tmp_path, a=[[1], [2]]), SHEET, b'ref="A1:A2"', b'ref="A1:A1"')
    assert read_array(path, AGE).values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("limit", "words"),
    [("WORKBOOK_BYTES", "unpacks to"), ("WORKBOOK_PARTS", "parts"), ("TABLE_CELLS", "cells")],
)
def test_limits(tmp_path, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=words):
        read_table(save(tmp_path, a=[["beta"], [1], [2], [3]]), ["beta"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"<worksheet", b'<!DOCTYPE x [<!ENTITY a "b">]><worksheet', "XML entities"),
        (b"</sheetData>", b"", "not an .xlsx workbook"),
    ],
)
def test_damaged_workbooks(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read_array(edit(save(tmp_path, a=[[1], [2]]), SHEET, old, new), AGE)


def test_openpyxl_is_not_imported_until_it_is_needed():
    code = "import sys, epicore.reading.table; sys.exit('openpyxl' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
