import shlex
import sys

from epicore.pipeline.run import Untracked, demand, or_exit, start_run
from epicore.storage.tiles import LINES_PATTERN, TILE_PATTERN

RUN = start_run(workflow, config)
RESULTS = str(RUN.results)
STUDY = f"{RESULTS}/{{study}}"

# -P keeps a folder called epicore in the working folder from being imported.
PYTHON = Untracked(f"{shlex.quote(sys.executable)} -P")
JOB = Untracked(f"{PYTHON} -m epicore.pipeline.jobs")
JOB_SECONDS = Untracked(RUN.settings.job_seconds)
DASK_SCHEDULER = Untracked(RUN.settings.dask_scheduler)

# Jobs read the recorded study, but only the digests in file names decide what is redone.
RECORDED_STUDY = ancient(f"{STUDY}/study.yaml")


wildcard_constraints:
    study=RUN.study_pattern,


def planned(choose):
    """An input function that chooses among the files of the job's study."""
    return lambda wildcards: choose(RUN.plan(wildcards))
