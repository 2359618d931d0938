# Rates may use the time t. R0 and the growth rate are then for whole years, once quarantine has
# started; R_start is for day 0.
description: SIQRS with seasonal transmission and quarantine that starts on a given day

compartments: {S: 1 - I, I: 0.01, Q: 0, R: 0}
infected: [I]

parameters:
  beta_mean: {value: 0.4, min: 0, description: mean transmission rate, unit: per day}
  amplitude: {value: 0.2, min: 0, max: 1, description: strength of the season}
  gamma: {value: 1/7, min: 0, description: recovery rate, unit: per day}
  omega: {value: 1/60, min: 0, description: loss of immunity, unit: per day}
  mu: {value: 1/365, min: 0, description: turnover of the population, unit: per day}
  q: {value: 0.2, min: 0, description: quarantine rate, unit: per day}
  start_day: {value: 100, description: first day of quarantine}
  sigma: {value: 0.1, min: 0, description: noise intensity}

define:
  beta: beta_mean*(1 + amplitude*cos(2*pi*t/365))
  quarantine: q*(t >= start_day)   # a comparison is 1 when true and 0 when false

flows:
  - {to: S, rate: mu}
  - {from: S, to: I, rate: beta*S*I}
  - {from: I, to: Q, rate: quarantine*I}
  - {from: I, to: R, rate: gamma*I}
  - {from: Q, to: R, rate: gamma*Q}
  - {from: R, to: S, rate: omega*R}
  - {from: S, rate: mu*S}
  - {from: I, rate: mu*I}
  - {from: Q, rate: mu*Q}
  - {from: R, rate: mu*R}

noise:
  W: {I: sigma*I}
