"""Exact arithmetic on the values as they were written."""
