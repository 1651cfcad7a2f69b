"""Random tables with fixed margins, in time that follows their cells and not their total.

Slow equivalent: ``crosstab(row_labels, rng.permutation(column_labels))``.
Preconditions: both margins have the total n, and `log_factorials` runs from 0 to n.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np

from ..support.random_bits cimport next_bits
from .hypergeometric cimport draw_table


def draw_tables(const int64_t[::1] rows, const int64_t[::1] columns,
                const double[::1] log_factorials, const uint64_t[::1] key, uint64_t stream,
                int64_t n_tables):
    """The tables of one numbered stream, as tables × rows × columns."""
    cdef int32_t[:, :, ::1] tables = np.empty((n_tables, rows.shape[0], columns.shape[0]), np.int32)
    cdef int64_t i, total = np.sum(rows)
    cdef uint64_t state = key[0] ^ stream
    with nogil:
        state = next_bits(&state) ^ key[1]
        for i in range(n_tables):
            draw_table(&state, &log_factorials[0], &rows[0], rows.shape[0], &columns[0],
                       columns.shape[0], total, &tables[i, 0, 0])
    return tables.base
