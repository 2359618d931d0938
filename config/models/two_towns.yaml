# All data here are made up. Compartments are head counts, and time is in days.
description: SEIRS in two towns, with travel and an Erlang latent period (made-up data)

strata:
  town: [city, market]

compartments:
  S: {over: town, value: people - I, description: susceptible, unit: people}
  E: {over: town, value: 0, description: exposed, unit: people}
  I: {over: town, value: {city: 20, market: 0}, description: infectious, unit: people}
  R: {over: town, value: 0, description: immune, unit: people}
infected: [E, I]

parameters:
  people: {over: town, value: {city: 200000, market: 50000}, description: population, unit: people}
  # From the row's town to the column's. 1,000 go each way a day, so both towns keep their size.
  M: {over: [town, town], value: [[0, 0.005], [0.02, 0]], description: travel, unit: per day}
  beta: {over: town, value: [0.45, 0.3], description: transmission rate, unit: per day}
  kappa: {value: 1/4, min: 0, description: onset of infectiousness, unit: per day}
  gamma: {value: 1/5, min: 0, description: recovery rate, unit: per day}
  omega: {value: 1/90, min: 0, description: loss of immunity, unit: per day}
  q: {over: town, value: 0, min: 0, description: isolation rate, unit: per day}
  sigma: {value: 0, min: 0, description: noise intensity}

define:
  N: S + E + I + R

flows:
  - {from: S, to: E, rate: beta*S*I/N}
  - {from: E, to: I, rate: kappa*E, stages: 3}   # an Erlang wait with the mean 1/kappa
  - {from: I, to: R, rate: (gamma + q)*I}
  - {from: R, to: S, rate: omega*R}
  # The infectious stay at home.
  - {from: S, to: S, along: town, by: M, rate: S}
  - {from: E, to: E, along: town, by: M, rate: E}
  - {from: R, to: R, along: town, by: M, rate: R}

noise:
  W per town: {I: sigma*I}   # each town has its own good and bad days
