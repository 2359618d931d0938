# Boukanjime and Maama, section 7, figures 5 and 6: all ten joint densities at t = 1000.
# The parameters are ours, as in boukanjime_persistence.
description: Boukanjime and Maama, persistence, to t = 1000 (our parameters)
model: seiqr_general
parameters: {beta: 2.5, lambda: 0.6}
simulation:
  t_end: 1000
  dt: 0.001953125    # 2^-9
  paths: 512
  step_check: false  # boukanjime_persistence checks this step
details:
  example:
    figures: [densities, joint_densities]
