# Saravanan and Monica (2025), example 1, figures 1, 3 and 5a. The model's defaults are this
# example. The text gives no horizon.
description: Saravanan and Monica, example 1
model: seiqr_saturated
simulation: {t_end: 200, dt: 0.1, paths: 2000}
details:
  example:
    figures: [paths, histograms]
