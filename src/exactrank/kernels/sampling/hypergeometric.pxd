"""Hypergeometric draws, by inversion outwards from the mode, as in Patefield's (1981) algorithm."""

from libc.math cimport exp
from libc.stdint cimport int32_t, int64_t, uint64_t

from ..support.random_bits cimport next_uniform


cdef inline int64_t hypergeometric(uint64_t *state, const double *log_factorials, int64_t total,
                                   int64_t good, int64_t taken) noexcept nogil:
    """How many of the `good` are among `taken` of the `total`."""
    cdef int64_t rest = total - good - taken, least = max(0, -rest), most = min(good, taken)
    if least == most:
        return least
    cdef int64_t mode = <int64_t>((good + 1.0) * (taken + 1.0) / (total + 2.0)), up, down
    cdef const double *f = log_factorials
    cdef double top = exp(f[good] + f[total - good] + f[taken] + f[total - taken] - f[total]
                          - f[mode] - f[good - mode] - f[taken - mode] - f[rest + mode])
    cdef double left, high, low
    while True:  # Rounding may leave the total a little short of 1, and the draw is then repeated.
        left, high, low, up, down = next_uniform(state) - top, top, top, mode, mode
        while left > 0 and high + low > 1e-19:
            high *= <double>(good - up) * (taken - up) / (<double>(up + 1) * (rest + up + 1))
            low *= <double>down * (rest + down) / (<double>(good - down + 1) * (taken - down + 1))
            up, down, left = up + 1, down - 1, left - high - low
        if left <= 0:
            return up if left + low <= 0 else down


cdef inline void draw_table(uint64_t *state, const double *log_factorials, const int64_t *rows,
                            int64_t n_rows, const int64_t *columns, int64_t n_columns,
                            int64_t total, int32_t *table) noexcept nogil:
    """Fills a table with these margins, row after row. Its last row holds what is still open."""
    cdef int64_t i, j, left, pool
    cdef int32_t *open = table + (n_rows - 1) * n_columns
    for j in range(n_columns):
        open[j] = columns[j]
    for i in range(n_rows - 1):
        left, pool = rows[i], total
        for j in range(n_columns):
            table[j] = hypergeometric(state, log_factorials, pool, open[j], left)
            left, pool, open[j] = left - table[j], pool - open[j], open[j] - table[j]
        table, total = table + n_columns, total - rows[i]
