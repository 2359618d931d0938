"""R0 and the criteria against values worked out from the papers' formulas."""

import numpy as np
import pytest
from scipy import integrate, stats

from epicore.threshold.criteria import evaluate_criterion
from epicore.threshold.reproduction import reproduction_number

SARAVANAN_2 = (
    "Theta: 1.5, mu: 0.5, beta: 1.75, k: 0.25, gamma: 1.5, alpha1: 0.2, alpha2: 0.2, eta: 0.3, "
    "sigma_S: 0.15, sigma_E: 1, sigma_I: 1, sigma_Q: 0.5, sigma_R: 0.25"
)
LARGE_S = "Theta: 200, mu: 0.5, beta: 0.02, gamma: 1, sigma_S: 0.1, sigma_E: 0.9, sigma_I: 0.1"
BELMAATI_EXTINCT = "beta_mean: 0.78, r_I: 0.4, mu_I: 0.1, sigma: 0.7, theta: 0.6"
ZHANG_2 = "q: 2, epsilon1: 0.01, sigma_I: 0.6, sigma_R: 0.5"


def value_at_base(study, name):
    base = study.points_at({})
    if name == "R0":
        return reproduction_number(study.model, base).item(), None
    value, holds = evaluate_criterion(study.model, name, base)
    return value.item(), holds.item()


@pytest.mark.parametrize(
    ("model", "parameters", "name", "printed", "holds"),
    [
        ("seiqr_general", "", "decay_bound", "-0.6246", True),
        ("seiqr_saturated", "", "R0", "2.6129", None),
        ("seiqr_saturated", "", "R0_star", "2.1968", True),
        ("seiqr_saturated", LARGE_S, "RS_star", "0.148", True),
        ("seiqr_saturated", SARAVANAN_2, "RS_star", "9.333", False),
        ("siqr_igbm", "", "R0", "1.0625", None),
        ("siqr_igbm", "", "R0_diamond", "1.02577", True),
        ("siqr_igbm", "", "R0_extinction", "1.0625", False),
        ("siqr_igbm", BELMAATI_EXTINCT, "R0", "0.975", None),
        ("siqr_igbm", BELMAATI_EXTINCT, "R0_diamond", "0.78611", False),
        ("siqr_igbm", BELMAATI_EXTINCT, "R0_extinction", "0.975", True),
        ("siqr_ou", "", "R0", "1.0625", None),
        ("siqr_ou", BELMAATI_EXTINCT, "R0_extinction", "0.975", True),
        ("seir_semiparametric", "", "R0", "0.08168", None),
        ("seir_semiparametric", "beta: 0.02", "R0", "0.8168", None),
        ("seir_semiparametric", "", "R1", "0.9167", True),
        ("seir_semiparametric", f"{ZHANG_2}, beta: 0.0001, mu: 0.4", "R1", "0.9115", True),
        ("seir_semiparametric", f"{ZHANG_2}, beta: 0.001, mu: 0.3", "R0", "0.8122", None),
    ],
)
def test_value_matches_to_the_printed_digits(study, model, parameters, name, printed, holds):
    value, found = value_at_base(study(f"model: {model}\nparameters: {{{parameters}}}"), name)
    assert f"{value:.{len(printed.partition('.')[2])}f}" == printed
    assert found is holds


def test_side_conditions_can_fail_alone(study):
    value, holds = value_at_base(
        study("model: seiqr_general\nparameters: {sigma_R: 1.1}"), "decay_bound"
    )
    assert value < 0 and not holds
    value, holds = value_at_base(
        study("model: seir_semiparametric\nparameters: {epsilon1: 0.6}"), "R1"
    )
    assert value < 1 and not holds


def test_criterion_and_r0_follow_a_replaced_incidence(study):
    replaced = study("model: seiqr_general\ndefine: {h: 3*I/(1 + alpha*I**2)}")
    susceptible = 1 / 0.57
    assert value_at_base(replaced, "decay_bound")[0] == pytest.approx(0.3 * susceptible - 0.8)
    assert value_at_base(replaced, "R0")[0] == pytest.approx(
        0.3 * susceptible * 0.1 / (0.68 * 0.71)
    )


@pytest.mark.parametrize("sigma", [1e-4, 0.01, 0.3, 1.0])
def test_r0_diamond_matches_quadrature_of_the_stationary_law(study, sigma):
    n = 1.4 / sigma**2
    law = stats.invgamma(1 + n, scale=n * 0.85)
    # The deviations above and below the mean balance, and E(mean - X)+ is the integral of the CDF.
    half_deviation = integrate.quad(law.cdf, law.ppf(1e-14), 0.85, epsabs=1e-13)[0]
    value, _ = value_at_base(
        study(f"model: siqr_igbm\nparameters: {{sigma: {sigma}}}"), "R0_diamond"
    )
    assert 0.85 / value - 0.8 == pytest.approx(half_deviation, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "zeroed", "name", "expected", "holds"),
    [
        (
            "seiqr_saturated",
            "sigma_S sigma_E sigma_I eta",
            "R0_star",
            1.875 / (0.4 * 1.15 * 1.06),
            True,
        ),
        ("seiqr_saturated", "sigma_E sigma_I eta", "RS_star", np.inf, False),
        ("siqr_igbm", "sigma nu", "R0_diamond", 0.85 / 0.6, True),
        ("seir_semiparametric", "sigma_E theta1", "R1", np.inf, False),
        ("seiqr_general", "sigma_E d1 d2 d3", "decay_bound", 0.1 / 0.56 - 0.55, True),
    ],
)
def test_criteria_at_zero_noise_and_zero_quarantine(study, model, zeroed, name, expected, holds):
    loaded = study(f"model: {model}", *(f"parameters.{p}=0" for p in zeroed.split()))
    assert value_at_base(loaded, name) == (pytest.approx(expected), holds)
