"""Monte Carlo draws of a statistic, one arrangement to each vector lane.

Observations are dealt in order: draw a place below the number left in the block, compare it with
the cells' running counts, and add the score under the resulting mask. Scores are cut into integer
limbs that fit a lane, so every sum is exact. Draws come in numbered streams whose content depends
on the key alone, never on the thread or the vector width.

Slow equivalent: ``[statistic(shuffle_within_blocks(scores)) for _ in range(n_draws)]``.
Preconditions: `deck` is a null.deck.Deck, and every segment's block has two cells or more.
"""

from libc.math cimport INFINITY, nextafter
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np


cdef extern from "sampler.h" nogil:
    ctypedef struct er_segment:
        pass

    ctypedef struct er_deck:
        int wide, rule, shape
        int64_t n_observations, n_groups, n_segments, n_limbs, flush_every
        int64_t n_tallies, n_sums, n_rows
        const uint32_t *span
        const uint32_t *reject
        const uint32_t *cell_end
        const uint32_t *limbs
        const uint32_t *segment_totals
        const er_segment *segments
        const uint8_t *ends_run
        const int64_t *cell_group
        const int64_t *pairs
        const int64_t *target
        const int64_t *row_start
        const int64_t *column
        const double *scale
        const double *mean
        const double *entry
        double offset

    int er_best_isa()
    void er_draw_stream(int isa, const er_deck *deck, const uint64_t *key, uint64_t stream,
                        int64_t n_batches, void *scratch, double *values)
    int64_t er_count_at_least(int isa, const double *values, int64_t n, double least)


def best_instruction_set():
    """0 for portable code, 1 for AVX2, 2 for AVX-512."""
    return er_best_isa()


cdef tuple share_words(const int64_t[::1] places, int bits):
    """Let neighbouring draws share a random word while a rejection stays rare."""
    cdef uint32_t[::1] span = np.zeros(places.shape[0], np.uint32)
    cdef uint32_t[::1] reject = np.zeros(places.shape[0], np.uint32)
    cdef uint64_t size = <uint64_t>1 << bits, product
    cdef int64_t first = 0, stop, i
    while first < places.shape[0]:
        product, stop = places[first], first + 1
        span[first] = product
        for i in range(first + 1, min(first + 64, places.shape[0])):
            product *= places[i]
            if product >= size:
                break
            if size % product <= size >> 8:
                span[first], stop = product, i + 1
        reject[first] = size % span[first]
        first = stop
    return span.base, reject.base


cdef class Sampler:
    cdef er_deck deck
    cdef list arrays
    cdef int64_t batches
    cdef readonly int64_t stream_length

    cdef const void *keep(self, array, dtype) except NULL:
        # The spare element gives an empty array an address too.
        cdef const uint8_t[::1] data = np.append(array, 0).astype(dtype).view(np.uint8)
        self.arrays.append(data)
        return &data[0]

    def __init__(self, deck):
        self.arrays = []
        span, reject = share_words(deck.places, deck.bits)
        self.deck.wide, self.deck.rule, self.deck.shape = deck.bits == 32, deck.rule, deck.shape
        self.deck.n_observations, self.deck.n_groups = len(deck.places), deck.n_groups
        self.deck.n_segments, self.deck.n_limbs = len(deck.segments), deck.limbs.shape[1]
        self.deck.n_tallies, self.deck.n_sums = len(deck.target), deck.target.max() + 1
        self.deck.n_rows = len(deck.row_start) - 1
        self.deck.flush_every, self.deck.offset = deck.flush_every, deck.offset
        self.deck.span = <const uint32_t *>self.keep(span, np.uint32)
        self.deck.reject = <const uint32_t *>self.keep(reject, np.uint32)
        self.deck.cell_end = <const uint32_t *>self.keep(deck.cell_end, np.uint32)
        self.deck.limbs = <const uint32_t *>self.keep(deck.limbs, np.uint32)
        self.deck.segment_totals = <const uint32_t *>self.keep(deck.segment_totals, np.uint32)
        self.deck.segments = <const er_segment *>self.keep(deck.segments, np.int64)
        self.deck.ends_run = <const uint8_t *>self.keep(deck.ends_run, np.uint8)
        self.deck.cell_group = <const int64_t *>self.keep(deck.cell_group, np.int64)
        self.deck.pairs = <const int64_t *>self.keep(deck.pairs, np.int64)
        self.deck.target = <const int64_t *>self.keep(deck.target, np.int64)
        self.deck.row_start = <const int64_t *>self.keep(deck.row_start, np.int64)
        self.deck.column = <const int64_t *>self.keep(deck.column, np.int64)
        self.deck.scale = <const double *>self.keep(deck.scale, np.float64)
        self.deck.mean = <const double *>self.keep(deck.mean, np.float64)
        self.deck.entry = <const double *>self.keep(deck.entry, np.float64)
        self.batches = max(1, min(64, 65536 // (len(deck.places) + len(deck.entry))))
        self.stream_length = self.batches * 512 // deck.bits

    def draw(self, int isa, const uint64_t[::1] key, int64_t first, int64_t stop, double low,
             double high, double[::1] values=None):
        """Count draws `first` to `stop` that are >= low, and those > high.

        `first` is a multiple of `stream_length`. `values`, if given, receives the draws at their
        own positions.
        """
        cdef double[::1] stream = np.empty(self.stream_length)
        cdef int64_t vectors = (6 * self.deck.n_tallies + 4 * self.deck.n_sums
                                + 3 * self.deck.n_groups + 1)
        cdef uint8_t[::1] scratch = np.empty(64 * vectors, np.uint8)
        cdef int64_t n, at_least = 0, above = 0
        cdef bint keeps = values is not None
        with nogil:
            while first < stop:
                n = min(self.stream_length, stop - first)
                er_draw_stream(isa, &self.deck, &key[0], first // self.stream_length,
                               self.batches, &scratch[0], &stream[0])
                if keeps:
                    memcpy(&values[first], &stream[0], n * sizeof(double))
                at_least += er_count_at_least(isa, &stream[0], n, low)
                above += er_count_at_least(isa, &stream[0], n, nextafter(high, INFINITY))
                first += n
        return at_least, above
