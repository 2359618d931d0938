"""Result files: their names, variables, provenance, and safe reading and writing."""
