"""The split engine: meet in the middle, for any scores and any number of columns."""

from .law import plan

__all__ = ["plan"]
