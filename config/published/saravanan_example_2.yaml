# Saravanan and Monica (2025), example 2, at its printed step. The text gives no horizon, and no
# xi or delta, which keep the model's defaults.
description: Saravanan and Monica, example 2, at the printed step of 0.5
model: seiqr_saturated
parameters:
  Theta: 1.5
  mu: 0.5
  beta: 1.75
  k: 0.25
  gamma: 1.5
  alpha1: 0.2
  alpha2: 0.2
  eta: 0.3
  sigma_S: 0.15
  sigma_E: 1
  sigma_I: 1
  sigma_Q: 0.5
  sigma_R: 0.25
simulation:
  t_end: 200
  dt: 0.5
  paths: 2000
  on_invalid: flag   # paths turn negative at this step: count them and carry on
  step_check: false  # saravanan_example_2_short_step is the check
details:
  example:
    figures: [paths]
