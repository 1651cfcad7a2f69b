"""The named tests, multiple comparisons and the result. Importing this fills the registry."""

from . import friedman, jonckheere, median_trend, oneway, sen, skillings_mack

__all__ = ["friedman", "jonckheere", "median_trend", "oneway", "sen", "skillings_mack"]
