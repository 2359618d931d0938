# Ours: example 1 of Zhang and Jin (2024) with noise weak enough for all four weights of Theorem 3
# to be positive, and with the beta that gives the R0 printed there.
description: Zhang and Jin, Theorem 3 where it applies (our parameters)
model: seir_semiparametric
parameters: {beta: 0.02, sigma_S: 0.1, sigma_E: 0.3, sigma_I: 0.3, sigma_R: 0.1}
simulation: {t_end: 300, dt: 0.005, paths: 1024}  # the infection is slow to die
details:
  example:
    figures: [paths, bounds]
