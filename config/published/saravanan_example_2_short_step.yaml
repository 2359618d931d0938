# Saravanan and Monica (2025), example 2, figures 2, 4 and 5b, at a step that keeps paths positive.
description: Saravanan and Monica, example 2, at a step of 2^-8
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
simulation: {t_end: 200, dt: 0.00390625, paths: 1024}
details:
  example:
    figures: [paths, histograms]
