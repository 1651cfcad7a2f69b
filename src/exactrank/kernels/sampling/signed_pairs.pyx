"""The largest signed-rank statistic of pairs of treatments, for given, all or random arrangements.

Slow equivalent: ``max(abs(wilcoxon(table[:, i], table[:, j]).z) for i, j in pairs) * sqrt(2)``.
Preconditions: `model` is a SignedRankPairs with at least one difference.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint16_t, uint64_t

import numpy as np

from ..support.random_bits cimport exactly_below, next_bits
from ..support.signed_ranks cimport Differences, lay_out, signed_ranks


cdef inline double largest(const double *z, int64_t n, bint two_sided) noexcept nogil:
    cdef double top = -1e300
    cdef int64_t i
    for i in range(n):
        top = max(top, fabs(z[i]) if two_sided else z[i])
    return top


def coordinates(model, const uint16_t[:, ::1] groups):
    cdef list kept = []
    cdef Differences d = lay_out(model, kept)
    cdef double[:, ::1] z = np.empty((groups.shape[0], d.n_pairs))
    cdef int64_t row
    for row in range(groups.shape[0]):
        signed_ranks(&d, &groups[row, 0], &z[row, 0])
    return z.base


def list_values(model, const uint16_t[:, ::1] orders, double[::1] values, int64_t first,
                int64_t stop):
    """Arrangement i gives each block the order that is its digit of i, in base len(orders).
    Out: `values`."""
    cdef list kept = []
    cdef Differences d = lay_out(model, kept)
    cdef uint16_t[:, ::1] groups = np.empty(model.counts.shape, np.uint16)
    cdef double[::1] z = np.empty(d.n_pairs)
    cdef int64_t index, block, rest, digit, j
    cdef bint two_sided = model.is_two_sided
    with nogil:
        for index in range(first, stop):
            rest = index
            for block in range(groups.shape[0]):
                digit, rest = rest % orders.shape[0], rest // orders.shape[0]
                for j in range(d.k):
                    groups[block, j] = orders[digit, j]
                if digit and index > first:  # nothing is carried
                    break
            signed_ranks(&d, &groups[0, 0], &z[0])
            values[index] = largest(&z[0], d.n_pairs, two_sided)


cdef class BlockShuffler:
    cdef object model
    cdef readonly int64_t stream_length

    def __init__(self, model):
        self.model, self.stream_length = model, 1

    def draw(self, int isa, const uint64_t[::1] key, int64_t first, int64_t stop, double low,
             double high, double[::1] values=None, double[:, ::1] coordinates=None,
             int64_t base=0):
        """As `Sampler.draw`. Out: `values`, `coordinates`."""
        cdef list kept = []
        cdef Differences d = lay_out(self.model, kept)
        cdef uint16_t[:, ::1] groups = np.zeros(self.model.counts.shape, np.uint16)
        cdef double[::1] z = np.empty(d.n_pairs)
        cdef int64_t index, block, i, j, at_least = 0, above = 0
        cdef int64_t n_rows = 0 if coordinates is None else d.n_pairs
        cdef bint two_sided = self.model.is_two_sided, keeps = values is not None
        cdef uint64_t state
        cdef double value
        with nogil:
            for index in range(first, stop):
                state = key[1] ^ index
                state = key[0] + next_bits(&state)
                for block in range(groups.shape[0]):
                    groups[block, 0] = 0
                    for i in range(1, d.k):  # Fisher and Yates's shuffle, from the inside out
                        j = exactly_below(&state, next_bits(&state) >> 32, i + 1)
                        groups[block, i] = groups[block, j]
                        groups[block, j] = i
                signed_ranks(&d, &groups[0, 0], &z[0])
                value = largest(&z[0], d.n_pairs, two_sided)
                for i in range(n_rows):
                    coordinates[i, index - base] = z[i]
                if keeps:
                    values[index] = value
                at_least += value >= low
                above += value > high
        return at_least, above
