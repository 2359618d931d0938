description: Quarantine from day 100 against a seasonal disease
model: ../models/seasonal_intervention.yaml
sweep:
  sigma: {start: 0, stop: 0.6, num: 13}
  q: {start: 0, stop: 0.4, num: 13}
simulation: {t_end: 4*365, dt: 1/4, paths: 256, scheme: splitting}
