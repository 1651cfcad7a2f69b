"""Laws of a whole number: convolution, and the tails of a sum of two independent parts.

Every term is a product or sum of non-negative numbers, so far tails keep their relative accuracy.
Slow equivalent: ``numpy.convolve(a, b)``, and sums of its slices.
"""

from libc.stdint cimport int64_t

import numpy as np

from ..support.add_several cimport er_add_several
from ..support.interrupts cimport pulse


cdef enum:
    TILE = 2048  # cells that stay in the first-level cache
    SEVERAL = 16  # shifts that are added in one pass, at the most
    PAD = 64  # They differ by no more, and the source gets so many zeros at each end.


def convolve(int isa, const double[::1] source, const int64_t[::1] shifts,
             const double[::1] weights, double[::1] target, check):
    """Add ``weights[i] * source`` to the zeroed `target` at each of the non-negative `shifts`.
    Out: `target`."""
    cdef int64_t tile, i, j, n, first, stop, owed = 0
    cdef double[::1] padded = np.zeros(source.shape[0] + 2 * PAD)
    cdef const double *sources[SEVERAL]
    padded[PAD:PAD + source.shape[0]] = source
    with nogil:
        for tile in range((target.shape[0] + TILE - 1) // TILE):
            i = 0
            while i < shifts.shape[0]:
                first, n = max(tile * TILE, shifts[i]), 1
                while (n < SEVERAL and i + n < shifts.shape[0]
                       and shifts[i + n - 1] <= shifts[i + n] <= shifts[i] + PAD):
                    n += 1
                stop = min((tile + 1) * TILE, shifts[i + n - 1] + source.shape[0])
                if first < stop:
                    for j in range(n):
                        sources[j] = &padded[PAD + first - shifts[i + j]]
                    er_add_several(isa, &target[first], sources, &weights[i], n, stop - first,
                                   sources[0])
                pulse(&owed, 4 + n * max(0, stop - first), check)
                i += n


# The sums below take four terms a step, so that each waits on the last a quarter as often, and
# close a subtotal after every TILE terms, which keeps the rounding small.

cdef struct Run:  # of doubles, forwards or backwards
    const double *at
    int64_t step, n


cdef inline Run from_index(Run x, int64_t index, int64_t direction=1) noexcept nogil:
    return Run(x.at + index * x.step, direction * x.step,
               x.n - index if direction > 0 else index + 1)


cdef inline double term(Run x, int64_t i) noexcept nogil:
    return x.at[i * x.step]


cdef double sum_of(Run x, int64_t n) noexcept nogil:
    cdef int64_t i = 0, stop
    cdef double total = 0, part
    while i + 4 <= n:
        part, stop = 0, min(n, i + TILE)
        while i + 4 <= stop:
            part += (term(x, i) + term(x, i + 1)) + (term(x, i + 2) + term(x, i + 3))
            i += 4
        total += part
    for i in range(i, n):
        total += term(x, i)
    return total


cdef struct Pairs:
    double before, level  # the sums of a[i] * b[j] over j < i, and over j = i
    double b  # the sum of b


cdef Pairs pair_up(Run a, Run b, int64_t n) noexcept nogil:
    cdef int64_t i = 0, stop
    cdef double a0, a1, a2, a3, b0, b1, b2, b3
    cdef Pairs total = Pairs(0, 0, 0), part
    while i + 4 <= n:
        part, stop = Pairs(0, 0, 0), min(n, i + TILE)
        while i + 4 <= stop:
            a0, a1, a2, a3 = term(a, i), term(a, i + 1), term(a, i + 2), term(a, i + 3)
            b0, b1, b2, b3 = term(b, i), term(b, i + 1), term(b, i + 2), term(b, i + 3)
            part.before += ((a0 + a1 + (a2 + a3)) * (total.b + part.b)
                            + (a1 * b0 + a3 * b2) + (a2 + a3) * (b0 + b1))
            part.level += (a0 * b0 + a1 * b1) + (a2 * b2 + a3 * b3)
            part.b += b0 + b1 + (b2 + b3)
            i += 4
        total = Pairs(total.before + part.before, total.level + part.level, total.b + part.b)
    for i in range(i, n):
        total.before += term(a, i) * total.b
        total.level += term(a, i) * term(b, i)
        total.b += term(b, i)
    return total


cdef (double, double) masses_at(Run a, Run b, int64_t limit) noexcept nogil:
    """The sums of a[i] * b[j] over i + j < limit, and over i + j = limit."""
    if limit < 0:
        return 0, 0
    if limit > a.n + b.n - 2:
        return sum_of(a, a.n) * sum_of(b, b.n), 0
    # The line i + j = limit runs through n cells, from a[top] and b[limit - top].
    cdef int64_t top = min(limit, a.n - 1), n = min(top + 1, b.n - (limit - top))
    cdef Run falling = from_index(a, top, -1)
    cdef Pairs crossed = pair_up(falling, from_index(b, limit - top), n)
    cdef double early = sum_of(b, limit - top), low = sum_of(a, top + 1 - n)
    cdef double below = crossed.before + low * (early + crossed.b)
    return below + (early * sum_of(falling, n) if early else 0), crossed.level


def pair_masses(const double[:] a, const double[:] b, int64_t low, int64_t high):
    """The masses of i + j < low, of low <= i + j <= high, and of i + j > high."""
    cdef Run x = Run(&a[0], a.strides[0] // 8, a.shape[0])
    cdef Run y = Run(&b[0], b.strides[0] // 8, b.shape[0])
    cdef int64_t top = x.n + y.n - 2, total, i
    cdef double below, within, above
    with nogil:
        below, within = masses_at(x, y, low)
        above = masses_at(from_index(x, x.n - 1, -1), from_index(y, y.n - 1, -1), top - high)[0]
        if high < low:
            within = 0
        for total in range(max(low + 1, 0), min(high, top) + 1):
            for i in range(max(0, total - y.n + 1), min(total + 1, x.n)):
                within += term(x, i) * term(y, total - i)
    return below, within, above
