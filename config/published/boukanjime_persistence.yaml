# Boukanjime and Maama, section 7, figure 3. The paper gives no parameters for it: these are ours.
description: Boukanjime and Maama, persistence, to t = 100 (our parameters)
model: seiqr_general
parameters: {beta: 2.5, lambda: 0.6}
simulation: {t_end: 100, dt: 0.001953125, paths: 1024}  # the step is 2^-9
details:
  example:
    figures: [paths, bounds, convergence]
    other_starts:
      - {S: 5, E: 20, I: 20, Q: 20, R: 20}
      - {S: 20, E: 0.001, I: 0.001}
