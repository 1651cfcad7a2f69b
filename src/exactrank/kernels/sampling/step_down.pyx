"""How many draws reach each comparison's threshold: alone, or by the maximum of the lesser ones.

Slow equivalent: ``(maximum.accumulate(abs(drawn)[order])[last] >= thresholds[:, None]).sum(1)``.
Preconditions: `order` is that of the thresholds, and no entry of `last` is below its own place.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t

import numpy as np


def hits(const double[:, ::1] drawn, const int64_t[::1] order, const int64_t[::1] last,
         const double[::1] thresholds, bint is_two_sided, bint accumulates):
    """`drawn` is comparisons × draws. A comparison's maximum takes the order up to its `last`."""
    cdef int64_t n = drawn.shape[1], place, pair, i, n_taken = 0
    cdef int64_t[::1] n_hits = np.zeros(order.shape[0], np.int64)
    cdef double[::1] running = np.full(n, -np.inf)
    cdef double *top = &running[0]
    cdef const double *row
    cdef double threshold
    cdef int count
    with nogil:
        for place in range(order.shape[0]):
            pair, count = order[place], 0
            while n_taken <= (last[pair] if accumulates else place):
                row, n_taken = &drawn[order[n_taken], 0], n_taken + 1
                if not accumulates:
                    running[:] = -1e308
                if is_two_sided:
                    for i in range(n):
                        top[i] = fabs(row[i]) if fabs(row[i]) > top[i] else top[i]
                else:
                    for i in range(n):
                        top[i] = row[i] if row[i] > top[i] else top[i]
            threshold = thresholds[pair]
            for i in range(n):
                count += top[i] >= threshold
            n_hits[pair] = count
    return n_hits.base
