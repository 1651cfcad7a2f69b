"""The statistics of statistics/paths/pair_sums.py for whole arrangements, in one pass or two.

Slow equivalent: the models' own `of_tables`.
Preconditions: every row holds groups from 0, and the runs add up to its length.
"""

from libc.stdint cimport int32_t, int64_t

import numpy as np


def squared_gaps(const int32_t[:, ::1] rows, const int64_t[::1] runs, const double[::1] sizes,
                 const double[::1] of_groups, const double[::1] of_runs,
                 const double[::1] expected, double share):
    cdef double[::1] totals = np.zeros(rows.shape[0])
    cdef int64_t row, group, run, at, before, after
    cdef double total, gap
    with nogil:
        for row in range(rows.shape[0]):
            # The gaps of two groups are opposite, so the first serves for both.
            for group in range(1 if sizes.shape[0] == 2 else sizes.shape[0]):
                total = at = after = 0
                for run in range(runs.shape[0]):
                    before = after
                    for _ in range(runs[run]):
                        after, at = after + (rows[row, at] == group), at + 1
                    gap = before + share * (after - before) - sizes[group] * expected[run]
                    total += of_runs[run] * gap * gap
                totals[row] += total * (of_groups[group] + (sizes.shape[0] == 2) * of_groups[1])
    return totals.base


def placements(const int32_t[:, ::1] rows, const int64_t[::1] runs, int64_t m, int64_t n):
    """The first group's doubled placements added up, and each group's squares about its mean."""
    cdef double[:, ::1] sums = np.empty((rows.shape[0], 3))
    cdef int64_t row, run, at, i, j, x, y, placed, turn
    cdef double first, second, of_first, of_second, gap
    with nogil:
        for row in range(rows.shape[0]):
            first = second = 0
            for turn in range(2):
                i = j = at = placed = 0
                of_first = of_second = 0
                for run in range(runs.shape[0]):
                    y = 0
                    for _ in range(runs[run]):
                        y, at = y + rows[row, at], at + 1
                    x = runs[run] - y
                    placed += x * (2 * j + y)
                    if turn:
                        gap = 2 * j + y - first
                        of_first += x * gap * gap
                        gap = 2 * i + x - second
                        of_second += y * gap * gap
                    i, j = i + x, j + y
                first, second = <double>placed / m, <double>(2 * m * n - placed) / n
            sums[row, 0], sums[row, 1], sums[row, 2] = placed, of_first, of_second
    return sums.base
