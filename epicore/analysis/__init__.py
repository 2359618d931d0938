"""From ensembles and thresholds to tables: statistics, boundaries, sensitivity, the step check."""
