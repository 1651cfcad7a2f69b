"""Counts of the subsets of each size by their sum, one score at a time and in place.

Slow equivalent: ``Counter(map(sum, combinations(scores, c)))``.
"""

from libc.math cimport ldexp, log2
from libc.stdint cimport int64_t

import numpy as np

from ..support.add_scaled cimport er_add_scaled
from ..support.interrupts cimport pulse


cdef enum:
    # A row's total stays below 2**TOP. The product of two rows, summed over up to 2**63 pairs of
    # rows, then stays below 2**1024.
    TOP = 480
    DROP = 64  # bits taken off a row at the top: more than one score can add
    STRETCH = 1 << 22  # cells between looks at Ctrl-C


def subset_sums(int isa, const int64_t[::1] prefix, int64_t fewest, const int64_t[::1] starts,
                double[::1] cells, check):
    """Count the subsets of each size by their sum; return each size's scale as a power of two.

    `prefix` is the running sum, from 0, of ascending scores. Row c of the zeroed `cells` begins at
    starts[c] and is indexed by the sum less prefix[c]. Rows below `fewest` are left incomplete.
    """
    cdef int64_t n = prefix.shape[0] - 1, most = starts.shape[0] - 2
    cdef int64_t i, c, x, shift, width, done, owed = 0
    cdef int64_t[::1] exponents = np.zeros(most + 1, np.int64)
    cdef double[::1] log_factorial = np.zeros(n + 1)
    cdef double factor
    with nogil:
        cells[0] = 1
        for i in range(1, n + 1):
            log_factorial[i] = log_factorial[i - 1] + log2(i)
            for c in range(min(i, most), max(0, fewest - (n - i) - 1), -1):
                if log_factorial[i] - log_factorial[c] - log_factorial[i - c] > exponents[c] + TOP:
                    exponents[c] += DROP
                    for x in range(starts[c], starts[c + 1]):
                        cells[x] *= ldexp(1, -DROP)
                shift = (prefix[i] - prefix[i - 1]) - (prefix[c] - prefix[c - 1])
                width = prefix[i - 1] - prefix[i - c] - prefix[c - 1] + 1
                factor = ldexp(1, exponents[c - 1] - exponents[c])
                done = 0
                while done < width:
                    x = min(width - done, STRETCH)
                    er_add_scaled(isa, &cells[starts[c] + shift + done],
                                  &cells[starts[c - 1] + done], 1, x, factor)
                    done += x
                    pulse(&owed, x + 16, check)
    return exponents.base
