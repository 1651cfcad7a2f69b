"""Laws of a whole number: convolution, and the tails of a sum of two independent parts.

Every term is a product or sum of non-negative numbers, so far tails keep their relative accuracy.
Slow equivalent: ``numpy.convolve(a, b)``, and sums of its slices.
"""

from libc.stdint cimport int64_t

from ..support.add_scaled cimport er_add_scaled
from ..support.interrupts cimport pulse


cdef enum:
    TILE = 2048  # cells that stay in the first-level cache


def convolve(int isa, const double[::1] source, const int64_t[::1] shifts,
             const double[::1] weights, double[::1] target, check):
    """Add ``weights[i] * source`` to the zeroed `target` at each of the non-negative `shifts`."""
    cdef int64_t tile, i, first, stop, owed = 0
    with nogil:
        for tile in range((target.shape[0] + TILE - 1) // TILE):
            for i in range(shifts.shape[0]):
                first = max(tile * TILE, shifts[i])
                stop = min((tile + 1) * TILE, shifts[i] + source.shape[0])
                if first < stop:
                    er_add_scaled(isa, &target[first], &source[first - shifts[i]], 1,
                                  stop - first, weights[i])
                pulse(&owed, 4 + max(0, stop - first), check)


cdef double mass_up_to(const double[:] a, const double[:] b, int64_t limit) noexcept nogil:
    """The sum of a[i] * b[j] over i + j <= limit, in blocks that keep the rounding small."""
    cdef int64_t i, j = 0, pending = 0
    cdef double total = 0, part = 0, reached = 0, recent = 0
    for i in range(min(limit, a.shape[0] - 1), -1, -1):
        while j <= limit - i and j < b.shape[0]:
            recent += b[j]
            j += 1
            if j % TILE == 0:
                reached, recent = reached + recent, 0
        part += a[i] * (reached + recent)
        pending += 1
        if pending == TILE:
            total, part, pending = total + part, 0, 0
    return total + part


def pair_masses(const double[:] a, const double[:] b, int64_t low, int64_t high):
    """The masses of i + j < low, of low <= i + j <= high, and of i + j > high."""
    cdef int64_t top = a.shape[0] + b.shape[0] - 2, total, i
    cdef const double[:] a_reversed = a[::-1], b_reversed = b[::-1]
    cdef double below, within = 0, above
    with nogil:
        below = mass_up_to(a, b, low - 1)
        above = mass_up_to(a_reversed, b_reversed, top - high - 1)
        for total in range(max(low, 0), min(high, top) + 1):
            for i in range(max(0, total - b.shape[0] + 1), min(total + 1, a.shape[0])):
                within += a[i] * b[total - i]
    return below, within, above
