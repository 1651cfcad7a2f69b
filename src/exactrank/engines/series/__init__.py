"""A quadratic statistic's tail from its exact moments."""
