# Zhang and Jin (2024), example 1, figures 1 and 2. The model's defaults are this example.
description: Zhang and Jin, example 1, for Theorem 2
model: seir_semiparametric
simulation: {t_end: 100, dt: 0.005, paths: 1024}
details:
  example:
    figures: [paths]
