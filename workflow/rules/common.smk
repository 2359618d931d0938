import shlex
import sys

from epicore.pipeline.run import or_exit, start_run
from epicore.storage.tiles import LINES_PATTERN, TILE_PATTERN

RUN = start_run(workflow, config)
RESULTS = str(RUN.results)
STUDY = f"{RESULTS}/{{study}}"

# Shell commands name these globals. As `params`, a change in them would redo finished jobs.
# -P keeps a folder called epicore in the working folder from being imported.
PYTHON = f"{shlex.quote(sys.executable)} -P"
JOB = f"{PYTHON} -m epicore.pipeline.jobs"
JOB_SECONDS = RUN.settings.job_seconds
DASK_SCHEDULER = RUN.settings.dask_scheduler

# Jobs read the recorded study, but only the digests in file names decide what is redone.
RECORDED_STUDY = ancient(f"{STUDY}/study.yaml")


wildcard_constraints:
    study="[^/]+",


def planned(choose):
    """An input function that chooses among the files of the job's study."""
    return lambda wildcards: choose(RUN.plan(wildcards))
