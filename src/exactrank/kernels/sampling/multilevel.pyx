"""A population of arrangements, which is mixed by the moves of moves.pxd, thinned and copied.

`mix` keeps the uniform law above a level. A member is an arrangement and a uniform number u. Its
key is its statistic plus `jitter * u`, which orders the members on a plateau. A move is kept if the
key stays above the level, and u is drawn again from the values that keep it there.

`temper` keeps the law in proportion to exp(slope × the statistic), or × its root if it is a sum of
squares.

Slow equivalent: ``new = swapped(old); old = new if statistic(new) + jitter * u > level else old``.
Preconditions: `layout` is a ChainLayout, and every block has two observations or more.
"""

from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from ..support.concordance cimport doubled_j
from ..support.interrupts cimport pulse
from ..support.path_increments cimport ALL_PAIRS, LINEAR, SIGNED_PAIRS
from ..support.random_bits cimport below_bound, next_bits, next_uniform
from ..support.signed_ranks cimport lay_out
from .chain cimport (
    CONCORDANCE, GENERAL, INVERSIONS, LINE, PAIRS, RECOMPUTED, SEPARATE, SIGNED, Chain, Member,
    Place, load,
)
from .moves cimport LANES, Lane, Progress, list_movers, lowered, next_drop, reflect, walk_any


cdef class Population:
    cdef Chain chain
    cdef double reflecting  # a member's chance at each level
    cdef int32_t *held
    cdef int64_t *changes
    cdef list arrays
    cdef uint8_t[:, ::1] members
    cdef double[::1] statistics, uniforms
    cdef uint64_t random
    cdef int64_t owed, step_work
    cdef object check

    cdef void *keep(self, array, dtype) except NULL:
        cdef uint8_t[::1] data = np.append(array, 0).astype(dtype).view(np.uint8)
        self.arrays.append(data)
        return &data[0]

    def __init__(self, int isa, layout, int64_t size, uint64_t seed, check):
        cdef Chain *c = &self.chain
        self.arrays, self.random, self.check = [], seed, check
        c.isa, c.rule, c.shape = isa, layout.rule, layout.shape
        c.offset, c.jitter = layout.offset, layout.jitter
        c.n, c.p, c.k = len(layout.groups), layout.scores.shape[1], layout.n_groups
        c.n_pairs, c.n_runs, c.n_axes = len(layout.pairs), layout.n_runs, layout.n_axes
        c.commonest, c.n_movers = layout.commonest, layout.n_listed
        if c.rule == SIGNED_PAIRS:
            c.kind, c.differences = RECOMPUTED, lay_out(layout.differences, self.arrays)
        elif layout.scans:
            c.kind = INVERSIONS
        elif c.rule != LINEAR:
            c.kind = CONCORDANCE if c.rule == ALL_PAIRS else PAIRS
        elif layout.whitening.size:
            c.kind = SEPARATE
        else:
            c.kind = LINE if c.shape == SIGNED and c.p == 1 else GENERAL
        c.places = <Place *>self.keep(layout.places, np.int32)
        c.scores = <int64_t *>self.keep(layout.scores, np.int64)
        c.points = <double *>self.keep(layout.points, np.float64)
        c.whitening = <double *>self.keep(layout.whitening, np.float64)
        c.mean = <double *>self.keep(layout.mean, np.float64)
        c.columns = <double *>self.keep(layout.columns, np.float64)
        c.pairs = <int64_t *>self.keep(layout.pairs, np.int64)
        c.z = <double *>self.keep(np.zeros(c.n_axes * (c.k * LANES if c.kind == SEPARATE else 1)),
                                  np.float64)
        c.trial = <double *>self.keep(np.zeros(c.n_axes), np.float64)
        has_table = c.kind == CONCORDANCE or c.kind == PAIRS
        c.below = <int32_t *>self.keep(np.zeros(has_table * c.k * (c.n_runs + 1)), np.int32)
        c.run_starts = <int64_t *>self.keep(np.append(0, np.cumsum(layout.runs)), np.int64)
        c.tallies = <int64_t *>self.keep(np.zeros(c.n_pairs), np.int64)
        c.trial_tallies = <int64_t *>self.keep(np.zeros(c.n_pairs), np.int64)
        c.medians = <int32_t *>self.keep(np.zeros(c.n_pairs), np.int32)
        c.trial_medians = <int32_t *>self.keep(np.zeros(c.n_pairs), np.int32)
        self.reflecting = layout.reflecting
        self.held = <int32_t *>self.keep(np.zeros(c.n), np.int32)
        self.changes = <int64_t *>self.keep(np.zeros(c.p), np.int64)
        self.step_work = 8 + c.n_axes * c.p + 4 * c.n_pairs + layout.scans * c.n // 16
        self.step_work += 4 * c.n * c.k * (c.kind == RECOMPUTED)
        self.members = np.zeros((size, layout.member_bytes), np.uint8)
        self.statistics, self.uniforms = np.empty(size), np.empty(size)
        self.deal(layout.groups)

    cdef inline Member member(self, int64_t index) noexcept nogil:
        cdef Member m
        m.sums = <int64_t *>&self.members[index, 0]
        m.movers = <int32_t *>(m.sums + max(1, self.chain.k * self.chain.p))
        m.groups = <uint16_t *>(m.movers + self.chain.n_movers)
        return m

    cdef int deal(self, const uint16_t[::1] groups) except -1:
        """Draw every member uniformly."""
        cdef Chain *c = &self.chain
        cdef Member m
        cdef int64_t index, i, j, q
        with nogil:
            for index in range(self.members.shape[0]):
                m = self.member(index)
                for i in range(c.n):  # Fisher and Yates's shuffle, from the inside out
                    j = c.places[i].first
                    j += below_bound(next_bits(&self.random) >> 32, i - j + 1)
                    m.groups[i] = m.groups[j]
                    m.groups[j] = groups[i]
                for i in range(c.n):
                    for q in range(c.p):
                        m.sums[m.groups[i] * c.p + q] += c.scores[i * c.p + q]
                list_movers(c, &m)
                if c.rule == ALL_PAIRS:
                    m.sums[0] = doubled_j(m.groups, c.run_starts, c.n_runs, c.k, self.held)
                self.statistics[index] = load(c, &m)
                self.uniforms[index] = next_uniform(&self.random)
                pulse(&self.owed, 8 * c.n, self.check)
        return 0

    def values(self):
        """The members' statistics, in a view that the next step changes."""
        return self.statistics.base

    def keys(self):
        return self.values() + self.chain.jitter * self.uniforms.base

    def select(self, double level):
        """Replace the members at or below the level by copies of the rest; return how many rest.

        Each has the same expected number of copies, which is all that unbiasedness needs.
        """
        above = self.keys() > level
        kept, lost = np.flatnonzero(above), np.flatnonzero(~above)
        cdef int64_t start = below_bound(next_bits(&self.random) >> 32, len(kept))
        if len(kept):
            self.copy(kept[(start + np.arange(len(lost))) % len(kept)], lost)
        return len(kept)

    def resample(self, const double[::1] log_weights):
        """Leave each member a number of copies whose mean is in proportion to its weight.

        Return the logarithm of the mean weight.
        """
        cdef int64_t size = log_weights.shape[0], n_spare = 0, n_lost = 0, n_marked = 0, i, before
        cdef int64_t[:, ::1] moves = np.empty((2, size), np.int64)
        cdef double top = log_weights[0], total = 0, so_far = 0, start = next_uniform(&self.random)
        for i in range(size):
            top = max(top, log_weights[i])
        for i in range(size):
            total += exp(log_weights[i] - top)
        # Evenly spaced marks fall on the weights, which lie end to end. Each mark is one copy.
        for i in range(size):
            so_far, before = so_far + exp(log_weights[i] - top), n_marked
            while n_marked < size and (i == size - 1 or (start + n_marked) * total < so_far * size):
                if n_marked > before:
                    moves[0, n_spare], n_spare = i, n_spare + 1
                n_marked += 1
            if n_marked == before:
                moves[1, n_lost], n_lost = i, n_lost + 1
        self.copy(moves[0, :n_spare], moves[1, :n_lost])
        return top + log(total / size)

    cdef int copy(self, const int64_t[::1] sources, const int64_t[::1] targets) except -1:
        cdef int64_t i
        with nogil:
            for i in range(targets.shape[0]):
                memcpy(&self.members[targets[i], 0], &self.members[sources[i], 0],
                       self.members.shape[1])
                self.statistics[targets[i]] = self.statistics[sources[i]]
        return 0

    cdef inline double redrawn(self, double value, double level) noexcept nogil:
        cdef double least = min(max((level - value) / self.chain.jitter, 0.0), 1.0)
        return least + (1 - least) * next_uniform(&self.random)

    cdef inline int64_t take(self, Lane *lanes, int64_t first) noexcept nogil:
        """Put the members from `first` on in lanes; return how many."""
        cdef Chain *c = &self.chain
        cdef int64_t at, stride = c.k * c.n_axes * (c.kind == SEPARATE)
        cdef int64_t n_lanes = min(LANES if c.kind == LINE or c.kind == SEPARATE else 1,
                                   self.members.shape[0] - first)
        for at in range(n_lanes):
            lanes[at].member, lanes[at].z = self.member(first + at), c.z + at * stride
            lanes[at].value = self.statistics[first + at]
        return n_lanes

    cdef inline void load_lane(self, Lane *lane) noexcept nogil:
        cdef double *scratch = self.chain.z
        if self.chain.kind == SEPARATE:
            self.chain.z = lane.z
        lane.value = load(&self.chain, &lane.member)
        self.chain.z = scratch

    cdef inline double settled(self, Lane *lane) noexcept nogil:
        """The statistic, without the rounding that the swaps have added up."""
        cdef Chain *c = &self.chain
        if c.rule == ALL_PAIRS:
            lane.value = c.columns[0] * (lane.member.sums[0] - c.mean[0]) + c.offset
        elif c.rule == LINEAR:
            self.load_lane(lane)
        return lane.value

    def mix(self, double level, const int64_t[::1] spans, int64_t n_steps):
        """Try n_steps swaps within each span on each member. Returns spans × Progress."""
        cdef double[:, ::1] moved = np.zeros((spans.shape[0], 3))
        cdef Chain *c = &self.chain
        cdef Lane lanes[LANES]
        cdef double least
        cdef int64_t first = 0, at, part, n_lanes
        c.temperature = 0
        with nogil:
            while first < self.members.shape[0]:
                n_lanes = self.take(lanes, first)
                for at in range(n_lanes):
                    if next_uniform(&self.random) < self.reflecting:
                        least = level - c.jitter * self.redrawn(lanes[at].value, level)
                        reflect(c, &lanes[at].member, least, next_bits(&self.random), self.held,
                                self.changes)
                for at in range(n_lanes if c.kind != LINE else 0):  # reflections overwrite c.z
                    self.load_lane(lanes + at)
                for part in range(spans.shape[0]):
                    for at in range(n_lanes):
                        lanes[at].least = level - c.jitter * self.redrawn(lanes[at].value, level)
                    walk_any(c, lanes, n_lanes, spans[part], n_steps, &self.random,
                             <Progress *>&moved[part, 0])
                    pulse(&self.owed, n_lanes * (n_steps * self.step_work + c.n), self.check)
                for at in range(n_lanes):
                    self.statistics[first + at] = self.settled(lanes + at)
                    self.uniforms[first + at] = self.redrawn(lanes[at].value, level)
                first += n_lanes
        return moved.base

    def temper(self, double slope, int64_t n_reflections, int64_t span, int64_t n_steps,
               double[:, ::1] trace):
        """Try the reflections on each member, and then n_steps swaps for each column of its row of
        `trace`, which gets its statistic. Returns the sum of the squared changes by the swaps.
        Out: `trace`."""
        cdef Progress moved = Progress(0, 0, 0)
        cdef Chain *c = &self.chain
        cdef Lane lanes[LANES]
        cdef int64_t first = 0, _, at, column, n_lanes
        c.temperature = 1 / slope
        with nogil:
            while first < self.members.shape[0]:
                n_lanes = self.take(lanes, first)
                for at in range(n_lanes):
                    for _ in range(n_reflections):
                        reflect(c, &lanes[at].member,
                                lowered(c, lanes[at].value, next_drop(c, &self.random)),
                                next_bits(&self.random), self.held, self.changes)
                        self.load_lane(lanes + at)
                for at in range(n_lanes):
                    self.load_lane(lanes + at)
                for column in range(trace.shape[1]):
                    walk_any(c, lanes, n_lanes, span, n_steps, &self.random, &moved)
                    for at in range(n_lanes):
                        if column % (1 + c.k // n_steps) == 0:  # as settling takes k steps
                            self.settled(lanes + at)
                        trace[first + at, column] = self.statistics[first + at] = lanes[at].value
                    pulse(&self.owed, n_lanes * (n_steps * self.step_work + c.n), self.check)
                first += n_lanes
        return moved.squares
