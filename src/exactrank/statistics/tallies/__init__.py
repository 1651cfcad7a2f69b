"""Statistics that count pairs of observations, and do not sum scores."""
