description: Quarantine against a random transmission rate, whose noise leaves the threshold at R0 = 1
model: siqr_igbm
sweep:
  sigma: {start: 0, stop: 1, num: 21}
  nu: {start: 0, stop: 0.6, num: 21}
# Growth near the threshold is slow, so the horizon is long. Splitting stays positive when beta spikes.
simulation: {t_end: 1000, dt: 2^-3, paths: 256, scheme: splitting}
