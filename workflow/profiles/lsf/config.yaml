# LSF 10. The rules ask for their own memory and time; docs/clusters.md has the rest.
# The workflow sets EPICORE_PYTHON. EPICORE_SUBMIT_OPTIONS is yours, for a queue or an account.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  "$EPICORE_PYTHON" -P -m epicore.pipeline.batch lsf submit --name {name} --threads {threads}
  --megabytes {resources.mem_mb} --minutes {resources.runtime} -- $EPICORE_SUBMIT_OPTIONS
cluster-generic-status-cmd: >-
  "$EPICORE_PYTHON" -P -m epicore.pipeline.batch lsf status --latency-wait 60
cluster-generic-cancel-cmd: bkill
max-status-checks-per-second: 5

jobs: 200 # queued or running at once
retries: 2 # each with more time and memory
latency-wait: 60
default-resources:
  job_seconds: 600 # the longest that a simulation job should take
