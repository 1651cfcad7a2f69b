"""Random tables with fixed margins and small cells, one to each vector lane.

Each observation outside the largest row draws one of the open places, and so a column.

Slow equivalent: ``crosstab(row_labels, rng.permutation(column_labels))``.
Preconditions: both margins have one total, of MOST_DEALT at most, in up to MOST_COLUMNS columns.
"""

from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t

import numpy as np

from .generators cimport er_generators, er_seed


cdef extern from "dealt_tables.h" nogil:
    enum: ER_MOST_COLUMNS, ER_DEALT_TOGETHER
    void er_deal_tables(int isa, er_generators *generators, int64_t n_rows, const int64_t *rows,
                        int64_t last, int64_t n_columns, const int64_t *ends,
                        const uint16_t *rejects, int64_t stride, int32_t *cells)

MOST_COLUMNS, MOST_DEALT = ER_MOST_COLUMNS, 2**15 - 1


def deal_tables(int isa, const int64_t[::1] rows, const int64_t[::1] columns,
                const uint64_t[::1] key, uint64_t stream, int64_t n_tables):
    """Those of one numbered stream, laid out as by `draw_tables` in tables.pyx."""
    cdef const int64_t[::1] ends = np.cumsum(columns)
    cdef int64_t n_rows = rows.shape[0], k = columns.shape[0], last = np.argmax(rows), at
    cdef int32_t[:, :, ::1] tables = np.empty((n_rows, k, n_tables), np.int32)
    cdef uint16_t[::1] rejects = np.empty(ends[k - 1] + 1, np.uint16)
    cdef er_generators generators
    with nogil:
        for at in range(1, rejects.shape[0]):
            rejects[at] = 65536 % at
        er_seed(&generators, &key[0], stream)
        for at in range(n_tables // ER_DEALT_TOGETHER):
            er_deal_tables(isa, &generators, n_rows, &rows[0], last, k, &ends[0], &rejects[0],
                           n_tables, &tables[0, 0, at * ER_DEALT_TOGETHER])
    return tables.base.transpose(2, 0, 1)
