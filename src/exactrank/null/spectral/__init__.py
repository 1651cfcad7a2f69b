"""The spectral engine: invert the characteristic function of the score sums where it matters.

docs/methods.md derives the error range.
"""

from .law import plan

__all__ = ["plan"]
