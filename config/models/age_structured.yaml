# All data here and in the two CSV files are made up. Compartments are head counts, and time is in
# days from the first day of the school year. docs/tutorial_ages.md goes through this model.
description: SEIQR by age, with a contact matrix and school terms (made-up data)

strata:
  age: {file: age_structured_population.csv}

compartments:
  S: {over: age, value: N - I, description: susceptible, unit: people}
  E: {over: age, value: 0, description: exposed, unit: people}
  I: {over: age, value: 10, description: infectious, unit: people}
  Q: {over: age, value: 0, description: quarantined, unit: people}
  R: {over: age, value: 0, description: recovered, unit: people}
infected: [E, I]

parameters:
  N: {over: age, file: age_structured_population.csv, description: population, unit: people}
  C:
    over: [age, age]
    file: age_structured_contacts.csv
    description: contacts outside school
    unit: per day
  school: {over: age, value: [0, 8, 0, 0], description: contacts at school, unit: per day}
  p: {value: 0.04, min: 0, max: 1, description: chance of infection at a contact}
  kappa: {value: 1/3, min: 0, description: onset of infectiousness, unit: per day}
  gamma: {value: 1/5, min: 0, description: recovery rate, unit: per day}
  q: {over: age, value: 0, min: 0, description: quarantine rate, unit: per day}
  sigma: {value: 0, min: 0, description: noise intensity}

series:
  term:   # 1 in term and 0 in the holidays
    times: [0, 105, 119, 203, 217, 308]
    values: [1, 0, 1, 0, 1, 0]
    between: step
    after: repeat
    period: 364

define:
  force: p*(C @ (I/N) + term*school*I/N)   # pupils meet only pupils at school

flows:
  - {from: S, to: E, rate: force*S}
  - {from: E, to: I, rate: kappa*E}
  - {from: I, to: Q, rate: q*I}
  - {from: I, to: R, rate: gamma*I}
  - {from: Q, to: R, rate: gamma*Q}

noise:
  W: {E: sigma*E, I: sigma*I}   # good and bad days, the same for every age
