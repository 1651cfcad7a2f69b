"""One test on each of many features."""
