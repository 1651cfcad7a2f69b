"""The compiled loops. Each is named as its driver in `exactrank.engines` is."""
