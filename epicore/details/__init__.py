"""A closer look at chosen points: paths, densities and long-run diagnostics."""
