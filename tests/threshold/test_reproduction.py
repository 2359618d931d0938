"""The next-generation matrix on models that are not built in."""

import numpy as np
import pytest
from models import example, inline

from epicore.threshold.reproduction import elasticities, reproduction_number

RECOVERY = ("I", None, "0.5*I")


def r0(study):
    return reproduction_number(study.model, study.points_at({})).item()


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        pytest.param(
            inline(
                {"S": 3, "I": 1, "V": 7, "Y": 1},
                [
                    ("S", "I", "0.3*S*Y"),
                    ("V", "Y", "0.2*V*I"),
                    RECOVERY,
                    ("Y", None, "2*Y"),
                ],
                infected=["I", "Y"],
            ),
            np.sqrt(0.3 * 4 / 2 * 0.2 * 8 / 0.5),
            id="host and vector",
        ),
        pytest.param(
            inline(
                {"S": 1e-3, "I": 1},
                [(None, "S", "2*S"), ("S", None, "S^2/50"), ("S", "I", "0.01*S*I"), RECOVERY],
            ),
            2,
            id="logistic hosts settle at their capacity",
        ),
        pytest.param(
            inline(
                {"S": 9, "V": 0, "I": 1},
                [("S", "V", "2*S"), ("V", "S", "V"), ("S", "I", "S*I"), RECOVERY],
            ),
            10 / 3 / 0.5,
            id="a closed population keeps its total",
        ),
        pytest.param(
            inline(
                {"S": 1, "I": 1, "D": 0},
                [(None, "S", 4), ("S", "D", "2*S"), ("S", "I", "S*I"), RECOVERY],
            ),
            4,
            id="a tally of deaths need not settle",
        ),
        pytest.param(
            inline(
                {"S": 2, "I": 1, "Q": 0},
                [("S", "I", "S*I"), ("I", "Q", "0.5*I")],
                infected=["I", "Q"],
            ),
            6,
            id="an infected dead end",
        ),
        pytest.param(inline({"S": 2, "I": 1}, [("S", "I", "S*I")]), np.inf, id="no recovery"),
        pytest.param(
            inline({"S": 2, "I": 1}, [("S", "I", "S*min(I, 3)*(I > 0)"), RECOVERY]),
            6,
            id="switches are taken just above zero",
        ),
        pytest.param(
            inline({"S": 2, "I": 1}, [("S", "I", "S*I^2"), RECOVERY]), 0, id="no first order"
        ),
        pytest.param(inline({"I": 1}, [(None, "I", 0.1), RECOVERY]), np.nan, id="importation"),
        pytest.param(
            inline({"S": 1, "I": 1}, [(None, "S", 1), ("S", "I", "S*I"), RECOVERY]),
            np.nan,
            id="hosts grow without end",
        ),
        pytest.param(example("seasonal_intervention"), 0.4 / (0.2 + 1 / 7 + 1 / 365), id="seasons"),
        pytest.param(inline({"I": 1}, [(None, "I", "t*I"), RECOVERY]), np.nan, id="a trend"),
    ],
)
def test_r0(study, model, expected):
    assert r0(study(model)) == pytest.approx(expected, rel=1e-7, nan_ok=True)


@pytest.mark.parametrize(("marked", "expected"), [("", 1 + 0.4), (", infection: false", 1 / 0.6)])
def test_a_flow_can_be_marked_as_no_infection(study, marked, expected):
    text = f"""
        model:
          compartments: {{I: 1}}
          infected: I
          flows:
            - {{to: I, rate: I}}
            - {{to: I, rate: 0.4*I{marked}}}
            - {{from: I, rate: I}}
    """
    assert r0(study(text)) == pytest.approx(expected)


def test_elasticities_match_derivatives_by_hand(study):
    found = elasticities(study("model: seiqr_saturated"))
    by_hand = {
        "beta": 1,
        "gamma": 0.4 / 1.15,
        "eta": -0.5 / 1.56,
        "mu": -1 - 0.4 / 1.15 - 0.4 / 1.56,
        "sigma_E": 0,
    }
    assert {name: found[name] for name in by_hand} == pytest.approx(by_hand, abs=1e-6)
