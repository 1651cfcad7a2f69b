"""The named tests. Each file builds a model from observations, and registers it."""
