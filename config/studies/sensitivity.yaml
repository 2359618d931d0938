description: Which uncertain parameters decide whether the disease dies out
model: seiqr_saturated
sensitivity:
  ranges:
    beta: [1, 2]
    eta: [0, 4]
    gamma: {low: 0.25, high: 2, scale: log}
    noise: {low: 0, high: 1.5, sets: [sigma_E, sigma_I]}
  samples: 1024
  outputs: [growth_rate, R0, p_extinct, time_average.I]
simulation: {t_end: 200, dt: 2^-3, paths: 64, scheme: splitting}
