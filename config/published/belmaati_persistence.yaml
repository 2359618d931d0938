# Belmaati, Kiouach and El-Idrissi (2023), table 1 and figure 1. The model's defaults are this
# case. The text gives no step or horizon.
description: Belmaati, Kiouach and El-Idrissi, persistence
model: siqr_igbm
simulation: {t_end: 500, dt: 0.015625, paths: 1024}
details:
  example:
    figures: [paths, histograms]
