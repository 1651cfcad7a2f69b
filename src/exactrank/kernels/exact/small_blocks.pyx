"""Tails of the treatments' sums for many small designs of complete blocks, pairs among them.

Each data set has one dense box of counts, indexed by the sums of all treatments but the last. A
block adds a shifted copy of the box for each order of its scores.

Slow equivalent: ``mean(key(sum(blocks)) >= key(observed) for blocks in product(*permutations))``.
Preconditions: `orders` lists every permutation of the treatments, and all of them, multiplied over
the blocks, fit a double.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

import numpy as np

from ..support.add_scaled cimport er_add_scaled
from ..support.interrupts cimport pulse


cdef enum:
    MAX_TREATMENTS = 6


cdef inline int64_t divisor(int64_t a, int64_t b) noexcept nogil:
    while b:
        a, b = b, a % b
    return a


cdef inline int64_t key_of(const int64_t *sums, int64_t k, int64_t total, int sign) noexcept nogil:
    """The first sum with this sign, or without a sign the sum of the squared sums."""
    cdef int64_t j, key = 0
    if sign:
        return sign * sums[0]
    for j in range(k - 1):
        key, total = key + sums[j] * sums[j], total - sums[j]
    return key + total * total


def tails(int isa, const int64_t[:, :, ::1] scores, const int64_t[:, ::1] orders, int sign,
          double most_work, check):
    """`scores` is data sets × blocks × treatments. One that takes more work gets NaN."""
    cdef int64_t n = scores.shape[1], k = scores.shape[2], owed = 0
    cdef int64_t row, block, j, way, unit, width, total, extent, shift, i, observed
    cdef int64_t[MAX_TREATMENTS] sums, strides
    cdef int64_t[:, ::1] steps = np.empty((n, k), np.int64)
    cdef int64_t[::1] spans = np.empty(n, np.int64)
    cdef double[::1] pvalues = np.full(scores.shape[0], np.nan)
    cdef double[:, ::1] boxes = np.empty((2, 1))
    cdef double hits, everything, n_cells
    cdef double *old
    cdef double *new
    with nogil:
        for row in range(scores.shape[0]):
            unit = total = width = 0
            memset(sums, 0, sizeof(sums))
            for block in range(n):
                shift = scores[row, block, 0]
                for j in range(k):
                    shift = min(shift, scores[row, block, j])
                for j in range(k):
                    steps[block, j] = scores[row, block, j] - shift
                    unit = divisor(steps[block, j], unit) if unit != 1 else 1
            for block in range(n):
                spans[block] = 0
                for j in range(k):
                    steps[block, j] //= max(unit, 1)
                    spans[block] = max(spans[block], steps[block, j])
                    sums[j] += steps[block, j]
                    total += steps[block, j]
                width += spans[block]
            observed, n_cells = key_of(sums, k, total, sign), 1
            for j in range(k - 1):
                strides[j], n_cells = <int64_t>n_cells, n_cells * (width + 1)
            if n_cells * n * orders.shape[0] / 2 > most_work:
                continue
            if n_cells > boxes.shape[1]:
                with gil:
                    boxes = np.empty((2, 2 * <int64_t>n_cells))
            old, new, extent = &boxes[0, 0], &boxes[1, 0], 1
            old[0] = 1
            for block in range(n):
                if not spans[block]:
                    continue
                i = extent
                for j in range(k - 1):
                    extent += spans[block] * strides[j]
                memset(new, 0, extent * sizeof(double))
                for way in range(orders.shape[0]):
                    shift = 0
                    for j in range(k - 1):
                        shift += steps[block, orders[way, j]] * strides[j]
                    er_add_scaled(isa, new + shift, old, 1, i, 1)
                old, new = new, old
            hits = everything = 0
            memset(sums, 0, sizeof(sums))
            for i in range(extent):
                if old[i]:
                    everything += old[i]
                    hits += old[i] * (key_of(sums, k, total, sign) >= observed)
                j = 0
                while sums[j] == width and j < k - 2:
                    sums[j], j = 0, j + 1
                sums[j] += 1
            pvalues[row] = hits / everything
            pulse(&owed, extent * n * orders.shape[0] + 100, check)
    return pvalues.base
