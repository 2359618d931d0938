"""The shipped two-town example."""

import numpy as np
from support import ROOT

import epicore
from epicore.threshold.endemic import endemic_states


def test_travel_between_towns_makes_no_backward_bifurcation():
    study = epicore.load_study(ROOT / "config" / "studies" / "two_towns.yaml")
    found = endemic_states(study.model, study.points_at({"q": np.array([0.2, 0.24, 0.3])}, 3))
    assert found.backward.tolist() == [False] * 3
    assert found.margin[0] > 0 > found.margin[2]
