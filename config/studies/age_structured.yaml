description: Quarantine against noise in four age groups (made-up data)
model: ../models/age_structured.yaml
sweep:
  sigma: {start: 0, stop: 0.3, num: 4}
  q: {start: 0, stop: 0.5, num: 11}
simulation: {t_end: 364, dt: 1/4, paths: 128, scheme: splitting}
extinction: {threshold: 1}   # fewer than one person
