"""A study: its file (`schema`, `load`), its points (`design`) and their cost."""
