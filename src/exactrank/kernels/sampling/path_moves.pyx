"""Metropolis swaps for statistics of the path of the groups' counts, in logarithmic time.

Slow equivalent: the same chains with the statistic computed afresh at each step.
Preconditions: there are two or more runs and groups, in one block.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

import numpy as np

from ..support.interrupts cimport pulse
from ..support.random_bits cimport below_bound, next_bits, next_uniform
from .tilts cimport Tilt, accepts, log_weight


cdef extern from "tables.h" nogil:
    double er_log_factorial(const double *table, int64_t length, int64_t n)

cdef int64_t LONG_RUN = 16  # Between two such, many observations may trade places at once.


@cython.final
cdef class PairMover:
    """For model.paths.pair_sums.PairForm. A member is a table of runs × groups."""

    cdef const int64_t[::1] runs
    cdef const double[::1] pairs, squares, weights, places, log_factorials
    cdef const double[:, ::1] singles
    cdef double cubes, sign, m, n
    cdef bint is_ratio, is_folded

    def __init__(self, form, runs, log_factorials):
        self.runs, self.log_factorials = runs, log_factorials
        self.m, self.n = form.sizes[:2]
        self.pairs, self.singles, self.squares = form.pairs, form.singles, form.squares
        self.cubes, self.weights, self.places = form.cubes, form.weights, form.places
        self.is_ratio, self.is_folded, self.sign = form.is_ratio, form.is_folded, form.sign

    cdef inline double value(self, double total, double placed) noexcept nogil:
        if not self.is_ratio:
            return total
        cdef double other = self.m * self.n - placed, excess = self.sign * (other - placed) / 2
        total -= placed * placed / (self.m - 1) + other * other / (self.n - 1)
        excess = fabs(excess) if self.is_folded else excess
        return excess / sqrt(total) if total > 1e-3 else (1e300 if excess > 0 else -1e300)

    cdef inline double field(self, const double *tree, double whole, int64_t run) noexcept nogil:
        """The sum of `pairs` at the later of this run and each member's, from a Fenwick tree."""
        cdef double count = 0, passed = 0
        cdef int64_t at = run + 1
        while at:
            count, passed, at = count + tree[2 * at], passed + tree[2 * at + 1], at & at - 1
        return count * self.pairs[run] + whole - passed

    cdef inline void enter(self, double *tree, int64_t run, double count) noexcept nogil:
        cdef int64_t at = run + 1
        tree[0] += count * self.pairs[run]
        while at <= self.runs.shape[0]:
            tree[2 * at] += count
            tree[2 * at + 1] += count * self.pairs[run]
            at += at & -at

    cdef inline double tied(self, int64_t run, double count) noexcept nogil:
        return count * count * (self.squares[run] + self.cubes * count)

    cdef inline double change(self, const double *tree, int64_t group, int64_t a, int64_t b,
                              double at_a, double at_b, double shift) noexcept nogil:
        """So many of the group go from run a to run b."""
        return self.weights[group] * (
            2 * shift * (self.field(tree, tree[0], b) - self.field(tree, tree[0], a))
            + shift * shift * (self.pairs[a] + self.pairs[b] - 2 * self.pairs[max(a, b)])
            + shift * (self.singles[group, b] - self.singles[group, a])
            + (self.tied(a, at_a - shift) - self.tied(a, at_a))
            + (self.tied(b, at_b + shift) - self.tied(b, at_b)))

    cdef inline double rarity(self, int64_t count, int64_t shift) noexcept nogil:
        cdef const double *table = &self.log_factorials[0]
        return (er_log_factorial(table, self.log_factorials.shape[0], count + shift)
                - er_log_factorial(table, self.log_factorials.shape[0], count))

    def move(self, int32_t[:, :, ::1] tables, const double[:, ::1] sums, double[::1] noises,
             Tilt law, int64_t n_moves, uint64_t state, check):
        """`sums` holds each member's total and its first group's placements.
        Out: `tables`, `noises`."""
        cdef int64_t n_runs = tables.shape[1], k = tables.shape[2], n_kept = 0, owed = 0
        cdef int64_t member, a, b, g, h, shift, at, parent
        cdef double[:, ::1] trees = np.empty((k, 2 * n_runs + 2))
        cdef double total, placed, new_total, new_placed, trial, tilt, trial_tilt, noise, gain
        cdef int32_t *x
        cdef int32_t *y
        cdef uint64_t bits
        with nogil:
            for member in range(tables.shape[0]):
                pulse(&owed, 100 * n_moves, check)
                trees[:, :] = 0
                for g in range(k):
                    for at in range(1, n_runs + 1):
                        trial = tables[member, at - 1, g] * self.pairs[at - 1]
                        trees[g, 0] += trial
                        trees[g, 2 * at] += tables[member, at - 1, g]
                        trees[g, 2 * at + 1] += trial
                        parent = at + (at & -at)
                        if parent <= n_runs:
                            trees[g, 2 * parent] += trees[g, 2 * at]
                            trees[g, 2 * parent + 1] += trees[g, 2 * at + 1]
                total, placed = sums[member, 0], sums[member, 1]
                tilt = log_weight(&law, self.value(total, placed))
                for _ in range(n_moves):
                    a, b = two_places(&state, n_runs)
                    x, y, bits = &tables[member, a, 0], &tables[member, b, 0], next_bits(&state)
                    shift, gain = 1, 0
                    if min(self.runs[a], self.runs[b]) >= LONG_RUN and bits & 3:
                        g, h = below_bound(bits >> 32, k), below_bound(<uint32_t>bits, k)
                        shift += <int64_t>(
                            sqrt(min(self.runs[a], self.runs[b])) * next_uniform(&state) ** 2)
                        if x[g] < shift or y[h] < shift:
                            continue
                        gain = -(self.rarity(x[g], -shift) + self.rarity(x[h], shift)
                                 + self.rarity(y[g], shift) + self.rarity(y[h], -shift))
                    else:  # A random member of each run. That cancels the ratio of the chances.
                        g = holder(x, below_bound(bits >> 32, self.runs[a]))
                        h = holder(y, below_bound(<uint32_t>bits, self.runs[b]))
                    if g == h or a == b:
                        continue
                    new_total = total + (
                        self.change(&trees[g, 0], g, a, b, x[g], y[g], shift)
                        + self.change(&trees[h, 0], h, b, a, y[h], x[h], shift))
                    new_placed = placed + shift * ((g == 0) - (h == 0)) * (
                        self.places[b] - self.places[a])
                    trial = self.value(new_total, new_placed)
                    noise = law.jitter * next_uniform(&state)
                    trial_tilt = log_weight(&law, trial)
                    if trial + noise > law.level and accepts(gain + trial_tilt - tilt, &state):
                        total, placed, tilt = new_total, new_placed, trial_tilt
                        noises[member], n_kept = noise, n_kept + 1
                        x[g], y[g], y[h], x[h] = (
                            x[g] - shift, y[g] + shift, y[h] - shift, x[h] + shift)
                        self.enter(&trees[g, 0], a, -shift)
                        self.enter(&trees[g, 0], b, shift)
                        self.enter(&trees[h, 0], b, -shift)
                        self.enter(&trees[h, 0], a, shift)
        return n_kept


cdef inline (int64_t, int64_t) two_places(uint64_t *state, int64_t n) noexcept nogil:
    """A third of the pairs are close together, as near separation only such swaps are kept."""
    cdef uint64_t bits = next_bits(state)
    cdef int64_t first = below_bound(bits >> 32, n), reach = n
    if bits & 255 < 85:
        reach = max(3, n >> 1 + (bits >> 8 & 3))
    bits = next_bits(state)
    cdef int64_t second = (first + 1 + below_bound(bits >> 32, reach - 1)) % n
    return (first, second) if bits & 1 else (second, first)


cdef inline int64_t holder(const int32_t *counts, int64_t place) noexcept nogil:
    cdef int64_t group = 0
    while place >= counts[group]:
        place, group = place - counts[group], group + 1
    return group


cdef struct Reach:  # of a stretch of runs: its sum, and its highest and lowest partial sums
    int64_t total, high, low


cdef inline void mend(Reach *tree, int64_t at) noexcept nogil:
    cdef Reach a = tree[2 * at], b = tree[2 * at + 1]
    tree[at] = Reach(a.total + b.total, max(a.high, a.total + b.high), min(a.low, a.total + b.low))


cdef inline void add(Reach *tree, int64_t first, int64_t second, int64_t gain) noexcept nogil:
    """The first leaf gains what the second loses."""
    tree[first] = Reach(tree[first].total + gain, tree[first].total + gain,
                        tree[first].total + gain)
    tree[second] = Reach(tree[second].total - gain, tree[second].total - gain,
                         tree[second].total - gain)
    while first > 1:
        first, second = first >> 1, second >> 1
        mend(tree, first)
        if second != first:
            mend(tree, second)


def move_excursions(int32_t[:, ::1] members, const int64_t[::1] scores, const int64_t[::1] run_of,
                    double up, double down, double[::1] noises, Tilt law, int64_t n_moves,
                    uint64_t state, check):
    """For the larger of `up` times the highest partial sum and `down` times the lowest one's size.

    A member is an arrangement. Out: `members`, `noises`.
    """
    cdef int64_t n = members.shape[1], n_kept = 0, owed = 0, member, a, b, gain, at
    cdef int64_t leaves = 1 << int(run_of[n - 1]).bit_length()
    cdef int64_t[:, ::1] room = np.empty((2 * leaves, 3), np.int64)
    cdef Reach *tree = <Reach *>&room[0, 0]
    cdef double trial, tilt, trial_tilt, noise
    with nogil:
        for member in range(members.shape[0]):
            pulse(&owed, 100 * n_moves, check)
            room[:, :] = 0
            for a in range(n):
                gain = tree[leaves + run_of[a]].total + scores[members[member, a]]
                tree[leaves + run_of[a]] = Reach(gain, gain, gain)
            for at in range(leaves - 1, 0, -1):
                mend(tree, at)
            tilt = log_weight(&law, max(up * tree[1].high, -down * tree[1].low))
            for _ in range(n_moves):
                a, b = two_places(&state, n)
                gain = scores[members[member, b]] - scores[members[member, a]]
                add(tree, leaves + run_of[a], leaves + run_of[b], gain)
                trial = max(up * tree[1].high, -down * tree[1].low)
                trial_tilt, noise = log_weight(&law, trial), law.jitter * next_uniform(&state)
                if trial + noise > law.level and accepts(trial_tilt - tilt, &state):
                    members[member, a], members[member, b] = members[member, b], members[member, a]
                    tilt, noises[member], n_kept = trial_tilt, noise, n_kept + 1
                else:
                    add(tree, leaves + run_of[a], leaves + run_of[b], -gain)
    return n_kept
