description: Three axes give panels, and an axis may set a starting value
model: ../models/sir_semiparametric.yaml
sweep:
  sigma: {start: 0, stop: 0.8, num: 9}
  susceptible: {sets: [S], values: [0.7, 0.85, 0.999]}
  theta: {start: 0, stop: 0.8, num: 9}
simulation: {t_end: 100, dt: 2^-6, paths: 256}
