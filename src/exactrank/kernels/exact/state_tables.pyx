"""Sparse tables of states: rows of integers with weights, equal rows merged.

A row starts with the k group counts. If groups are interchangeable, whole columns of k sums
follow, and `previous[j]` names the nearest earlier group that j may swap with, or -1. The table
then keeps the one row of each orbit whose groups ascend, with the weight of the whole orbit.

Slow equivalent: ``for row, move in product(rows, moves): table[sort(row + move)] += w * v``.
Preconditions: sums fit 63 bits, and a table has fewer than 2**31 rows.
"""

from libc.math cimport rint
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from ..support.interrupts cimport pulse
from ..support.memory cimport prefetch
from ..support.path_increments cimport LINEAR, Rule, increment, make_rule, pair_increment


cdef enum:
    QUEUE = 32  # rows that wait while their slots are fetched


cdef inline int compare(const int64_t *row, int64_t width, int64_t k, int64_t a,
                        int64_t b) noexcept nogil:
    while a < width:
        if row[a] != row[b]:
            return -1 if row[a] < row[b] else 1
        a += k
        b += k
    return 0


cdef inline void swap(int64_t *row, int64_t width, int64_t k, int64_t a, int64_t b) noexcept nogil:
    while a < width:
        row[a], row[b] = row[b], row[a]
        a += k
        b += k


cdef inline void sort_groups(int64_t *row, int64_t width, int64_t k,
                             const int64_t *previous) noexcept nogil:
    cdef int64_t j, at
    for j in range(1, k):
        at = j
        while previous[at] >= 0 and compare(row, width, k, previous[at], at) > 0:
            swap(row, width, k, previous[at], at)
            at = previous[at]


cdef class Table:
    """Open addressing; a slot holds the upper half of the hash and the row's number plus one."""
    cdef int64_t[:, ::1] rows
    cdef double[::1] weights
    cdef uint64_t[::1] slots
    cdef int64_t n, width, owed, max_rows
    cdef int shift
    cdef object check

    def __init__(self, width, max_rows, check):
        self.width, self.max_rows, self.check = width, max_rows, check

    cdef int reserve(self, int64_t capacity) except -1:
        capacity = min(capacity, self.max_rows + QUEUE)
        if capacity < self.n + QUEUE:
            raise MemoryError
        cdef int64_t[:, ::1] rows = np.empty((capacity, self.width), np.int64)
        cdef double[::1] weights = np.empty(capacity)
        cdef int bits = int(capacity * 3 // 2).bit_length()
        cdef uint64_t[::1] slots = np.zeros(<int64_t>1 << bits, np.uint64)
        cdef int64_t i, slot
        self.shift = 64 - bits
        with nogil:
            for i in range(self.n):
                memcpy(&rows[i, 0], &self.rows[i, 0], 8 * self.width)
                weights[i] = self.weights[i]
                pulse(&self.owed, 8 * self.width, self.check)
            for i in range(self.slots.shape[0] if self.n else 0):
                if self.slots[i]:
                    slot = self.slots[i] >> self.shift
                    while slots[slot]:
                        slot = (slot + 1) & (slots.shape[0] - 1)
                    slots[slot] = self.slots[i]
                pulse(&self.owed, 8, self.check)
        self.rows, self.weights, self.slots = rows, weights, slots
        return 0

    cdef inline uint64_t announce(self, const int64_t *row) noexcept nogil:
        cdef uint64_t code = 0
        cdef int64_t i
        for i in range(self.width):
            code = (code + <uint64_t>row[i]) * <uint64_t>0x9e3779b97f4a7c15
            code ^= code >> 29
        code = code * <uint64_t>0xbf58476d1ce4e5b9 >> 32 << 32
        prefetch(&self.slots[code >> self.shift])
        return code

    cdef int add(self, const int64_t *rows, const uint64_t *codes, const double *weights,
                 int count) except -1 nogil:
        cdef int64_t item, slot, held, i, differs
        cdef const int64_t *row
        if self.n + count > self.rows.shape[0]:
            with gil:
                self.reserve(2 * self.rows.shape[0])
        for item in range(count):
            held = <int64_t>(self.slots[codes[item] >> self.shift] & 0xffffffffU) - 1
            if held >= 0:
                prefetch(&self.rows[held, 0])
                prefetch(&self.weights[held])
        for item in range(count):
            row = rows + item * self.width
            slot = codes[item] >> self.shift
            while self.slots[slot]:
                if self.slots[slot] >> 32 == codes[item] >> 32:
                    held, differs = (self.slots[slot] & 0xffffffffU) - 1, 0
                    for i in range(self.width):
                        differs |= self.rows[held, i] ^ row[i]
                    if not differs:
                        self.weights[held] += weights[item]
                        break
                slot = (slot + 1) & (self.slots.shape[0] - 1)
            else:
                memcpy(&self.rows[self.n, 0], row, 8 * self.width)
                self.weights[self.n] = weights[item]
                self.n += 1
                self.slots[slot] = codes[item] | <uint64_t>self.n
        return 0


def advance(const int64_t[:, ::1] rows, const double[::1] weights, const int64_t[:, ::1] moves,
            const double[::1] move_weights, const int64_t[:, ::1] limits,
            const int64_t[::1] previous, int64_t max_rows, check, path=None):
    """Add every move to every row, keeping counts within limits[0] and limits[1].

    `path` is a PathModel. Its increment goes to the one column after the counts, or if there are
    several, each pair's goes to its own.
    Raises MemoryError past `max_rows`.
    """
    cdef int64_t width = rows.shape[1], k = limits.shape[1], i, m, j, count
    cdef Table table = Table(width, max_rows, check)
    cdef int64_t[:, ::1] queue = np.empty((QUEUE, width), np.int64)
    cdef uint64_t[QUEUE] codes
    cdef double[QUEUE] masses
    cdef int queued = 0
    cdef int64_t *row
    cdef Rule rule
    rule.kind = LINEAR
    if path is not None:
        rule = make_rule(path.rule, k, path.coefficients, path.pairs)
    table.reserve(rows.shape[0] * min(moves.shape[0], 3) + moves.shape[0] + QUEUE)
    with nogil:
        for i in range(rows.shape[0]):
            for m in range(moves.shape[0]):
                for j in range(k):
                    count = rows[i, j] + moves[m, j]
                    if count < limits[0, j] or count > limits[1, j]:
                        break
                else:
                    row = &queue[queued, 0]
                    for j in range(width):
                        row[j] = rows[i, j] + moves[m, j]
                    if rule.kind != LINEAR and width == k + 1:
                        row[k] += increment(&rule, &rows[i, 0], &moves[m, 0])
                    elif rule.kind != LINEAR:
                        for j in range(rule.n_pairs):
                            row[k + j] += pair_increment(&rule, j, &rows[i, 0], &moves[m, 0])
                    sort_groups(row, width, k, &previous[0])
                    codes[queued] = table.announce(row)
                    masses[queued] = weights[i] * move_weights[m]
                    queued += 1
                    if queued == QUEUE:
                        table.add(&queue[0, 0], codes, masses, queued)
                        queued = 0
                pulse(&table.owed, 8 * width, check)
        table.add(&queue[0, 0], codes, masses, queued)
    return table.rows.base[:table.n], table.weights.base[:table.n]


cdef bint next_order(int64_t *row, int64_t width, int64_t k, const int64_t *previous,
                     int64_t last, int64_t *chain) noexcept nogil:
    """Step the groups that end at `last` and share its count to their next distinct order.

    After the final order, restores the first and returns False.
    """
    cdef int64_t n = 1, pivot = 1, i = 0
    chain[0] = last
    while previous[chain[n - 1]] >= 0 and row[previous[chain[n - 1]]] == row[last]:
        chain[n] = previous[chain[n - 1]]
        n += 1
    while pivot < n and compare(row, width, k, chain[pivot], chain[pivot - 1]) >= 0:
        pivot += 1
    if pivot < n:
        while compare(row, width, k, chain[i], chain[pivot]) <= 0:
            i += 1
        swap(row, width, k, chain[i], chain[pivot])
    for i in range(pivot // 2):
        swap(row, width, k, chain[i], chain[pivot - 1 - i])
    return pivot < n


def count_members(const int64_t[:, ::1] rows, const double[::1] weights,
                  const int64_t[::1] previous, check):
    """How many members of each orbit have the row's own counts, and the weight of one member."""
    cdef int64_t width = rows.shape[1], k = previous.shape[0], i, j, owed = 0
    cdef int64_t[::1] members = np.empty(rows.shape[0], np.int64)
    cdef double[::1] shares = np.empty(rows.shape[0])
    # For each group, how many up to it it may swap with, has the count of, and is the same as.
    cdef int64_t[:, ::1] streaks = np.empty((k, 3), np.int64)
    cdef double orbit, n_alike
    with nogil:
        for i in range(rows.shape[0]):
            orbit = n_alike = 1
            for j in range(k):
                streaks[j, 0] = streaks[j, 1] = streaks[j, 2] = 1
                if previous[j] < 0:
                    continue
                streaks[j, 0] += streaks[previous[j], 0]
                if rows[i, previous[j]] == rows[i, j]:
                    streaks[j, 1] += streaks[previous[j], 1]
                    if not compare(&rows[i, 0], width, k, previous[j], j):
                        streaks[j, 2] += streaks[previous[j], 2]
                orbit = orbit * streaks[j, 0] / streaks[j, 2]
                n_alike = n_alike * streaks[j, 1] / streaks[j, 2]
            members[i], shares[i] = <int64_t>min(rint(n_alike), 2.0**40), weights[i] / orbit
            pulse(&owed, 8 * k, check)
    return members.base, shares.base


def unfold(const int64_t[:, ::1] rows, const int64_t[::1] previous, int64_t[:, ::1] unfolded,
           check):
    """List, row after row, the members of each orbit that have the row's own counts.
    Out: `unfolded`."""
    cdef int64_t width = rows.shape[1], k = previous.shape[0], i, j, n = 0, owed = 0
    cdef int64_t[::1] row = np.empty(width, np.int64), chain = np.empty(k, np.int64)
    cdef int64_t[::1] ends_chain = np.empty(k, np.int64)
    cdef bint more
    with nogil:
        for i in range(rows.shape[0]):
            memcpy(&row[0], &rows[i, 0], 8 * width)
            for j in range(k):
                ends_chain[j] = True
                if previous[j] >= 0 and row[previous[j]] == row[j]:
                    ends_chain[previous[j]] = False
            more = True
            while more:
                memcpy(&unfolded[n, 0], &row[0], 8 * width)
                n += 1
                more = False
                for j in range(k):
                    if ends_chain[j] and next_order(&row[0], width, k, &previous[0], j, &chain[0]):
                        more = True
                        break
                pulse(&owed, 8 * width, check)
