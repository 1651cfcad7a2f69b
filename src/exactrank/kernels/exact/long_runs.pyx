"""One tail of a subset's sum, where a few long runs of equal scores hold most observations.

Every observation is taken into the subset independently, and only subsets of the right size count.
The counts of the long runs are listed, and the other observations come from a table of their sums.

Slow equivalent: ``mean(sum(subset) >= threshold for subset in combinations(scores, size))``.
Preconditions: each row of `chances` adds up to 1 at most, and so do the rows' `masses`.
"""

from libc.stdint cimport int64_t

import numpy as np

from ..support.interrupts cimport pulse


def binomial(int64_t n, double share, int64_t most):
    """The chances of 0 to `most` successes. Each is a product of ratios from the mode outwards."""
    cdef int64_t i, mode = min(n, <int64_t>((n + 1) * share))
    cdef double odds = share / (1 - share), total = 1
    cdef double[::1] chances = np.zeros(max(n, most) + 1)
    chances[mode] = 1
    for i in range(mode, n):
        chances[i + 1] = chances[i] * odds * (n - i) / (i + 1)
        total += chances[i + 1]
        if chances[i + 1] < 1e-305:
            break
    for i in range(mode, 0, -1):
        chances[i - 1] = chances[i] / odds * i / (n - i + 1)
        total += chances[i - 1]
        if chances[i - 1] < 1e-305:
            break
    return chances.base[: most + 1] / total


def upper_tails(const double[::1] cells, const int64_t[::1] starts, int64_t n_scores,
                int64_t n_rows, bint is_negated):
    """From the rows of subset_sums.pyx: for each size, the share of subsets from each sum on.

    Returns those rows end to end, each with a closing 0, and where each starts. A subset of over
    half of the scores is read from its complement's row, backwards.
    """
    cdef int64_t c, x, row, width
    cdef int64_t[::1] firsts = np.zeros(n_rows + 1, np.int64)
    for c in range(n_rows):
        row = min(c, n_scores - c)
        firsts[c + 1] = firsts[c] + starts[row + 1] - starts[row] + 1
    cdef double[::1] tails = np.empty(firsts[n_rows])
    cdef double total
    with nogil:
        for c in range(n_rows):
            row = min(c, n_scores - c)
            width, total = starts[row + 1] - starts[row], 0
            tails[firsts[c] + width] = 0
            for x in range(width - 1, -1, -1):
                total += cells[starts[row] + (width - 1 - x if (row != c) != is_negated else x)]
                tails[firsts[c] + x] = total
            total = 1 / total
            for x in range(width):
                tails[firsts[c] + x] *= total
    return tails.base, firsts.base


cdef class Listing:
    """`lows` and `highs` are the least and greatest sums of each size of the table's subsets."""

    cdef const double[:, ::1] chances
    cdef const double[::1] masses, tails
    cdef const int64_t[::1] scores, lows, highs, firsts
    cdef int64_t unit, owed
    cdef double least
    cdef object check
    cdef readonly double at_least, above, dropped

    def __init__(self, chances, scores, masses, lows, highs, tails, firsts, unit, least, check):
        self.chances, self.scores, self.masses = chances, scores, masses
        self.lows, self.highs, self.tails, self.firsts = lows, highs, tails, firsts
        self.unit, self.least, self.check = unit, least, check

    def add(self, int64_t size, int64_t threshold):
        with nogil:
            self.descend(self.scores.shape[0] - 1, size, threshold, 1)

    cdef int descend(self, int64_t run, int64_t left, int64_t need, double mass) except -1 nogil:
        """The first run takes what the table leaves. A branch of too little mass is dropped."""
        cdef int64_t c, rest, at
        cdef double weight, at_least = 0, above = 0
        if run:
            for c in range(left + 1):
                weight = mass * self.chances[run, c]
                if weight < self.least:
                    self.dropped += weight
                else:
                    self.descend(run - 1, left - c, need - c * self.scores[run], weight)
            return 0
        for c in range(min(left + 1, self.masses.shape[0])):
            weight = self.masses[c] * self.chances[0, left - c]
            rest = need - (left - c) * self.scores[0]
            if rest < self.lows[c]:
                at_least, above = at_least + weight, above + weight
            elif rest > self.highs[c]:
                continue
            elif c + 1 < self.firsts.shape[0]:
                rest -= self.lows[c]
                at = self.firsts[c] + rest // self.unit
                at_least += weight * self.tails[at + (rest % self.unit > 0)]
                above += weight * self.tails[at + 1]
            else:
                self.dropped += mass * weight
        self.at_least += mass * at_least
        self.above += mass * above
        return pulse(&self.owed, 3 * self.masses.shape[0], self.check)
