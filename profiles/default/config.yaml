# Snakemake reads this with every run, on top of any cluster profile.

# After a kill, a rerun must simply carry on. Snakemake's lock would outlive the killed process,
# so the workflow locks each results folder itself.
rerun-incomplete: true
nolock: true
# Priorities already put long jobs first; solving for the best order only costs time.
scheduler: greedy
