"""Reading files as people write them: text, YAML, tables, numbers and expressions."""
