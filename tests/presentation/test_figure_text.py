"""A user's words are drawn, or a warning says why not."""

import io
import warnings

import pytest
from matplotlib.figure import Figure
from models import geometric

from epicore.figures.draw import save_figure
from epicore.figures.style import label
from epicore.figures.text import text_warnings, typeset
from epicore.study.schema import FiguresSpec

ONLY_IN_STIX = "\u210a"  # a script g; matplotlib ships STIX
IN_NO_FONT = "\u0378"  # unassigned


@pytest.mark.parametrize("text", [r"$\beta$", "rate $q$ (day$^{-1}$)", "$R_0$ and $I(0)$"])
def test_tex_is_mathematics(text):
    assert typeset(text) == text


@pytest.mark.parametrize(
    "text", ["$5 to $10", "$5-$10", "cost ($) per dose ($)", "US$/CA$", r"$\oops{$", "$"]
)
def test_other_dollars_are_text(text):
    assert typeset(text) == text.replace("$", r"\$")


def test_a_label_in_double_quotes_is_drawn_as_tex(study):
    loaded = study(geometric() + "sweep: {sigma: [1]}\n" + r'figures: {labels: {sigma: "$\beta$"}}')
    assert label(loaded, loaded.design.axes[0]) == r"$\beta$"
    assert list(text_warnings(loaded)) == []


@pytest.mark.parametrize("title", [f"a {ONLY_IN_STIX}", f"{ONLY_IN_STIX} $q$"])
def test_a_letter_is_drawn_from_another_font(study, tmp_path, caplog, title):
    figure = Figure()
    figure.subplots().barh([ONLY_IN_STIX], [1])
    save_figure(figure, tmp_path / "figure", FiguresSpec(title=title, dpi=50))
    with warnings.catch_warnings(action="error"):
        figure.savefig(io.BytesIO())
    assert "glyph" not in caplog.text
    assert list(text_warnings(study(geometric(), f"figures.title={title}"))) == []


@pytest.mark.parametrize(
    ("title", "fix"),
    [
        (IN_NO_FONT, "Install a font"),
        (r"'$\betta$'", "its commands"),
        (r'"\bf x"', "single quotes"),
    ],
)
def test_what_cannot_be_drawn_is_warned_of(study, caplog, title, fix):
    (warning,) = text_warnings(study(geometric(), f"figures.title={title}"))
    assert warning.startswith("figures.title") and fix in warning
    assert "findfont" not in caplog.text


def test_a_description_in_an_axis_label_is_checked_too(study):
    described = f"model.parameters.sigma={{value: 1, description: {IN_NO_FONT}}}"
    (warning,) = text_warnings(study(geometric(), described, "sweep.sigma=[1]"))
    assert warning.startswith("The label of sigma") and IN_NO_FONT in warning
