description: Isolation at home against noise on the infected
model: seir_semiparametric
parameters: {beta: 0.06}   # R0 = 2.45; the paper's own values die out with no isolation at all
sweep:
  noise: {sets: [sigma_E, sigma_I], start: 0, stop: 2, num: 21}
  theta1: {start: 0, stop: 1, num: 21}
simulation: {t_end: 200, dt: 2^-4, paths: 512, scheme: splitting}
