"""The null distribution object, the planner, and one driver for each engine."""
