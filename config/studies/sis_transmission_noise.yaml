description: Treatment against noise on transmission
model: ../models/sis_transmission_noise.yaml
sweep:
  sigma: {start: 0, stop: 0.012, num: 13}
  gamma: {start: 0.1, stop: 1.2, num: 12}
simulation: {t_end: 200, dt: 2^-6, paths: 256}
