"""The result of a test, and its report."""
