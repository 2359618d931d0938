"""Timing whole runs of the workflow."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks.measure import DEFAULT_STUDY, ROOT, confine_to_cores


@dataclass(frozen=True)
class Measured:
    seconds: float
    stepping_seconds: float  # summed over jobs: drawing noise and running the kernel
    peak_megabytes: float  # of the largest process
    disk_megabytes: float
    simulation_jobs: int


def run_workflow(*overrides: str, cores: int = 2, dry: bool = False) -> Measured:
    """The default study with some changes, from nothing: its kernels are compiled too."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
        command += ["--cores", str(cores), *(["--dry-run"] if dry else [])]
        command += ["--config", f"study={DEFAULT_STUDY}", f"overrides={json.dumps(overrides)}"]
        started = time.perf_counter()
        with (folder / "output").open("w") as output:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | {"EPICORE_CACHE": str(folder / "kernels")},
                stdout=output,
                stderr=output,
                preexec_fn=partial(confine_to_cores, cores),
            )
            _, status, usage = os.wait4(process.pid, 0)  # its usage covers every job
        seconds, process.returncode = time.perf_counter() - started, status
        if status:
            raise SystemExit((folder / "output").read_text())
        logs = "".join(log.read_text() for log in (folder / "results").rglob("*.log"))
        stepping = [float(value) for value in re.findall(r"Stepped for ([0-9.]+) s", logs)]
        disk = sum(
            file.stat().st_size for file in (folder / "results").rglob("*") if file.is_file()
        )
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return Measured(seconds, sum(stepping), peak, disk / 1e6, len(stepping))
