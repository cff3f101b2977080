"""Indices, bounds and the tables of a result."""
