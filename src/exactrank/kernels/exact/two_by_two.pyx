"""Fisher's p-values of many 2 × 2 tables, by ratios outwards from each one's mode.

Slow equivalent: sums of ``scipy.stats.hypergeom.pmf``.
Preconditions: no count is negative, and a table's total is below 2**31.
"""

from libc.math cimport NAN
from libc.stdint cimport int64_t

import numpy as np

from ..support.hypergeometric cimport fall, rise

cdef enum:
    PROBABILITY, DOUBLED, LESS, GREATER
cdef double NEGLIGIBLE = 1e-18, SMALLEST = 1e-280
# Two chances that agree to the first are equal, and those that agree only to the second are left
# to the general path. The rounding of a product of ratios lies between the two only in huge tables.
cdef double EQUAL = 1e-13, CLOSE = 1e-11


cdef double pvalue(int64_t a, int64_t b, int64_t c, int64_t d, int rule) noexcept nogil:
    cdef int64_t good = a + b, taken = a + c, rest = d - a
    cdef int64_t x, mode = <int64_t>((good + 1.0) * (taken + 1.0) / (a + b + c + d + 2.0))
    if a < mode:  # With its columns swapped, the table lies at or above its mode.
        x = <int64_t>((good + 1.0) * (b + d + 1.0) / (a + b + c + d + 2.0))
        a, taken, rest, mode = b, b + d, c - b, min(x, b)
        rule = LESS + GREATER - rule if rule >= LESS else rule
    cdef double chance = 1, observed, inner = 0, beyond = 0, opposite = 0, total, smaller
    for x in range(mode, a):
        inner, chance = inner + chance, chance * rise(good, taken, rest, x)
        if chance < SMALLEST:
            return NAN
    observed, x = chance, a
    while chance > NEGLIGIBLE * observed:
        chance, x = chance * rise(good, taken, rest, x), x + 1
        beyond += chance
    chance, x = 1, mode
    while chance > NEGLIGIBLE * (observed if rule == PROBABILITY else 1):
        chance, x = chance * fall(good, taken, rest, x), x - 1
        if rule != PROBABILITY or chance > observed * (1 + CLOSE):
            inner += chance
        elif chance > observed * (1 + EQUAL):
            return NAN
        else:
            opposite += chance
    if rule == PROBABILITY and a > mode and observed * (1 + CLOSE) >= 1:  # There are two modes.
        return 1 if observed * (1 + EQUAL) >= 1 else NAN
    total = inner + (observed + beyond + opposite)
    if rule == DOUBLED:
        smaller = observed + min(inner, beyond)
        return min(1, 2 * smaller / total)
    return min(1, ((inner + observed) if rule == LESS else (observed + beyond + opposite)) / total)


def pvalues(const int64_t[:, ::1] tables, int rule):
    """Each row holds a table's four cells. NaN marks what the general path must decide."""
    cdef double[::1] tails = np.empty(tables.shape[0])
    cdef int64_t i
    with nogil:
        for i in range(tables.shape[0]):
            tails[i] = pvalue(tables[i, 0], tables[i, 1], tables[i, 2], tables[i, 3], rule)
    return tails.base
