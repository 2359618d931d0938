import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epicore import InputError
from epicore.reading.arrays import read_array, read_labels

AGE = ("age", ["0-4", "5-9", "10+"])
COUNT = ("age", ["1", "2", "3"])
PLACE = ("place", ["North East", "south"])
MATRIX = [[1.5, 2, 3], [4, 5, 6], [7, 8, 9]]
BARE = "1.5,2,3\n4,5,6\n7,8,9\n"
LABELLED = "age,0-4,5-9,10+\n0-4,1.5,2,3\n5-9,4,5,6\n10+,7,8,9\n"


def long(header, labels=AGE[1], row="{a},{b},{v}"):
    cells = [(i, j) for j in range(3) for i in range(3)]
    rows = [row.format(a=labels[i], b=labels[j], v=MATRIX[i][j], n=3 * j + i + 1) for i, j in cells]
    return "\n".join([header, *rows]) + "\n"


def write(files, text):
    path = files.folder / "data.csv"
    path.write_bytes(text.encode())
    return path


MATRICES = {
    "bare": (BARE, "bare, by position"),
    "decimal commas": ("1,5;2;3\n4;5;6\n7;8;9\n", "bare"),
    "numpy": ("# contacts\n1.5e0 2 3\n4 5 6\n7 8 9\n", "bare"),
    "title": ("Contacts, all settings\n\n" + BARE, "bare"),
    "title over spaces": ("Contacts in all four settings\n1.5 2 3\n4 5 6\n7 8 9\n", "bare"),
    "V1": ("V1,V2,V3\n" + BARE, "header row only, by position"),
    "pandas without an index": ("0,1,2\n" + BARE, "header row only"),
    "pandas": (",0,1,2\n0,1.5,2,3\n1,4,5,6\n2,7,8,9\n", "by position"),
    "write.table": ('"X1" "X2" "X3"\n"1" 1.5 2 3\n"2" 4 5 6\n"3" 7 8 9\n', "by position"),
    "labelled": (LABELLED, "labelled rows and columns, matched by label"),
    "indented": (",Contacts,,,\n" + "".join(f",{x}\n" for x in LABELLED.split()), "by label"),
    "no corner": (LABELLED.removeprefix("age,"), "matched by label"),
    "shuffled": (",10+,0-4,5-9\n5-9,6,4,5\n10+,9,7,8\n0-4,3,1.5,2\n", "matched by label"),
    "lenient": (
        ";X0.4;5 to 9;10 and over\n[0,5);1,5;2;3\n05_09;4;5;6\n[10,Inf);7;8;9\n",
        "matched by label",
    ),
    "labels last, and notes": (
        "note,0-4,5-9,10+,age\nx,1.5,2,3,0-4\ny,4,5,6,5-9\nz,7,8,9,10+\n",
        "labelled rows and columns",
    ),
    "header only": ("5–9,0–4,10+\n5,4,6\n2,1.5,3\n8,7,9\n", "rows in the same order"),
    "rows only": ("5-9,5,4,6\n0-4,2,1.5,3\n10+,8,7,9\n", "columns in the same order"),
    "long": (long("a,b,n"), "long: rows from `a`, columns from `b`"),
    "long, contact first": (
        long("age_of_contact,age_of_participant,n", row="{b},{a},{v}"),
        "long: rows from `age_of_participant`, columns from `age_of_contact`",
    ),
    "long from R": (long('"",Var1,Var2,value', row='"{n}",{a},{b},{v}'), "rows from `Var1`"),
    "long without a header": (long(""), "rows from column A, columns from column B"),
}


@pytest.mark.parametrize(("text", "form"), MATRICES.values(), ids=MATRICES)
def test_each_form_gives_the_same_matrix(files, text, form):
    read = read_array(write(files, text), [AGE, AGE])
    assert read.values.tolist() == MATRIX
    assert form in read.form


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        LABELLED,
        ",b,a,c\na,2,1.5,3\nb,5,4,6\nc,8,7,9\n",
        "age,0,5,10\n0,1.5,2,3\n5,4,5,6\n10,7,8,9\n",
        ",3,2,1\n3,9,8,7\n2,6,5,4\n1,3,2,1.5\n",
        long("a,b,n"),
        long("i,j,n", "123"),
        long("i,j,n", "012"),
    ],
)
def test_own_labels_go_by_position_under_a_count(files, text):
    assert read_array(write(files, text), [COUNT, COUNT]).values.tolist() == MATRIX


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2\n3\n",
        "1,5\n2\n3\n",
        "1.5,2,3\n",
        "Census\n\npop\n1.5\n2\n3\n",
        "V1,V2,V3\n1.5,2,3\n",
        "10+,5-9,0-4\n3,2,1.5\n",
        "age,10+,5-9,0-4\npop,3,2,1.5\n",
        '"","x"\n"1",1.5\n"2",2\n"3",3\n',
        '"x"\n"0-4" 1.5\n"5-9" 2\n"10+" 3\n',
        "age,pop\n10+,3\n0-4,1.5\n5-9,2\n",
        "Census, 2021\n\nage,pop\n10+,3\n0-4,1.5\n5-9,2\n",
        "10+,3\n0 to 4,1.5\n5 to 9,2\n",
        "note,pop,band\nx,1.5,0-4\n,2,5-9\ny,3,10+\n",
    ],
)
def test_each_form_gives_the_same_vector(files, text):
    assert read_array(write(files, text), [AGE]).values.tolist() == [1.5, 2, 3]


def test_single_years_with_an_open_last_band(files):
    path = write(files, "group,value\n0,7\n1,8\n2,9\n3+,6\n")
    assert read_array(path, [("age", read_labels(path))]).values.tolist() == [7, 8, 9, 6]


def test_numbers_that_are_no_levels_do_not_go_by_position(files):
    with pytest.raises(InputError, match="A3: '15' is not a level"):
        read_array(write(files, "Alter,n\n0,7\n15,8\n65,9\n"), [AGE], "n")


def test_values_that_look_like_labels(files):
    path = write(files, "n,i,j\n1,1,1\n2,1,2\n2,2,1\n1,2,2\n")
    assert read_array(path, [("k", "12")] * 2).form == "long: rows from `i`, columns from `j`"


def test_another_column_may_show_the_decimal_mark(files):
    path = write(files, "age;pop;q\n0-4;1,125;0,5\n5-9;2;1\n10+;3;1\n")
    assert read_array(path, [AGE], "pop").values.tolist() == [1.125, 2, 3]


def test_labels_tell_which_way_round_two_strata_are(files):
    path = write(files, ",0-4,5-9,10+\nSouth,2,4,6\nnorth_east,1,3,5\n")
    read = read_array(path, [AGE, PLACE])
    assert read.values.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert "transposed" in read.form


def test_three_strata(files):
    rows = [
        f"{place},{row}" for place in PLACE[1] for row in long("", row="{a},{b},{v},{n}").split()
    ]
    path = write(files, "\n".join(["where,age,contact_age,mean,n", *rows]))
    read = read_array(path, [AGE, AGE, PLACE], "mean")
    assert read.values.transpose(2, 0, 1).tolist() == [MATRIX, MATRIX]
    assert read.form.endswith("layers from `where`")


TOTALS = "1,2,3,6\n4,5,6,15\n7,8,9,24\n12,15,18,45\n"


@pytest.mark.parametrize(
    ("text", "strata", "place", "words"),
    [
        ("1,2,3\n4,5,6\n", [AGE, AGE], "A2", "2 rows and 3 columns"),
        ("1,2,3\n4,5,6\n", [AGE, PLACE], "C2", "Transpose it"),
        (TOTALS, [COUNT, COUNT], "D4", "no totals"),
        ("1,2,\n4,5,6\n7,8,9\n", [AGE, AGE], "C1", "the cell is empty"),
        ("1,2,3\n4,5\n7,8,9\n", [AGE, AGE], "C2", "2 of the table's 3 cells"),
        (LABELLED.replace(",5,", ",NA,"), [AGE, AGE], "C3", "missing value"),
        (LABELLED.replace("\n5-9", "\n5-10"), [AGE, AGE], "A3", "one of: 5-9."),
        (LABELLED.replace("\n5-9", "\n09-May"), [AGE, AGE], "A3", "turned into a date"),
        (LABELLED.replace("\n5-9", '\n"(5,9]"'), [AGE, AGE], "A3", "not a level of `age`"),
        (LABELLED + "Total,12.5,15,18\n", [AGE, AGE], "A5", "totals"),
        (LABELLED.replace("10+", "Total"), [COUNT, COUNT], "A4", "totals"),
        (LABELLED.replace(",5-9", ",0-4"), [AGE, AGE], "C1", "given again, after B1"),
        (long("a,b,n") + "0-4,5-9,1\n", [AGE, AGE], "A11", "'0-4' with '5-9' is given again"),
        (long("a,b,n").replace("5-9,0-4,4\n", ""), [AGE, AGE], "A9", "'5-9' with '0-4'"),
        ("i,j,n\n1,1,5\n2,2,3\n", [("k", "12")] * 2, "B1", "not a level"),
        ("age,pop,q\n0-4,1,1\n5-9,2,1\n10+,3,1\n", [AGE], "C1", "`column`"),
        ("age,pop\n0-4,1\n10+,3\n", [AGE], "A3", "no value for '5-9'"),
        ("age,pop\n0,10\n1,20\n2,30\n", [AGE], "A2", "not a level"),
        ("age,pop\n0-4,1,5\n5-9,2,5\n10+,3,5\n", [AGE], "C2", "more cells"),
        ("age;pop\n0-4;1.234\n5-9;2\n10+;3\n", [AGE], "B2", "decimals or thousands"),
        ("1\n2\n3\n6\n", [AGE], "A4", "4 values"),
        ("1 000\n2 500\n3 100\n", [COUNT], "A1", "'1 000'"),
        ("1,5\n2,5\n3,5\n", [COUNT], "", "sep=;"),
    ],
)
def test_refusals(files, text, strata, place, words):
    with pytest.raises(InputError) as caught:
        read_array(write(files, text), strata)
    assert caught.value.faults[0].place == place
    assert words in str(caught.value.faults[0])


@pytest.mark.parametrize(
    ("text", "column", "labels"),
    [
        (LABELLED, None, AGE[1]),
        (long("a,b,n"), None, AGE[1]),
        (long('"",a,b,n', row="{n},{a},{b},{v}"), None, AGE[1]),
        ("0 to 4\n5 to 9\n", None, ["0 to 4", "5 to 9"]),
        ("[0,5)\n[5,10)\n", None, ["[0,5)", "[5,10)"]),
        ("place\nZone 1\nZone 2\n", None, ["Zone 1", "Zone 2"]),
        ("place\nDistrict 1\nWard 2\n", None, ["District 1", "Ward 2"]),
        ("age\n0-4\n5-9\n10\n", None, ["0-4", "5-9", "10"]),
        ("child,2000\nadult,5000\n", None, ["child", "adult"]),
        ("Alter,n\n0.0,7\n5.0,8\n", None, ["0", "5"]),
        ('ward,n\n007,7\n"#2",8\n', None, ["007", "#2"]),
        ("town,county\na,x\nb,y\nc,x\n", "county", ["x", "y"]),
    ],
)
def test_labels(files, text, column, labels):
    assert read_labels(write(files, text), column) == labels


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,n\na,1\na,2\nb,3\n", "A3: the label 'a' is also on line 2"),
        ("age,n\na,1\n,2\n", "A3: the label is empty"),
        ("age,n\na,1\nAll ages,1\n", "A3: 'All ages' marks totals"),
        ("age,n\n0-4,1\nOct-14,1\n", "turned into a date"),
        ("child\nadult\n", "a heading or the first label"),
        (BARE, "values, not labels"),
    ],
)
def test_faulty_labels(files, text, words):
    with pytest.raises(InputError, match=words):
        read_labels(write(files, text))


CELLS = ["1", "2", "3", "0.5", "", "NA", "0-4", "5-9", "10+", "age", "V1", '"', "#1", "1,5", "²"]


@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5),
    separator=st.sampled_from(",; "),
    strata=st.lists(
        st.sampled_from([AGE, PLACE, ("k", "12"), ("one", "1")]), min_size=1, max_size=3
    ),
    column=st.sampled_from([None, "V1"]),
)
def test_any_table_gives_a_full_array_or_faults(files, rows, separator, strata, column):
    path = write(files, "\n".join(map(separator.join, rows)))
    try:
        values = read_array(path, strata, column).values
        assert values.shape == tuple(len(labels) for _, labels in strata)
        assert np.isfinite(values).all()
    except InputError as error:
        assert error.faults and all(fault.cause and fault.fix for fault in error.faults)
