"""The next-generation matrix and each group's leverage, against numpy and finite differences."""

import numpy as np
import pytest
from models import inline, threshold

from epicore.threshold.groups import Undefined, leverage, next_generation

CONTACTS = np.array([[6, 2, 0.5], [1.5, 5, 1], [0.2, 1.1, 3]])
PEOPLE = np.array([[2e5, 1e5], [6e5, 2e5], [2e5, 3e5]])
COUPLING = np.array([[0.9, 0.1], [0.3, 0.5]])
LEVELS = {"age": ["child", "adult", "senior"], "town": ["north", "south"]}
MODEL = f"""
model:
  strata: {LEVELS}
  compartments:
    S: {{over: [age, town], value: N - I}}
    E: {{over: [age, town], value: 0}}
    I: {{over: [age, town], value: 1}}
    Q: {{over: [age, town], value: 0}}
  infected: [E, I]
  parameters:
    N: {{over: [age, town], value: {PEOPLE.tolist()}}}
    C: {{over: [age, age], value: {CONTACTS.tolist()}}}
    M: {{over: [town, town], value: {COUPLING.tolist()}}}
    q: {{over: [age, town], value: 0}}
    shield: {{over: age, value: 0.1}}
    gamma: {{over: age, value: [0.2, 0.25, 0.1]}}
    p: 0.05
    leak: 0
    sigma: 0
  flows:
    - {{from: S, to: E, rate: "p*(1 - shield)*S*(C @ (M @ ((I + leak*Q)/N)))"}}
    - {{from: E, to: I, rate: E/3, stages: 2}}
    - {{from: I, to: Q, rate: q*I}}
    - {{from: I, rate: gamma*I}}
    - {{from: Q, rate: Q/4}}
  noise: {{W: {{I: sigma*I}}}}
"""


def two_groups(matrix, rate="C @ I", more=()):
    parameters = {"C": {"over": ["g", "g"], "value": matrix}}
    flows = [(None, "I", rate), ("I", None, "I"), *more]
    return inline({"I": {"over": "g", "value": 1}}, flows, strata={"g": 2}, parameters=parameters)


def test_the_reduced_matrices_are_numpys_and_keep_r0(study):
    people, stays = PEOPLE.ravel(), np.repeat([5, 4, 10], 2)
    whole = 0.05 * 0.9 * people[:, None] * np.kron(CONTACTS, COUPLING) / people * stays
    values, vectors = np.linalg.eig(whole)
    cases = np.abs(vectors[:, values.real.argmax()])
    flows, cases = (whole * cases).reshape(3, 2, 3, 2), cases.reshape(3, 2)
    expected = {"age": flows.sum((1, 3)) / cases.sum(1), "town": flows.sum((0, 2)) / cases.sum(0)}
    found, r0 = next_generation(study(MODEL)), threshold(study(MODEL))["R0"]
    assert (found.radius, found.seasonal) == (pytest.approx(r0), False)
    assert list(found.by_stratum) == ["age", "town"]
    for stratum, (labels, matrix) in found.by_stratum.items():
        assert list(labels) == LEVELS[stratum]
        np.testing.assert_allclose(matrix, expected[stratum], rtol=1e-7)
        assert np.linalg.eigvals(matrix).real.max() == pytest.approx(r0)


def test_a_group_that_nobody_infects_still_has_its_column(study):
    matrix = [[2, 0.5], [0, 0]]
    found = next_generation(study(two_groups(matrix)))
    np.testing.assert_allclose(found.by_stratum["g"].values, matrix)


def test_seasons_are_averaged(study):
    matrix = np.array([[2, 0.5], [0.1, 1]])
    text = two_groups(matrix.tolist(), "(1 + (mod(t, 7) < 2))*(C @ I)")
    found = next_generation(study(text))
    assert found.seasonal
    np.testing.assert_allclose(found.by_stratum["g"].values, matrix * 9 / 7)


def test_vectors_without_the_stratum_are_a_group_of_their_own(study):
    starts = {"I": {"over": "g", "value": 1}, "V": 1}
    flows = [(None, "I", "b*V"), (None, "V", "3*sum(I)"), ("I", None, "I"), ("V", None, "2*V")]
    parameters = {"b": {"over": "g", "value": [1, 4]}}
    text = inline(starts, flows, infected=["I", "V"], strata={"g": 2}, parameters=parameters)
    labels, matrix = next_generation(study(text)).by_stratum["g"]
    assert labels == ("1", "2", "V (no g)")
    np.testing.assert_allclose(matrix, [[0, 0, 0.5], [0, 0, 2], [3, 3, 0]], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "axis", "settings", "strata"),
    [
        ("q", "q", {}, ["age", "town"]),
        ("q", "q.senior", {"q.child": 0.1}, ["age"]),
        ("q", "q", {"leak": 0.3}, ["age"]),
        ("shield", "shield", {}, ["age"]),
    ],
    ids=["removal", "cells", "leaky", "on rows"],
)
def test_leverage_is_the_slope_for_one_level(study, name, axis, settings, strata):
    def rate(changes):
        return threshold(study(MODEL + f"parameters: {settings | changes}"))["growth_rate"]

    found = leverage(study(MODEL + f"parameters: {settings}\nsweep: {{{axis}: [0, 0.5]}}"))
    assert found.parameters == (name,)
    for stratum in strata:
        cells = [f"{name}.{level}" for level in LEVELS[stratum]]
        starts = [settings.get(cell, 0.1 * (name == "shield")) for cell in cells]
        slopes = [
            (rate({cell: start + 1e-6}) - rate({})) / 1e-6
            for cell, start in zip(cells, starts, strict=True)
        ]
        np.testing.assert_allclose(found.by_stratum[stratum].values, slopes, rtol=1e-4)
    age, town = (part.values.sum() for part in found.by_stratum.values())
    assert age == pytest.approx(town, rel=1e-6)


@pytest.mark.parametrize("design", ["", "sweep: {sigma: [0, 1]}", "sweep: {I: [1, 2]}"])
def test_without_a_parameter_that_acts_it_is_removal_from_the_infectious(study, design):
    found = leverage(study(MODEL + design))
    assert (found.parameters, found.infectious) == ((), ("I",))
    by_gamma = leverage(study(MODEL + "sweep: {gamma: [0.1, 1]}"))
    np.testing.assert_allclose(
        found.by_stratum["age"].values, by_gamma.by_stratum["age"].values, rtol=1e-6
    )


def test_what_is_undefined_says_why(study):
    with pytest.raises(Undefined, match="equally fast"):
        leverage(study(two_groups([[2, 0], [0, 2]])))
    imported = study(two_groups([[2, 1], [1, 2]], more=[(None, "I", "1")]))
    for analysis in (leverage, next_generation):
        with pytest.raises(Undefined, match="R0 is undefined"):
            analysis(imported)
