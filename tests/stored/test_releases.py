"""What earlier releases stored and offered must keep working. The folders here never change."""

import inspect
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from support import run_in_process

import epicore
from epicore.storage.variables import FORMAT_VERSION

FOLDERS = [Path(__file__).with_name(f"format_{n}") for n in range(1, FORMAT_VERSION + 1)]
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@each_format
def test_stored_paths_open_whole_and_give_the_stored_summary(folder):
    ensemble, stored = epicore.load_ensemble(folder), xr.load_dataset(folder / "summary.nc")
    assert ensemble["final"].sizes == {"noise": 2, "nu": 2, "path": 70, "compartment": 3}
    assert {"trajectory", "process_final", "output_final"} <= set(ensemble)
    summary = epicore.summarize(ensemble)
    shared = [name for name in summary if name in stored]
    assert "p_extinct" in shared
    xr.testing.assert_allclose(summary[shared], stored[shared], rtol=1e-12)


@each_format
def test_a_stored_study_runs_again_with_the_same_names_and_numbers(folder, tmp_path):
    again = run_in_process(folder / "study.yaml", tmp_path, ["figures.dpi=50"]).folder
    stored = epicore.load_ensemble(folder)
    xr.testing.assert_allclose(epicore.load_ensemble(again)[list(stored)], stored, rtol=1e-9)
    for table in folder.glob("*.csv"):
        assert set(pd.read_csv(table)) <= set(pd.read_csv(again / table.name))


def test_the_public_api():
    functions = ("load_study", "simulate", "summarize", "load_ensemble", "find_threshold")
    parameters = {f: list(inspect.signature(getattr(epicore, f)).parameters) for f in functions}
    assert parameters == {
        "load_study": ["path", "overrides"],
        "simulate": ["study", "cores", "progress"],
        "summarize": ["ensemble"],
        "load_ensemble": ["folder"],
        "find_threshold": ["study"],
    }
    errors = {"InputError", "InvalidPathError", "ResultError"}
    assert set(epicore.__all__) == {*functions, *errors, "SNAKEFILE"}
