# Zhang and Jin (2024), example 1, figures 3 and 4.
description: Zhang and Jin, example 1, for Theorem 3
model: seir_semiparametric
parameters: {sigma_S: 0.1, sigma_E: 0.3, sigma_I: 0.6, sigma_R: 0.5}
simulation: {t_end: 100, dt: 0.005, paths: 1024}
details:
  example:
    figures: [paths, bounds]
