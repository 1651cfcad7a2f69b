"""Each of many blocks picks a way to be dealt, and its scores are added to that way's bucket.

Slow equivalent: ``np.add.at(buckets[draw], rng.integers(n_ways, size=len(rows)), rows)``.
Preconditions: 2 to 65,535 ways, and rows whose width is a multiple of 4. Sums wrap around.
"""

from libc.stdint cimport int64_t, uint16_t, uint64_t

from .generators cimport er_generators, er_seed


cdef extern from "buckets.h" nogil:
    void er_pick_ways(int isa, er_generators *generators, uint16_t n_ways, int64_t n,
                      uint16_t *ways)
    void er_fill_buckets(int isa, const uint64_t *rows, int64_t width, int64_t n,
                         const uint16_t *ways, uint64_t *buckets)


cdef enum:
    AT_ONCE = 4096  # blocks, which stay in the cache for all the draws


def fill(int isa, const uint64_t[::1] key, int64_t stream, const uint64_t[:, ::1] rows,
         uint64_t[:, :, ::1] buckets):
    """`buckets` is draws × ways × the width of a row."""
    cdef int64_t first = 0, n, draw
    cdef uint16_t[AT_ONCE] ways
    cdef er_generators generators
    with nogil:
        er_seed(&generators, &key[0], stream)
        while first < rows.shape[0]:
            n = min(<int64_t>AT_ONCE, rows.shape[0] - first)
            for draw in range(buckets.shape[0]):
                er_pick_ways(isa, &generators, buckets.shape[1], n, ways)
                er_fill_buckets(isa, &rows[first, 0], rows.shape[1], n, ways, &buckets[draw, 0, 0])
            first += n
