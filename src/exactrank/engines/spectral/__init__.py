"""The spectral engine: invert the characteristic function of the score sums where it matters.

Without a tilt, characteristic.py evaluates it, peaks.py finds where it is large, window.py chooses
the frequencies and bounds the rest, inversion.py sums the inverse over a region, and untilted.py
adds up the errors. The tilted_ modules make the error relative to the tail. law.py chooses among
them.
"""

from .law import Budget, plan

__all__ = ["Budget", "plan"]
