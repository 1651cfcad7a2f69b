"""Order statistics of all sums a[i] + b[j], without listing them.

Idea. With b ascending, the sums below any value fill the start of each row, and a binary search in
all rows at once finds where. Two pivots from a sample bracket the rank that is wanted, so
a few rounds leave few enough sums to list. Monahan (1984) has the like for Walsh's averages.

Invariants. Row i's candidates are the columns from left[i] up to right[i]. The sample only picks
pivots, so the answer does not depend on it.

Rounding. That of a sum is monotone, so the k-th rounded sum is the k-th sum, rounded.
"""

from typing import Any, NamedTuple

import numpy as np

MOST_LISTED, N_SAMPLED = 400_000, 200_000


class Sums(NamedTuple):
    a: np.ndarray
    b: np.ndarray  # ascending
    first: np.ndarray  # the first column that counts in each row

    @classmethod
    def differences(cls, x: np.ndarray, y: np.ndarray) -> "Sums":
        return cls(np.sort(x), np.sort(-y), np.zeros(len(x), np.int64))

    @classmethod
    def walsh(cls, d: np.ndarray) -> "Sums":
        """Return twice the averages of all pairs, each value with itself too."""
        return cls(d := np.sort(d), d, np.arange(len(d)))

    @property
    def n(self) -> int:
        return int((len(self.b) - self.first).sum())

    def _edges(
        self, left: np.ndarray, right: np.ndarray, pivot: Any, passes: np.ufunc
    ) -> np.ndarray:
        """Return the first column of each row whose sum fails `passes(sum, pivot)`."""
        while (is_open := left < right).any():
            middle = (left + right) // 2
            below = is_open & passes(self.a + self.b.take(middle, mode="clip"), pivot)
            left, right = np.where(below, middle + 1, left), np.where(below, right, middle)
        return left

    def select(self, k: int) -> Any:
        """Return the one with k others before it."""
        left, right = self.first, np.full(len(self.a), len(self.b))
        rng = np.random.default_rng(0)
        while True:
            ends = np.cumsum(right - left)
            is_last = (total := int(ends[-1])) <= MOST_LISTED
            places = np.arange(total) if is_last else np.sort(rng.integers(total, size=N_SAMPLED))
            rows = ends.searchsorted(places, "right")
            sums = self.a[rows] + self.b[right[rows] - (ends[rows] - places)]
            if is_last:
                return np.partition(sums, k)[k]
            # Three standard deviations of a binomial count, at most, on each side.
            ranks = k / total * N_SAMPLED + np.array([-1.5, 1.5]) * N_SAMPLED**0.5
            for pivot in np.sort(sums)[np.clip(ranks, 0, N_SAMPLED - 1).astype(int)]:
                below = self._edges(left, right, pivot, np.less)
                if k < (below - left).sum():
                    right = below
                    break
                through = self._edges(below, right, pivot, np.less_equal)
                if (k := k - int((through - left).sum())) < 0:
                    return pivot
                left = through
