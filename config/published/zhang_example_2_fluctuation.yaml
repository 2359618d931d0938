# Zhang and Jin (2024), example 2, figures 7 and 8: transmission grows with the square of S.
description: Zhang and Jin, example 2, for Theorem 3
model: seir_semiparametric
parameters:
  {q: 2, beta: 0.001, mu: 0.3, epsilon1: 0.01, sigma_S: 0.1, sigma_E: 0.3, sigma_I: 0.6, sigma_R: 0.5}
simulation: {t_end: 100, dt: 0.005, paths: 1024}
details:
  example:
    figures: [paths, bounds]
