"""A study through the real one-node Slurm that `make test-cluster` starts."""

import re
import subprocess
from pathlib import Path

import pytest
import xarray as xr
from support import ROOT, run_in_process, write
from workflow.project import MODEL, Project

import epicore
from epicore.pipeline.cost import simulation_seconds
from epicore.pipeline.plan import Plan

CONFIG = Path("/etc/slurm/slurm.conf")
STUDY = """
model: model.yaml
sweep: {sigma: [0.1, 0.5], eta: [0, 0.3, 0.6]}
simulation: {t_end: 40, dt: 40/STEPS, paths: 100, step_check: false}
extinction: {threshold: 1e-3}
figures: {dpi: 50}
"""
# This Slurm keeps no accounts, and the plugin would first wait 40 s.
SITE = (
    *("--slurm-no-account", "--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "3", "--seconds-between-status-checks", "1"),
)


@pytest.fixture(autouse=True)
def only_our_slurm():
    """Never submit to a site's cluster, nor let Slurm's commands search for one."""
    if not (CONFIG.exists() and "epicore's .ci/slurm" in CONFIG.read_text()):
        pytest.fail("The test Slurm is not running. Use `make test-cluster`.", pytrace=False)


def jobs_of_slurm():
    """Each job's rule, state, minutes and megabytes."""
    command = ["squeue", "--noheader", "--states", "all", "--sort", "i", "--format", "%T %l %m %k"]
    lines = subprocess.check_output(command, text=True).splitlines()
    rows = (re.match(r"(\w+) (\d+):00 (\d+)M rule_(\w+?)_wildcards", line) for line in lines)
    return [(row[4], row[1], int(row[2]), int(row[3])) for row in rows]


def write_study(file):
    """With so many steps that a job of 1 s holds four of its six points, and a local job all."""
    trial = epicore.load_study(write(file, STUDY.replace("STEPS", "1000")))
    steps = int(0.95 * 1000 / simulation_seconds(trial, points=4, paths=64))
    return write(file, STUDY.replace("STEPS", str(steps)))


def bits(array):
    values = array.to_numpy()
    return values.tolist() if values.dtype.kind in "OU" else (values.shape, values.tobytes())


def test_a_slurm_run_equals_a_local_one(tmp_path):
    project = Project(tmp_path / "a folder")
    write(project.root / "model.yaml", MODEL)
    source = write_study(project.root / "grippe é $x.yaml")
    local = run_in_process(source, tmp_path / "local")
    plan = Plan(local.study, project.root / "results" / source.stem, job_seconds=1)
    assert not set(plan.tiles) & set(local.tiles)

    # The shipped profile with shorter jobs. Only it tells the jobs their length.
    text = (ROOT / "workflow" / "profiles" / "slurm" / "config.yaml").read_text()
    write(project.root / "site" / "config.yaml", text.replace("job_seconds: 600", "job_seconds: 1"))
    done = project.epicore("run", source.name, "--", "--profile", "site", *SITE)
    assert done.returncode == 0, done.stderr

    jobs = jobs_of_slurm()
    assert {state for _, state, _, _ in jobs} == {"COMPLETED"}
    assert len(jobs) == len(plan.jobs) - 1  # the study is recorded on the submitting machine
    asked = sorted((minutes, mb) for rule, _, minutes, mb in jobs if rule == "simulate_tile")
    tiles = [("simulate", tile.name, 1) for tile in plan.tiles]
    assert asked == sorted((plan.minutes(*tile), plan.megabytes(*tile)) for tile in tiles)

    assert sorted(map(str, (plan.folder / "ensembles").iterdir())) == sorted(plan.ensembles)
    for load in (epicore.load_ensemble, lambda folder: xr.load_dataset(folder / "summary.nc")):
        ours, theirs = load(local.folder), load(plan.folder)
        assert set(ours.variables) == set(theirs.variables)
        for name in ours.variables:
            assert bits(ours[name]) == bits(theirs[name]), name
    for name in ("summary.csv", "boundary.csv", "figures/extinction_map.png"):
        assert (plan.folder / name).read_bytes() == (local.folder / name).read_bytes(), name
    assert (plan.folder / "report.html").exists()
