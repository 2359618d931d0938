description: Quarantine of the infectious against noise on the infected, with general incidence
model: seiqr_general
parameters: {beta: 2.5, lambda: 0.6}   # the paper's own values die out with no quarantine at all
sweep:
  noise: {sets: [sigma_E, sigma_I], start: 0, stop: 2, num: 21}
  d1: {start: 0, stop: 2.5, num: 21}
simulation: {t_end: 200, dt: 2^-4, paths: 512, scheme: splitting}
