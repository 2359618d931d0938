"""Time, memory and disk as a study grows tenfold, and planning a million points."""

from benchmarks.measure import print_table, print_targets
from benchmarks.workflow import run_workflow

if __name__ == "__main__":
    default = run_workflow()
    larger = {
        "ten times the points": run_workflow("sweep.noise.num=260"),
        "ten times the paths": run_workflow("simulation.paths=5120"),
    }
    print_table(
        "The whole workflow on two cores",
        ["", "s", "largest process, MB", "disk, MB", "simulation jobs"],
        [
            (name, run.seconds, round(run.peak_megabytes), run.disk_megabytes, run.simulation_jobs)
            for name, run in {"default study": default, **larger}.items()
        ],
    )
    for name, run in larger.items():
        print_targets(
            (f"{name}, growth in time", run.seconds / default.seconds, "at most", 11),
            (f"{name}, growth in disk", run.disk_megabytes / default.disk_megabytes, "at most", 10),
            (f"{name}, peak memory in GB", run.peak_megabytes / 1000, "at most", 1),
        )
    small = run_workflow(dry=True)
    huge = run_workflow("sweep.noise.num=1000", "sweep.eta.num=1000", dry=True)
    print_table(
        "A dry run",
        ["", "s"],
        [("default study", small.seconds), ("a million points", huge.seconds)],
    )
    print_targets(
        ("a million points over the default", huge.seconds / small.seconds, "at most", 10)
    )
