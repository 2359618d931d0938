# Belmaati, Kiouach and El-Idrissi (2023), table 1 and figure 2. The text gives no step or horizon;
# the infection falls by only 0.02 a unit of time, so ours is long.
description: Belmaati, Kiouach and El-Idrissi, extinction
model: siqr_igbm
parameters: {beta_mean: 0.78, r_I: 0.4, mu_I: 0.1, sigma: 0.7, theta: 0.6}
simulation: {t_end: 2000, dt: 0.0078125, paths: 512}
details:
  example:
    figures: [paths, histograms]
