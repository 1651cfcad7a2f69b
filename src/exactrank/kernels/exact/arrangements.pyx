"""Lists the distinct arrangements of tied observations, each with its weight.

An arrangement gives each observation a group. Of those that differ only within runs of ties, the
one whose groups ascend in every run stands for all, and they follow in lexicographic order. Its
weight is the product of the runs' multinomial coefficients.

Slow equivalent: ``Counter(sort_within_runs(order) for order in permutations_within_blocks)``.
Preconditions: runs do not cross blocks, and each block holds at least one observation.
"""

from libc.math cimport frexp, ldexp, rint
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

import numpy as np


cdef class Lister:
    """`counts` is blocks × groups. The weights are divided by 2 ** `exponent`."""

    cdef const int64_t[:, ::1] counts
    cdef int64_t[::1] block_starts, left
    cdef int32_t[::1] groups, place, run_stop, streak, exponents
    cdef double[::1] mantissas  # [i]: of the weight of the first i observations
    cdef int64_t exponent, n, k
    cdef bint is_done

    def __init__(self, counts, runs, int64_t exponent):
        cdef int64_t block
        stops = np.cumsum(runs)
        self.counts, self.exponent = np.ascontiguousarray(counts, np.int64), exponent
        self.n, self.k = counts.sum(), counts.shape[1]
        self.block_starts = np.append(0, np.cumsum(counts.sum(1))).astype(np.int64)
        self.run_stop = np.repeat(stops, runs).astype(np.int32)
        self.place = (np.arange(self.n) - np.repeat(stops - runs, runs)).astype(np.int32)
        self.groups, self.streak, self.exponents = np.zeros((3, self.n + 1), np.int32)
        self.mantissas, self.left = np.ones(self.n + 1), np.zeros(self.k, np.int64)
        for block in range(counts.shape[0]):
            self.restart(block)
        self.weigh(0)

    cdef void fill(self, int64_t first, int64_t stop, int64_t group) noexcept nogil:
        """Deals what is left in ascending order, from this group on."""
        cdef int64_t i
        for i in range(first, stop):
            while not self.left[group]:
                group += 1
            self.groups[i] = group
            self.left[group] -= 1

    cdef void restart(self, int64_t block) noexcept nogil:
        cdef int64_t group
        for group in range(self.k):
            self.left[group] = self.counts[block, group]
        self.fill(self.block_starts[block], self.block_starts[block + 1], 0)

    cdef int64_t advance(self, int64_t block) noexcept nogil:
        """Returns the first observation that changed, or -1 after the block's last arrangement."""
        cdef int64_t i, group, n_higher, stop = self.block_starts[block + 1]
        for i in range(stop - 1, self.block_starts[block] - 1, -1):
            self.left[self.groups[i]] += 1
            n_higher = 0
            for group in range(self.groups[i] + 1, self.k):
                n_higher += self.left[group]
            if n_higher >= self.run_stop[i] - i:  # They can fill the rest of this run.
                self.fill(i, self.run_stop[i], self.groups[i] + 1)
                self.fill(self.run_stop[i], stop, 0)
                return i
        return -1

    cdef void weigh(self, int64_t first) noexcept nogil:
        """Each partial weight is a whole number, and is exact for as long as it is below 2**53."""
        cdef int64_t i
        cdef int shift
        cdef double weight, whole
        for i in range(first, self.n):
            weight, shift = self.mantissas[i], 0
            self.streak[i] = 1
            if self.place[i]:
                if self.groups[i] == self.groups[i - 1]:
                    self.streak[i] = self.streak[i - 1] + 1
                if self.exponents[i] == 0 and weight < 2.0**53:
                    # The remainder is multiplied apart, so that no product passes 2**53 early.
                    whole = <int64_t>weight // self.streak[i]
                    weight = whole * (self.place[i] + 1) + rint(
                        (weight - whole * self.streak[i]) * (self.place[i] + 1) / self.streak[i])
                else:
                    weight = weight * (self.place[i] + 1) / self.streak[i]
                    if weight > 1e200:
                        weight = frexp(weight, &shift)
            self.mantissas[i + 1] = weight
            self.exponents[i + 1] = self.exponents[i] + shift

    def take(self, int32_t[:, ::1] groups, double[::1] weights):
        """Writes the next arrangements as rows, and returns their number. At the end that is 0.
        Out: `groups`, `weights`."""
        cdef int64_t row = 0, block, first
        with nogil:
            while row < groups.shape[0] and not self.is_done:
                memcpy(&groups[row, 0], &self.groups[0], self.n * sizeof(int32_t))
                weights[row] = ldexp(self.mantissas[self.n], self.exponents[self.n] - self.exponent)
                row += 1
                block, first = self.counts.shape[0], -1
                while first < 0 and block:
                    block -= 1
                    first = self.advance(block)
                    if first < 0:
                        self.restart(block)
                self.is_done = first < 0
                self.weigh(max(first, 0))
        return row


def by_group(const int32_t[:, ::1] groups, const int64_t[::1] starts):
    """For each row, the observations of the first group in order, then those of the next.

    Slow equivalent: ``argsort(groups, kind="stable")``. `starts` has each group's first column.
    """
    cdef int64_t row, i
    members = np.empty((groups.shape[0], groups.shape[1]), np.int64)
    cdef int64_t[:, ::1] table = members
    cdef int64_t[::1] places = np.empty(starts.shape[0], np.int64)
    with nogil:
        for row in range(groups.shape[0]):
            for i in range(starts.shape[0]):
                places[i] = starts[i]
            for i in range(groups.shape[1]):
                table[row, places[groups[row, i]]] = i
                places[groups[row, i]] += 1
    return members
