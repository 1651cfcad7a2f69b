"""A whole-number combination of three groups' sums, as one factor of a tilted total.

One comparison among many groups is such a total, as the groups that it leaves out count as one. Its
transform is that of the first two sums along a line, so the bounds of tilted_factors.py hold.
"""

import numpy as np

from ...system.runtime import Runtime
from .characteristic import Values
from .tilted_factors import Dealt

Pairs = dict[tuple[int, int], np.ndarray]


class Contrast:
    """The `coefficients` descend to 0. It has the members of `Dealt` that a line needs."""

    def __init__(self, dealt: Dealt, coefficients: np.ndarray):
        self.dealt, self.coefficients, self.n = dealt, coefficients, dealt.n
        self.direction = direction = coefficients[:2].astype(float)
        self.shortfalls = np.array([direction @ dealt.shortfalls])
        self.covariance = np.array([[direction @ dealt.covariance @ direction]])
        self.pairs, self.seconds, self.log_scale = dealt.pairs, dealt.seconds, dealt.log_scale

    def log_mgf(self, rates: np.ndarray) -> np.ndarray:
        return self.dealt.log_mgf(rates, self.direction)

    def log_bounds(self, pairs: Pairs, period: int) -> np.ndarray:
        """Return the bound at each frequency of the first half of the period."""
        total = np.zeros(period // 2 + 1)
        for (j, h), transform in pairs.items():
            at = np.arange(len(total)) * int(self.coefficients[j] - self.coefficients[h]) % period
            total += self.dealt.log_bound(transform)[np.minimum(at, period - at)]
        return total

    def transform(self, frequencies: np.ndarray, period: int, pairs: Pairs, run: Runtime) -> Values:
        return self.dealt.transform(
            frequencies * self.coefficients[:2] % period, period, pairs, run
        )
