"""Stepping paths: schemes write a program, and either engine runs it on shared noise."""
