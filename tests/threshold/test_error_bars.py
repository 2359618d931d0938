"""Intervals that cover, and heavy tails that give the right value or none."""

import numpy as np
import pytest
from models import inline, threshold
from scipy import stats

from epicore.threshold.growth import growth_rates
from epicore.threshold.status import GrowthStatus


def hosts(incidence, sigma, **noise):
    """Without infection, S is inverse gamma with mean 1 and tail index 1 + 2/sigma^2."""
    flows = [(None, "S", 1), ("S", None, "S"), ("S", "I", incidence), ("I", None, "0.2*I")]
    motions = {"A": {"S": "sigma*S"}, **noise}
    return inline({"S": 1, "I": 0.1}, flows, motions, parameters={"sigma": sigma})


def test_intervals_cover_where_the_step_bias_would_exceed_the_sampling_error(study):
    law = stats.invgamma(2, scale=1)
    exact = law.expect(lambda s: 4 * s / (1 + 2 * s)) - 0.2
    studies = [
        study(hosts("4*S*I/(1 + 2*S + I)", "sqrt(2)"), f"simulation.seed={s}") for s in range(60)
    ]
    rates, errors, statuses = np.hstack([growth_rates(s, s.points([0])) for s in studies])
    # With true coverage of 95%, fewer than 52 of 60 has a chance of 0.3%.
    assert (np.abs(rates - exact) < 1.96 * errors).sum() >= 52
    assert not statuses.any() and errors.max() < 2e-3


@pytest.mark.parametrize("sigma", [0.5, 3, 8])
def test_mass_action_needs_only_the_mean_however_heavy_the_tail(study, sigma):
    found = threshold(study(hosts("2*S*I", sigma)))
    assert (found["growth_rate_status"], found["growth_rate"]) == (0, pytest.approx(1.8, abs=1e-8))


@pytest.mark.parametrize("sigma", [0.5, 1.35, 1.41, 1.42, 2])
def test_noise_on_transmission_needs_the_second_moment(study, sigma):
    found = threshold(study(hosts("2*S*I", sigma, B={"S": "-0.7*S*I", "I": "0.7*S*I"})))
    if sigma**2 < 2:
        assert found["growth_rate"] == pytest.approx(1.8 - 0.245 / (1 - sigma**2 / 2), rel=1e-7)
    else:
        assert found["growth_rate_status"] == GrowthStatus.UNRELIABLE
        assert np.isnan(found["growth_rate"])


@pytest.mark.parametrize(("sigma", "reliable"), [(0.4, True), (1.3, False), (3, False)])
def test_a_fractional_power_is_right_or_unreliable(study, sigma, reliable):
    found = threshold(study(hosts("S^1.5*I", sigma)))
    assert found["growth_rate_status"] == (0 if reliable else GrowthStatus.UNRELIABLE)
    if reliable:
        exact = stats.invgamma(1 + 2 / sigma**2, scale=2 / sigma**2).expect(lambda s: s**1.5) - 0.2
        assert abs(found["growth_rate"] - exact) < 4 * found["growth_rate_se"] < 1e-3


@pytest.mark.parametrize(("spread", "reliable"), [(0.5, True), (4, False)])
def test_a_log_normal_rate_is_right_or_unreliable(study, spread, reliable):
    process = {"x": {"kind": "ou", "mean": 0, "reversion": 0.5, "sigma": spread}}
    found = threshold(study(inline({"I": 1}, [(None, "I", "exp(x)*I")], processes=process)))
    assert found["growth_rate_status"] == (0 if reliable else GrowthStatus.UNRELIABLE)
    if reliable:
        assert (
            abs(found["growth_rate"] - np.exp(spread**2 / 2)) < 4 * found["growth_rate_se"] < 1e-2
        )


def test_a_long_step_is_extrapolated_away_and_what_is_left_is_counted(study):
    exact = stats.invgamma(3, scale=2).expect(lambda s: s / (1 + s)) - 0.2
    found = threshold(study(hosts("S*I/(1 + S)", 1) + "growth: {dt: 0.5, paths: 4096}"))
    assert abs(found["growth_rate"] - exact) < 2.5 * found["growth_rate_se"] < 1e-3
