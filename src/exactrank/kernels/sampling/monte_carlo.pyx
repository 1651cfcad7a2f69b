"""Monte Carlo draws of a statistic, one arrangement to each vector lane.

Observations are dealt in order: draw a place below the number left in the block, compare it with
the cells' running counts, and add the score under the resulting mask. Scores are cut into integer
limbs that fit a lane, so every sum is exact. Draws come in numbered streams whose content depends
on the key alone, never on the thread or the vector width.

Slow equivalent: ``[statistic(shuffle_within_blocks(scores)) for _ in range(n_draws)]``.
Preconditions: `layout` is a LaneLayout, and every segment's block has two cells or more. `words`
and `digits` are from `share_words`, and `tables` is a BlockTables or None.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np


cdef extern from "monte_carlo.h" nogil:
    ctypedef struct er_segment:
        pass

    ctypedef struct er_word:
        pass

    ctypedef struct er_digit:
        pass

    enum:
        ER_AHEAD, ER_RING

    ctypedef struct er_layout:
        int wide, rule, shape
        int64_t n_observations, n_groups, n_segments, n_limbs, flush_every
        int64_t n_tallies, n_sums, n_rows, n_pieces, field_bits, at_once, n_chunks, n_words
        const er_word *words
        const er_digit *digits
        const int32_t *starts
        const int32_t *kinds
        const uint64_t *entries
        const uint8_t *nibbles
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

    void er_draw_stream(int isa, const er_layout *layout, const uint64_t *key, uint64_t stream,
                        int64_t n_batches, void *scratch, double *values, double *coordinates)
    void er_count_hits(int isa, const double *values, int64_t n, double low, double high,
                       int64_t *hits)


LONGEST_SEGMENT = ER_AHEAD


def share_words(const int64_t[::1] places, int bits):
    """Let neighbouring draws share a random word while a rejection stays rare.

    Returns rows of er_word, and a row of er_digit for each draw.
    """
    cdef uint32_t[:, ::1] words = np.empty((places.shape[0], 2), np.uint32)
    cdef uint32_t[:, ::1] digits = np.empty((places.shape[0], 3), np.uint32)
    cdef uint64_t size = <uint64_t>1 << bits, product
    cdef int64_t first = 0, n_words = 0, stop, i
    while first < places.shape[0]:
        product, stop = places[first], first + 1
        for i in range(first + 1, min(first + 64, places.shape[0])):
            product *= places[i]
            if product >= size:
                break
            if size % product <= size >> 8:  # a word is rejected once in 256 at the most
                stop = i + 1
        product = 1
        for i in range(first, stop):
            digits[i, 0], digits[i, 1], digits[i, 2] = n_words, product, places[i]
            product *= places[i]
        words[n_words, 0], words[n_words, 1] = product, size % product
        first, n_words = stop, n_words + 1
    return words.base[:n_words], digits.base


cdef class Sampler:
    cdef er_layout layout
    cdef list arrays
    cdef int64_t batches
    cdef readonly int64_t stream_length

    cdef const void *keep(self, array, dtype) except NULL:
        cdef const uint8_t[::1] data = np.ascontiguousarray(array, dtype).ravel().view(np.uint8)
        self.arrays.append(data)
        return <const void *>&data[0] if data.shape[0] else <const void *>&self.layout

    def __init__(self, layout, words, digits, tables):
        self.arrays = []
        halves = 1 if layout.bits == 32 else 0x10001
        if tables is not None:
            digits = tables.pieces
            self.layout.starts = <const int32_t *>self.keep(tables.starts, np.int32)
            self.layout.entries = <const uint64_t *>self.keep(tables.entries, np.uint64)
            if tables.nibbles is not None:
                self.layout.nibbles = <const uint8_t *>self.keep(tables.nibbles, np.uint8)
                self.layout.kinds = <const int32_t *>self.keep(tables.kinds, np.int32)
                self.layout.n_chunks = tables.nibbles.shape[1]
            self.layout.n_pieces = digits.shape[1]
            self.layout.field_bits, self.layout.at_once = tables.field_bits, tables.at_once
        digits = digits * np.array([1, halves, halves], np.uint32)
        self.layout.n_words = len(words)
        self.layout.wide = layout.bits == 32
        self.layout.rule, self.layout.shape = layout.rule, layout.shape
        self.layout.n_observations, self.layout.n_groups = len(layout.places), layout.n_groups
        self.layout.n_segments, self.layout.n_limbs = len(layout.segments), layout.limbs.shape[1]
        self.layout.n_tallies, self.layout.n_sums = len(layout.target), layout.target.max() + 1
        self.layout.n_rows = len(layout.matrix.row_start) - 1
        self.layout.flush_every, self.layout.offset = layout.flush_every, layout.offset
        self.layout.words = <const er_word *>self.keep(words * halves, np.uint32)
        self.layout.digits = <const er_digit *>self.keep(digits, np.uint32)
        self.layout.cell_end = <const uint32_t *>self.keep(layout.cell_end, np.uint32)
        self.layout.limbs = <const uint32_t *>self.keep(layout.limbs * halves, np.uint32)
        self.layout.segment_totals = <const uint32_t *>self.keep(layout.segment_totals, np.uint32)
        self.layout.segments = <const er_segment *>self.keep(layout.segments, np.int64)
        self.layout.ends_run = <const uint8_t *>self.keep(layout.ends_run, np.uint8)
        self.layout.cell_group = <const int64_t *>self.keep(layout.cell_group, np.int64)
        self.layout.pairs = <const int64_t *>self.keep(layout.pairs, np.int64)
        self.layout.target = <const int64_t *>self.keep(layout.target, np.int64)
        self.layout.row_start = <const int64_t *>self.keep(layout.matrix.row_start, np.int64)
        self.layout.column = <const int64_t *>self.keep(layout.matrix.column, np.int64)
        self.layout.scale = <const double *>self.keep(layout.scale, np.float64)
        self.layout.mean = <const double *>self.keep(layout.mean, np.float64)
        self.layout.entry = <const double *>self.keep(layout.matrix.entry, np.float64)
        # A stream is about 65,536 steps: long beside its seeding, and short beside a task.
        self.batches = max(1, min(64, 65536 // (len(layout.places) + len(layout.matrix.entry))))
        self.stream_length = self.batches * 512 // layout.bits

    def draw(self, int isa, const uint64_t[::1] key, int64_t first, int64_t stop, double low,
             double high, double[::1] values=None, double[:, ::1] coordinates=None,
             int64_t base=0):
        """Count draws `first` to `stop` that are >= low, and those > high.

        `first` is a multiple of `stream_length`. `values`, and each row of `coordinates`, receive
        the draws at their own positions if they are given. Those rows begin at draw `base`.
        Out: `values`, `coordinates`.
        """
        cdef double[::1] stream = np.empty(self.stream_length)
        cdef int64_t vectors = (6 * self.layout.n_tallies + 4 * self.layout.n_sums
                                + 4 * self.layout.n_groups + ER_RING + 1)
        cdef uint8_t[::1] scratch = np.empty(64 * vectors, np.uint8)
        cdef int64_t n, row
        cdef int64_t[2] hits = [0, 0]
        cdef bint keeps = values is not None
        cdef int64_t n_rows = 0 if coordinates is None else self.layout.n_rows
        cdef double[:, ::1] rows = np.empty((n_rows, self.stream_length))
        with nogil:
            while first < stop:
                n = min(self.stream_length, stop - first)
                er_draw_stream(isa, &self.layout, &key[0], first // self.stream_length,
                               self.batches, &scratch[0], &stream[0],
                               &rows[0, 0] if n_rows else NULL)
                if keeps:
                    memcpy(&values[first], &stream[0], n * sizeof(double))
                for row in range(n_rows):
                    memcpy(&coordinates[row, first - base], &rows[row, 0], n * sizeof(double))
                er_count_hits(isa, &stream[0], n, low, high, hits)
                first += n
        return hits[0], hits[1]
