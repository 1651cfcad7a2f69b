"""From a table of states to the points of a k-d forest: sorted by their counts, and whitened.

Slow equivalent: ``(rows[argsort(rows[:, :k]), k:] - anchors[classes]) @ axes + shifts[classes]``.
"""

from libc.stdint cimport int64_t

import numpy as np

from ..support.interrupts cimport pulse
from ..support.memory cimport prefetch


cdef enum:
    AHEAD = 12  # rows that are fetched before they are placed


def sort_by_counts(const int64_t[:, ::1] rows, int64_t k, int64_t max_codes, check):
    """The stable order of the rows by their k counts, and where each class starts and ends.

    None if the box around the counts has more than `max_codes` cells.
    """
    cdef int64_t n = rows.shape[0], i, j, code, n_codes = 1, n_classes = 0, owed = 0
    cdef int64_t[:, ::1] box = np.empty((2, k), np.int64)
    with nogil:
        for j in range(k):
            box[0, j] = box[1, j] = rows[0, j]
        for i in range(n):
            for j in range(k):
                box[0, j], box[1, j] = min(box[0, j], rows[i, j]), max(box[1, j], rows[i, j])
            pulse(&owed, 2 * k, check)
    for j in range(k):
        n_codes *= box[1, j] - box[0, j] + 1
        if n_codes > max_codes:
            return None
    cdef int64_t[::1] codes = np.empty(n, np.int64), order = np.empty(n, np.int64)
    cdef int64_t[::1] places = np.zeros(n_codes + 1, np.int64)
    cdef int64_t[::1] starts = np.zeros(min(n, n_codes) + 1, np.int64)
    with nogil:
        for i in range(n):
            code = 0
            for j in range(k - 1, -1, -1):
                code = code * (box[1, j] - box[0, j] + 1) + rows[i, j] - box[0, j]
            codes[i] = code
            places[code + 1] += 1
            pulse(&owed, 2 * k, check)
        for code in range(n_codes):
            if places[code + 1]:
                n_classes += 1
                starts[n_classes] = places[code] + places[code + 1]
            places[code + 1] += places[code]
        for i in range(n):
            order[places[codes[i]]] = i
            places[codes[i]] += 1
            pulse(&owed, 8, check)
    return order.base, starts.base[:n_classes + 1]


def place(half, const double[:, ::1] axes, const double[:, ::1] shifts, double[:, ::1] points,
          int64_t first, int64_t index):
    """Fill `points` from position `first` on, which is in class `index` of the driver's Half.

    A point has its coordinates, its row's number and its weight. Sums are measured from the first
    row of their class, as differences of whole numbers round the least. Out: `points`.
    """
    cdef const int64_t[:, ::1] rows = half.rows
    cdef const double[::1] weights = half.weights
    cdef const int64_t[::1] order = half.order, starts = half.starts
    cdef int64_t d = axes.shape[1], k = rows.shape[1] - axes.shape[0], i, j, t, row, anchor
    cdef double x
    with nogil:
        for i in range(points.shape[0]):
            while first + i >= starts[index + 1]:
                index += 1
            row = order[min(first + i + AHEAD, order.shape[0] - 1)]
            prefetch(&rows[row, k])
            prefetch(&rows[row, rows.shape[1] - 1])
            prefetch(&weights[row])
            row, anchor = order[first + i], order[starts[index]]
            for t in range(d):
                x = 0
                for j in range(axes.shape[0]):
                    x += (rows[row, k + j] - rows[anchor, k + j]) * axes[j, t]
                points[i, t] = x if shifts is None else x + shifts[index, t]
            points[i, d], points[i, d + 1] = row, weights[row]
