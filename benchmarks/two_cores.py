"""What the workflow adds to the kernel, on a study of about five minutes."""

from benchmarks.measure import print_table, print_targets
from benchmarks.workflow import run_workflow

PATHS = 8_192

if __name__ == "__main__":
    one, two = (run_workflow(f"simulation.paths={PATHS}", cores=cores) for cores in (1, 2))
    print_table(
        f"The default study with {PATHS:,} paths",
        ["cores", "whole workflow, s", "kernel time of all jobs, s", "simulation jobs"],
        [
            (n, run.seconds, run.stepping_seconds, run.simulation_jobs)
            for n, run in ((1, one), (2, two))
        ],
    )
    print_targets(
        (
            "two cores over half their kernel time",
            two.seconds / (two.stepping_seconds / 2),
            "at most",
            1.3,
        ),
        ("one core over two", one.seconds / two.seconds, "at least", 1.8),
    )
