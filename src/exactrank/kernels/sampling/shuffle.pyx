"""Whole shuffles: of any design, and for a correlation, whose groups may be very many.

Slow equivalent: ``statistic(rng.permutation(groups))``.
Preconditions: fewer than 2**31 observations, and totals that fit 63 bits.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

import numpy as np

from ..support.concordance cimport doubled_j
from ..support.random_bits cimport exactly_below, next_bits


cdef inline void shuffle(int32_t *items, int64_t n, uint64_t *random) noexcept nogil:
    """Fisher and Yates's, with two steps for each random word."""
    cdef uint64_t bits = 0, state = random[0]
    cdef int64_t i, j
    for i in range(1, n):
        bits = next_bits(&state) if i & 1 else bits >> 32
        j = exactly_below(&state, <uint32_t>bits, i + 1)
        items[i], items[j] = items[j], items[i]
    random[0] = state


def arrangements(const int32_t[::1] groups, const int64_t[::1] block_starts,
                 const uint64_t[::1] key, uint64_t stream, int64_t n_draws):
    """One stream of draws, as rows: the groups, shuffled within the blocks."""
    cdef int64_t row, block, first
    cdef uint64_t state = key[1] ^ stream
    drawn = np.asarray(groups)[None].repeat(n_draws, 0)  # Unlike np.tile, it always copies.
    cdef int32_t[:, ::1] rows = drawn
    state = key[0] + next_bits(&state)
    with nogil:
        for row in range(n_draws):
            for block in range(block_starts.shape[0] - 1):
                first = block_starts[block]
                shuffle(&rows[row, first], block_starts[block + 1] - first, &state)
    return drawn


def concordance(const int32_t[::1] groups, const int64_t[::1] run_starts, int64_t k):
    cdef int32_t[::1] tree = np.empty(k + 1, np.int32)
    return doubled_j(&groups[0], &run_starts[0], run_starts.shape[0] - 1, k, &tree[0])


cdef class Shuffler:
    """The statistic is `offset + scale * total`, or its magnitude. With `scores`, the total is
    items @ scores. With `run_starts`, the items are groups, and it is twice J."""

    cdef const int32_t[::1] items
    cdef const int64_t[::1] scores, run_starts
    cdef double scale, offset
    cdef bint is_folded, is_sum
    cdef int64_t k
    cdef readonly int64_t stream_length

    def __init__(self, items, double scale, double offset, bint is_folded, scores=None,
                 run_starts=None):
        self.items, self.scores, self.run_starts = items, scores, run_starts
        self.scale, self.offset, self.is_folded = scale, offset, is_folded
        self.is_sum, self.k = scores is not None, max(0, items.max() + 1)
        self.stream_length = 1 + 65536 // len(items)

    def draw(self, int isa, const uint64_t[::1] key, int64_t first, int64_t stop, double low,
             double high, double[::1] values=None, double[:, ::1] coordinates=None,
             int64_t base=0):
        """As `Sampler.draw`. Out: `values`, `coordinates`."""
        cdef int32_t[::1] items = np.array(self.items), tree = np.empty(self.k + 1, np.int32)
        cdef int64_t index, i, total, n = items.shape[0], at_least = 0, above = 0
        cdef bint keeps = values is not None, keeps_coordinates = coordinates is not None
        cdef uint64_t state = 0
        cdef double value
        with nogil:
            for index in range(first, stop):
                if index % self.stream_length == 0:
                    for i in range(n):
                        items[i] = self.items[i]
                    state = key[1] ^ index // self.stream_length
                    state = key[0] + next_bits(&state)
                shuffle(&items[0], n, &state)
                if self.is_sum:
                    total = 0
                    for i in range(n):
                        total += items[i] * self.scores[i]
                else:
                    total = doubled_j(&items[0], &self.run_starts[0], self.run_starts.shape[0] - 1,
                                      self.k, &tree[0])
                value = self.offset + self.scale * total
                if keeps_coordinates:
                    coordinates[0, index - base] = value
                value = abs(value) if self.is_folded else value
                if keeps:
                    values[index] = value
                at_least += value >= low
                above += value > high
        return at_least, above
