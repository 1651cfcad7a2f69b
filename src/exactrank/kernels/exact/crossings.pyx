"""The chance that a walk through all items, in random order, leaves a band.

Each state holds the chance that the walk has left the band, given that it passes through the
state. That is a weighted mean of its predecessors', so a small tail keeps its digits.

Slow equivalent: the share of all orders whose partial sums leave the band at a checkpoint.
Preconditions: the checkpoints ascend to the number of items.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

from ..support.interrupts cimport pulse


def of_two_kinds(int64_t m, int64_t n, const int64_t[::1] ends, const int64_t[::1] fewest,
                 const int64_t[::1] most, check):
    """At each of the `ends`, the walk may have taken from `fewest` to `most` of the first m."""
    cdef double[:, ::1] room = np.ones((2, m + 3))
    cdef double *old = &room[0, 1]
    cdef double *new = &room[1, 1]
    cdef int64_t step, at = 0, first = 0, last = 0, reach, middle, owed = 0
    cdef int32_t i
    cdef double inverse, taken, share = <double>m / (m + n)
    old[0] = 0
    with nogil:
        for step in range(1, m + n + 1):
            old[first - 1] = old[last + 1] = 1
            # By Bernstein's inequality, a walk strays farther with a chance below 1e-325.
            middle = <int64_t>(step * share)
            reach = 500 + <int64_t>(39 * sqrt(min(step, m + n - step) * share * (1 - share)))
            first = max(first, step - n, fewest[at] - (ends[at] - step), middle - reach)
            last = min(last + 1, m, most[at], middle + reach)
            if first > last:
                break
            inverse, taken = 1.0 / step, step
            for i in range(<int32_t>first, <int32_t>last + 1):
                new[i] = (i * old[i - 1] + (taken - i) * old[i]) * inverse
            old, new, at = new, old, at + (step == ends[at])
            pulse(&owed, last - first + 10, check)
    return 1.0 if first > last else min(1.0, old[m])


def next_layer(const int64_t[::1] counts, const int64_t[::1] scores, const uint8_t[::1] is_end,
               int64_t low, int64_t high, int64_t layer, double[::1] chances, check):
    """The walk adds the items' scores, and leaves the band at or past `low` or `high`.

    A layer holds the states with so many items of the last kind, and a row those that differ only
    in the first. Out: `chances`, which held the layer before.
    """
    cdef int64_t last = counts.shape[0] - 1, length = counts[0] + 1, rise = scores[0]
    cdef int64_t[::1] strides = np.cumprod(np.append(1, np.add(counts, 1)))
    cdef int64_t[::1] taken = np.zeros(last + 1, np.int64)
    cdef double[::1] room = np.arange(3.0 * length)
    cdef double[::1] shares = 1 / np.arange(np.sum(counts) + 1.0).clip(1)
    cdef int64_t first = 0, kind, x, start, stop, step = layer, height = layer * scores[last]
    cdef int64_t owed = 0
    cdef bint skips_ends = not np.all(is_end[1:])
    cdef double chance = 0, weight
    cdef double *row
    cdef const double *places = &room[0]
    cdef double *totals = &room[length]
    cdef double *carry = &room[2 * length]
    cdef const double *share
    cdef const double *before
    with nogil:
        for _ in range(strides[last] // length):
            row, share, start, stop = &chances[first], &shares[step], 0, length
            # A row's heights lie on a line, so those outside the band are at its two ends.
            while start < stop and is_end[step + start] and not low < height + start * rise < high:
                chance = row[start] = 1
                start += 1
            while (start < stop and is_end[step + stop - 1]
                   and not low < height + (stop - 1) * rise < high):
                stop -= 1
                row[stop] = 1
            weight = layer
            for x in range(start, stop):
                totals[x] = weight * row[x]
            for kind in range(1, last):
                if taken[kind]:
                    before, weight = row - strides[kind], taken[kind]
                    for x in range(start, stop):
                        totals[x] += weight * before[x]
            for x in range(start, stop):
                totals[x] *= share[x]
                carry[x] = places[x] * share[x]
            for x in range(start, stop if skips_ends else start):
                if is_end[step + x] and not low < height + x * rise < high:
                    totals[x], carry[x] = 1, 0
            # Two steps at a time shorten the chain of operations that wait for one another.
            for x in range(start, stop - 1, 2):
                row[x] = totals[x] + carry[x] * chance
                weight = totals[x + 1] + carry[x + 1] * totals[x]
                chance = row[x + 1] = weight + (carry[x + 1] * carry[x]) * chance
            if (stop - start) % 2:
                row[stop - 1] = totals[stop - 1] + carry[stop - 1] * chance
            chance = row[length - 1]
            kind = 1
            while kind < last and taken[kind] == counts[kind]:
                step, height = step - counts[kind], height - counts[kind] * scores[kind]
                taken[kind], kind = 0, kind + 1
            taken[kind], step, height = taken[kind] + 1, step + 1, height + scores[kind]
            first += length
            pulse(&owed, length * last, check)
