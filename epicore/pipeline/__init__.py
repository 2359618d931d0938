"""What the Snakemake rules call: planning a run, and the jobs themselves."""
