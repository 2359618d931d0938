# Boukanjime and Maama, section 7, figures 2 and 4, and the time averages of Corollary 1.
# By t = 1000, E and I are too small for a float; boukanjime_extinction shows their densities.
description: Boukanjime and Maama, extinction, to t = 1000
model: seiqr_general
simulation:
  t_end: 1000
  dt: 0.001953125    # 2^-9
  paths: 512
  step_check: false  # boukanjime_extinction checks this step
details:
  example:
    figures: [histograms, densities, time_averages]
