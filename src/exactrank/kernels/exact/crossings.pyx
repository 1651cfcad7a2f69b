"""The chance that a walk through all items, in random order, leaves a band.

Each state holds the chance that the walk has left the band, given that it passes through the state
. That is a weighted mean of its predecessors', so a small tail keeps its digits.

Slow equivalent: the share of all orders whose partial sums leave the band at a checkpoint.
Preconditions: the checkpoints ascend to the number of items.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

from ..support.interrupts cimport pulse


def of_two_kinds(int64_t m, int64_t n, const int64_t[::1] ends, const int64_t[::1] fewest,
                 const int64_t[::1] most, check):
    """At each of the `ends`, the walk may have taken from `fewest` to `most` of the first m."""
    cdef double[:, ::1] room = np.ones((2, m + 3))
    cdef double *old = &room[0, 1]
    cdef double *new = &room[1, 1]
    cdef int64_t step, at = 0, first = 0, last = 0, reach, middle, owed = 0
    cdef int32_t i
    cdef double inverse, taken, share = <double>m / (m + n)
    old[0] = 0
    with nogil:
        for step in range(1, m + n + 1):
            old[first - 1] = old[last + 1] = 1
            # By Bernstein's inequality, a walk strays farther with a chance below 1e-325.
            middle = <int64_t>(step * share)
            reach = 500 + <int64_t>(39 * sqrt(min(step, m + n - step) * share * (1 - share)))
            first = max(first, step - n, fewest[at] - (ends[at] - step), middle - reach)
            last = min(last + 1, m, most[at], middle + reach)
            if first > last:
                break
            inverse, taken = 1.0 / step, step
            for i in range(<int32_t>first, <int32_t>last + 1):
                new[i] = (i * old[i - 1] + (taken - i) * old[i]) * inverse
            old, new, at = new, old, at + (step == ends[at])
            pulse(&owed, last - first + 10, check)
    return 1.0 if first > last else min(1.0, old[m])


def of_any_kinds(const int64_t[::1] counts, const int64_t[::1] scores, const uint8_t[::1] is_end,
                 int64_t low, int64_t high, check):
    """The walk adds the items' scores, and leaves the band at or past `low` or `high`."""
    cdef int64_t k = counts.shape[0], state, kind, step = 0, height = 0, owed = 0
    cdef int64_t[::1] strides = np.cumprod(np.append(1, np.add(counts, 1)))
    cdef int64_t[::1] taken = np.zeros(k, np.int64)
    cdef double[::1] chances = np.zeros(strides[k])
    cdef double total
    with nogil:
        for state in range(1, strides[k]):
            kind = 0
            while taken[kind] == counts[kind]:
                step, height = step - counts[kind], height - counts[kind] * scores[kind]
                taken[kind], kind = 0, kind + 1
            taken[kind], step, height = taken[kind] + 1, step + 1, height + scores[kind]
            total = step
            if low < height < high or not is_end[step]:
                total = 0
                for kind in range(k):
                    total += taken[kind] * chances[state - (taken[kind] > 0) * strides[kind]]
            chances[state] = total / step
            pulse(&owed, k, check)
    return chances[strides[k] - 1]
