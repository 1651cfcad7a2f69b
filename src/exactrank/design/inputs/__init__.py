"""Python's containers as parallel columns, which `assembly.py` then validates."""
