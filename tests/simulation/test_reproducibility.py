"""A point's paths depend on the point and the seed, and on nothing else."""

import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from models import example, inline
from scipy import stats

import epicore
from epicore.model.load import BUILTIN_MODELS
from epicore.simulation import engines, numba_engine
from epicore.simulation.ensemble import simulate_points
from epicore.simulation.noise import Streams, numpy_filler

SWEEP = """
    model: seiqr_saturated
    sweep:
      noise: {sets: [sigma_E, sigma_I], values: [0, 0.7, 2]}
      eta: [0, 1.5, 3, 6]
    simulation: {t_end: 12, paths: 150}
"""
EVERY_FUNCTION = inline(
    {"S": 2, "I": 0.5},
    [
        (
            None,
            "S",
            "1 + sin(t)^2 + abs(cos(S)) + tanh(I) + mod(t, 2) + floor(t/3) + lgamma(3 + t)",
        ),
        ("S", "I", "S^1.3*I*exp(-I)*where(t > 2 and not I >= 1, 0.5, 1)/sqrt(1 + S)"),
        ("I", None, "I*max(0.3, min(S, 1), tan(0.1*tanh(S)))*log(2 + I)"),
        ("S", None, "S*(1 + (t == 0) + (t != 1 or S <= 1))"),
    ],
    {"W": {"I": "0.3*I"}},
)


def assert_same_paths(one, other):
    for name in one.data_vars:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)


@pytest.fixture(params=["engine=numba", "engine=numpy", "scheme=splitting", "noise=independent"])
def sweep(request, study):
    return lambda *overrides: study(SWEEP, f"simulation.{request.param}", *overrides)


def test_other_points_change_nothing(sweep):
    alone = epicore.simulate(sweep("sweep={}", "parameters={sigma_E: 0.7, sigma_I: 0.7, eta: 3}"))
    assert_same_paths(alone, epicore.simulate(sweep()).sel(noise=0.7, eta=3))


def test_more_paths_keep_the_earlier_ones(sweep):
    fewer = epicore.simulate(sweep("simulation.paths=70"))
    assert_same_paths(fewer, epicore.simulate(sweep()).isel(path=slice(70)))


def test_cores_and_tiles_change_nothing(sweep):
    assert_same_paths(epicore.simulate(sweep()), epicore.simulate(sweep(), cores=5))
    whole = simulate_points(sweep(), range(12), range(150))
    tile = simulate_points(sweep(), range(5, 10), range(64, 150))
    assert_same_paths(tile, whole.sel(point=tile["point"], path=tile["path"]))


def test_recording_changes_nothing(sweep):
    recorded = epicore.simulate(sweep("record={trajectories: 150, quantiles: [0.25], times: 8}"))
    assert_same_paths(epicore.simulate(sweep()), recorded)
    np.testing.assert_array_equal(recorded["trajectory"].isel(time=-1), recorded["final"])
    np.testing.assert_allclose(
        recorded["band"].isel(quantile=0), recorded["trajectory"].quantile(0.25, "traced_path")
    )


def test_a_swept_power_gives_the_paths_of_a_fixed_one(study):
    text = "model: seir_semiparametric\nparameters: {beta: 1e-4}\nsimulation: {t_end: 5, paths: 64}"
    swept = epicore.simulate(study(text, "sweep.q=[1, 1.5, 2, 2.000000001]"))
    for q in (1, 1.5, 2):
        assert_same_paths(epicore.simulate(study(text, f"parameters.q={q}")), swept.sel(q=q))
    np.testing.assert_allclose(swept["final"][2], swept["final"][3], rtol=1e-7)


def test_another_process_writes_the_same_bits(study, tmp_path):
    loaded = study(SWEEP, "simulation.scheme=splitting")
    script = (
        "import epicore, sys\n"
        "study = epicore.load_study(sys.argv[1], overrides=['simulation.scheme=splitting'])\n"
        "epicore.simulate(study).to_netcdf(sys.argv[2])"
    )
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    subprocess.run(
        [sys.executable, "-c", script, loaded.source, tmp_path / "out.nc"],
        env=environment,
        check=True,
    )
    assert_same_paths(epicore.simulate(loaded), xr.load_dataset(tmp_path / "out.nc"))


@pytest.mark.parametrize(("noise", "shared"), [("shared", True), ("independent", False)])
def test_noise_is_shared_between_points_unless_asked(study, noise, shared):
    text = "model: seiqr_saturated\nsweep: {delta: [0.3, 0.4]}\n"
    text += f"simulation: {{t_end: 5, noise: {noise}}}"
    one, other = epicore.simulate(study(text))["final"].sel(compartment="S").to_numpy()
    assert np.array_equal(one, other) if shared else stats.pearsonr(one, other).pvalue > 1e-3


def test_seeds_and_blocks_have_their_own_noise(study):
    text = "model: seiqr_saturated\nsimulation: {t_end: 1, paths: 256}"
    finals = [epicore.simulate(study(text, f"simulation.seed={seed}"))["final"] for seed in (0, 1)]
    assert len(np.unique(finals)) == 2 * 256 * 5


@pytest.mark.parametrize("scheme", ["milstein", "splitting"])
@pytest.mark.parametrize(
    "model",
    [
        *(f"model: {name}\n" for name in BUILTIN_MODELS),
        example("seasonal_intervention"),
        EVERY_FUNCTION,
    ],
    ids=[*BUILTIN_MODELS, "seasonal", "every function"],
)
def test_engines_agree(study, model, scheme):
    text = f"{model}simulation: {{t_end: 20, dt: 2^-5, paths: 70, scheme: {scheme}}}\n"
    text += "extinction: {threshold: 0.01}"
    compiled, plain = (
        epicore.simulate(study(text, f"simulation.engine={name}")) for name in ("numba", "numpy")
    )
    assert (compiled.attrs["engine"], plain.attrs["engine"]) == ("numba", "numpy")
    xr.testing.assert_allclose(compiled, plain, rtol=1e-9, atol=0)


def test_the_fast_sampler_is_in_use_and_gives_numpys_numbers():
    assert numba_engine.fastest_filler() is not numpy_filler
    fill, ours = numba_engine.fastest_filler()(Streams(7).generator(3, 0)), np.empty((4, 250_000))
    for row in ours:
        fill(row)
    np.testing.assert_array_equal(ours, Streams(7).generator(3, 0).standard_normal(ours.shape))


@pytest.fixture
def without_numba(monkeypatch):
    monkeypatch.setitem(sys.modules, "epicore.simulation.numba_engine", None)
    engines.choose_engine.cache_clear()
    yield
    engines.choose_engine.cache_clear()


def test_auto_falls_back_to_numpy_with_a_notice(study, without_numba, caplog):
    assert epicore.simulate(study(SWEEP, "simulation.t_end=1")).attrs["engine"] == "numpy"
    assert "slower numpy engine" in caplog.text
    with pytest.raises(Exception, match="asks for the numba engine"):
        epicore.simulate(study(SWEEP, "simulation.engine=numba"))
