"""The laws of Σ coefficient × score over half of the scores, for every vector of group counts.

A vector is a number in mixed radix. Its law is gathered from those with one member fewer, so each
cell is written once.

Slow equivalent: ``Counter(coefficients[labels] @ scores for labels in permutations(counts))``.
Preconditions: at most 12 scores, so that counts fit 32 bits; every vector's layer comes in order.
"""

from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint32_t, uint64_t
from libc.string cimport memset

import numpy as np

from ..support.interrupts cimport pulse


cdef enum:
    LOW, WIDTH, START  # columns of the index


def advance(const int64_t[::1] vectors, const int64_t[::1] sizes, const int64_t[::1] shifts,
            int64_t[:, ::1] index, const uint32_t[::1] earlier, approve, check):
    """The cells of the next layer, whose rows of `index` it fills. A member of group j adds
    shifts[j]. `approve` is told the cells to add and to hold, before any is filled.
    Out: `index`."""
    cdef int64_t at, j, x, vector, source, low, high, n_cells = 0, n_adds = 0, owed = 0
    cdef uint32_t rest, radix
    cdef uint32_t[::1] cells
    cdef uint32_t *target
    cdef const uint32_t *added
    cdef int fills
    for fills in range(2):
        if fills:
            approve(n_adds, n_cells)
            cells = np.empty(n_cells, np.uint32)
        with nogil:
            for at in range(vectors.shape[0]):
                vector = vectors[at]
                rest, radix, low, high = vector, 1, INT64_MAX, INT64_MIN
                if fills:
                    memset(&cells[index[vector, START]], 0, 4 * index[vector, WIDTH])
                for j in range(sizes.shape[0]):
                    source = vector - radix
                    if rest % <uint32_t>(sizes[j] + 1) == 0:
                        pass
                    elif fills:
                        added = &earlier[index[source, START]]
                        target = &cells[index[vector, START] + index[source, LOW] + shifts[j]
                                        - index[vector, LOW]]
                        high = index[source, WIDTH]
                        for x in range(high):
                            target[x] += added[x]
                        pulse(&owed, high, check)
                    else:
                        low = min(low, index[source, LOW] + shifts[j])
                        high = max(high, index[source, LOW] + shifts[j] + index[source, WIDTH])
                        n_adds += index[source, WIDTH]
                    rest //= <uint32_t>(sizes[j] + 1)
                    radix *= sizes[j] + 1
                if not fills:
                    index[vector, LOW], index[vector, WIDTH] = low, high - low
                    index[vector, START] = n_cells
                    n_cells += high - low
    return cells.base


def accumulate(const int64_t[:, ::1] index, uint32_t[::1] cells):
    """Turn each row's counts into running totals. Out: `cells`."""
    cdef int64_t row, x
    cdef uint32_t total
    with nogil:
        for row in range(index.shape[0]):
            total = 0
            for x in range(index[row, START], index[row, START] + index[row, WIDTH]):
                total += cells[x]
                cells[x] = total


cdef inline uint64_t up_to(const uint32_t *a, int64_t n_a, const uint32_t *running, int64_t n_b,
                           int64_t limit) noexcept nogil:
    """The pairs with i + j <= limit."""
    cdef int64_t i, whole = min(max(limit - n_b + 1, 0), n_a)
    cdef uint64_t total = 0
    for i in range(whole):
        total += a[i]
    total *= running[n_b - 1]
    for i in range(whole, min(n_a, limit + 1)):
        total += <uint64_t>a[i] * running[limit - i]
    return total


def masses(const int64_t[:, ::1] first, const uint32_t[::1] counts, const int64_t[:, ::1] second,
           const uint32_t[::1] running, int64_t low, int64_t high):
    """Rows × (below `low`, from there to `high`, above), for the sum of the two halves' rows."""
    cdef double[:, ::1] table = np.empty((first.shape[0], 3))
    cdef int64_t row, origin, n_a, n_b
    cdef const uint32_t *a
    cdef const uint32_t *b
    cdef uint64_t below, through
    with nogil:
        for row in range(first.shape[0]):
            a, b = &counts[first[row, START]], &running[second[row, START]]
            n_a, n_b = first[row, WIDTH], second[row, WIDTH]
            origin = first[row, LOW] + second[row, LOW]
            below = up_to(a, n_a, b, n_b, low - 1 - origin)
            through = max(below, up_to(a, n_a, b, n_b, high - origin))
            table[row, 0], table[row, 1] = below, through - below
            table[row, 2] = up_to(a, n_a, b, n_b, n_a + n_b) - through
    return table.base
