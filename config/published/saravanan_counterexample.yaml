# Ours. Theorem 4 of Saravanan and Monica (2025) claims extinction here, yet the infection grows:
# RS_star does not see the size of S, which is 400 without infection.
description: A counterexample to RS_star
model: seiqr_saturated
parameters: {Theta: 200, mu: 0.5, beta: 0.02, gamma: 1, sigma_S: 0.1, sigma_E: 0.9, sigma_I: 0.1}
simulation: {t_end: 100, dt: 0.0078125, paths: 1024}
details:
  example:
    figures: [paths]
