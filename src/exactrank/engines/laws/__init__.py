"""The forms in which engines hand over a law, each with its tails and critical values."""
