"""From equations to a `Program`, and from a program to a compiled kernel."""
