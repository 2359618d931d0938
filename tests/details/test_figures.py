"""What a detail's figures show."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.text import Text
from scipy import stats
from support import write

import epicore
from epicore.details.catalog import detail_captions
from epicore.details.simulate import simulate_detail
from epicore.figures.draw import draw_detail_figure
from epicore.pipeline.content import Content

SMALL = """
model:
  compartments: {S: 1, I: {value: 1, description: 'costs $\\\\frac$'}}
  infected: [I]
  parameters: {s: 0.3, loss: 1}
  flows: [{to: S, rate: 1}, {from: S, rate: S}, {from: I, rate: loss*I}]
  noise: {W: {S: s*S}, V: {I: s*I}}
  bounds: {total: {quantity: S + I, at_most: 3, condition: s > 0}}
simulation: {t_end: 10, dt: 0.05, paths: 64, engine: numpy, on_invalid: flag}
details: {a: {}}
"""


def texts(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


@pytest.fixture(scope="module")
def extinct(tmp_path_factory):
    text = """
    model: seiqr_general
    simulation: {t_end: 40, dt: 0.03125, paths: 256, engine: numpy}
    details: {a: {figures: [histograms]}}
    """
    study = epicore.load_study(write(tmp_path_factory.mktemp("extinct") / "study.yaml", text))
    return study, simulate_detail(study, "a")


def test_the_histogram_of_s_carries_its_inverse_gamma_density(extinct):
    s, e, _, q, _ = draw_detail_figure(*extinct, "histograms").axes
    x, density = s.lines[0].get_data()
    np.testing.assert_allclose(density, stats.invgamma(19.24, scale=32).pdf(x))
    assert "log" in e.get_xlabel() and "log" not in s.get_xlabel()
    assert not q.lines
    for axes in (s, e, q):
        heights, edges, _ = axes.patches[0].get_data()
        assert heights @ np.diff(edges) == pytest.approx(1, abs=0.02)


def test_each_kernel_estimate_is_a_density(extinct):
    for axes in draw_detail_figure(*extinct, "densities").axes:
        x, density = axes.lines[0].get_data()
        assert np.trapezoid(density, x) == pytest.approx(1, abs=0.03)


def test_five_compartments_make_ten_pairs(extinct):
    panels = draw_detail_figure(*extinct, "joint_densities").axes
    assert len(panels) == 10
    assert all(axes.collections or axes.lines for axes in panels)


def test_paths_at_zero_are_counted_and_not_drawn_as_a_spike(extinct):
    study, detail = extinct
    detail = detail.copy(deep=True)
    detail["final"][:64, 1] = 0
    detail["final"][:, 2] = 0
    _, e, i, *_ = draw_detail_figure(study, detail, "histograms").axes
    heights, edges, _ = e.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(0.75, abs=0.02)
    assert "not drawn: 64 at 0" in texts(e)
    assert "Every path ends at 0" in texts(i) and not i.patches


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("parameters.s=0", {"histograms": "Every path ends at 1.", "bounds": "condition fails"}),
        ("simulation.paths=1", {"densities": "The path ends at", "paths": "one path"}),
        ("parameters.loss=50", {"convergence": "turned negative", "paths": "64 of 64 paths"}),
    ],
)
def test_every_kind_copes_with_an_ensemble_that_has_no_spread(study, override, said):
    loaded = study(SMALL, override)
    detail = simulate_detail(loaded, "a")
    figures = {k: draw_detail_figure(loaded, detail, k) for k in detail_captions(loaded, "a")}
    assert len(figures) == 7
    for kind, words in said.items():
        assert words in texts(figures[kind])
    figures["paths"].draw_without_rendering()  # the description is no valid mathematics


def test_the_default_figures_are_those_that_apply(study):
    assert "bounds" not in detail_captions(study("{model: siqr_ou, details: {a: {}}}"), "a")


def test_only_convergence_among_the_figures_decides_the_simulation(study):
    def name(figures):
        text = f"{{model: siqr_ou, details: {{a: {{figures: [{figures}]}}}}}}"
        return Content(study(text)).detail("a")

    assert name("paths") == name("histograms, paths") != name("paths, convergence")


def test_reading_the_workflow_needs_no_heavy_library():
    code = "import sys, epicore.details.catalog, epicore.pipeline.comparison_files\n"
    code += "print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"sympy", "numba", "xarray", "matplotlib"} & set(loaded)
