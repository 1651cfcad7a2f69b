"""A study's table: each column by group, with its test."""
