"""Rates that change with time, against closed forms and scipy's solver."""

from itertools import pairwise

import numpy as np
import pytest
from models import deaths, inline, threshold
from scipy import integrate, optimize, special

from epicore.threshold.lines import threshold_on_lines
from epicore.threshold.status import GrowthStatus

PULSE = "-log(1 - p)/w*(mod(t, 2) < w)*S"


def one_compartment(transmission, **more):
    return inline({"I": 1}, [(None, "I", f"({transmission})*I"), ("I", None, "0.2*I")], **more)


def floquet(matrix, edges):
    state = np.eye(2).ravel()
    for span in pairwise(edges):
        middle = np.mean(span)

        def flow(t, y, middle=middle):
            return (matrix(t, middle) @ y.reshape(2, 2)).ravel()

        state = integrate.solve_ivp(flow, span, state, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
    return np.log(np.abs(np.linalg.eigvals(state.reshape(2, 2))).max()) / edges[-1]


@pytest.mark.parametrize("t_end", [10, 200, 1000])
@pytest.mark.parametrize(
    ("transmission", "mean"),
    [
        ("0.5*(1 + 0.3*cos(2*pi*t/365))", 0.5),
        ("sin(pi*t/365.25)^2", 0.5),
        ("0.5*(1 + 0.3*cos(2*pi*t/365))*(mod(t, 7) < 5)", 0.5 * 5 / 7),
        ("0.1 + 100*(abs(mod(t, 365) - 100.3) < 0.01)", 0.1 + 2 / 365),
        ("exp(-(mod(t, 365) - 200)^2/2)", np.sqrt(2 * np.pi) / 365),
        ("0.5 - 0.4*(t >= 30)", 0.1),
        ("0.5 - 0.4*(t >= 30)*(t < 90)", 0.5),
        ("0.3 + 0.4*exp(-t/5000)", 0.3),
        ("(0.5 + 0.1*sin(t))*(1 - 0.5/(1 + exp(100 - t)))", 0.25),
    ],
)
def test_the_long_run_is_whole_periods_after_the_last_change(study, transmission, mean, t_end):
    found = threshold(study(one_compartment(transmission) + f"simulation: {{t_end: {t_end}}}"))
    assert found["growth_rate_status"] == 0
    assert (found["R0"], found["growth_rate"]) == pytest.approx((mean / 0.2, mean - 0.2), rel=1e-6)


def test_a_trend_is_an_average_over_the_horizon_and_says_so(study):
    found = threshold(study(one_compartment("t/100") + "simulation: {t_end: 100}"))
    assert found["growth_rate_status"] == GrowthStatus.UNSETTLED and np.isnan(found["R0"])
    assert found["growth_rate"] == pytest.approx(0.55)


def test_a_period_that_cannot_be_read_can_be_stated(study):
    hidden = "0.5 + 0.2*cos(sqrt(t^2))"
    assert threshold(study(one_compartment(hidden)))["growth_rate_status"] == GrowthStatus.UNSETTLED
    found = threshold(study(one_compartment(hidden, period="2*pi")))
    assert (found["growth_rate_status"], found["growth_rate"]) == (0, pytest.approx(0.3))


def test_school_terms_with_a_latent_stage_give_the_periodic_r0(study):
    flows = [
        (None, "E", "where(mod(t, 28) < 9.3, 1.2, 0.05)*I"),
        ("E", "I", "E/8"),
        ("I", None, "I/5"),
    ]
    found = threshold(study(inline({"E": 1, "I": 1}, flows, infected=["E", "I"])))

    def exponent(r):
        def matrix(_, middle):
            return np.array([[-1 / 8, (1.2 if middle < 9.3 else 0.05) / r], [1 / 8, -1 / 5]])

        return floquet(matrix, [0, 9.3, 28])

    assert found["growth_rate"] == pytest.approx(exponent(1), rel=1e-7)
    assert found["R0"] == pytest.approx(optimize.brentq(exponent, 1, 4), rel=1e-7)


def test_seasonal_mosquitoes_settle_on_their_cycle(study):
    capacity = "5000*(1 + 0.9*sin(2*pi*t/365))"
    flows = [(None, "M", "0.3*M"), ("M", None, f"0.1*M + 0.2*M^2/({capacity})")]
    flows += [("M", "Y", "M*I/1e4"), ("Y", None, "0.1*Y"), (None, "I", "0.1*Y"), ("I", None, "I/7")]
    found = threshold(study(inline({"M": 10, "Y": 0, "I": 1}, flows, infected=["I", "Y"])))

    def growth(t, m):
        return 0.2 * m * (1 - m / (5000 * (1 + 0.9 * np.sin(2 * np.pi * t / 365))))

    m = integrate.solve_ivp(growth, (0, 730), [10], rtol=1e-11, dense_output=True).sol
    rate = floquet(lambda t, _: np.array([[-0.1, m(t + 365)[0] / 1e4], [0.1, -1 / 7]]), [0, 365])
    assert found["growth_rate"] == pytest.approx(rate, abs=1e-7)


def pulsed_rate(p, w=1 / 365, mu=0.02):
    """S is exponential on each of the two stretches."""
    loss = mu - np.log(1 - p) / w
    level, during, between = mu / loss, np.exp(-loss * w), np.exp(-mu * (2 - w))
    first = (1 - between + between * level * (1 - during)) / (1 - between * during)
    second = level + (first - level) * during
    area = (
        level * w
        + (first - level) * (1 - during) / loss
        + 2
        - w
        - (1 - second) * (1 - between) / mu
    )
    return 1800 * area / 2 - 100.02 - 0.125


@pytest.mark.parametrize("dt", ["2^-3", "2^-9"])
def test_a_pulse_shorter_than_the_step_is_landed_on(study, dt):
    flows = [(None, "S", 0.02), ("S", None, "0.02*S"), ("S", None, PULSE), ("S", "I", "1800*S*I")]
    parameters = {"p": 0.5, "w": "1/365"}
    text = inline(
        {"S": 0.05, "I": 1e-4},
        [*flows, ("I", None, "100.02*I")],
        {"W": {"I": "I/2"}},
        parameters=parameters,
    )
    found = threshold_on_lines(
        study(text + f"sweep: {{p: [0.3, 0.8]}}\nsimulation: {{dt: {dt}}}"), range(1)
    )
    np.testing.assert_allclose(found["growth_rate"], pulsed_rate(np.array([0.3, 0.8])), rtol=1e-7)
    assert found["critical"].item() == pytest.approx(
        optimize.brentq(pulsed_rate, 0.3, 0.8), rel=1e-6
    )


def test_a_campaign_leaves_its_mark_on_a_closed_population(study):
    flows = [("S", "V", "0.5*(t > 30)*(t < 31.5)*S"), ("S", "I", "S*I/1000"), ("I", None, "0.2*I")]
    found = threshold(study(inline({"S": 990, "V": 0, "I": 10}, flows)))
    assert (found["R_start"], found["R0"]) == pytest.approx((5, 5 * np.exp(-0.75)))


@pytest.mark.parametrize("engine", ["numba", "numpy"])
def test_a_noisy_run_lands_on_switches_too(study, engine):
    flows = [(None, "E", "2*(mod(t, 7) < 1.37)*I"), ("E", "I", "E/2"), ("I", None, "I/3")]
    noise = {"W": {"E": "0.3*E", "I": "0.3*I"}}
    text = inline({"E": 1, "I": 1}, flows, noise, ["E", "I"]) + "growth: {paths: 64, t_end: 100}"
    found = threshold(study(text, f"simulation.engine={engine}"))

    def matrix(_, middle):
        return np.array([[-1 / 2, 2 * (middle < 1.37)], [1 / 2, -1 / 3]])

    error = found["growth_rate"] - (floquet(matrix, [0, 1.37, 7]) - 0.045)
    assert abs(error) < 2 * found["growth_rate_se"] < 1e-3


@pytest.mark.parametrize("vaccinated", [0, 0.01])
def test_seasonal_births_that_balance_deaths_keep_the_population(study, vaccinated):
    """N(t) = N(0) exp(a sin(wt)), whose mean is I0(a) N(0)."""
    flows = [
        (None, "S", "(S + V + I)*(1 + 0.8*cos(2*pi*t/365))/700"),
        ("S", "V", f"{vaccinated}*S"),
    ]
    flows += [("S", "I", "(S + V)*I/2e4"), ("I", None, "0.2*I"), *deaths("S", "V", rate="1/700")]
    found = threshold(study(inline({"S": 9990, "V": 0, "I": 10}, flows)))
    assert found["growth_rate"] == pytest.approx(special.i0(0.8 * 365 / 1400 / np.pi) / 2 - 0.2)
