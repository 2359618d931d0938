# Boukanjime and Maama, section 7, figure 1. The model's defaults are this example.
description: Boukanjime and Maama, extinction, to t = 100
model: seiqr_general
simulation: {t_end: 100, dt: 0.001953125, paths: 1024}  # the step is 2^-9
details:
  example:
    figures: [paths, joint_densities, bounds, convergence]
    # Theorem 6.1. Far starts give a long fall before the sampling floor.
    other_starts:
      - {S: 50, E: 5, I: 5, Q: 5, R: 5}
      - {S: 0.01, E: 10, I: 10}
