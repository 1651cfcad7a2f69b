"""Statistics that read how many of each run of ties, or of each category, go to each group."""
