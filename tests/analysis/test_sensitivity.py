"""Sobol indices against analytic ones, and rank correlations against the precision matrix."""

import numpy as np
import pytest
from models import inline
from scipy import stats

from epicore.analysis.sensitivity import partial_rank_correlations, sensitivity_table
from epicore.analysis.summary import assemble_summary
from epicore.pipeline.plan import Plan
from epicore.threshold.lines import threshold_on_lines


def table_of(study):
    parts = [threshold_on_lines(study, range(study.design.size))] if study.needs_growth else []
    return sensitivity_table(study, assemble_summary(study, None, parts))


def test_a_linear_output_splits_by_the_squares_of_the_ranges(study):
    text = """
        model: siqr_igbm
        sensitivity:
          ranges: {beta_mean: [0.5, 1.1], nu: [0, 0.4], r_I: [0.1, 0.3], sigma: [0, 0.8]}
          samples: 256
          outputs: [growth_rate]
        growth: {paths: 64}
    """
    table, shares = table_of(study(text)), np.array([36, 16, 4, 0]) / 56
    np.testing.assert_allclose(table["S1"], shares, atol=0.03)
    np.testing.assert_allclose(table["ST"], shares, atol=0.03)
    assert ((table["S1_low"] <= shares + 1e-6) & (shares - 1e-6 <= table["S1_high"])).all()
    assert list(np.sign(table["prcc"][:3])) == [1, -1, -1]
    assert table["prcc_low"][3] < 0 < table["prcc_high"][3]


def test_a_product_with_interactions_and_a_log_range(study):
    """R0 = beta Theta x constant. For independent factors, S1 = v_i/V and ST = 1 - v_other/V, where
    v is a factor's squared coefficient of variation and V = (1 + v_1)(1 + v_2) - 1."""
    text = """
        model: seiqr_saturated
        sensitivity:
          ranges: {beta: [0, 2], Theta: {low: 0.5, high: 10, scale: log}}
          outputs: [R0]
    """
    v = np.array([1 / 3, stats.loguniform(0.5, 10).var() / stats.loguniform(0.5, 10).mean() ** 2])
    total = np.prod(1 + v) - 1
    table = table_of(study(text))
    np.testing.assert_allclose(table["S1"], v / total, atol=0.03)
    np.testing.assert_allclose(table["ST"], 1 - v[::-1] / total, atol=0.03)
    assert (table["ST"] - table["S1"] > 0.1).all()


def test_ishigami_function_as_a_growth_rate(study):
    flows = [(None, "I", "(20 + sin(x) + 7*sin(y)^2 + 0.1*z^4*sin(x))*I"), ("I", None, "20*I")]
    text = inline({"I": 1}, flows, parameters={"x": 0, "y": 0, "z": 0})
    ranges = "{x: [-pi, pi], y: [-pi, pi], z: [-pi, pi]}"
    table = table_of(
        study(f"{text}sensitivity: {{ranges: {ranges}, samples: 4096, outputs: growth_rate}}")
    )
    np.testing.assert_allclose(table["S1"], [0.3139, 0.4424, 0], atol=0.03)
    np.testing.assert_allclose(table["ST"], [0.5576, 0.4424, 0.2437], atol=0.03)
    assert (table["warning"] == "").all()


def test_partial_rank_correlations_match_the_inverse_correlation_matrix():
    inputs = np.random.default_rng(0).random((300, 4))
    values = np.exp(3 * inputs[:, 0]) - 9 * inputs[:, 1] * inputs[:, 2] + np.sin(40 * inputs[:, 3])
    precision = np.linalg.inv(stats.spearmanr(inputs, values).statistic)
    expected = -precision[-1, :-1] / np.sqrt(np.diag(precision)[:-1] * precision[-1, -1])
    np.testing.assert_allclose(partial_rank_correlations(inputs, values)["prcc"], expected)


@pytest.mark.parametrize(
    ("settings", "warning", "has_indices"),
    [
        ("ranges: {sigma_E: [0, 1]}, outputs: R0", "is constant (2.61288)", False),
        (
            "ranges: {beta: [0, 2], mu: [0.01, 1]}, samples: 8, outputs: R0",
            "has not converged",
            True,
        ),
        ("ranges: {beta: [0, 2]}, outputs: RS_star", "has no finite value at 1536 of 1536", False),
    ],
)
def test_warnings(study, settings, warning, has_indices):
    table = table_of(
        study(f"model: seiqr_saturated\nparameters: {{sigma_E: 0}}\nsensitivity: {{{settings}}}")
    )
    assert warning in table["warning"][0]
    assert table["S1"].notna().all() == has_indices


@pytest.mark.parametrize(
    ("output", "ensembles", "thresholds"),
    [
        ("R0", False, False),
        ("growth_rate", False, True),
        ("p_extinct", True, False),
        ("time_average.I", True, False),
    ],
)
def test_only_the_simulations_that_the_outputs_need_are_planned(
    study, tmp_path, output, ensembles, thresholds
):
    plan = Plan(
        study(f"model: siqr_igbm\nsensitivity: {{ranges: {{nu: [0, 1]}}, outputs: {output}}}"),
        tmp_path,
    )
    assert (bool(plan.ensembles), bool(plan.thresholds)) == (ensembles, thresholds)
