"""The two-sided rule of SciPy and R: twice the smaller of the two one-sided p-values."""

import math
from fractions import Fraction

from ..engines.law import Tail


def doubled(upper: Tail, lower: Tail | None = None) -> Tail:
    """Double the smaller of two tails, or one that is known to be the smaller."""
    tails = [upper] if lower is None else [upper, lower]
    tail = min(tails, key=lambda tail: tail.at_least)
    ends = min(tail.low for tail in tails), min(tail.high for tail in tails)
    above = min(2 * tail.above, 1.0)  # In this order a NaN stays one.
    return tail._replace(
        at_least=min(1.0, 2 * tail.at_least),
        above=above,
        at_most=1 - above,
        interval=tail.interval and (min(1.0, 2 * ends[0]), min(1.0, 2 * ends[1])),
        midp=None if tail.midp is None else 2 * min(tail.midp, 1 - tail.midp),
        fraction=None if tail.fraction is None else min(Fraction(1), 2 * tail.fraction),
        log10=None if tail.log10 is None else min(0.0, tail.log10 + math.log10(2)),
    )
