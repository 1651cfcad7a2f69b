"""Experiments with several factors, as one table of effects."""
