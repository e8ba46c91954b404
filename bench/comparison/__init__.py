"""Runs and times the sides of the comparisons. It needs nothing but Python's standard library."""
