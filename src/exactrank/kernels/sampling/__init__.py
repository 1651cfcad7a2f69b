"""Random arrangements."""
