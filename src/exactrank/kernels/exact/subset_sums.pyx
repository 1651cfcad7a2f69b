"""Counts of the subsets of each size by their sum, a run of equal scores at a time and in place.

A run of t scores v adds C(t, j) times row c - j to row c, shifted by j v. Measured as
y = sum - c v, nothing shifts, so the rows are worked a narrow tile of y at a time, in the cache.
A subset's complement has the rest of the total, so of i scores only sizes up to i / 2 are kept.

Slow equivalent: ``Counter(map(sum, combinations(scores, c)))``.
"""

from libc.math cimport ldexp, log2
from libc.stdint cimport int64_t

import numpy as np

from ..support.add_several cimport er_add_several
from ..support.interrupts cimport pulse


cdef enum:
    # A row's total stays below 2**TOP. The product of two rows, summed over up to 2**63 pairs of
    # rows, then stays below 2**1024.
    TOP = 480
    DROP = 64  # bits taken off a row at the top, as often as it takes
    RUN = 12  # scores added at once, at the most
    CACHED = 3584  # cells of a target's tile and its sources': 28 kB, within a first-level cache


cdef class Rows:
    cdef const int64_t[::1] prefix, starts
    cdef double[::1] cells, log_factorial
    cdef double[:, ::1] weights  # of rows c - 1, c - 2, ... in row c
    cdef int64_t[::1] exponents
    cdef int64_t owed
    cdef int isa
    cdef object check

    cdef inline int64_t width(self, int64_t c, int64_t i) noexcept nogil:
        return self.prefix[i] - self.prefix[i - c] - self.prefix[c] + 1

    cdef void mirror(self, int64_t c, int64_t i) noexcept nogil:
        """Fill row c of the first i scores from row i - c."""
        cdef int64_t x, width = self.width(c, i)
        cdef double *row = &self.cells[self.starts[c]]
        cdef const double *complement = &self.cells[self.starts[i - c]]
        for x in range(width):
            row[x] = complement[width - 1 - x]
        self.exponents[c] = self.exponents[i - c]

    cdef void make_room(self, int64_t c, int64_t i) noexcept nogil:
        """Scale row c down until its total for i scores will fit."""
        cdef int64_t x
        cdef double bits = self.log_factorial[i] - self.log_factorial[c] - self.log_factorial[i - c]
        while bits > self.exponents[c] + TOP:
            self.exponents[c] += DROP
            for x in range(self.starts[c], self.starts[c + 1]):
                self.cells[x] *= ldexp(1, -DROP)

    cdef int64_t add_tile(self, int64_t c, int64_t i, int64_t t, int64_t first,
                          int64_t stop) noexcept nogil:
        """Update y = first..stop of row c for the t scores after the first i; return the work."""
        cdef int64_t v = self.prefix[i + 1] - self.prefix[i], j, low, begin, end, work = 16
        cdef int64_t origin = self.starts[c] - (self.prefix[c] - c * v)
        cdef const double *sources[RUN]
        cdef double[RUN] weights
        cdef const double *source
        cdef int n_whole = 0
        for j in range(max(1, c - i), min(t, c) + 1):
            low = self.prefix[c - j] - (c - j) * v
            begin, end = max(first, low), min(stop, low + self.width(c - j, i))
            if begin >= end:
                continue
            source = &self.cells[self.starts[c - j] + begin - low]
            work += end - begin
            if end - begin == stop - first:
                sources[n_whole], weights[n_whole] = source, self.weights[c, j - 1]
                n_whole += 1
            else:
                er_add_several(self.isa, &self.cells[origin + begin], &source,
                               &self.weights[c, j - 1], 1, end - begin, source)
        if n_whole:
            j = max(0, c - t - 1)  # the row that the next one will be the first to read
            begin = self.starts[j] + max(0, first - (self.prefix[j] - j * v))
            begin = min(begin, self.cells.shape[0] - (stop - first))
            er_add_several(self.isa, &self.cells[origin + first], sources, weights, n_whole,
                           stop - first, &self.cells[begin])
        return work

    cdef int add_run(self, int64_t i, int64_t t, int64_t lowest, int64_t highest) except -1 nogil:
        """Update rows `lowest` to `highest` for the t equal scores after the first i."""
        cdef int64_t v = self.prefix[i + 1] - self.prefix[i], c, j, scale
        cdef int64_t tile = CACHED // (t + 1) // 64 * 64, first, top = highest, bottom = highest
        cdef double ways
        for c in range(i // 2 + 1, min(i, highest) + 1):
            self.mirror(c, i)
        for c in range(lowest, highest + 1):
            self.make_room(c, i + t)
            ways = 1
            for j in range(1, min(t, c) + 1):
                ways = ways * (t - j + 1) / j
                scale = self.exponents[c - j] - self.exponents[c]
                self.weights[c, j - 1] = ldexp(ways, scale) if scale else ways
        # Both ends of a row's range of y fall as c rises. So the rows that meet a tile, from
        # `top` down to `bottom`, move down as the tiles move up.
        first = self.prefix[highest] - highest * v
        while top >= lowest:
            first = max(first, self.prefix[top - 1] - (top - 1) * v)
            while bottom > lowest and self.prefix[bottom - 2] - (bottom - 2) * v < first + tile:
                bottom -= 1
            for c in range(top, bottom - 1, -1):
                pulse(&self.owed, self.add_tile(c, i, t, first, first + tile), self.check)
            first += tile
            while top >= lowest and self.prefix[i + t] - self.prefix[i + t - top] - top * v < first:
                top -= 1
        return 0


def subset_sums(int isa, const int64_t[::1] prefix, int64_t fewest, const int64_t[::1] starts,
                double[::1] cells, check):
    """Count the subsets of each size by their sum; return each size's scale as a power of two.

    `prefix` is the running sum, from 0, of ascending scores. Row c of the zeroed `cells` begins at
    starts[c] and is indexed by the sum less prefix[c]. No row's size is over half the scores. Rows
    below `fewest` are left incomplete. Out: `cells`.
    """
    cdef int64_t n = prefix.shape[0] - 1, most = starts.shape[0] - 2, i, t
    cdef Rows rows = Rows()
    rows.isa, rows.prefix, rows.starts, rows.cells, rows.check = isa, prefix, starts, cells, check
    rows.exponents, rows.log_factorial = np.zeros(most + 1, np.int64), np.zeros(n + 1)
    rows.weights = np.empty((most + 1, RUN))
    with nogil:
        cells[0] = 1
        for i in range(1, n + 1):
            rows.log_factorial[i] = rows.log_factorial[i - 1] + log2(i)
        i = 0
        while i < n:
            t = 1
            while (t < RUN and i + t < n
                   and prefix[i + t + 1] - prefix[i + t] == prefix[i + 1] - prefix[i]):
                t += 1
            rows.add_run(i, t, max(1, fewest - (n - i - t)), min(most, (i + t) // 2))
            i += t
    return rows.exponents.base
