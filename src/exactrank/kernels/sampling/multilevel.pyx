"""A population of arrangements that is mixed by swaps above a level, and thinned to a higher one.

A member is an arrangement and a uniform number u. Its key is its statistic plus `jitter * u`, which
orders the members on a plateau. Each step leaves the uniform law on {key > level} unchanged:

- A swap picks an observation (outside the commonest group, if that holds most), and a neighbour in
  rank within its block, either way round with equal chance. The reverse swap is picked with the
  same chance. It is kept if the key stays above the level.
- A reflection picks two groups, and reverses the order of their labels over the places that they
  hold. It is its own inverse, and is kept on the same condition. Unequal groups give each order of
  the groups a mode of its own weight, and only this step passes between those.
- u is drawn again from the values that keep the key above the level.

Slow equivalent: ``new = swapped(old); old = new if statistic(new) + jitter * u > level else old``.
Preconditions: `layout` is a ChainLayout, and every block has two observations or more.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from ..support.concordance cimport doubled_j
from ..support.interrupts cimport pulse
from ..support.path_increments cimport JONCKHEERE, LINEAR, SIGNED_PAIRS
from ..support.random_bits cimport below_bound, next_bits, next_uniform
from ..support.signed_ranks cimport lay_out
from .chain cimport (
    CONCORDANCE, GENERAL, INVERSIONS, LINE, PAIRS, RECOMPUTED, SEPARATE, SIGNED, Chain, Member,
    Place, Swap, keep_swap, load, try_swap,
)


cdef enum:
    LANES = 8  # members that step together, so that their loads overlap


cdef struct Lane:
    Member member
    double *z
    double value, least


cdef struct Proposal:
    int64_t mover, i, j


cdef inline Proposal propose(const Chain *c, const Member *m, int64_t span,
                             uint64_t bits) noexcept nogil:
    cdef Proposal one
    one.mover = below_bound(bits >> 32, c.n_movers if c.n_movers else c.n)
    one.i = m.movers[one.mover] if c.n_movers else one.mover
    cdef Place place = c.places[one.i]
    cdef int64_t distance = 1 + below_bound(<uint32_t>bits, min(span, place.size >> 1))
    one.j = one.i + distance + ((place.size - 2 * distance) & -<int64_t>(bits & 1))
    one.j -= place.size & -<int64_t>(one.j >= place.first + place.size)
    return one


cdef inline void exchange(const Chain *c, const Member *m, Proposal one, int64_t a,
                          int64_t b) noexcept nogil:
    if c.n_movers:
        m.movers[one.mover] = one.i + ((one.j - one.i) & -<int64_t>(b == c.commonest))
    m.groups[one.i], m.groups[one.j] = b, a


cdef void walk(Chain *c, Lane *lane, int64_t span, int64_t n_steps, uint64_t *random,
               int64_t *moved) noexcept nogil:
    """Adds the swaps that change something to moved[0], and their lengths to moved[1]."""
    cdef Swap s
    cdef Proposal one
    cdef Member m = lane.member
    cdef uint64_t state = random[0]
    cdef int64_t _, n_moved = 0, length = 0
    cdef double proposed, value = lane.value
    for _ in range(n_steps):
        one = propose(c, &m, span, next_bits(&state))
        s.i, s.j = min(one.i, one.j), max(one.i, one.j)
        s.a, s.b = m.groups[s.i], m.groups[s.j]
        if s.a == s.b:
            continue
        if c.places[s.i].run != c.places[s.j].run:
            proposed = try_swap(c, c.kind, &s, &m, value)
            if proposed <= lane.least:
                continue
            keep_swap(c, c.kind, &s, &m)
            value = proposed
            n_moved += 1
            length += c.places[s.j].centre - c.places[s.i].centre
        exchange(c, &m, one, m.groups[one.i], m.groups[one.j])
    random[0], lane.value = state, value
    moved[0] += n_moved
    moved[1] += length


cdef inline void walk_lanes(const Chain c, const int kind, const int64_t n_axes, const int64_t p,
                            Lane *lanes, int64_t n_lanes, int64_t span, int64_t n_steps,
                            uint64_t *random, int64_t *moved) noexcept nogil:
    """The same for LINE and SEPARATE, with no branch: a refused swap has j = i."""
    cdef Proposal pending[LANES]
    cdef int64_t first[LANES]
    cdef int64_t second[LANES]
    cdef Proposal one
    cdef Lane *lane
    cdef uint64_t state = random[0]
    cdef int64_t _, at, a, b, q, kept, change, n_moved = 0, length = 0
    cdef double step, rise
    for _ in range(n_steps):
        for at in range(n_lanes):
            pending[at] = propose(&c, &lanes[at].member, span, next_bits(&state))
        for at in range(n_lanes):
            first[at] = lanes[at].member.groups[pending[at].i]
            second[at] = lanes[at].member.groups[pending[at].j]
        for at in range(n_lanes):
            lane, one, a, b, rise = lanes + at, pending[at], first[at], second[at], 0
            if kind == LINE:
                rise = (c.columns[a] - c.columns[b]) * (c.points[one.j] - c.points[one.i])
            else:
                for q in range(n_axes):
                    step = c.points[one.j * n_axes + q] - c.points[one.i * n_axes + q]
                    rise += step * (c.columns[a] * (2 * lane.z[a * n_axes + q] + step)
                                    + c.columns[b] * (step - 2 * lane.z[b * n_axes + q]))
            kept = (lane.value + rise > lane.least) & (a != b)
            lane.value += rise * kept
            pending[at].j, second[at] = one.i + ((one.j - one.i) & -kept), a + ((b - a) & -kept)
        for at in range(n_lanes):
            lane, one, a, b = lanes + at, pending[at], first[at], second[at]
            change = c.places[one.j].centre - c.places[one.i].centre
            n_moved += change != 0
            length += max(change, -change)
            for q in range(p):
                change = c.scores[one.j * p + q] - c.scores[one.i * p + q]
                lane.member.sums[a * p + q] += change
                lane.member.sums[b * p + q] -= change
            for q in range(n_axes if kind == SEPARATE else 0):
                step = c.points[one.j * n_axes + q] - c.points[one.i * n_axes + q]
                lane.z[a * n_axes + q] += step
                lane.z[b * n_axes + q] -= step
            exchange(&c, &lane.member, one, a, b)
    random[0] = state
    moved[0] += n_moved
    moved[1] += length


cdef void walk_any(Chain *c, Lane *lanes, int64_t n_lanes, int64_t span, int64_t n_steps,
                   uint64_t *random, int64_t *moved) noexcept nogil:
    """Constant arguments let the compiler make a loop for each common case."""
    if c.kind == LINE:
        walk_lanes(c[0], LINE, 1, 1, lanes, n_lanes, span, n_steps, random, moved)
    elif c.kind == SEPARATE and c.p == 1:
        walk_lanes(c[0], SEPARATE, 1, 1, lanes, n_lanes, span, n_steps, random, moved)
    elif c.kind == SEPARATE:
        walk_lanes(c[0], SEPARATE, c.n_axes, c.p, lanes, n_lanes, span, n_steps, random, moved)
    else:
        walk(c, lanes, span, n_steps, random, moved)


cdef void list_movers(const Chain *c, const Member *m) noexcept nogil:
    cdef int64_t i, n_listed = 0
    for i in range(c.n if c.n_movers else 0):
        if m.groups[i] != c.commonest:
            m.movers[n_listed] = i
            n_listed += 1


cdef void reflect(Chain *c, Member *m, double least, uint64_t bits, int32_t *held,
                  int64_t *changes) noexcept nogil:
    """For scores in one block. `held` and `changes` are room for n + 1 places and p sums."""
    cdef int64_t a = below_bound(bits >> 32, c.k), b = below_bound(<uint32_t>bits, c.k - 1)
    cdef int64_t i, q, last = -1, change
    cdef uint16_t *groups = m.groups
    b += b >= a
    for i in range(c.n):
        held[last + 1] = i
        last += (groups[i] == a) | (groups[i] == b)
    for q in range(c.p):
        change = 0
        for i in range((last + 1) // 2):
            change += (((groups[held[i]] == a) - (groups[held[last - i]] == a))
                       * (c.scores[held[last - i] * c.p + q] - c.scores[held[i] * c.p + q]))
        changes[q] = change
        m.sums[a * c.p + q] += change
        m.sums[b * c.p + q] -= change
    if load(c, m) > least:
        for i in range((last + 1) // 2):
            groups[held[i]], groups[held[last - i]] = groups[held[last - i]], groups[held[i]]
        list_movers(c, m)
        return
    for q in range(c.p):
        m.sums[a * c.p + q] -= changes[q]
        m.sums[b * c.p + q] += changes[q]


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

    def __init__(self, layout, int64_t size, uint64_t seed, check):
        """Of arrangements drawn uniformly."""
        cdef Chain *c = &self.chain
        self.arrays, self.random, self.check = [], seed, check
        c.rule, c.shape = layout.rule, layout.shape
        c.offset, c.jitter = layout.offset, layout.jitter
        c.n, c.p, c.k = len(layout.groups), layout.scores.shape[1], layout.n_groups
        c.n_pairs, c.n_runs, c.n_axes = len(layout.pairs), layout.n_runs, layout.n_axes
        c.commonest, c.n_movers = layout.commonest, layout.n_listed
        if c.rule == SIGNED_PAIRS:
            c.kind, c.differences = RECOMPUTED, lay_out(layout.differences, self.arrays)
        elif layout.scans:
            c.kind = INVERSIONS
        elif c.rule != LINEAR:
            c.kind = CONCORDANCE if c.rule == JONCKHEERE else PAIRS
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
                if c.rule == JONCKHEERE:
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
        cdef const int64_t[::1] kept = np.flatnonzero(above), lost = np.flatnonzero(~above)
        cdef int64_t i, source, start = below_bound(next_bits(&self.random) >> 32, kept.shape[0])
        with nogil:
            for i in range(lost.shape[0] if kept.shape[0] else 0):
                source = kept[(start + i) % kept.shape[0]]
                memcpy(&self.members[lost[i], 0], &self.members[source, 0], self.members.shape[1])
                self.statistics[lost[i]] = self.statistics[source]
        return kept.shape[0]

    cdef inline double redrawn(self, double value, double level) noexcept nogil:
        cdef double least = min(max((level - value) / self.chain.jitter, 0.0), 1.0)
        return least + (1 - least) * next_uniform(&self.random)

    cdef inline void load_lane(self, Lane *lane) noexcept nogil:
        cdef double *own = self.chain.z
        self.chain.z = lane.z
        lane.value = load(&self.chain, &lane.member)
        self.chain.z = own

    def mix(self, double level, const int64_t[::1] spans, int64_t n_steps):
        """Try n_steps swaps within each span on each member. Returns spans × (swaps, length)."""
        cdef int64_t[:, ::1] moved = np.zeros((spans.shape[0], 2), np.int64)
        cdef Chain *c = &self.chain
        cdef Lane lanes[LANES]
        cdef double least
        cdef int64_t first = 0, at, part, n_lanes, stride = c.k * c.n_axes * (c.kind == SEPARATE)
        cdef int64_t width = LANES if c.kind == LINE or c.kind == SEPARATE else 1
        with nogil:
            while first < self.members.shape[0]:
                n_lanes = min(width, self.members.shape[0] - first)
                for at in range(n_lanes):
                    lanes[at].member, lanes[at].z = self.member(first + at), c.z + at * stride
                    lanes[at].value = self.statistics[first + at]
                    if next_uniform(&self.random) < self.reflecting:
                        least = level - c.jitter * self.redrawn(lanes[at].value, level)
                        reflect(c, &lanes[at].member, least, next_bits(&self.random), self.held,
                                self.changes)
                for at in range(n_lanes if c.kind != LINE else 0):  # reflections overwrite c.z
                    self.load_lane(lanes + at)
                for part in range(spans.shape[0]):
                    for at in range(n_lanes):
                        lanes[at].least = level - c.jitter * self.redrawn(lanes[at].value, level)
                    walk_any(c, lanes, n_lanes, spans[part], n_steps, &self.random, &moved[part, 0])
                    pulse(&self.owed, n_lanes * (n_steps * self.step_work + c.n), self.check)
                for at in range(n_lanes):
                    if c.rule == JONCKHEERE:
                        lanes[at].value = (c.columns[0] * (lanes[at].member.sums[0] - c.mean[0])
                                           + c.offset)
                    elif c.rule == LINEAR:
                        lanes[at].value = load(c, &lanes[at].member)
                    self.statistics[first + at] = lanes[at].value
                    self.uniforms[first + at] = self.redrawn(lanes[at].value, level)
                first += n_lanes
        return moved.base
