"""Figures fit for a paper. `catalog` lists them without importing matplotlib."""
