"""Counts of all subsets by their sum: the product of (1 + x ** step), in place.

The law is symmetric, so only its lower half is kept up to date.

Slow equivalent: ``Counter(map(sum, product(*((0, step) for step in steps))))``.
Preconditions: the steps are positive, and `cells` has their sum + 1 zeros.
"""

from libc.math cimport ldexp
from libc.stdint cimport int64_t

from ..support.add_scaled cimport er_add_scaled
from ..support.interrupts cimport pulse


cdef enum:
    DROP = 64
    TOP = 470  # the total stays below 2**TOP: see TOP_EXPONENT in integer_total.py
    SHORT_STEP = 16  # below it, a vector add is not worth its call


def count(int isa, const int64_t[::1] steps, double[::1] cells, check):
    """Up to a power of two. Out: `cells`."""
    cdef int64_t i, x, step, stop, first, total = 0, bits = 0, owed = 0
    with nogil:
        cells[0] = 1
        for i in range(steps.shape[0]):
            step = steps[i]
            stop = (total + step) // 2 + 1
            for x in range(total // 2 + 1, min(stop, total + 1)):
                cells[x] = cells[total - x]
            bits += 1
            if bits > TOP:
                bits -= DROP
                for x in range(stop):
                    cells[x] *= ldexp(1, -DROP)
            pulse(&owed, stop + 16, check)
            if step < SHORT_STEP:
                for x in range(stop - 1, step - 1, -1):
                    cells[x] += cells[x - step]
            else:  # from the top, in stretches that do not overlap their sources
                while stop > step:
                    first = max(step, stop - step)
                    er_add_scaled(isa, &cells[first], &cells[first - step], 1, stop - first, 1)
                    stop = first
            total += step
        for x in range(total // 2 + 1, total + 1):
            cells[x] = cells[total - x]
