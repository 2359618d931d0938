description: Isolation against noise in two towns joined by travel (made-up data)
model: ../models/two_towns.yaml
sweep:
  sigma: {start: 0, stop: 0.3, num: 4}
  q: {start: 0, stop: 0.4, num: 9}
simulation: {t_end: 730, dt: 1/4, paths: 128, scheme: splitting}
extinction: {threshold: 1}   # fewer than one person
