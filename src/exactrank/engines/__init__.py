"""The engines. Each plans and builds the law of a statistic, and knows no test by name."""
