description: SEIR with infectious incubation, home isolation and proportional noise
source: Zhang and Jin (2024), doi:10.3390/math12101580

compartments:
  S: {value: 100, description: susceptible}
  E: {value: 30, description: exposed}
  I: {value: 40, description: infectious}
  R: {value: 30, description: recovered}
infected: [E, I]

# The paper's example 1.
parameters:
  A: {value: 10, min: 0, description: recruitment}
  mu: {value: 0.25, min: 0, description: natural death rate}
  beta: {value: 0.002, min: 0, description: transmission rate}
  theta1: {value: 0, min: 0, max: 1, description: share isolated at home}
  q: {value: 1, min: 0, description: power of S in transmission}
  epsilon1: {value: 0.1, min: 0, description: relative infectivity of the exposed}
  epsilon2: {value: 0.3, min: 0, max: 1, description: share of the gamma flow that recovers}
  k: {value: 0.3, min: 0, description: rate of becoming infectious}
  p: {value: 0.2, min: 0, description: removal rate into R}
  gamma: {value: 0.2, min: 0, description: further removal rate}
  sigma_S: {value: 0.1, min: 0, description: noise intensity}
  sigma_E: {value: 0.8, min: 0, description: noise intensity}
  sigma_I: {value: 0.4, min: 0, description: noise intensity}
  sigma_R: {value: 0.1, min: 0, description: noise intensity}

define:
  a: beta*(1 - theta1)*S^q
  D: mu + p + gamma
  # The weights of Theorem 3. zeta2 is as its proof gives it, not as printed.
  spread: (2*mu + k)^2/(2*mu*(mu + k)) + 1
  zeta1: mu - spread*sigma_S^2
  zeta2: (mu + k)/4 - sigma_E^2/2
  zeta3: (mu + k)*D/(4*k^2)*(D/2 - sigma_I^2)
  zeta4: mu*(mu + k)*D^2*(mu - sigma_R^2)/(8*k^2*(p + epsilon2*gamma)^2)

flows:
  - {to: S, rate: A}
  - {from: S, to: E, rate: a*(I + epsilon1*E)}
  - {from: E, to: I, rate: k*E}
  - {from: I, to: R, rate: (p + epsilon2*gamma)*I}
  - {from: S, rate: mu*S}
  - {from: E, rate: mu*E}
  - {from: I, rate: (mu + (1 - epsilon2)*gamma)*I}
  - {from: R, rate: mu*R}

noise:
  W_S: {S: sigma_S*S}
  W_E: {E: sigma_E*E}
  W_I: {I: sigma_I*I}
  W_R: {R: sigma_R*R}

criteria:
  R1:
    value: 2*k*a*(k + mu)/min(k^2*sigma_E^2/2, (k + mu)^2*(D + sigma_I^2/2))
    condition: R1 < 1 and epsilon1 <= k/(mu + k)
    claim: extinction
    source: Zhang and Jin (2024), Theorem 2
    description: Takes a at the disease-free S as its bound M, as the paper's examples do.

bounds:
  mean_square:
    quantity: zeta1*(S - A/mu)^2 + zeta2*E^2 + zeta3*I^2 + zeta4*R^2
    statistic: time_average
    at_most: spread*sigma_S^2*(A/mu)^2/2
    condition: R0 <= 1 and min(zeta1, zeta2, zeta3, zeta4) > 0
    source: Zhang and Jin (2024), Theorem 3
    description: Weighted squared distance from the disease-free state.
