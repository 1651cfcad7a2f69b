"""Lists the sums of a convex function over the cells of tables, up to a limit.

engines/exact/cell_sums/ explains the layers, the nodes and the keys.
Slow equivalent: list every table with the margins, and add up the chances beyond the threshold.
Preconditions: the rows ascend, so rows of one kind are neighbours. The bounds are convex, and no
sum of keys passes 2**62. A stored layer has every node that its bounds admit.
"""

cimport cython
from libc.math cimport fabs, ldexp
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

import numpy as np

from ..support.hypergeometric cimport fall, rise
from ..support.interrupts cimport pulse

include "merger.pxi"

cdef enum:
    MOST_ROWS = 64
# About the nanoseconds of one split of a column, one insertion, one step of a join, and one node
# with its sorting.
cdef int64_t SPLIT = 12, INSERTION = 14, STEP = 3, NODE = 500
cdef int64_t STORED = 30, MISS = 20  # An entry is stored, or lies outside one more cache.


@cython.final
cdef class Layer:
    """Some columns: those of the layer `under`, and one more. Tables are kinds × counts."""

    cdef Layer under
    cdef int64_t total, width  # of its last column, and of all its columns
    cdef const int64_t[:, ::1] keys, newest, inside, outside
    cdef const double[:, ::1] fines
    cdef const int64_t[::1] nodes, starts
    cdef const int64_t[:, ::1] entries
    cdef bint is_stored

    def __init__(self, Layer under, total, keys, fines, newest, inside, outside):
        """`newest` bounds the last column's terms, `inside` its columns', `outside` the rest."""
        self.under, self.total, self.width = under, total, total + (under.width if under else 0)
        self.keys, self.fines = keys, fines
        self.newest, self.inside, self.outside = newest, inside, outside

    def store(self, nodes, starts, entries):
        self.nodes, self.starts, self.entries, self.is_stored = nodes, starts, entries, True
        self.under = None

    cdef Span stored(self, int64_t code) noexcept nogil:
        cdef int64_t at = 0, half, n = self.nodes.shape[0]
        while n > 1:
            half = n >> 1
            at, n = at + half * (self.nodes[at + half] <= code), n - half
        return Span(
            <const Entry *>&self.entries[self.starts[at], 0],
            self.starts[at + 1] - self.starts[at] - 1,
        )


cdef enum Goal:
    SORTED_NODES, MIDDLE_NODES, LAST_TWO_COLUMNS, STORED_COLUMNS


@cython.final
cdef class Walk:
    """One thread's work. It splits a total among the rows in every way that a limit admits."""

    cdef const int64_t[::1] rows, kinds, strides
    cdef const double[::1] mantissas  # n! is mantissas[n] * 2**exponents[n].
    cdef const int64_t[::1] exponents
    cdef const int64_t[:, ::1] newest, others, whole
    cdef int64_t n_rows, top, limit, owed, n_found
    cdef readonly int64_t work
    cdef int64_t held[MOST_ROWS]
    cdef int64_t taken[MOST_ROWS]
    cdef int64_t later_held[MOST_ROWS]
    cdef int64_t later_bound[MOST_ROWS]
    cdef double pruned
    cdef Goal goal
    cdef Layer layer, under
    cdef Merger merger
    cdef int64_t[:, ::1] met
    cdef double[::1] chances
    cdef object check, admit

    def __init__(self, rows, kinds, strides, mantissas, exponents, top, check, admit):
        """Values past `top` are not told apart. `admit` is asked before more bytes are taken."""
        self.rows, self.kinds, self.strides, self.n_rows = rows, kinds, strides, len(rows)
        self.mantissas, self.exponents, self.top = mantissas, exponents, top
        self.check, self.admit = check, admit

    cdef inline int charge(self, int64_t work) except -1 nogil:
        self.work += work
        return pulse(&self.owed, work, self.check)

    cdef inline int64_t code(self, const int64_t *counts, bint is_rest) noexcept nogil:
        """Of the counts, or of what they leave, in order within each kind of row."""
        cdef int64_t ordered[MOST_ROWS]
        cdef int64_t i, j, count, code = 0
        for i in range(self.n_rows):
            count, j = self.held[i] - counts[i] if is_rest else counts[i], i
            while j and self.kinds[j - 1] == self.kinds[i] and ordered[j - 1] > count:
                ordered[j], j = ordered[j - 1], j - 1
            ordered[j] = count
        for i in range(self.n_rows):
            code += ordered[i] * self.strides[i]
        return code

    cdef inline int64_t cost(self, int64_t i, int64_t x) noexcept nogil:
        return self.newest[self.kinds[i], x] + self.others[self.kinds[i], self.held[i] - x]

    cdef inline int64_t bound(self, int64_t i, int64_t x, int64_t left) noexcept nogil:
        """On row i and the later ones. It is convex in x."""
        return self.cost(i, x) + (
            self.cost(i + 1, left - x) if i + 2 == self.n_rows else self.later_bound[i]
        )

    cdef inline double chance(self, int64_t good, int64_t bad, int64_t n, int64_t x) noexcept nogil:
        cdef const double *m = &self.mantissas[0]
        cdef const int64_t *e = &self.exponents[0]
        cdef int64_t rest = good + bad - n
        return ldexp(
            (m[good] * m[bad] * m[n] * m[rest])
            / (m[good + bad] * m[x] * m[good - x] * m[n - x] * m[bad - n + x]),
            max(-2000, e[good] + e[bad] + e[n] + e[rest] - e[good + bad] - e[x] - e[good - x]
                - e[n - x] - e[bad - n + x]),
        )

    cdef int split(self, int64_t i, int64_t left, int64_t room, double mass, int64_t key,
                   double fine) except -1 nogil:
        """Row i takes x of the `left`. What the bounds rule out goes to `pruned`."""
        cdef int64_t good = self.held[i], bad = self.later_held[i], rest = bad - left
        cdef int64_t least = max(0, -rest), most = min(good, left), x, side, first, last
        cdef int64_t mode = <int64_t>((good + 1.0) * (left + 1.0) / (good + bad + 2.0))
        cdef double start, chance, listed = 0, tails = 0
        cdef double edges[2]
        cdef int64_t ends[2]
        if self.goal == SORTED_NODES and i and self.kinds[i - 1] == self.kinds[i]:
            least = max(least, self.taken[i - 1])
        self.charge(4 * SPLIT)
        if least > most:
            return 0
        x = max(least, min(mode, most))
        while x < most and room < self.bound(i, x, left) >= self.bound(i, x + 1, left):
            x += 1
        while x > least and room < self.bound(i, x, left) >= self.bound(i, x - 1, left):
            x -= 1
        if self.bound(i, x, left) > room:
            self.pruned += mass
            return 0
        first, start = x, self.chance(good, bad, left, x)
        for side in range(2):
            x, chance, last = first, start, most + 1 if side == 0 else least - 1
            if side:
                x, chance = x - 1, chance * fall(good, left, rest, x)
            while x != last and self.bound(i, x, left) <= room:
                self.take(i, x, left, room, mass * chance, key, fine)
                listed += chance
                chance *= fall(good, left, rest, x) if side else rise(good, left, rest, x)
                x += 1 - 2 * side
            ends[side], edges[side] = x, chance
        if listed < 31.0 / 32:  # The subtraction then loses at most five bits.
            self.pruned += mass * (1 - listed)
            return 0
        for side in range(2):
            x, chance = ends[side], edges[side]
            while chance > 1e-17 * tails:
                self.work += 2
                tails += chance
                chance *= fall(good, left, rest, x) if side else rise(good, left, rest, x)
                x += 1 - 2 * side
        self.pruned += mass * tails
        return 0

    cdef inline int take(self, int64_t i, int64_t x, int64_t left, int64_t room, double mass,
                         int64_t key, double fine) except -1 nogil:
        cdef int64_t row, kind, j = 0
        cdef Span listed
        self.taken[i], self.taken[i + 1] = x, left - x
        if self.goal >= LAST_TWO_COLUMNS:
            for row in range(i, i + 1 + (i + 2 == self.n_rows)):
                kind = self.kinds[row]
                key += self.layer.keys[kind, self.taken[row]]
                fine += self.layer.fines[kind, self.taken[row]]
                if self.goal == LAST_TWO_COLUMNS:
                    key += self.under.keys[kind, self.held[row] - self.taken[row]]
                    fine += self.under.fines[kind, self.held[row] - self.taken[row]]
        if i + 2 < self.n_rows:
            return self.split(i + 1, left - x, room - self.cost(i, x), mass, key, fine)
        if self.goal == LAST_TWO_COLUMNS:
            self.merger.add(key, fine, mass)
            return self.charge(SPLIT + INSERTION + self.merger.misses() * MISS)
        if self.goal == STORED_COLUMNS:
            listed = self.under.stored(self.code(self.taken, True))
            while listed.entries[j].key <= self.limit - key and j < listed.n:
                self.merger.add(key + listed.entries[j].key, fine + listed.entries[j].fine,
                                mass * listed.entries[j].mass)
                j += 1
            self.pruned += mass * listed.entries[j].beyond
            return self.charge(8 * SPLIT + j * (INSERTION + self.merger.misses() * MISS))
        if self.goal == MIDDLE_NODES or self.kinds[i] != self.kinds[i + 1] or 2 * x <= left:
            self.note(mass)
            self.charge(NODE)
        return self.charge(SPLIT)

    cdef int note(self, double mass) except -1 nogil:
        if self.n_found == self.met.shape[0]:
            with gil:
                self.admit(150 * self.n_found)
                self.met = np.concatenate([self.met] * 2)
                self.chances = np.concatenate([self.chances] * 2)
        self.met[self.n_found, 0] = self.code(self.taken, False)
        self.met[self.n_found, 1] = self.code(self.taken, True)
        self.chances[self.n_found] = mass
        self.n_found += 1
        return 0

    cdef int walk(self, int64_t total, int64_t limit) except -1 nogil:
        cdef int64_t i, held = 0, bound = 0
        for i in range(self.n_rows - 1, -1, -1):
            self.later_held[i], self.later_bound[i] = held, bound
            held, bound = held + self.held[i], bound + self.whole[self.kinds[i], self.held[i]]
        self.limit, self.pruned = limit, 0
        if self.goal >= LAST_TWO_COLUMNS:
            self.merger.start(bound, limit)
        return self.split(0, total, limit, 1, 0, 0)

    def nodes(self, Layer layer, whole, bint is_middle):
        """The row totals that the layer's columns can have below the top.

        It gives their codes beside those of the other columns, their chances, and the chance of
        all others. Unless `is_middle`, only the ordered ones are listed, and the chances are void.
        """
        cdef int64_t i
        self.goal = MIDDLE_NODES if is_middle else SORTED_NODES
        self.newest, self.others, self.whole = layer.inside, layer.outside, whole
        self.met, self.chances = np.empty((256, 2), np.int64), np.empty(256)
        self.n_found = 0
        with nogil:
            for i in range(self.n_rows):
                self.held[i] = self.rows[i]
            self.walk(layer.width, self.top)
        return self.met.base[: self.n_found], self.chances.base[: self.n_found], self.pruned

    cdef int aim(self, Layer layer) except -1:
        self.layer, self.under, self.merger = layer, layer.under, Merger(self.admit)
        if layer.under is not None:
            self.goal = STORED_COLUMNS if layer.under.is_stored else LAST_TWO_COLUMNS
            self.newest, self.others, self.whole = layer.newest, layer.under.inside, layer.inside
        return 0

    cdef int list_node(self, int64_t code, Span *listed) except -1 nogil:
        cdef int64_t i, limit = self.top, key = 0
        cdef double fine = 0
        if self.layer.is_stored:
            listed[0] = self.layer.stored(code)
            return self.charge(5 * SPLIT)
        for i in range(self.n_rows):
            self.held[i], code = code // self.strides[i], code % self.strides[i]
            limit -= self.layer.outside[self.kinds[i], self.rows[i] - self.held[i]]
        if self.under is None:
            for i in range(self.n_rows):
                key += self.layer.keys[self.kinds[i], self.held[i]]
                fine += self.layer.fines[self.kinds[i], self.held[i]]
            self.merger.start(key, key)
            self.merger.add(key, fine, 1)
        else:
            self.walk(self.layer.total, limit)
            self.merger.unlisted = self.pruned
        listed[0] = self.merger.finish()
        return self.charge(10 * SPLIT + listed.n * (INSERTION + 2 * self.merger.misses() * MISS))

    def lists(self, Layer layer, const int64_t[::1] nodes):
        """The nodes' lists end to end, and their lengths."""
        cdef Span listed
        cdef int64_t i, j, n = 0
        cdef int64_t[::1] lengths = np.empty(nodes.shape[0], np.int64)
        cdef int64_t[:, ::1] entries = np.empty((1024, 4), np.int64)
        self.aim(layer)
        with nogil:
            for i in range(nodes.shape[0]):
                self.list_node(nodes[i], &listed)
                lengths[i] = listed.n + 1
                if n + lengths[i] > entries.shape[0]:
                    with gil:
                        self.admit(96 * (n + lengths[i]))
                        guess = (n + lengths[i]) * max(2, nodes.shape[0] // (i + 1) + 1)
                        larger = np.empty((min(guess, 8 * (n + lengths[i])), 4), np.int64)
                        larger[:n] = entries.base[:n]
                        entries = larger
                for j in range(lengths[i]):
                    (<Entry *>&entries[n, 0])[j] = listed.entries[j]
                n += lengths[i]
                self.charge(lengths[i] * STORED)
        return entries.base[:n], lengths.base

    def join(self, Layer first, Walk other, Layer second, const int64_t[:, ::1] nodes,
             const double[::1] chances, int64_t low, int64_t high, int64_t most_pairs):
        """The masses below, within and above a window of keys, and the values within it.

        They are None if more than `most_pairs` pairs give them. `other` lists the second layer,
        once for neighbouring nodes that share it.
        """
        cdef Merger window = Merger(self.admit)
        cdef Span a, b
        cdef const Entry *entry
        cdef int64_t node, i, j, start, stop, half, n
        cdef double below = 0, within = 0, above = 0, own_below, own_above
        self.aim(first)
        other.aim(second)
        with nogil:
            window.start(low, high)
            for node in range(nodes.shape[0]):
                if not node or nodes[node, 1] != nodes[node - 1, 1]:
                    other.list_node(nodes[node, 1], &b)
                self.list_node(nodes[node, 0], &a)
                i, stop, n, own_below, own_above = 0, 0, b.n + 1, 0, 0
                while n > 1 and a.n:  # It finds the first value that passes the window.
                    half = n >> 1
                    stop += half * (b.entries[stop + half - 1].key <= high - a.entries[0].key)
                    n -= half
                start, n = stop, stop
                while i < a.n and stop:
                    entry = &a.entries[i]
                    while stop and b.entries[stop - 1].key > high - entry.key:
                        stop -= 1
                    start = min(start, stop)
                    while start and b.entries[start - 1].key >= low - entry.key:
                        start -= 1
                    own_above += entry.mass * b.entries[stop].beyond
                    own_below += entry.mass * (b.entries[0].beyond - b.entries[start].beyond)
                    if start < stop:
                        within += chances[node] * entry.mass * (
                            b.entries[start].beyond - b.entries[stop].beyond)
                        most_pairs -= stop - start
                        if most_pairs >= 0:
                            for j in range(start, stop):
                                window.add(entry.key + b.entries[j].key,
                                           entry.fine + b.entries[j].fine,
                                           chances[node] * entry.mass * b.entries[j].mass)
                            self.charge((stop - start) * INSERTION)
                    i += 1
                below += chances[node] * own_below
                above += chances[node] * (own_above + a.entries[i].beyond)
                self.charge((i + n - stop) * STEP)
        values = window.arrays[0][0, : window.n].copy() if most_pairs >= 0 else None
        return below, within, above, values
