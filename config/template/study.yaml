# A study: which model, over which values, and how carefully. Only `model` is required.
description: Isolation of the infectious against environmental noise
model: model.yaml   # or a built-in name; `epicore models` lists them
parameters: {beta: 0.6}   # over the model's defaults

# The boundary is found along the last axis.
sweep:
  noise: {sets: [sigma], start: 0, stop: 0.9, num: 13}
  q: {start: 0, stop: 0.6, num: 13}

# `splitting` suits noise proportional to each compartment; `milstein`, at a shorter step, any noise.
simulation: {t_end: 600, dt: 1/4, paths: 256, seed: 1, scheme: splitting}
extinction: {threshold: 1e-6}   # a path is extinct when its infected total is below this
