sweep:
  noise:
    sets: [sigma]
    values: [0.0, 0.4]
    scale: linear
  nu:
    values: [0.1, 0.4]
    scale: linear
simulation: {t_end: 8.0, dt: 0.0625, paths: 70, seed: 1, scheme: milstein, engine: auto, noise: shared, on_invalid: stop, step_check: true}
extinction: {threshold: 0.2}
growth: {paths: 128}
record:
  trajectories: 2
  quantiles: []
  times: 5
figures:
  title: ''
  labels: {}
  dpi: 200
model:
  name: siqr_igbm
  description: Reduced SIQR whose transmission rate is an inhomogeneous geometric Brownian motion
  source: Belmaati, Kiouach and El-Idrissi (2023), doi:10.28919/cmbn/8195
  compartments:
    I: {description: infectious, value: '0.9'}
    Q: {description: quarantined, value: '0.9'}
    R: {description: recovered, value: '0.9'}
  infected: [I]
  parameters:
    Lambda: {description: recruitment, value: 0.6, min: 0.0}
    beta_mean: {description: mean transmission rate, value: 0.85, min: 0.0}
    nu: {description: quarantine rate, value: 0.2, min: 0.0}
    r_I: {description: recovery rate of the infectious, value: 0.2, min: 0.0}
    r_Q: {description: recovery rate in quarantine, value: 0.2, min: 0.0}
    mu: {description: natural death rate, value: 0.1, min: 0.0}
    mu_I: {description: disease death rate of the infectious, value: 0.3, min: 0.0}
    mu_Q: {description: disease death rate in quarantine, value: 0.1, min: 0.0}
    theta: {description: reversion rate of transmission, value: 0.7, min: 0.0}
    sigma: {description: noise intensity, value: 0.1, min: 0.0}
  define: {K: Lambda/mu, c: nu*r_Q + r_I*(r_Q + mu_Q), a1: (r_Q*mu_I - r_I*mu_Q)/c, a2: (nu*mu_Q + mu_I*(r_Q + mu_Q))/c, N: K - a1*Q - a2*R, S: N - I - Q - R, h: I/N, D: mu + r_I + nu + mu_I, n: 2*theta/sigma^2, half_deviation: 'beta_mean*where(n < 1e6, exp(n*log(n) - n - lgamma(n + 1)), 1/sqrt(2*pi*n))'}
  processes:
    beta: {description: transmission rate, kind: igbm, mean: beta_mean, reversion: theta, sigma: sigma, initial: '0.9'}
  flows:
  - {to: I, rate: beta*S*h}
  - {from: I, to: Q, rate: nu*I}
  - {from: I, to: R, rate: r_I*I}
  - {from: Q, to: R, rate: r_Q*Q}
  - {from: I, rate: (mu + mu_I)*I}
  - {from: Q, rate: (mu + mu_Q)*Q}
  - {from: R, rate: mu*R}
  outputs:
    S: {description: susceptible, value: S}
  criteria:
    R0_diamond: {value: beta_mean/(D + half_deviation), condition: R0_diamond > 1, claim: persistence, source: 'Belmaati, Kiouach and El-Idrissi (2023), Theorem 3.1'}
    R0_extinction: {value: R0, condition: R0_extinction < 1, claim: extinction, source: 'Belmaati, Kiouach and El-Idrissi (2023), Theorem 4.1'}
