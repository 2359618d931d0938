import numpy as np
import pytest
from models import geometric, inline

import epicore
from epicore.analysis.step_check import check_step


def checked(study):
    return check_step(study, epicore.summarize(epicore.simulate(study))).set_index("quantity")


@pytest.mark.parametrize(("scheme", "dt"), [("milstein", 1 / 16), ("splitting", 1 / 4)])
def test_the_estimate_is_the_true_bias(study, scheme, dt):
    """Without noise I = e^-t, whose average from 1 to 2 is known."""
    row = checked(
        study(f"{geometric(-1, 0)}simulation: {{t_end: 2, dt: {dt}, scheme: {scheme}}}")
    ).loc["time_average.I"]
    assert row["step_bias"] == pytest.approx(row["value"] - (np.exp(-1) - np.exp(-2)), rel=0.05)
    assert row["bias_dominates"]


def test_shared_paths_resolve_a_bias_far_below_the_sampling_error(study):
    row = checked(study(f"{geometric(-1, 0.5)}simulation: {{t_end: 2, dt: 2^-8}}")).loc[
        "time_average.I"
    ]
    times = np.linspace(1, 2, 257)
    exact_bias = np.trapezoid((1 - 2**-8) ** (times * 256) - np.exp(-times), times)
    assert abs(row["step_bias"] - exact_bias) < 4 * row["step_bias_se"] < row["monte_carlo_se"] / 10
    assert not row["bias_dominates"] and np.isnan(row["suggested_dt"])


def test_the_suggested_step_ends_the_warning(study):
    text = f"{geometric(-1, 0.5)}simulation: {{t_end: 2, dt: 1/4, paths: 2000}}"
    row = checked(study(text)).loc["time_average.I"]
    assert row["bias_dominates"] and row["suggested_dt"] < 1 / 8
    assert not checked(study(text, f"simulation.dt={row['suggested_dt']}"))["bias_dominates"].any()


@pytest.mark.parametrize(
    ("population", "start", "dominates"),
    [(1e7, 1e-3, False), (1e7, 100, True), (1e10, 100, True), (1, 1e-4, True)],
)
def test_a_bias_counts_unless_it_is_nothing_beside_the_population(
    study, population, start, dominates
):
    model = inline({"S": population, "I": start}, [("I", "S", "I")])
    row = checked(study(f"{model}simulation: {{t_end: 2, dt: 1/8, paths: 1}}")).loc[
        "time_average.I"
    ]
    assert abs(row["step_bias"]) > 0.05 * row["value"]
    assert row["bias_dominates"] == dominates


def test_corners_and_the_boundary_are_checked(study):
    text = """
        sweep: {sigma: {start: 0.2, stop: 3, num: 15}}
        simulation: {t_end: 40, dt: 1, paths: 128, scheme: splitting}
        extinction: {threshold: 1}
    """
    points = checked(study(geometric(0.5) + text.replace("        ", "")))["sigma"]
    assert {0.2, 1, 3} <= set(points) and len(set(points)) <= 5  # the boundary is at sigma = 1
