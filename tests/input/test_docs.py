import re
import runpy

from support import ROOT

from epicore.reading import limits
from epicore.reading.expression import FUNCTIONS

MANUAL = (ROOT / "docs/input.md").read_text(encoding="utf-8")
REFERENCE = (ROOT / "docs/reference.md").read_text(encoding="utf-8")


def test_the_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs/write_reference.py"))["page"]()
    assert page == REFERENCE, "Run `python docs/write_reference.py`."


def test_every_key_has_a_meaning():
    meanings = re.findall(r"(?m)^\| `\w+` \|.*?\|(.*)\|$", REFERENCE)
    assert meanings and all(meaning.strip() for meaning in meanings)


def test_the_manual_states_each_limit():
    stated = re.findall(r"(?m)\| ([0-9,]+|10\^[0-9]+) \| `([A-Z_]+)` \|$", MANUAL)
    values = {name: 10 ** int(v[3:]) if "^" in v else int(v.replace(",", "")) for v, name in stated}
    assert values == {name: value for name, value in vars(limits).items() if name.isupper()}


def test_the_manual_lists_each_function():
    section = MANUAL.partition("| Function |")[2].partition("\n\n")[0]
    assert set(re.findall(r"`(\w+)\(", section)) == set(FUNCTIONS)
