"""Each of many blocks picks a way to be dealt, and its scores are added to that way's bucket.

Slow equivalent: ``np.add.at(buckets[draw], rng.integers(n_ways, size=len(rows)), rows)``.
Preconditions: two ways or more, and under 2**16 numbers in a draw's buckets. The width of a row is
a multiple of 4, and the number of draws a multiple of TOGETHER. Sums wrap around.
"""

from libc.stdint cimport int64_t, uint16_t, uint64_t

import numpy as np

from .generators cimport er_generators, er_seed


cdef extern from "buckets.h" nogil:
    enum:
        ER_TOGETHER

    void er_pick_ways(int isa, er_generators *generators, uint16_t n_ways, uint16_t width,
                      int64_t n, uint16_t *picks)
    void er_fill_buckets(int isa, const uint64_t *rows, int64_t width, int64_t n,
                         const uint16_t *picks, uint64_t *buckets, int64_t stride)


cdef enum:
    AT_ONCE = 4096  # blocks, which stay in the cache for all the draws

TOGETHER = ER_TOGETHER


def fill(int isa, const uint64_t[::1] key, int64_t stream, const uint64_t[:, ::1] rows,
         uint64_t[:, :, ::1] buckets):
    """`buckets` is draws × ways × the width of a row."""
    cdef int64_t first = 0, n, draw, n_ways = buckets.shape[1], width = buckets.shape[2]
    cdef uint16_t[::1] picks = np.empty(AT_ONCE * ER_TOGETHER, np.uint16)
    cdef er_generators generators
    with nogil:
        er_seed(&generators, &key[0], stream)
        while first < rows.shape[0]:
            n = min(<int64_t>AT_ONCE, rows.shape[0] - first)
            for draw in range(buckets.shape[0] // ER_TOGETHER):
                er_pick_ways(isa, &generators, n_ways, width, n * ER_TOGETHER, &picks[0])
                er_fill_buckets(isa, &rows[first, 0], width, n, &picks[0],
                                &buckets[draw * ER_TOGETHER, 0, 0], n_ways * width)
            first += n
