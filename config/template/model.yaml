description: SEIQR in shares of the population, with waning immunity

compartments:   # with their starting values
  S: 1 - E - I
  E: 0.01
  I: 0.01
  Q: 0
  R: 0
infected: [E, I]

parameters:   # `name: value`, or the long form for better labels
  beta: {value: 0.5, description: transmission rate, unit: per day}
  kappa: 1/3    # becoming infectious
  gamma: 1/7    # recovery
  omega: 1/90   # loss of immunity
  mu: 1/200     # turnover of the population
  q: {value: 0.1, description: quarantine rate, unit: per day}
  sigma: {value: 0.2, description: noise intensity}

flows:   # a rate is the whole flow, not per head
  - {to: S, rate: mu}
  - {from: S, to: E, rate: beta*S*I}
  - {from: E, to: I, rate: kappa*E}
  - {from: I, to: Q, rate: q*I}
  - {from: I, to: R, rate: gamma*I}
  - {from: Q, to: R, rate: gamma*Q}
  - {from: R, to: S, rate: omega*R}
  - {from: S, rate: mu*S}
  - {from: E, rate: mu*E}
  - {from: I, rate: mu*I}
  - {from: Q, rate: mu*Q}
  - {from: R, rate: mu*R}

noise:   # each Brownian motion, and its coefficient in each compartment it drives
  W_E: {E: sigma*E}
  W_I: {I: sigma*I}
