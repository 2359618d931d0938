"""What the figures by group show and say, read back from the drawing."""

import numpy as np
import pytest
from models import inline
from scipy import optimize
from support import run_in_process, write

from epicore.analysis.results import Results
from epicore.figures.catalog import figure_captions
from epicore.figures.draw import draw_study_figure
from epicore.figures.text import text_warnings

BY_GROUP = {"prevalence_by_group", "contact_matrix", "who_infects_whom", "quarantine_by_group"}
CONTACTS = np.array([[3, 0.5], [1, 0.2]])
SIMULATION = "simulation: {t_end: 80, dt: 1/16, paths: 1, scheme: splitting, engine: numpy}\n"


def sir(*more, levels=("$5 to $9", "_old")):
    starts = {"S": "1 - I", "I": 1e-6, "R": 0}
    parameters = {
        "C": {"over": ["g", "g"], "value": CONTACTS.tolist()},
        "q": {"over": "g", "value": 0},
        "b": 1,
    }
    return inline(
        {name: {"over": "g", "value": value} for name, value in starts.items()},
        [("S", "I", "b*S*(C @ I)"), ("I", "R", "(1 + q)*I"), *more],
        strata={"g": levels},
        parameters=parameters,
    )


@pytest.fixture
def drawn(tmp_path):
    def draw(text, name):
        source = write(tmp_path / "study.yaml", text + SIMULATION)
        plan = run_in_process(source, tmp_path / "results", until="summarize")
        return draw_study_figure(Results(plan.study, plan.folder), name)

    return draw


def test_only_models_with_strata_have_them(study):
    staged = inline({"I": 1, "R": 0}, [("I", "R", "I")]).replace('"I"}]', '"I", "stages": 3}]')
    assert study(staged).model.is_structured
    assert not BY_GROUP & set(figure_captions(study(staged)))
    assert set(figure_captions(study(sir()))) >= BY_GROUP
    unsimulated = study(sir() + "sensitivity: {ranges: {b: [1, 2], q: [0, 1]}, outputs: [R0]}")
    assert BY_GROUP - set(figure_captions(unsimulated)) == {"prevalence_by_group"}


def test_the_contact_matrix_is_drawn_as_written(study, tmp_path):
    axes = draw_study_figure(Results(study(sir()), tmp_path), "contact_matrix").axes[0]
    np.testing.assert_array_equal(axes.images[0].get_array(), CONTACTS)
    assert axes.yaxis_inverted() and "row" in axes.get_ylabel()
    assert [text.get_text() for text in axes.get_yticklabels()] == [r"\$5 to \$9", "_old"]


def test_a_closed_epidemic_shows_its_final_size(drawn):
    (axes,) = drawn(sir() + "sweep: {q: [1, 0]}\n", "prevalence_by_group").axes
    size = optimize.fixed_point(lambda z: 1 - np.exp(-CONTACTS @ z), np.ones(2))
    assert "attack rate" in axes.get_title("left")
    np.testing.assert_allclose([line.get_ydata()[0] for line in axes.lines], 100 * size, rtol=2e-3)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [r"\$5 to \$9", "_old"]


def test_with_waning_it_shows_prevalence_and_no_attack_rate(drawn):
    prevalence, fall = drawn(sir(("R", "S", "R")), "prevalence_by_group").axes
    level = optimize.fixed_point(lambda i: 1 / (2 + 1 / (CONTACTS @ i)), np.ones(2))
    np.testing.assert_allclose([b.get_width() for b in prevalence.patches], 100 * level, rtol=2e-3)
    assert prevalence.get_title("left").startswith("Prevalence")
    assert fall.get_title("left").startswith("Net fall")


@pytest.mark.parametrize(
    ("design", "title"),
    [
        ("sweep: {q.old: [0, 1]}", "Raising $q$ does most in young"),
        ("sweep: {b: [0.5, 1]}", "Lowering $b$ does most through the cases in young"),
        ("", "Extra removal does most in young"),
    ],
)
def test_the_best_group_is_named(study, tmp_path, design, title):
    results = Results(study(sir(levels=["young", "old"]) + design), tmp_path)
    assert draw_study_figure(results, "quarantine_by_group").axes[0].get_title("left") == title


@pytest.mark.parametrize("name", ["who_infects_whom", "quarantine_by_group"])
def test_without_r0_there_is_a_message(study, tmp_path, name):
    results = Results(study(sir(("S", "I", "S/100"))), tmp_path)
    assert draw_study_figure(results, name).axes[0].texts[0].get_text().startswith("R0 is undef")


def test_a_level_that_no_font_can_draw_is_warned_of(study):
    (warning,) = text_warnings(study(sir(levels=["a", "b\u0378"])))
    assert warning.startswith("strata.g: no installed font")
