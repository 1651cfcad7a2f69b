"""Estimates, confidence intervals and effect sizes."""
