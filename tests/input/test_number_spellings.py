"""No spelling of a number turns into another number: it is read right, or refused with a cause."""

import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epicore.errors import BadValue
from epicore.reading.expression import parse_expression, parse_number
from epicore.reading.tree import evaluate

READ = {
    **dict.fromkeys(["0·8", "0∙8", "0⋅8", "０．８", "𝟎.𝟖", "⅘", "4⁄5", "4∕5", "2∗0.4"], 0.8),
    **dict.fromkeys(["2 × 10−2", "2 x 10-2", "2×10–2", "2·10−2", "2 × 10 −2", "2x10^-2"], 0.02),
    **dict.fromkeys(["2×10⁻²", "2·10⁻²", "2·10^-2", "2 x 10⁻²", "2e−2", "2*10**-2"], 0.02),
    **dict.fromkeys(["1½", "1 ½", "1·5 × 10−0", "0.5·3", "3·0.5", "15e-1"], 1.5),
    **dict.fromkeys(["10²", "10⁺²", "0100", "10 × 10", "1×100", "20 · 5"], 100),
    **{"1/70/365": 1 / 70 / 365, "12/1000/365": 12 / 1000 / 365, "1/5/365": 1 / 5 / 365},
    **{"1/70/52": 1 / 70 / 52, "1/7 - 1/14": 1 / 14, "10 - 3": 7, "2*10 - 2": 18},
    **{"2^10-1": 1023, "1e7 - 10": 9_999_990, "1 − 0.25": 0.75, "2*105": 210, "0·105": 0.105},
}
REFUSED = {
    **dict.fromkeys(["1·25", "12·5", "0 · 8", "1·5e-3", "1·5·10⁻³", "1/2·5"], "raised dot"),
    **dict.fromkeys(["10−3", "10-3", "10 − 3", "10 −3", "2*10-2", "2 × 10 − 2"], "power of ten"),
    **dict.fromkeys(["6.7 × 107", "1×1012", "3.2·105", "1/(2 × 10−2)", "2×10+3"], "power of ten"),
    **dict.fromkeys(["2.10^-3", "2.10⁻³", "5.10-3", "10−03", "1.2×10+03"], "power of ten"),
    **dict.fromkeys(["10−3.5", "2.5×10−3.0"], "power of ten"),
    **dict.fromkeys(["1 000", "1\u2009000", "1'000", "1’000", "1_000", "1.000.000"], "thousands"),
    **dict.fromkeys(["0.1–0.3", "3-5", "-1–1", "(0.1-0.3)", "1/14-1/7", "0.1--0.3"], "a range"),
    **dict.fromkeys(["10⁻³–10⁻²", "0.5 +- 0.1", "0.5+/-0.1", "0.1 or 0.2"], "a range"),
    **dict.fromkeys(["1/2/2024", "2024/01/02", "2021-11-12", "03/04/21", "25/12/1999"], "a date"),
    **dict.fromkeys(["1e\u00ad3", "10\u00ad3", "\u00ad0.5"], "soft hyphen"),
    **dict.fromkeys(["min(2, 0,5)", "exp(0,5)"], "comma"),
    **dict.fromkeys(["0x10", "0o17", "1:30", "5%", "11⁄2", "1 1/2", "1.5½", "٠٫٥", "5k"], ""),
}
PLACES = ["parameter", "start in a model", "override", "axis", "table"]


def given_in(place, text, files):
    """The arguments that put the text in that place, and the name that then has its value."""
    model = files.model.replace("1 - I", "1")
    return {
        "parameter": ({"study": f'parameters: {{beta: "{text}"}}'}, "beta"),
        "start in a model": ({"model": model.replace("I: 0.1", f'I: "{text}"')}, "I"),
        "override": ({"overrides": [f"parameters.beta={text}"]}, "beta"),
        "axis": ({"study": f"sweep:\n  beta:\n    - {text}"}, "beta"),
        "table": ({"table": f"gamma;beta\n0.5;{text}\n"}, "beta"),
    }[place]


@pytest.mark.parametrize(("text", "expected"), READ.items())
def test_a_spelling_has_its_value_in_every_place(files, text, expected):
    for place in PLACES:
        arguments, name = given_in(place, text, files)
        value = files.load(**arguments).points([0])[name][0]
        assert value == pytest.approx(expected, rel=1e-15), place


@pytest.mark.parametrize(("text", "cause"), REFUSED.items())
def test_a_doubtful_spelling_is_refused_in_every_place(files, text, cause):
    for place in PLACES:
        arguments, name = given_in(place, text, files)
        (fault,) = files.faults(**arguments)
        assert name in fault and (cause in fault or (place == "axis" and "several" in fault)), place


@pytest.mark.parametrize("text", ["1/7/24", "12/25/24", "01/02", "03/2024", "5-3", "1/5–1/7"])
def test_where_one_number_is_wanted_more_is_taken_for_a_date_or_range(text):
    with pytest.raises(BadValue, match=r"a date|a range"):
        parse_number(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[("max(0,q)", 0.25), ("min(1,2*q)", 0.5), ("where(q<1,0,1)", 0), ("mod(9,7)", 2)],
        *[("min(q, 0, 5)", 0), ("min(q,0.5,1)", 0.25), ("max(q1,2,q)", 3), ("max(1e-3,2,q)", 2)],
        *[("1-0.01", 0.99), ("1000-10", 990), ("2000-10-10", 1980), ("1/7/24", 1 / 7 / 24)],
        *[("10-2*q", 9.5), ("1–2*q", 0.5), ("q1·2", 6), ("q²·16", 1), ("2·q", 0.5), ("t½/2", 4)],
        *[("0·5·q", 0.125), ("½∗q", 0.125), ("q ⩽ 1", 1), ("2·10⁻²·q", 0.005)],
    ],
)
def test_arithmetic_with_one_reading_is_read(text, expected):
    value = evaluate(parse_expression(text), {"q": 0.25, "q1": 3, "t½": 8})
    assert value == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[(t, "comma") for t in ("min(q, 0,5)", "max(0,5*q, 1)", "min(q,0,5)", "max(0,05*q)")],
        *[(t, "comma") for t in ("min(q, 1,000)", "min(q, 1,250.5)", "where(q, 0,5, 1)")],
        *[(t, "power of ten") for t in ("10−3*q", "q × 10-3", "2 × 10−2*q", "q*(10-3)")],
        *[("1·5*q", "raised dot"), ("(0.1–0.3)*q", "a range"), ("t > 2020-03-15", "a date")],
    ],
)
def test_a_doubtful_number_within_an_expression_is_refused(text, cause):
    with pytest.raises(BadValue, match=cause):
        parse_expression(text)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        *[(v, "decimals") for v in ("[1/4, 0,5]", "[1/2,5, 1]", "[2,5×10⁻³, 1]", "[1,250.5, 2]")],
        *[("[0,5 ,1]", "decimals"), ("[0,5, # low\n    1]", "decimals")],
        *[("[0.5 -0.1]", "several values"), ("\n    - 0.5\n      - 0.1", "several values")],
    ],
)
def test_a_list_whose_items_are_in_doubt_is_refused(files, values, cause):
    (fault,) = files.faults(f"sweep:\n  beta: {values}")
    assert cause in fault


@pytest.mark.parametrize(
    ("values", "expected"),
    [("[0,1,2]", [0, 1, 2]), ("[1/2,1/4, 1]", [0.5, 0.25, 1]), ("[0,0.5, 1]", [0, 0.5, 1])],
)
def test_a_list_with_one_reading_is_read(files, values, expected):
    assert files.load(f"sweep: {{beta: {values}}}").design.axes[0].values.tolist() == expected


@given(
    digits=st.tuples(st.integers(0, 9), st.sampled_from(["", "5", "25", "05"])),
    point=st.sampled_from(".·∙,"),
    times=st.sampled_from(["×", " × ", "\u2009×\u2009", " x ", "·", " · ", "∙"]),
    power=st.integers(-12, 12).filter(bool),
    minus=st.sampled_from("-−–"),
    form=st.sampled_from(["raised", "caret", "flat", "normalised"]),
)
def test_scientific_notation_is_read_right_or_refused(digits, point, times, power, minus, form):
    raised = str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    flat = str(power).replace("-", minus)
    exponents = {"raised": raised, "caret": f"^{flat}", "flat": flat}
    exponent = exponents.get(form, unicodedata.normalize("NFKC", raised))
    whole, decimals = digits
    text = f"{whole}{point if decimals else ''}{decimals}{times}10{exponent}"
    for read in (parse_number, parse_expression):
        try:
            assert read(text) == pytest.approx(
                float(f"{whole}.{decimals}e{power}"), rel=1e-14, abs=0
            )
        except BadValue as error:
            assert error.cause and error.fix
