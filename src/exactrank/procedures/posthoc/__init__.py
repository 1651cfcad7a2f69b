"""Multiple comparisons after a test."""
