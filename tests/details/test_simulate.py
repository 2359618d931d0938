"""A detail's numbers, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from epicore.details import sampling
from epicore.details.convergence import fit_decay, law_distance
from epicore.details.simulate import simulate_detail
from epicore.errors import InvalidPathError

# S and I are independent: S has mean 2 + 4 exp(-t/2), and I is a geometric Brownian motion.
LINEAR = """
model:
  compartments: {S: 6, I: 1}
  infected: [I]
  parameters: {s: 0.3, ceiling: 6, loss: 2}
  flows: [{to: S, rate: 1}, {from: S, rate: S/2}, {from: I, rate: loss*I}]
  noise: {W: {S: s*S}, V: {I: s*I}}
  outputs: {twice: 2*S}
  bounds:
    always: {quantity: S, at_most: ceiling}
    late: {quantity: S, statistic: time_average, at_most: 2.2}
    unclaimed: {quantity: S, at_most: 1, condition: s > 1}
simulation: {t_end: 30, dt: 0.02, paths: 256, engine: numpy}
details:
  a: {figures: [paths]}
  far: {other_starts: [{S: 200}]}
"""


def test_seiqr_reaches_the_published_averages_and_law(study):
    text = """
    model: seiqr_general
    simulation: {t_end: 60, paths: 512, engine: numpy}
    details: {a: {figures: [paths]}}
    """
    detail = simulate_detail(study(text), "a")
    ours = detail.sel(quantity=["S", "Q", "R"])
    printed = np.array([1.7544, 0.0292, 0.0346])
    assert (abs(ours["time_average"] - printed) < 4 * ours["time_average_se"] + 5e-5).all()
    # S's correlation falls as exp(-0.57 t), which gives the variance of its average over 30.
    variance, memory = 1.7544**2 * 0.0625 / (2 * 0.57 - 0.0625), 1 / (0.57 * 30)
    error = np.sqrt(2 * variance * memory * (1 - memory) / 512)
    assert float(ours["time_average_se"][0]) == pytest.approx(error, rel=0.15)
    law = stats.invgamma(1 + 2 * 0.57 / 0.0625, scale=2 / 0.0625)
    assert stats.ks_1samp(detail["final"].sel(quantity="S"), law.cdf).pvalue > 0.001
    assert detail["bound_applies"].item() and not detail["bound_exceeded"].item()
    w = 1 + (2 * 0.55 + 0.01 + 3 * 0.0625 + 2) ** 2 / 4
    bound = (1.25 + 1 / 1.25) * np.exp(-0.55 * detail["time"]) + w / 0.55
    np.testing.assert_allclose(detail["bound_at_most"][0], bound)
    assert detail.attrs["warnings"] == ""


def test_curves_follow_the_closed_forms(study):
    detail = simulate_detail(study(LINEAR), "a")
    t = detail["time"].to_numpy()
    s = 2 + 4 * np.exp(-t / 2)
    exact = np.stack([s, np.exp(-2 * t), 2 * s], axis=1)
    np.testing.assert_allclose(detail["deterministic"], exact, rtol=1e-5)  # down 26 decades
    # S has a standard deviation of at most a third of its mean.
    np.testing.assert_allclose(detail["mean"].sel(quantity="S"), s, rtol=4 / 3 / 16)
    average = 2 + 8 * (1 - np.exp(-t[1:] / 2)) / t[1:]
    running = detail["mean_running_average"].sel(quantity="S")
    np.testing.assert_allclose(running[1:], average, rtol=4 / 3 / 16)
    early = detail["band"].sel(quantity="I").sel(time=1, method="nearest")
    logs = -2.045 * float(early["time"]) + 0.3 * stats.norm.ppf(detail["quantile"])
    np.testing.assert_allclose(np.log(early), logs, atol=0.2)  # the step's bias, and 4 errors
    np.testing.assert_allclose(detail["limit"], [2, 0, 4])


def test_blocks_of_paths_change_nothing_but_the_band(study, monkeypatch):
    loaded = study(LINEAR, "simulation.paths=150", "simulation.t_end=4")
    whole = simulate_detail(loaded, "a")
    monkeypatch.setattr(sampling, "VALUES_AT_ONCE", 1)
    blocks = simulate_detail(loaded, "a")
    assert (whole["band_paths"], blocks["band_paths"]) == (150, 64)
    for name in ("final", "trajectory", "mean", "time_average_se", "bound_simulated_se"):
        np.testing.assert_allclose(blocks[name], whole[name], rtol=1e-10, atol=1e-14)


def test_bounds_are_judged_by_their_statistic_and_condition(study):
    detail = simulate_detail(study(LINEAR, "parameters.ceiling=5"), "a")
    assert detail["bound_applies"].to_numpy().tolist() == [True, True, False]
    assert detail["bound_exceeded"].to_numpy().tolist() == [True, False, True]
    assert detail["bound_excess"].sel(bound="always") == pytest.approx(1)
    assert detail.attrs["warnings"].splitlines() == [
        "The simulation exceeds the bound always, although its condition holds."
    ]


def test_starts_are_forgotten_at_the_known_rate(study):
    """The two laws of S are ordered, so their distance is the gap of the means, 194 exp(-t/2)."""
    detail = simulate_detail(study(LINEAR, "parameters.s=0.1"), "far")
    assert detail["distance"][0, 0] == detail["gap"][0, 0] == pytest.approx(194)
    assert detail["distance_rate"].item() == pytest.approx(0.5, rel=0.05)
    assert detail["gap_rate"].item() == pytest.approx(0.5, rel=0.05)
    # On independent noise the distance stops at the floor, while the gap goes on falling.
    floor = float(detail["distance_floor"][-1])
    assert float(detail["distance"][0, -1]) == pytest.approx(floor, rel=0.1)
    assert detail["gap"][0, -1] < floor / 10


def test_the_distance_is_wassersteins_and_skips_invalid_paths():
    one, other = np.random.default_rng(1).gamma(2, size=(2, 50, 1, 2))
    expected = sum(stats.wasserstein_distance(one[:, 0, i], other[:, 0, i]) for i in (0, 1))
    with_invalid = np.concatenate([np.full((1, 1, 2), np.nan), one])
    assert law_distance(with_invalid, other)[0] == pytest.approx(expected)


def test_a_plateau_has_no_rate():
    times = np.linspace(0, 50, 101)
    assert np.isnan(fit_decay(times, 1 + np.exp(-times), np.full(101, 0.01)).rate)


def test_a_short_horizon_is_warned_of(study):
    crowded = LINEAR.replace("rate: loss*I}", "rate: loss*I*(1 + I)}")
    warnings = simulate_detail(study(crowded, "simulation.t_end=1"), "a").attrs["warnings"]
    assert "only 0 of 256 paths end extinct" in warnings
    assert "bounds a long-run average, so the horizon may be short" in warnings


def test_invalid_paths_stop_the_run_or_are_counted(study):
    overshoot = ("parameters.loss=4", "simulation.dt=0.5", "simulation.t_end=2")
    with pytest.raises(InvalidPathError, match="I became negative"):
        simulate_detail(study(LINEAR, *overshoot), "a")
    detail = simulate_detail(study(LINEAR, *overshoot, "simulation.on_invalid=flag"), "far")
    assert (detail["n_paths"], detail["n_invalid"], detail["n_extinct"]) == (0, 256, 0)
    for name in ("final", "mean", "band", "time_average", "distance", "bound_excess"):
        assert detail[name].isnull().all()
    assert "256 of 256 paths turned negative" in detail.attrs["warnings"]


def test_a_season_as_long_as_the_sampling_interval_does_not_bias_averages(study):
    seasonal = LINEAR.replace("twice: 2*S", "season: cos(2*pi*t)")
    settings = ("simulation.t_end=800", "simulation.dt=0.125", "simulation.paths=1")
    detail = simulate_detail(study(seasonal, *settings), "a")
    assert abs(detail["time_average"].sel(quantity="season")) < 0.1  # even times would give 1
