"""Null distributions: the object that users hold, the methods behind it, and their engines."""
