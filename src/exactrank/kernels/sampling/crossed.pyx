"""Batches of crossed sampling: two halves are dealt many times, and all their pairs are evaluated.

Slow equivalent: with `u` and `v` the coordinates of the halves' deals,
``values = reduce(u[:, None] + v)``, and then the share of them that reach each threshold.
Preconditions: `parts` is the driver's Parts. A half's number of deals is a multiple of TILE.

Rounding. Score sums are whole numbers, and coordinates are doubles. Pairs are evaluated in floats,
and those within the floats' error of a threshold again in doubles. So the counts are the same for
every instruction set, and only the powers differ in their last bits.
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from ..support.random_bits cimport exactly_below, next_bits


cdef extern from "crossed.h" nogil:
    enum:
        ER_TILE, ER_POWERS, ER_SQUARES, ER_LARGEST, ER_SIGNED

    ctypedef struct er_columns:
        int64_t n_columns, n_axes
        const float *coordinates
        const float *bases

    void er_products(int isa, const er_columns *columns, const float *rows, const float *bases,
                     float *out)
    void er_maxima(int isa, const er_columns *columns, const float *row, int folds, float *out)
    void er_add_powers(int isa, const float *values, int64_t n, int degree, double *sums)
    int64_t er_count_above(int isa, const float *values, int64_t n, float low, float high,
                           int32_t *doubted)


TILE, MOST_POWERS = ER_TILE, ER_POWERS
cdef double FLOAT_STEP = 2.0**-23  # twice the relative error of one rounding to a float


cdef inline void deal_piece(uint64_t *state, int32_t *labels, const int64_t *scores, int64_t p,
                            int64_t n_dealt, int64_t size, int64_t *sums) noexcept nogil:
    """Shuffle the first `n_dealt` labels into place, and add their scores. Out: `sums`."""
    cdef uint64_t bits = 0, stream = state[0]
    cdef int64_t i, j, q
    cdef int32_t label
    for i in range(n_dealt):
        bits = bits >> 32 if i & 1 else next_bits(&stream)
        j = i + exactly_below(&stream, <uint32_t>bits, size - i)
        label = labels[j]
        labels[j] = labels[i]
        labels[i] = label
        for q in range(p):
            sums[label * p + q] += scores[i * p + q]
    state[0] = stream


cdef class Batches:
    """The working memory of one task. `halves` is 2 × deals × axes."""

    cdef const int64_t[:, ::1] scores, pieces
    cdef const int64_t[::1] part_starts, split_starts, split_places
    cdef const int32_t[::1] first_labels
    cdef const double[:, ::1] means, matrix
    cdef int32_t[::1] labels, doubted
    cdef int64_t[::1] sums
    cdef double[:, :, ::1] dealt, halves
    cdef float[::1] columns, column_bases, rows, controls, values
    cdef int64_t n_first, n_second, n_deals, n_axes
    cdef int shape, degree
    cdef double centre, scale
    cdef uint64_t state

    def __init__(self, parts, int shape, int degree, double centre, double scale):
        """The control is (X - centre) / scale, where X is |z|², or z itself if it is signed."""
        self.scores, self.pieces, self.part_starts = parts.scores, parts.pieces, parts.part_starts
        self.split_starts, self.split_places = parts.split_starts, parts.split_places
        self.first_labels, self.means, self.matrix = parts.labels, parts.means, parts.matrix
        self.n_first, self.n_second = parts.deals
        self.shape, self.degree, self.centre, self.scale = shape, degree, centre, scale
        self.n_deals = n = self.n_first * self.n_second
        self.n_axes = d = parts.matrix.shape[1]
        self.labels, self.doubted = parts.labels.copy(), np.empty(2 * n + 1, np.int32)
        self.sums = np.empty(len(parts.matrix), np.int64)
        self.dealt, self.halves = np.empty((2, max(parts.deals), d)), np.empty((2, n, d))
        self.columns, self.column_bases = np.empty(n * d, np.float32), np.empty(n, np.float32)
        self.rows = np.empty(2 * d, np.float32)
        self.controls, self.values = np.empty((2, 2 * n), np.float32)

    cdef void split(self) noexcept nogil:
        """Shuffle each block that lies in several parts, which fixes its counts in each."""
        cdef int64_t block, at, i, j, stop
        memcpy(&self.labels[0], &self.first_labels[0], 4 * self.labels.shape[0])
        for block in range(self.split_starts.shape[0] - 1):
            stop = self.split_starts[block + 1]
            for at in range(self.split_starts[block], stop - 1):
                j = at + exactly_below(&self.state, <uint32_t>next_bits(&self.state), stop - at)
                i, j = self.split_places[at], self.split_places[j]
                self.labels[i], self.labels[j] = self.labels[j], self.labels[i]

    cdef void deal(self, int64_t part, double *coordinates) noexcept nogil:
        """Deal one part. Out: `coordinates`."""
        cdef int64_t piece, at, axis, p = self.scores.shape[1], d = self.n_axes
        cdef int64_t *sums = &self.sums[0]
        cdef const double *row
        cdef double centred
        memset(sums, 0, 8 * self.sums.shape[0])
        for piece in range(self.part_starts[part], self.part_starts[part + 1]):
            at = self.pieces[piece, 0]
            if p == 1:  # The compiler makes a tighter loop for a known number of scores.
                deal_piece(&self.state, &self.labels[at], &self.scores[at, 0], 1,
                           self.pieces[piece, 1], self.pieces[piece, 2], sums)
            elif p == 2:
                deal_piece(&self.state, &self.labels[at], &self.scores[at, 0], 2,
                           self.pieces[piece, 1], self.pieces[piece, 2], sums)
            else:
                deal_piece(&self.state, &self.labels[at], &self.scores[at, 0], p,
                           self.pieces[piece, 1], self.pieces[piece, 2], sums)
        memset(coordinates, 0, 8 * d)
        for at in range(self.sums.shape[0]):
            centred, row = sums[at] - self.means[part, at], &self.matrix[at, 0]
            for axis in range(d):
                coordinates[axis] += centred * row[axis]

    cdef double deal_half(self, int64_t half) noexcept nogil:
        """Add each deal of its first part to each of its second. Return the greatest length."""
        cdef int64_t i, j, axis
        cdef double square, longest = 0
        cdef double *row = &self.halves[half, 0, 0]
        for i in range(self.n_first):
            self.deal(2 * half, &self.dealt[0, i, 0])
        for j in range(self.n_second):
            self.deal(2 * half + 1, &self.dealt[1, j, 0])
        for i in range(self.n_first):
            for j in range(self.n_second):
                square = 0
                for axis in range(self.n_axes):
                    row[axis] = self.dealt[0, i, axis] + self.dealt[1, j, axis]
                    square += row[axis] * row[axis]
                longest, row = max(longest, square), row + self.n_axes
        return sqrt(longest)

    cdef inline double base(self, const double *z) noexcept nogil:
        """Return one half's own term of X."""
        cdef double square = 0
        cdef int64_t axis
        for axis in range(self.n_axes):
            square += z[axis] * z[axis]
        return z[0] if self.shape == ER_SIGNED else square

    cdef double statistic(self, int64_t i, int64_t j) noexcept nogil:
        cdef double z, value = 0 if self.shape == ER_SQUARES else -1e300
        cdef int64_t axis
        for axis in range(self.n_axes):
            z = self.halves[0, i, axis] + self.halves[1, j, axis]
            if self.shape == ER_SQUARES:
                value += z * z
            else:
                value = max(value, fabs(z) if self.shape == ER_LARGEST else z)
        return value

    cdef void cross(self, int isa, double reach, const double[:, ::1] bands, int64_t *hits,
                    double *powers) noexcept nogil:
        """Evaluate all pairs, whose lengths are at most `reach`. Out: `hits`, `powers`."""
        cdef int64_t n = self.n_deals, d = self.n_axes, i, j, r, axis, band, at, count
        cdef bint is_control = self.shape == ER_SQUARES or self.shape == ER_SIGNED
        cdef double origin = self.centre * is_control, unit = self.scale if is_control else 1, value
        cdef float *values = &self.controls[0] if is_control else &self.values[0]
        cdef float row_bases[2]
        cdef er_columns columns = er_columns(n, d * (self.shape != ER_SIGNED), &self.columns[0],
                                             &self.column_bases[0])
        # A float has been rounded at most d + 5 times, in terms whose sizes add up to less than
        # this. The threshold that it may be near is no larger, and is rounded once.
        cdef double largest = reach * reach + self.centre if self.shape == ER_SQUARES else reach
        cdef double margin = (d + 6) * FLOAT_STEP * largest
        for j in range(n):
            self.column_bases[j] = (self.base(&self.halves[1, j, 0]) - self.centre) / self.scale
            at = j // ER_TILE * ER_TILE * d + j % ER_TILE
            for axis in range(d):
                self.columns[at + axis * ER_TILE] = self.halves[1, j, axis]
        for i in range(0, n, 2):
            for r in range(2):
                row_bases[r] = self.base(&self.halves[0, i + r, 0]) / self.scale
                for axis in range(d):
                    self.rows[r * d + axis] = self.halves[0, i + r, axis] * (2 / self.scale)
            er_products(isa, &columns, &self.rows[0], row_bases, &self.controls[0])
            er_add_powers(isa, &self.controls[0], 2 * n, self.degree, powers)
            for r in range(0 if is_control else 2):
                for axis in range(d):
                    self.rows[axis] = self.halves[0, i + r, axis]
                er_maxima(isa, &columns, &self.rows[0], self.shape == ER_LARGEST, values + r * n)
            for band in range(bands.shape[0]):
                count = er_count_above(isa, values, 2 * n,
                                       (bands[band, 0] - margin - origin) / unit,
                                       (bands[band, 1] + margin - origin) / unit, &self.doubted[0])
                hits[2 * band] += count
                hits[2 * band + 1] += count
                at = 0
                while (j := self.doubted[at]) >= 0:
                    value, at = self.statistic(i + (j >= n), j - n * (j >= n)), at + 1
                    hits[2 * band] += value >= bands[band, 0]
                    hits[2 * band + 1] += value > bands[band, 1]

    def run(self, int isa, const uint64_t[::1] seeds, const double[:, ::1] bands,
            int64_t[:, :, ::1] hits, double[:, ::1] powers):
        """Make a batch for each seed. Each band has the least and the greatest value that ties.

        Out: `hits`, batches × bands × 2, which counts the pairs that reach a band and those that
        pass it; `powers`, batches × MOST_POWERS, which adds the controls' powers. Both start at 0.
        """
        cdef int64_t batch
        cdef double reach
        with nogil:
            for batch in range(seeds.shape[0]):
                self.state = seeds[batch]
                self.split()
                reach = self.deal_half(0)
                reach += self.deal_half(1)
                self.cross(isa, reach, bands, &hits[batch, 0, 0], &powers[batch, 0])
