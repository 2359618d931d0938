"""A folder with one tiny study, and ways to look at what a run did there."""

import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import xarray as xr
from support import ROOT, snakemake, write

import epicore
from epicore.pipeline.plan import Plan

MODEL = """\
compartments: {S: 0.9, I: 0.1}
infected: [I]
parameters: {beta: 0.5, gamma: 0.2, mu: 0.1, sigma: 0.1, eta: 0.1}
flows:
  - {to: S, rate: mu}
  - {from: S, to: I, rate: beta*S*I}
  - {from: I, rate: (gamma + eta + mu)*I}
  - {from: S, rate: mu*S}
noise:
  W: {I: sigma*I}
"""
# Two ensemble files and one of thresholds. numpy spares each job the loading of a compiler.
STUDY = """\
model: model.yaml
parameters: {beta: 0.5}
sweep:
  sigma: [0.1, 0.5]
  eta: [0, 0.3, 0.6]
simulation: {t_end: 20, dt: 1/8, paths: 128, engine: numpy, step_check: false}
growth: {paths: 64, t_end: 20, dt: 1/8}
extinction: {threshold: 1e-3}
figures: {dpi: 50}
"""
SUMMARY = "results/tiny/summary.nc"
SIMULATING = {"simulate_tile", "find_threshold", "simulate_detail", "check_step"}


@dataclass
class Project:
    root: Path

    @classmethod
    def create(cls, root):
        write(root / "model.yaml", MODEL)
        write(root / "tiny.yaml", STUDY)
        return cls(root)

    @property
    def source(self):
        return self.root / "tiny.yaml"

    @property
    def results(self):
        return self.root / "results" / "tiny"

    def plan(self, *overrides, job_seconds=120):
        return Plan(epicore.load_study(self.source, overrides=overrides), self.results, job_seconds)

    def edit(self, name, old, new):
        file = self.root / name
        text = file.read_text(encoding="utf-8")
        assert old in text
        write(file, text.replace(old, new))

    def run(self, *arguments, config=(), **options):
        return snakemake(
            *arguments, "--config", "study=tiny.yaml", *config, cwd=self.root, **options
        )

    def would_run(self, *arguments, **options):
        return job_counts(self.run(*arguments, "--dry-run", **options))

    def start(self, *arguments, **options):
        """A run in a process group of its own, printing to `run.log`."""
        command = [sys.executable, "-m", "snakemake", *arguments, "--snakefile", ROOT / "Snakefile"]
        with (self.root / "run.log").open("w") as log:
            return subprocess.Popen(
                [*map(str, command), "--config", "study=tiny.yaml"],
                cwd=self.root,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )

    def wait_until(self, happened, process):
        deadline = time.monotonic() + 600
        while not happened():
            going = process.poll() is None and time.monotonic() < deadline
            assert going or happened(), (self.root / "run.log").read_text()
            time.sleep(0.05)

    def epicore(self, *arguments, **options):
        command = [sys.executable, "-m", "epicore", *arguments]
        return subprocess.run(
            command, cwd=self.root, capture_output=True, text=True, timeout=900, **options
        )

    def stamps(self, pattern="**/*"):
        """Enough to tell whether a file was written again."""
        files = (file for file in self.results.glob(pattern) if file.is_file())
        return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


def job_counts(done):
    """By rule, from the table that Snakemake prints before it starts."""
    if "Nothing to be done" in done.stdout:
        return {}
    table = re.search(r"Job stats:\n.*\n.*\n((?:\w+ +\d+\n)+)", done.stdout)
    assert table, done.stdout
    rows = dict(map(str.split, table[1].splitlines()))
    return {rule: int(count) for rule, count in rows.items() if rule not in ("total", "all")}


def with_python_path(folder):
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


def assert_results_of(source, folder):
    """The stored paths and their summary are, to the bit, those of the study run in memory."""
    expected = epicore.simulate(epicore.load_study(source))
    xr.testing.assert_equal(epicore.load_ensemble(folder), expected)
    stored = xr.load_dataset(folder / "summary.nc")
    for name, values in epicore.summarize(expected).data_vars.items():
        xr.testing.assert_equal(stored[name].variable, values.variable)
