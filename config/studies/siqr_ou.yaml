description: Quarantine against a transmission rate that noise can make negative
model: siqr_ou
sweep:
  sigma: {start: 0, stop: 1, num: 21}
  nu: {start: 0, stop: 0.6, num: 21}
simulation: {t_end: 1000, dt: 2^-3, paths: 256, scheme: splitting}
