"""The spectral engine: invert the characteristic function of the score sums where it matters.

characteristic.py evaluates it, peaks.py finds where it is large, window.py chooses the frequencies
and bounds the rest, inversion.py sums the inverse over a region, and law.py adds up the errors.
"""

from .law import plan

__all__ = ["plan"]
