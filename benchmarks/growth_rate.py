"""The growth rate's intervals on models with exact rates, beside those of the last release."""

import json
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import epicore
from benchmarks.exact_rates import MODELS
from benchmarks.measure import (
    DEFAULT_STUDY,
    ROOT,
    confine_to_cores,
    print_table,
    print_targets,
    seconds,
    step_all,
)
from epicore.threshold.lines import threshold_on_lines

SEEDS = 200
ROUNDING = 1e-12  # an error below this is no interval, and has no width to compare
RELEASE = "3ab9b70"
# Given a study's path and a seed on each line, it answers with the rate, its error and the time.
WORKER = """
import json, sys, time
import epicore
try:
    from epicore.threshold.growth import growth_rates
except ImportError:
    from epicore.analysis.growth import growth_rates
for line in sys.stdin:
    path, seed = json.loads(line)
    study = epicore.load_study(path, overrides=[f"simulation.seed={seed}"])
    started = time.perf_counter()
    rate, error, status = (x.item() for x in growth_rates(study, study.points([0])))
    print(json.dumps([rate, error, status, time.perf_counter() - started]), flush=True)
"""


def unpack_release(folder: Path) -> Path:
    archive = folder / "release.tar"
    subprocess.run(["git", "archive", "-o", archive, RELEASE, "epicore"], cwd=ROOT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return folder


def estimates(workers: list[subprocess.Popen], study: Path) -> np.ndarray:
    """[rate, error, status or seconds; ours or the release's; seed]. The two take turns."""
    found = []
    for seed in range(SEEDS):
        for worker in workers:
            print(json.dumps([str(study), seed]), file=worker.stdin, flush=True)
            found.append(json.loads(worker.stdout.readline()))
    return np.array(found).reshape(SEEDS, 2, 4).T


def coverage() -> None:
    rows = []
    with TemporaryDirectory() as name:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        workers = [
            subprocess.Popen([sys.executable, "-c", WORKER], cwd=folder, **pipes)
            for folder in (ROOT, unpack_release(Path(name)))
        ]
        for title, (text, exact) in MODELS.items():
            (study := Path(name, "study.json")).write_text(json.dumps(text))
            rates, errors, statuses, times = estimates(workers, study)
            covered = ((np.abs(rates - exact) <= 1.96 * errors) & (statuses == 0)).mean(axis=1)
            width, cost = np.median(errors, axis=1), np.median(times, axis=1)
            widening = width[0] / width[1] if width[1] > ROUNDING else np.nan
            rows.append(
                (title, f"{exact:.6f}", f"{width[0]:.1e}", *covered, widening, cost[0] / cost[1])
            )
        for worker in workers:
            worker.communicate()
    header = [
        "model",
        "exact",
        "standard error",
        "covers",
        "the release's",
        "width over its",
        "time over its",
    ]
    print_table(f"95% intervals of the growth rate over {SEEDS} seeds", header, rows)
    covers, _, widths, costs = np.array([row[3:] for row in rows], dtype=float).T
    print_targets(
        ("least coverage", covers.min(), "at least", 0.91),
        ("pooled coverage", covers.mean(), "at least", 0.94),
        ("greatest widening", np.nanmax(widths), "at most", 2),
        ("greatest lengthening", costs.max(), "at most", 2),
    )


def cost() -> None:
    study = epicore.load_study(DEFAULT_STUDY)
    step_all(epicore.load_study(DEFAULT_STUDY, overrides=["simulation.t_end=1"]))  # compiles
    lines = range(study.design.size // study.line_length)
    threshold, ensembles = (
        seconds(lambda: threshold_on_lines(study, lines)),
        seconds(lambda: step_all(study)),
    )
    rows = [("growth rates and root finding", threshold), ("ensembles", ensembles)]
    print_table("The default study on one core", ["", "s"], rows)
    print_targets(("threshold over ensembles", threshold / ensembles, "at most", 1))


if __name__ == "__main__":
    confine_to_cores(1)
    coverage()
    cost()
