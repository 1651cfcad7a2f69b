"""Far tails, from populations of arrangements that climb to them."""
