"""Hash tables of partial sums, and estimates of their sizes."""
