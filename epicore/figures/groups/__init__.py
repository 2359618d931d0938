"""Figures over the levels of a model's strata."""
