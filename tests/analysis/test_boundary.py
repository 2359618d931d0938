"""boundary.csv and the summary's flags, on models whose boundaries are known."""

import numpy as np
import pandas as pd
import pytest
from models import inline
from scipy import stats
from support import write

from epicore import load_study, simulate, summarize
from epicore.analysis.boundary import boundary_table
from epicore.analysis.summary import assemble_summary
from epicore.simulation.ensemble import simulate_points
from epicore.threshold.lines import threshold_on_lines

CRITERIA = {
    "safe": {"value": "q - sigma", "condition": "safe > 1", "claim": "extinction"},
    "rash": {"value": "R0", "condition": "rash > 1.2", "claim": "persistence"},
}


def model(removal):
    """ln I is a Brownian motion with drift 1 - removal - sigma^2/2."""
    flows = [(None, "I", "I"), ("I", None, f"({removal})*I")]
    return inline(
        {"I": 1},
        flows,
        {"W": {"I": "sigma*I"}},
        parameters={"q": 1, "sigma": 0.5},
        criteria=CRITERIA,
    )


def analyse(study):
    simulated = summarize(
        simulate_points(study, range(study.design.size), range(study.spec.simulation.paths))
    )
    lines = study.design.size // study.line_length
    parts = [threshold_on_lines(study, part) for part in (range(1), range(1, lines)) if part]
    summary = assemble_summary(study, simulated, parts)
    return summary, boundary_table(study, summary, parts)


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    text = """
        sweep:
          q: {start: 2.05, stop: 0.05, num: 41}
          sigma: [0.5, 1, 1.6]
        boundary: {along: q}
        simulation: {t_end: 20, dt: 1/16, paths: 2048, scheme: splitting}
        extinction: {threshold: exp(-4)}
    """
    path = write(tmp_path_factory.mktemp("plane") / "plane.yaml", text)
    path.write_text(model("q") + path.read_text())
    study = load_study(path)
    return study, *analyse(study)


def test_each_method_crosses_where_it_should(plane):
    table = plane[2]
    assert list(table.columns[:5]) == ["sigma", "method", "critical", "low", "high"]
    found = table.pivot(index="sigma", columns="method", values="critical")
    expected = {
        "growth_rate": [0.875, 0.5, np.nan],
        "R0": [1, 1, 1],
        "safe": [1.5, 2, np.nan],
        "rash": [1 / 1.2] * 3,
    }
    for method, values in expected.items():
        np.testing.assert_allclose(found[method], values, rtol=1e-6)
    assert set(table.dropna()["extinct_side"]) == {"above"}


def test_the_half_extinct_band_has_the_binomial_width_and_place(plane):
    rows = plane[2].query("method == 'p_extinct'").dropna()
    assert list(rows["sigma"]) == [0.5, 1]
    exact = 1 - rows["sigma"] ** 2 / 2 + 4 / 20
    error = 0.5 / np.sqrt(2048) / stats.norm.pdf(0) * rows["sigma"] / np.sqrt(20)
    assert (np.abs(rows["critical"] - exact) < 4 * error).all()
    np.testing.assert_allclose(rows["high"] - rows["low"], 2 * 1.96 * error, rtol=0.2)


def test_contradictions_are_flagged_exactly_where_the_signs_disagree(plane):
    summary = plane[1]
    wrong = (1 / summary["q"] > 1.2) & (1 - summary["q"] - summary["sigma"] ** 2 / 2 < -1e-6)
    assert 0 < wrong.sum() < wrong.size
    np.testing.assert_array_equal(summary["rash_contradicted"], wrong)
    np.testing.assert_array_equal(summary["contradiction"], wrong)
    assert not summary["safe_contradicted"].any()


def test_the_summary_holds_what_summarize_gives(plane):
    study, summary, _ = plane
    for name, values in summarize(simulate(study)).data_vars.items():
        np.testing.assert_array_equal(summary[name], values, err_msg=name)
    assert all(variable.attrs["long_name"] for variable in summary.variables.values())


def test_several_crossings_get_a_row_each(study):
    text = (
        "sweep: {q: {start: 0.1, stop: 10, num: 9, scale: log}}\nsimulation: {t_end: 1, paths: 64}"
    )
    _, table = analyse(study(model("0.625 + log(q)^2") + text))
    rows = table.query("method == 'growth_rate'")
    np.testing.assert_allclose(rows["critical"], np.exp([-0.5, 0.5]), rtol=1e-5)
    assert list(rows["extinct_side"]) == ["below", "above"]
    assert pd.isna(table.query("method == 'p_extinct'")["critical"]).all()


def test_the_counterexample_to_rs_star_is_flagged(study):
    text = """
        model: seiqr_saturated
        parameters: {Theta: 200, mu: 0.5, beta: 0.02, gamma: 1,
          sigma_S: 0.1, sigma_E: 0.9, sigma_I: 0.1}
        simulation: {t_end: 1, paths: 64}
    """
    summary, table = analyse(study(text))
    assert summary["RS_star_holds"] and summary["RS_star_contradicted"] and summary["contradiction"]
    assert not summary["R0_star_contradicted"] and table.empty
