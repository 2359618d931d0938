description: SEIQR with general incidence, vaccination and proportional noise
source: Boukanjime and Maama, Stochastic dynamics and probability analysis for a generalized epidemic model with environmental noise

compartments:
  S: {value: 0.25, description: susceptible}
  E: {value: 0.25, description: exposed}
  I: {value: 0.25, description: infectious}
  Q: {value: 0.25, description: quarantined}
  R: {value: 0.25, description: recovered}
infected: [E, I]

parameters:
  b: {value: 1, min: 0, description: recruitment}
  beta: {value: 0.1, min: 0, description: transmission rate}
  alpha: {value: 0.01, min: 0, description: saturation of incidence}
  mu: {value: 0.55, min: 0, description: natural death rate}
  eta: {value: 0.01, min: 0, description: vaccination rate}
  d1: {value: 0.1, min: 0, description: quarantine rate of the infectious}
  d2: {value: 0.03, min: 0, description: quarantine rate of the exposed}
  d3: {value: 0.01, min: 0, description: quarantine rate of the susceptible}
  lambda: {value: 0.1, min: 0, description: rate of becoming infectious}
  nu: {value: 0.01, min: 0, description: disease death rate}
  gamma: {value: 0.05, min: 0, description: recovery rate of the infectious}
  tau: {value: 0.05, min: 0, description: recovery rate in quarantine}
  sigma_S: {value: 0.25, min: 0, description: noise intensity}
  sigma_E: {value: 1, min: 0, description: noise intensity}
  sigma_I: {value: 1, min: 0, description: noise intensity}
  sigma_Q: {value: 0.25, min: 0, description: noise intensity}
  sigma_R: {value: 0.25, min: 0, description: noise intensity}

define:
  h: I/(1 + alpha*I)
  N: S + E + I + Q + R
  w: b + (2*mu + nu + sigma_S^2 + sigma_E^2 + sigma_I^2 + sigma_Q^2 + sigma_R^2)^2/(4*b)

flows:
  - {to: S, rate: b}
  - {from: S, to: E, rate: beta*S*h}
  - {from: E, to: I, rate: lambda*E}
  - {from: S, to: Q, rate: d3*S}
  - {from: E, to: Q, rate: d2*E}
  - {from: I, to: Q, rate: d1*I}
  - {from: S, to: R, rate: eta*S}
  - {from: I, to: R, rate: gamma*I}
  - {from: Q, to: R, rate: tau*Q}
  - {from: S, rate: mu*S}
  - {from: E, rate: mu*E}
  - {from: I, rate: (mu + nu)*I}
  - {from: Q, rate: mu*Q}
  - {from: R, rate: mu*R}

noise:
  W_S: {S: sigma_S*S}
  W_E: {E: sigma_E*E}
  W_I: {I: sigma_I*I}
  W_Q: {Q: sigma_Q*Q}
  W_R: {R: sigma_R*R}

criteria:
  decay_bound:
    value: beta*diff(h, I)*S - mu - min(sigma_E, sigma_I)^2/4
    condition: decay_bound < 0 and mu > max(sigma_S, sigma_E, sigma_I, sigma_Q, sigma_R)^2/2
    claim: extinction
    source: Boukanjime and Maama, Theorem 5.1
    description: With sigma_E as in the proof, where the theorem's statement has sigma_S.

bounds:
  boundedness:
    quantity: N + 1/N
    at_most: (N + 1/N)*exp(-mu*t) + w/mu
    source: Boukanjime and Maama, Theorem 4.1
    description: The total population neither explodes nor vanishes.
