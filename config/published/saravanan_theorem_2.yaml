# Saravanan and Monica (2025), Theorem 2 and figure 6: R0 <= 1 gives extinction. The paper gives no
# parameters for it, so this is example 1 with a transmission rate of ours.
description: Saravanan and Monica, Theorem 2 (our parameters)
model: seiqr_saturated
parameters: {beta: 0.35}
simulation: {t_end: 200, dt: 0.1, paths: 2000}
details:
  example:
    figures: [paths, time_averages]
