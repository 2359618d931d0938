# The four-compartment system that the built-in siqr_igbm reduces to three. Once
# N + a1*Q + a2*R has settled at Lambda/mu, the two have the same paths.
description: SIQR with standard incidence and a random transmission rate, unreduced
source: Belmaati, Kiouach and El-Idrissi (2023), equations 1 and 7

compartments: {S: 1.5, I: 0.9, Q: 0.9, R: 0.9}
infected: [I]   # the quarantined infect nobody, so they need not be listed

parameters:
  Lambda: 0.6   # recruitment
  beta_mean: 0.85
  nu: {value: 0.2, min: 0, description: quarantine rate}
  r_I: 0.2      # recovery, outside and inside quarantine
  r_Q: 0.2
  mu: 0.1       # natural deaths
  mu_I: 0.3     # disease deaths, outside and inside quarantine
  mu_Q: 0.1
  theta: 0.7
  sigma: {value: 0.1, min: 0, description: noise intensity}

# A process is a parameter with its own SDE: d beta = theta (beta_mean - beta) dt + sigma beta dW.
processes:
  beta: {kind: igbm, mean: beta_mean, reversion: theta, sigma: sigma, initial: 0.9}

define:
  N: S + I + Q + R

flows:
  - {to: S, rate: Lambda}
  - {from: S, to: I, rate: beta*S*I/N}
  - {from: I, to: Q, rate: nu*I}
  - {from: I, to: R, rate: r_I*I}
  - {from: Q, to: R, rate: r_Q*Q}
  - {from: S, rate: mu*S}
  - {from: I, rate: (mu + mu_I)*I}
  - {from: Q, rate: (mu + mu_Q)*Q}
  - {from: R, rate: mu*R}

outputs:   # reported beside the compartments
  N: {value: N, description: total population}
