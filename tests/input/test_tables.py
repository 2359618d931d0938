from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epicore import InputError
from epicore.reading import table as table_module
from epicore.reading.table import read_table

KNOWN = ["beta", "gamma", "sigma"]


def read(files, text, skipped=()):
    path = files.folder / "table.csv"
    path.write_bytes(text.encode())
    return read_table(path, KNOWN, skipped)


def columns(table):
    return {name: values.tolist() for name, values in table.columns.items()}


FORMS = {
    "plain": "beta,gamma\n0.5,1.125\n2,0.001",
    "semicolons": "beta;gamma\r\n0,5;1,125\r\n2;1,00E-03\r\n",
    "semicolons and points": "beta;gamma\n0.5;1.125\n2;0.001\n",
    "tabs": "beta\tgamma\n0,5\t1,125\n2\t0,001\n",
    "spaces": "beta   gamma\n 0.5   1.125\n   2   0.001\n",
    "quoted decimal commas": '"beta","gamma"\n"0,5","1,125"\n"2","0,001"\n',
    "padding": ' beta , "gamma" \n 0.5 ,\u00a01.125\n2,\t0.001 \n',
    "blank rows": '\n,\nbeta,gamma\n\n0.5,1.125\n,\n"",""\n2,0.001\n \n',
    "title": "Draws of beta, gamma\nRun 3, 2024\nbeta,gamma\n0.5,1.125\n2,0.001\n",
    "title with another separator": "Draws, final;\nbeta;gamma\n0,5;1,125\n2;0,001\n",
    "declared separator": "\ufeffsep=;\nbeta;gamma\n0,5;1,125\n2;0,001\n",
    "empty columns": ",,beta,gamma,,\n,,0.5,1.125,,\n,,2,0.001\n",
    "R": '"","beta","gamma"\n"1",0.5,1.125\n"low",2,1e-03\n',
    "pandas": ",beta,gamma\n0,0.5,1.125\n7,2.0,0.001\n",
    "numpy": "# beta gamma\n5.0e-01 1.125e+00\n2.0e+00 1.0e-03\n",
    "comments": "# gamma,beta\nbeta,gamma\n# Adapted\n0.5,1.125\n#9,9\n2,0.001\n",
    "write.table": '"beta" "gamma"\n"1" 0.5 1.125\n"2" 2 0.001\n',
    "write.table, semicolons": '"beta";"gamma"\n"a b";0,5;1,125\n"7";2;0,001\n',
    "write.table, no quotes": "beta\tgamma\n1\t0.5\t1.125\n2\t2\t0.001\n",
    "write.table, words": "beta gamma\nlow 0.5 1.125\nhigh 2 0.001\n",
    "a scenario called total": ",beta,gamma\nnone,0.5,1.125\ntotal lockdown,2,0.001\n",
    "labels with #": ",beta,gamma\n#1,0.5,1.125\n# a note, of sorts\nbase,2,0.001\n",
    "only labels with #": ";beta;gamma\n#a;0,5;1,125\n#b;2;0,001\n",
    "quoted labels with #": '"beta" "gamma"\n"#a" 0.5 1.125\n"b" 2 0.001\n',
    "a numbered row commented out": ",beta,gamma\n0,0.5,1.125\n#1,9,9\n2,2,0.001\n",
    "a labelled row commented out": ",beta,gamma\nlow,0.5,1.125\n#mid,9,9\nhigh,2,0.001\n",
    "arithmetic": "beta,gamma\n1/2,9/8\n2^1,1e−3\n",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_each_form_gives_the_same_points(files, text):
    assert columns(read(files, text)) == {"beta": [0.5, 2], "gamma": [1.125, 0.001]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("beta\n0,5\n2,25\n", [0.5, 2.25]),
        ('"beta"\n"1" 0.5\n"2" 3\n', [0.5, 3]),
        ("beta\n1.125\n−2\n", [1.125, -2]),
        ("sep=;\nbeta\n0,5\n1,5\n", [0.5, 1.5]),
    ],
)
def test_one_column(files, text, expected):
    assert columns(read(files, text)) == {"beta": expected}


@pytest.mark.parametrize(
    ("table", "line", "cause", "fix"),
    [
        ("beta;gamma\n1;1,234\n", 2, "comma in '1,234' could mark", "1234 for thousands"),
        ("beta;gamma\n1;1.234\n", 2, "point in '1.234' could mark", "1.2340 for decimals"),
        ("beta;gamma\n0,5;1\n2;1.234\n", 3, "column gamma: the point in", "1234"),
        ('beta,gamma\n0.5,"12,000"\n', 2, "column gamma: the comma in", "12000"),
        ('beta,gamma\n"0,5",1.234\n', 2, "the point in '1.234'", "1234"),
        ("beta;gamma\n1;1.234,5\n", 2, "decimals or thousands", "no thousands separator"),
        ("beta\n0,5\n1,5\n", 1, "decimals or follow row numbers", "sep=;"),
        ("beta,gamma;sigma\n1,2;3\n", 1, "split at ',' or at ';'", "one separator"),
        ("beta\nbeta,gamma\n1,2\n", 1, "line 2 could each be the header", "#"),
        ("1,2\nbeta,gamma\n3,4\n", 1, "above the header on line 2", "Move them"),
        ("beta,gamma\n1,2\nbeta,gamma\n", 3, "header appears again", "Remove"),
        ("1,2\n3,4\n", 1, "no header", "Name the parameters"),
        ("beta,gamma\n\n", 1, "no rows", "a line for each point"),
        ("beta,gamma\n1,2\n3\n", 3, "1 of the header's 2 cells", "Complete it"),
        ("beta,gamma\n0,5,2\n", 2, "more cells", "semicolons"),
        ("beta,gamma,\n0,5,2\n", 2, "more cells", "semicolons"),
        (",beta\na,0.5\nb,2\nTotal,2.5\n", 4, "totals of the rows above", "Remove it"),
        ("beta gamma\n1 000 2\n", 2, "more cells", "Name every column"),
        ('"beta","gamma"\n"1","5","2"\n', 2, "more cells", "Name every column"),
        (",beta,gamma\n#1,NA,2\nb,1,2\n", 2, "'NA' is a missing value", "Give a number"),
        ("beta,gamma\n,2\n", 2, "column beta: the cell is empty", "remove the row"),
        ('beta\n1\n""\n', 3, "the cell is empty", "remove the row"),
        ("beta,gamma\n1,NA\n", 2, "'NA' is a missing value", "Give a number"),
        ("beta,gamma\n#DIV/0!,1\n", 2, "'#DIV/0!' is not a number", "formula"),
        ("beta,gamma\n1,inf\n", 2, "'inf' is not a number", "such as 0.25"),
        ("beta,gamma\n1,1e999\n", 2, "no finite value", "huge"),
        ("beta,gamma\n1,5%\n", 2, "'5%' is not a number", "0.05"),
        ("beta,gamma\n1,1/2/2024\n", 2, "a date", "one number"),
        ('beta,gamma\n1,"2\n', 2, "does not end on its line", "Close it"),
        ("beta,beta\n1,2\n", 1, "2 columns are named 'beta'", "Keep one"),
        (",gamma\n0.5,1\n", 2, "column 1, which has no name", "Name the column"),
        ("beta,,gamma\n1,2,3\n", 2, "column 2, which has no name", "Name the column"),
        ("beta,gama\n1,2\n", 1, "no parameter or compartment 'gama'", "Did you mean 'gamma'?"),
        ("Draws\nβ\n1\n", 2, "no parameter or compartment 'β'", "Did you mean 'beta'?"),
        ("beta,chain\n1,2\n", 1, "'chain'", "skip_columns"),
        ("Draws\nbeta\n1\n\n-1\n", 5, "negative at the start (beta = -1", "Correct"),
        (b"PK\x03\x04\x14\x00", None, "workbook", "CSV"),
    ],
)
def test_refusals(files, table, line, cause, fix):
    files.refuses(f"points.csv:{line}" if line else "points.csv", cause, fix, table=table)


def test_all_faults_come_at_once(files):
    faults = files.faults(table="beta;gama;sigma\n1;1;NA\n1;1\n1.234;1;x\n")
    assert [fault.split(":")[1] for fault in faults] == ["1", "2", "3", "4", "4"]


def test_labels_with_a_hash_may_stand_in_a_skipped_column(files):
    table = read(files, "run,beta\n#1,0.5\n#2 (long),1\n#old,9\nbase,2\n", ["run"])
    assert (columns(table), table.lines.tolist()) == ({"beta": [0.5, 1, 2]}, [2, 3, 5])
    assert table.commented_rows == [4]


@pytest.mark.parametrize("rows", ["beta gamma\n1 000 2\n2 500 3\n", "beta,gamma\n1,5,2\n2,5,3\n"])
def test_split_numbers_are_not_taken_for_row_numbers(files, rows):
    assert ["more cells" in fault for fault in files.faults(table=rows)] == [True, True]


POSTERIOR = "chain,lp__,beta,y[1],y[2],gamma\nA,-7.5,0.5,NA,,0.25\n"


def test_listed_columns_are_skipped(files):
    study = files.load('skip_columns: [chain, "*__", "y[*]"]', table=POSTERIOR)
    assert {a.name: a.values.tolist() for a in study.design.axes} == {
        "beta": [0.5],
        "gamma": [0.25],
    }


def test_a_parameter_is_skipped_only_by_its_full_name(files):
    assert list(read(files, POSTERIOR, ["*"]).columns) == ["beta", "gamma"]
    assert list(read(files, POSTERIOR, ["*", "gamma"]).columns) == ["beta"]


def test_skipping_what_is_not_there_is_refused(files):
    table = "beta,gamma\n1,2\n"
    files.refuses("points.csv:1", "lists 'gama'", "'gamma'", "skip_columns: gama", table=table)
    files.refuses("study.yaml:2", "no table file", "Remove it", "skip_columns: chain")


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_clean_rows_are_not_read_cell_by_cell(files, separator, mark):
    values = np.random.default_rng(1).uniform(0, 3, (20_000, 2))
    rows = [f"{i} {a!r} x {b!r}" for i, (a, b) in enumerate(values.tolist())]
    text = "\n".join([" beta note gamma", *rows]).replace(" ", separator).replace(".", mark)
    with patch.object(table_module, "split_cells", wraps=table_module.split_cells) as split:
        table = read(files, text, ["note"])
    assert split.call_count < 200
    assert columns(table) == {"beta": values[:, 0].tolist(), "gamma": values[:, 1].tolist()}


@given(
    rows=st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), max_size=8),
    style=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|."]),
    quote=st.sampled_from(["", '"']),
    above=st.sampled_from([[], ["Posterior"], ["# a, b", ""]]),
    gap=st.sampled_from([[], [""], ["# note"]]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    first_block=st.sampled_from([1, 4000]),
)
def test_written_numbers_are_read_exactly(
    files, rows, style, quote, above, gap, line_end, first_block
):
    separator, mark = style
    rows = [*rows, (0.5, 0.25)]  # shows the decimal mark
    lines, numbers = [*above, f"beta{separator}gamma"], []
    for row in rows:
        lines += [*gap, separator.join(quote + repr(v).replace(".", mark) + quote for v in row)]
        numbers.append(len(lines))
    with patch.object(table_module, "FIRST_BLOCK", first_block):
        table = read(files, line_end.join(lines))
    assert list(zip(*columns(table).values(), strict=True)) == rows
    assert (table.header_line, table.lines.tolist()) == (len(above) + 1, numbers)


def outcome(files, text):
    try:
        return columns(read(files, text))
    except InputError as error:
        return error.faults


CELLS = ["1", "0.5", "-2e3", " 7 ", '"3"', "", "nan", "1_0", "0x1", "1/4", '"', "#1", "1 2", "1d3"]


@given(
    header=st.sampled_from(["beta,gamma", ",beta", "beta,gamma,", "beta,,gamma", "beta"]),
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3), min_size=1, max_size=3),
)
def test_whole_blocks_are_judged_as_their_cells_are(files, header, rows):
    text = "\n".join([header, *map(",".join, rows)])
    with patch.object(table_module._Reader, "whole_block", return_value=None):
        by_cell = outcome(files, text)
    assert outcome(files, text) == by_cell


@given(
    st.lists(st.sampled_from([*KNOWN, *'\n\n,,;\t "#.-e015', "sep=", "NA"]) | st.text(max_size=2))
)
def test_any_text_gives_finite_columns_or_faults(files, pieces):
    result = outcome(files, "".join(pieces))
    if isinstance(result, dict):
        assert result and set(result) <= set(KNOWN)
        assert np.isfinite(list(result.values())).all()
    else:
        assert result and all(fault.cause and fault.fix for fault in result)
