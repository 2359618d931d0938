# What `snakemake --cores N` runs. README.md in this folder lists the other studies and settings.
studies:
  - config/studies/seiqr_saturated.yaml
