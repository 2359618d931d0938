# One Brownian motion shakes the transmission rate, so it moves people between two compartments
# and the total stays N. The growth rate is beta*N - mu - gamma - sigma^2*N^2/2.
description: SIS with noise on transmission and a fixed total

compartments:
  S: {value: N - I, description: susceptible}   # a start may use parameters and other starts
  I: {value: 10, description: infectious}
infected: [I]

parameters:
  N: {value: 100, min: 0, description: population}
  beta: {value: 0.01, min: 0, description: transmission rate}
  mu: {value: 0.1, min: 0, description: birth and death rate}
  gamma: {value: 0.4, min: 0, description: rate of treatment and recovery}
  sigma: {value: 0.005, min: 0, description: noise on transmission}

flows:
  - {to: S, rate: mu*N}
  - {from: S, to: I, rate: beta*S*I}
  - {from: I, to: S, rate: gamma*I}
  - {from: S, rate: mu*S}
  - {from: I, rate: mu*I}

noise:
  W: {S: -sigma*S*I, I: sigma*S*I}

# A criterion is optional. Its condition may use its own name, and R0.
criteria:
  R0_noisy:
    value: R0 - sigma^2*N^2/(2*(mu + gamma))
    condition: R0_noisy > 1
    claim: persistence
