description: One axis gives curves
model: ../models/siqr_unreduced.yaml
parameters: {sigma: 0.4}
sweep:
  nu: {start: 0, stop: 0.6, num: 31}
simulation: {t_end: 500, dt: 2^-5, paths: 512}
