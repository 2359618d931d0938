"""Italic letters and TeX, as they come from an equation editor or a manuscript."""

import pytest

from epicore import load_study


def test_italic_letters_and_printed_signs_give_the_typed_model(files):
    typed = files.load().model
    pasted = files.model.replace("beta*S*I/N", "𝑏𝑒𝑡𝑎∗𝑆∙𝐼∕𝑁").replace("to: S", "to: 𝐒")
    assert files.load(model=pasted).model.dynamics == typed.dynamics


def test_a_study_and_its_table_may_name_things_in_italics(files):
    study = files.load("initial: {𝐼: 0.25}\ndefine: {𝑁: 2*𝑆}", table="𝑏𝑒𝑡𝑎\n3\n")
    assert (study.points([0])["I"], study.points([0])["beta"]) == ([0.25], [3])
    assert study.model.spec.define == {"N": "2*S"}
    assert files.load("sweep: {𝐼: [0.5]}").design.dims == ("I",)


def test_declared_names_keep_their_spelling_and_stay_apart(files):
    model = files.model.replace("gamma", "𝑆").replace("beta: ", "𝛽: ").replace("beta", "β")
    study = files.load("description: 𝐼 falls", model=model)
    assert list(study.model.spec.parameters) == ["𝛽", "𝑆", "sigma"]
    assert [flow.rate for flow in study.model.spec.flows] == ["𝛽*S*I/N", "𝑆*I"]
    assert study.spec.description == "𝐼 falls"


def test_a_fault_under_an_italic_name_is_told_once_with_its_line(files):
    files.refuses("study.yaml:4", "not a number", "0.25", "initial:\n  S: 1\n  𝐼: x")


@pytest.mark.parametrize(
    "tex",
    [
        *(rf"$\{name}$" for name in ("beta", "theta", "nu", "alpha", "rho", "varphi", "eta")),
        *(r"$\frac{\tau}{\Lambda}$ a day", r"rate \beta"),
    ],
)
def test_tex_survives_double_quotes(files, tex):
    study = files.load(f'figures: {{title: "{tex}"}}')
    assert study.spec.figures.title == tex
    (files.folder / "again.yaml").write_text(study.resolved_text, encoding="utf-8")
    assert load_study(files.folder / "again.yaml").spec.figures.title == tex


@pytest.mark.parametrize(
    ("written", "text"),
    [(r"$\\beta$", r"$\beta$"), (r"$a$\nunder $b$", "$a$\nunder $b$"), (r"$5\nor $6", "$5\nor $6")],
)
def test_escapes_that_are_meant_stay_escapes(files, written, text):
    assert files.load(f'figures: {{title: "{written}"}}').spec.figures.title == text


def test_tex_that_breaks_yaml_is_told_to_use_single_quotes(files):
    files.refuses("study.yaml:2", "not valid YAML", "single quotes", r'description: "$\sigma$"')
