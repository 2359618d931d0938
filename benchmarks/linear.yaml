# Geometric Brownian motion with no supply; otherwise it tends to an inverse gamma law.
model:
  compartments: {X: 1}
  infected: [X]
  parameters: {supply: 1, decay: 1, sigma: 0.7}
  flows:
    - {to: X, rate: supply}
    - {from: X, rate: decay*X}
  noise:
    W: {X: sigma*X}
sweep:
  sigma: {start: 0.1, stop: 1, num: 16}
  decay: {start: 0.5, stop: 2, num: 16}
