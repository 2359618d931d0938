description: SEIQR with saturated incidence and proportional noise
source: Saravanan and Monica (2025), doi:10.53391/mmnsa.1572436

compartments:
  S: {value: 0.25, description: susceptible}
  E: {value: 0.25, description: exposed}
  I: {value: 0.25, description: infectious}
  Q: {value: 0.25, description: quarantined}
  R: {value: 0.25, description: recovered}
infected: [E, I]

# The paper's example 1. It omits xi and delta: its printed R0_star implies xi = 0.65, and delta,
# which touches no threshold, is our choice.
parameters:
  Theta: {value: 2, min: 0, description: recruitment}
  mu: {value: 0.4, min: 0, description: natural death rate}
  beta: {value: 1.25, min: 0, description: transmission rate}
  k: {value: 0.5, min: 0, description: saturation of incidence}
  gamma: {value: 0.75, min: 0, description: rate of becoming infectious}
  eta: {value: 0.5, min: 0, description: quarantine rate}
  xi: {value: 0.65, min: 0, description: recovery rate of the infectious}
  delta: {value: 0.3, min: 0, description: recovery rate in quarantine}
  alpha1: {value: 0.01, min: 0, description: disease death rate of the infectious}
  alpha2: {value: 0.01, min: 0, description: disease death rate in quarantine}
  sigma_S: {value: 0.3, min: 0, description: noise intensity}
  sigma_E: {value: 0.3, min: 0, description: noise intensity}
  sigma_I: {value: 0.3, min: 0, description: noise intensity}
  sigma_Q: {value: 0.3, min: 0, description: noise intensity}
  sigma_R: {value: 0.3, min: 0, description: noise intensity}

define:
  h: I/(1 + k*I)
  D: xi + eta + alpha1 + mu

flows:
  - {to: S, rate: Theta}
  - {from: S, to: E, rate: beta*S*h}
  - {from: E, to: I, rate: gamma*E}
  - {from: I, to: Q, rate: eta*I}
  - {from: I, to: R, rate: xi*I}
  - {from: Q, to: R, rate: delta*Q}
  - {from: S, rate: mu*S}
  - {from: E, rate: mu*E}
  - {from: I, rate: (mu + alpha1)*I}
  - {from: Q, rate: (mu + alpha2)*Q}
  - {from: R, rate: mu*R}

noise:
  W_S: {S: sigma_S*S}
  W_E: {E: sigma_E*E}
  W_I: {I: sigma_I*I}
  W_Q: {Q: sigma_Q*Q}
  W_R: {R: sigma_R*R}

# diff(h, I) is 1 for the paper's incidence; it keeps the criteria in step with a replaced h.
criteria:
  R0_star:
    value: >-
      beta*diff(h, I)*Theta*gamma
      / ((mu + sigma_S^2/2)*(gamma + mu + sigma_E^2/2)*(D + sigma_I^2/2))
    condition: R0_star > 1
    claim: persistence
    source: Saravanan and Monica (2025), Theorem 3
  RS_star:
    value: >-
      2*gamma*beta*diff(h, I)*(gamma + mu)
      / min((D + sigma_I^2/2)*(gamma + mu)^2, gamma^2*sigma_E^2/2)
    condition: RS_star < 1 and mu > max(sigma_S, sigma_E, sigma_I, sigma_Q, sigma_R)^2/2
    claim: extinction
    source: Saravanan and Monica (2025), Theorem 4
    description: As printed. It lacks a factor for the size of S, and can be wrong when S is large.
