description: Reduced SIQR whose transmission rate is an inhomogeneous geometric Brownian motion
source: Belmaati, Kiouach and El-Idrissi (2023), doi:10.28919/cmbn/8195

compartments:
  I: {value: 0.9, description: infectious}
  Q: {value: 0.9, description: quarantined}
  R: {value: 0.9, description: recovered}
infected: [I]

# The paper's persistent case.
parameters:
  Lambda: {value: 0.6, min: 0, description: recruitment}
  beta_mean: {value: 0.85, min: 0, description: mean transmission rate}
  nu: {value: 0.2, min: 0, description: quarantine rate}
  r_I: {value: 0.2, min: 0, description: recovery rate of the infectious}
  r_Q: {value: 0.2, min: 0, description: recovery rate in quarantine}
  mu: {value: 0.1, min: 0, description: natural death rate}
  mu_I: {value: 0.3, min: 0, description: disease death rate of the infectious}
  mu_Q: {value: 0.1, min: 0, description: disease death rate in quarantine}
  theta: {value: 0.7, min: 0, description: reversion rate of transmission}
  sigma: {value: 0.1, min: 0, description: noise intensity}

processes:
  beta: {kind: igbm, mean: beta_mean, reversion: theta, sigma: sigma, initial: 0.9, description: transmission rate}

# N + a1*Q + a2*R tends to K whatever the infection does, which removes the equation for S.
define:
  K: Lambda/mu
  c: nu*r_Q + r_I*(r_Q + mu_Q)
  a1: (r_Q*mu_I - r_I*mu_Q)/c
  a2: (nu*mu_Q + mu_I*(r_Q + mu_Q))/c
  N: K - a1*Q - a2*R
  S: N - I - Q - R
  h: I/N
  D: mu + r_I + nu + mu_I
  n: 2*theta/sigma^2
  # E|beta - beta_mean|/2 under beta's stationary law. Stirling's form takes over as sigma tends to 0.
  half_deviation: beta_mean*where(n < 1e6, exp(n*log(n) - n - lgamma(n + 1)), 1/sqrt(2*pi*n))

flows:
  - {to: I, rate: beta*S*h}
  - {from: I, to: Q, rate: nu*I}
  - {from: I, to: R, rate: r_I*I}
  - {from: Q, to: R, rate: r_Q*Q}
  - {from: I, rate: (mu + mu_I)*I}
  - {from: Q, rate: (mu + mu_Q)*Q}
  - {from: R, rate: mu*R}

outputs:
  S: {value: S, description: susceptible}

criteria:
  R0_diamond:
    value: beta_mean/(D + half_deviation)
    condition: R0_diamond > 1
    claim: persistence
    source: Belmaati, Kiouach and El-Idrissi (2023), Theorem 3.1
  R0_extinction:
    value: R0
    condition: R0_extinction < 1
    claim: extinction
    source: Belmaati, Kiouach and El-Idrissi (2023), Theorem 4.1
