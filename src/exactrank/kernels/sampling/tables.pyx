"""Random tables with fixed margins, in time that follows their cells and not their total.

Slow equivalent: ``crosstab(row_labels, rng.permutation(column_labels))``.
Preconditions: both margins have one total, which is below 2**31. `log_factorials` runs from 0 to
that total, or to at least 2**20.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np

from ..support.random_bits cimport next_bits


cdef extern from "tables.h" nogil:
    enum: ER_TABLES
    void er_hypergeometric(int isa, uint64_t state, const double *log_factorials, int64_t length,
                           int32_t *pool, int32_t *good, int32_t *taken, int32_t *drawn)

TOGETHER = ER_TABLES


def draw_tables(int isa, const int64_t[::1] rows, const int64_t[::1] columns,
                const double[::1] log_factorials, const uint64_t[::1] key, uint64_t stream,
                int64_t n_tables):
    """Those of one numbered stream, as tables × rows × columns. Their number is a multiple of
    TOGETHER, and in memory each cell's counts lie side by side."""
    cdef int64_t last_row = rows.shape[0] - 1, last = columns.shape[0] - 1
    cdef int32_t[:, :, ::1] tables = np.empty((last_row + 1, last + 1, n_tables), np.int32)
    cdef int64_t batch, first, i, j, lane, left, total = np.sum(rows)
    cdef int32_t pool[ER_TABLES]
    cdef uint64_t state = key[0] ^ stream
    with nogil:
        state = next_bits(&state) ^ key[1]
        # The last row and the last column hold what is still open.
        for batch in range(n_tables // ER_TABLES):
            first = batch * ER_TABLES
            for j in range(last + 1):
                for lane in range(first, first + ER_TABLES):
                    tables[last_row, j, lane] = columns[j]
            left = total
            for i in range(last_row):
                for lane in range(ER_TABLES):
                    pool[lane], tables[i, last, first + lane] = left, rows[i]
                for j in range(last):
                    er_hypergeometric(isa, next_bits(&state), &log_factorials[0],
                                      log_factorials.shape[0], pool, &tables[last_row, j, first],
                                      &tables[i, last, first], &tables[i, j, first])
                for lane in range(first, first + ER_TABLES):
                    tables[last_row, last, lane] -= tables[i, last, lane]
                left -= rows[i]
    return tables.base.transpose(2, 0, 1)


def add_lookups(const double[::1] lookup, const int32_t[::1] counts, double[::1] totals):
    """As ``totals += lookup.take(counts, mode="clip")``, for counts of 0 or more. Out: `totals`."""
    cdef int64_t i, last = lookup.shape[0] - 1
    with nogil:
        for i in range(counts.shape[0]):
            totals[i] += lookup[min(counts[i], last)]
