"""Ranks and ties of many short rows, and differences of decimals as they were written.

Slow equivalent: ``scipy.stats.rankdata(values, axis=1)``.
Preconditions: no value is NaN, and every group is from 0 to k - 1.
"""

from libc.math cimport fabs, rint
from libc.stdint cimport int64_t, uint8_t

import numpy as np

ctypedef fused number:
    double
    int64_t


cdef enum:
    SHORT = 24  # Up to this length, comparing all pairs is quicker than sorting.
    MAX_DIGITS = 15  # It is as in design/decimals.py.


def rank_rows(const number[:, ::1] values):
    """Returns five arrays of the same shape, the first four in ascending order of the values.

    They are the order, a flag on the last of each run of ties, each run's length, twice the
    midrank's distance from the mean, and that score again in the order of the observations.
    """
    cdef int64_t n = values.shape[1], row, i, j, first, place
    shape = values.shape[0], n
    places = np.empty(shape, np.int64) if n <= SHORT else np.argsort(values, axis=1)
    flags, rest = np.zeros(shape, np.bool_), np.empty((3, *shape), np.int64)
    cdef int64_t[:, ::1] order = places
    cdef uint8_t[:, ::1] ends = flags.view(np.uint8)
    cdef int64_t[:, :, ::1] more = rest
    cdef const number *line
    with nogil:
        for row in range(values.shape[0]):
            line, first = &values[row, 0], 0
            for i in range(n if n <= SHORT else 0):
                place = 0
                for j in range(i):
                    place += line[j] <= line[i]
                for j in range(i + 1, n):
                    place += line[j] < line[i]
                order[row, place] = i
            for i in range(n):
                if i + 1 == n or line[order[row, i]] != line[order[row, i + 1]]:
                    ends[row, i] = 1
                    for j in range(first, i + 1):
                        more[0, row, j] = i + 1 - first
                        more[1, row, j] = more[2, row, order[row, j]] = first + i + 1 - n
                    first = i + 1
    return places, flags, rest[0], rest[1], rest[2]


def group_sums(const int64_t[:, ::1] groups, const int64_t[:, ::1] scores, int64_t k):
    """Returns arrangements × groups × scores, from each row's group of every observation.

    Slow equivalent: ``np.add.at(sums[row], groups[row], scores)`` for each row.
    """
    cdef int64_t n = groups.shape[1], p = scores.shape[1], row, i, j
    if n != scores.shape[0]:
        raise ValueError("an arrangement needs a group for each observation")
    cdef int64_t[:, :, ::1] sums = np.zeros((groups.shape[0], k, p), np.int64)
    with nogil:
        for row in range(groups.shape[0]):
            for j in range(p):
                for i in range(n):
                    sums[row, groups[row, i], j] += scores[i, j]
    return sums.base


cdef inline bint is_whole(double value, double scale) noexcept nogil:
    return fabs(value) * scale < 1e15 and rint(value * scale) / scale == value


def differences(const double[:, ::1] x, const double[:, ::1] y, double mu):
    """Returns x - y - mu, and for each row a bound on the rounding of those.

    A row of short decimals is scaled to whole numbers, and then has no rounding. In any other, a
    difference errs by four half-steps of its largest term at most, which the bound takes twice.
    """
    cdef int64_t n = x.shape[1], row, i
    cdef double scale, largest
    cdef double[:, ::1] gaps = np.empty((x.shape[0], n))
    cdef double[::1] noise = np.zeros(x.shape[0])
    with nogil:
        for row in range(x.shape[0]):
            scale = 1
            for _ in range(MAX_DIGITS + 1):
                i = 0 if is_whole(mu, scale) else n + 1
                while i < n and is_whole(x[row, i], scale) and is_whole(y[row, i], scale):
                    gaps[row, i] = (rint(x[row, i] * scale) - rint(y[row, i] * scale)
                                    - rint(mu * scale))
                    i += 1
                if i == n:
                    break
                scale *= 10
            else:
                largest = 0
                for i in range(n):
                    gaps[row, i] = x[row, i] - y[row, i] - mu
                    largest = max(largest, fabs(x[row, i]) + fabs(y[row, i]) + fabs(mu))
                noise[row] = 8 * 1.2e-16 * largest
    return gaps.base, noise.base
