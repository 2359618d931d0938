# Slurm. The rules ask for their own memory and time; docs/clusters.md has the rest.
executor: slurm
# With sbatch --wrap, a shell would expand a $ in a path.
slurm-pass-command-as-script: true

jobs: 200 # queued or running at once
retries: 2 # each with more time and memory
latency-wait: 60
default-resources:
  job_seconds: 600 # the longest that a simulation job should take
  # slurm_account: my_project
  # slurm_partition: short
