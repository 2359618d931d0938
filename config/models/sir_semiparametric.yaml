# A single outbreak: with no births every epidemic burns out, so p_extinct tends to 1 everywhere.
# The growth rate still says whether an outbreak takes off, and the final R how large it gets.
# With no births, the disease-free state is the start with I emptied.
description: Semi-parametric SIR, whose transmission is any function a of S
source: Gourieroux and Lu (2020), as given by Zhang and Jin (2024), equation 2

compartments: {S: 0.999, I: 0.001, R: 0}
infected: [I]

parameters:
  beta: {value: 0.6, min: 0, description: transmission rate}
  q: {value: 2, min: 0, description: power of S in transmission}
  theta: {value: 0, min: 0, max: 1, description: share of contacts prevented}
  gamma: {value: 0.2, min: 0, description: recovery rate}
  sigma: {value: 0, min: 0, description: noise intensity}   # the published model has none

# A study can try another shape: `define: {a: beta*S/(1 + S)}`.
define:
  a: beta*(1 - theta)*S^q

flows:
  - {from: S, to: I, rate: a*I}   # the printed equation for S lacks this flow's minus sign
  - {from: I, to: R, rate: gamma*I}

noise:
  W: {I: sigma*I}
