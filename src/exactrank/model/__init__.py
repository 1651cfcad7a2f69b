"""Designs, scores and forms: plain data, no counting."""
