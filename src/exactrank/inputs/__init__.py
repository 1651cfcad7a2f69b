"""Python's containers as `Observations`. Each layout is a small reader in layouts.py."""
