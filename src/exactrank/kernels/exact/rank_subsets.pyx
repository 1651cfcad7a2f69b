"""Counts of the subsets of 0..n-1 by their size and sum, in whole numbers of any length.

Row c has the coefficients of a Gaussian binomial (Mann and Whitney 1947). It is row c - 1 times
(1 - q**(n - c + 1)) / (1 - q**c), which takes one pass. Floats would cancel in it, so a count is
kept exactly, in limbs, and rounds only as it is written out. A row is a palindrome.

Slow equivalent: ``Counter(map(sum, combinations(range(n), c)))``.
"""

from libc.math cimport ldexp, log2
from libc.stdint cimport int64_t
from libc.string cimport memcpy

import numpy as np

from ..support.interrupts cimport pulse


cdef enum:
    BITS = 60  # Three limbs and a carry then fit a signed word.

LIMB_BITS = BITS


def rank_subsets(int64_t n, const int64_t[::1] starts, double[::1] cells, check):
    """Fills the rows of subset_sums.pyx, each on a scale of its own. No size is over n / 2.
    Out: `cells`."""
    cdef int64_t most = starts.shape[0] - 2, c, x, limb, width, n_limbs, carry, owed = 0
    cdef double bits = 1, value, step = ldexp(1, -BITS)
    for c in range(1, most + 1):
        bits += log2((n - c + 1.0) / c)
    cdef int64_t room = <int64_t>(bits / BITS) + 1, mask = (<int64_t>1 << BITS) - 1
    # Each of the two rows has n + 1 zeros before it.
    cdef int64_t[:, :, ::1] rows = np.zeros((2, n + 2 + most * (n - most) // 2, room), np.int64)
    cdef int64_t *old = &rows[0, n + 1, 0]
    cdef int64_t *new = &rows[1, n + 1, 0]
    cdef int64_t at
    with nogil:
        old[0], cells[0], bits = 1, 1, 1
        for c in range(1, most + 1):
            bits += log2((n - c + 1.0) / c)
            width, n_limbs = c * (n - c), <int64_t>(bits / BITS) + 1
            for x in range(width // 2 + 1):
                carry, value, at = 0, 0, x * room
                for limb in range(at, at + n_limbs):
                    carry += old[limb] - old[limb - (n - c + 1) * room] + new[limb - c * room]
                    new[limb], carry = carry & mask, carry >> BITS
                    value = value * step + new[limb]
                cells[starts[c] + x] = cells[starts[c] + width - x] = value
            if c < most:  # The next row reads a little past the middle of this one.
                for x in range(width // 2 + 1, min(width, (c + 1) * (n - c - 1) // 2) + 1):
                    memcpy(new + x * room, new + (width - x) * room, room * sizeof(int64_t))
            old, new = new, old
            pulse(&owed, width * n_limbs, check)
