"""A population of arrangements that is mixed by swaps above a level, and thinned to a higher one.

A member is an arrangement and a uniform number u. Its key is its statistic plus `jitter * u`, which
orders the members on a plateau. Each step leaves the uniform law on {key > level} unchanged:

- A swap picks one of the observations outside the commonest group, and a neighbour in rank within
  its block, either way round with equal chance. The reverse swap is picked with the same chance.
  It is kept if the key stays above the level.
- u is drawn again from the values that keep the key above the level.

Slow equivalent: ``new = swapped(old); old = new if statistic(new) + jitter * u > level else old``.
Preconditions: `layout` is a ChainLayout, and every block has two observations or more.
"""

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from ..support.interrupts cimport pulse
from ..support.path_increments cimport JONCKHEERE, LINEAR, MEDIAN


cdef enum:
    SQUARES, LARGEST, SIGNED  # model.forms.Shape


cdef enum:  # how a swap changes the statistic
    LINE, SEPARATE, GENERAL, CONCORDANCE, PAIRS


cdef struct Place:  # of an observation, in one cache line's reach
    int32_t first, size  # its block
    int32_t run, centre  # its run of equal rows, and twice the middle of that


cdef struct Member:
    int64_t *sums  # groups × columns, exactly
    int32_t *movers  # the observations outside the commonest group
    uint16_t *groups


cdef struct Chain:
    int kind, rule, shape
    int64_t n, k, p, n_axes, n_movers, n_runs, n_pairs, commonest
    double offset, jitter
    const Place *places
    const int64_t *scores  # observations × columns
    const double *points  # observations × axes: the scores, whitened for SEPARATE
    const double *whitening  # columns × axes
    const double *mean  # of the sums or the tallies
    const double *columns  # of the form: one row for each sum or tally; for SEPARATE, each weight
    const int64_t *pairs
    # The member in hand: its coordinates, and for a path its tallies and counts.
    double *z
    double *trial
    int32_t *below  # groups × (runs + 1): how many lie in earlier runs
    int64_t *tallies
    int64_t *trial_tallies
    int32_t *medians  # the run of each pair's median
    int32_t *trial_medians


cdef struct Swap:  # observation i of group a, and j of group b in a later run
    int64_t i, j, a, b


cdef inline uint64_t next_bits(uint64_t *state) noexcept nogil:
    """SplitMix64, of Steele, Lea and Flood (2014)."""
    state[0] += <uint64_t>0x9e3779b97f4a7c15
    cdef uint64_t x = (state[0] ^ state[0] >> 30) * <uint64_t>0xbf58476d1ce4e5b9
    x = (x ^ x >> 27) * <uint64_t>0x94d049bb133111eb
    return x ^ x >> 31


cdef inline double next_uniform(uint64_t *state) noexcept nogil:
    return ((next_bits(state) >> 12) + 0.5) / 4503599627370496.0


cdef inline int64_t below_bound(uint32_t bits, int64_t bound) noexcept nogil:
    """Uniform to within bound / 2**32, which is far below any error that is reported."""
    return <uint64_t>bits * bound >> 32


cdef inline double reduced(const Chain *c, const double *z) noexcept nogil:
    cdef double total = 0
    cdef int64_t row
    if c.shape == SIGNED:
        return z[0] + c.offset
    for row in range(c.n_axes):
        total = total + z[row] * z[row] if c.shape == SQUARES else max(total, fabs(z[row]))
    return total


cdef inline void add_column(const Chain *c, double *z, int64_t index, double x) noexcept nogil:
    cdef const double *column = c.columns + index * c.n_axes
    cdef int64_t row
    for row in range(c.n_axes):
        z[row] += x * column[row]


cdef inline int64_t count_before(const Chain *c, const Swap *s, int64_t group,
                                 int64_t run) noexcept nogil:
    """The group's members in earlier runs, as they would be after the swap."""
    cdef int64_t count = c.below[group * (c.n_runs + 1) + run]
    if s != NULL and c.places[s.i].run < run <= c.places[s.j].run:
        count += (group == s.b) - (group == s.a)
    return count


cdef inline int64_t median_tally(const Chain *c, const Swap *s, int64_t pair,
                                 int32_t *median) noexcept nogil:
    """Walks from the run in `median` to the first through which the pair has `half` members."""
    cdef int64_t g = c.pairs[3 * pair], h = c.pairs[3 * pair + 1], half = c.pairs[3 * pair + 2]
    cdef int64_t run = median[0]
    while count_before(c, s, g, run + 1) + count_before(c, s, h, run + 1) < half:
        run += 1
    while count_before(c, s, g, run) + count_before(c, s, h, run) >= half:
        run -= 1
    median[0] = run
    return count_before(c, s, g, run + 1)


cdef inline int64_t passed(const Chain *c, const Swap *s, int64_t group) noexcept nogil:
    """Twice the group's other members between the two observations, a tie counting half."""
    cdef const int32_t *below = c.below + group * (c.n_runs + 1)
    cdef int64_t low = c.places[s.i].run, high = c.places[s.j].run
    return (below[high] + below[high + 1] - below[low] - below[low + 1]
            - (group == s.a) - (group == s.b))


cdef inline int64_t mann_whitney_change(const Chain *c, const Swap *s, int64_t g,
                                        int64_t h) noexcept nogil:
    """In twice the number of times that h exceeds g. Group a moves up, and b down."""
    cdef int64_t rise_g = (g == s.a) - (g == s.b), rise_h = (h == s.a) - (h == s.b)
    return rise_h * passed(c, s, g) - rise_g * passed(c, s, h) + rise_g * rise_g * 2 * rise_h


cdef double load_path(Chain *c, const Member *m) noexcept nogil:
    cdef int64_t stride = c.n_runs + 1, i, g, h, run, total = 0
    cdef int32_t *below
    memset(c.below, 0, c.k * stride * sizeof(int32_t))
    for i in range(c.n):
        c.below[m.groups[i] * stride + c.places[i].run + 1] += 1
    for g in range(c.k):
        below = c.below + g * stride
        for run in range(c.n_runs):
            below[run + 1] += below[run]
    memset(c.z, 0, c.n_axes * sizeof(double))
    if c.kind == CONCORDANCE:
        add_column(c, c.z, 0, m.sums[0] - c.mean[0])
        return reduced(c, c.z)
    for i in range(c.n_pairs):
        g, h, total = c.pairs[3 * i], c.pairs[3 * i + 1], 0
        if c.rule == MEDIAN:
            total = median_tally(c, NULL, i, c.medians + i)
        else:
            for run in range(c.n_runs):
                total += (<int64_t>(c.below[h * stride + run + 1] - c.below[h * stride + run])
                          * (c.below[g * stride + run + 1] + c.below[g * stride + run]))
        c.tallies[i] = total
        add_column(c, c.z, i, total - c.mean[i])
    return reduced(c, c.z)


cdef double load(Chain *c, const Member *m) noexcept nogil:
    """Take a member in hand. Its statistic comes from whole numbers, so no rounding builds up."""
    cdef int64_t g, q, axis
    cdef double total = 0, x
    if c.rule != LINEAR:
        return load_path(c, m)
    if c.kind != SEPARATE:
        memset(c.z, 0, c.n_axes * sizeof(double))
        for q in range(c.k * c.p):
            add_column(c, c.z, q, m.sums[q] - c.mean[q])
        return reduced(c, c.z)
    for g in range(c.k):
        for axis in range(c.n_axes):
            x = 0
            for q in range(c.p):
                x += (m.sums[g * c.p + q] - c.mean[g * c.p + q]) * c.whitening[q * c.n_axes + axis]
            c.z[g * c.n_axes + axis] = x
            total += c.columns[g] * x * x
    return total


cdef inline double try_swap(Chain *c, const int kind, const Swap *s, double value) noexcept nogil:
    """The statistic after the swap. What `keep_swap` needs is left in the trial arrays."""
    cdef int64_t q, g, h, change = 0
    cdef double step
    if kind == LINE:
        return value + (c.columns[s.a] - c.columns[s.b]) * (c.points[s.j] - c.points[s.i])
    if kind == SEPARATE:
        for q in range(c.n_axes):
            step = c.points[s.j * c.n_axes + q] - c.points[s.i * c.n_axes + q]
            value += step * (c.columns[s.a] * (2 * c.z[s.a * c.n_axes + q] + step)
                             + c.columns[s.b] * (step - 2 * c.z[s.b * c.n_axes + q]))
        return value
    if kind == CONCORDANCE:
        g, h = min(s.a, s.b), max(s.a, s.b)
        for q in range(g + 1, h):
            change += 2 * passed(c, s, q)
        change += passed(c, s, g) + passed(c, s, h) + 2
        c.trial_tallies[0] = change if s.a > s.b else -change
        return value + c.columns[0] * c.trial_tallies[0]
    memcpy(c.trial, c.z, c.n_axes * sizeof(double))
    if kind == GENERAL:
        for q in range(c.p):
            step = c.scores[s.j * c.p + q] - c.scores[s.i * c.p + q]
            add_column(c, c.trial, s.a * c.p + q, step)
            add_column(c, c.trial, s.b * c.p + q, -step)
        return reduced(c, c.trial)
    for q in range(c.n_pairs):
        g, h = c.pairs[3 * q], c.pairs[3 * q + 1]
        c.trial_tallies[q], c.trial_medians[q] = c.tallies[q], c.medians[q]
        if g == s.a or g == s.b or h == s.a or h == s.b:
            if c.rule == MEDIAN:
                c.trial_tallies[q] = median_tally(c, s, q, c.trial_medians + q)
            else:
                c.trial_tallies[q] += mann_whitney_change(c, s, g, h)
            add_column(c, c.trial, q, c.trial_tallies[q] - c.tallies[q])
    return reduced(c, c.trial)


cdef inline void keep_swap(Chain *c, const int kind, const Swap *s, Member *m) noexcept nogil:
    cdef int64_t q, change
    cdef int32_t *falling
    cdef int32_t *rising
    cdef double step
    if kind == CONCORDANCE or kind == PAIRS:
        falling, rising = c.below + s.a * (c.n_runs + 1), c.below + s.b * (c.n_runs + 1)
        for q in range(c.places[s.i].run + 1, c.places[s.j].run + 1):
            falling[q] -= 1
            rising[q] += 1
    else:
        for q in range(1 if kind == LINE else c.p):
            change = c.scores[s.j * c.p + q] - c.scores[s.i * c.p + q]
            m.sums[s.a * c.p + q] += change
            m.sums[s.b * c.p + q] -= change
    if kind == SEPARATE:
        for q in range(c.n_axes):
            step = c.points[s.j * c.n_axes + q] - c.points[s.i * c.n_axes + q]
            c.z[s.a * c.n_axes + q] += step
            c.z[s.b * c.n_axes + q] -= step
    elif kind == CONCORDANCE:
        m.sums[0] += c.trial_tallies[0]
    elif kind != LINE:
        c.z, c.trial = c.trial, c.z
        c.tallies, c.trial_tallies = c.trial_tallies, c.tallies
        c.medians, c.trial_medians = c.trial_medians, c.medians


cdef inline double walk(Chain *c, const int kind, Member *m, double value, double least,
                        int64_t span, int64_t n_steps, uint64_t *random,
                        int64_t *moved) noexcept nogil:
    """Adds the swaps that change something to moved[0], and their lengths to moved[1]."""
    cdef Swap s
    cdef Place place
    cdef uint64_t bits, state = random[0]
    cdef int64_t _, mover, i, j, distance, n_moved = 0, length = 0
    cdef double proposed
    for _ in range(n_steps):
        bits = next_bits(&state)
        mover = below_bound(bits >> 32, c.n_movers)
        i = m.movers[mover]
        place = c.places[i]
        distance = 1 + below_bound(<uint32_t>bits, min(span, place.size >> 1))
        j = i + (distance if bits & 1 else place.size - distance)
        j -= place.size if j >= place.first + place.size else 0
        s.i, s.j = min(i, j), max(i, j)
        s.a, s.b = m.groups[s.i], m.groups[s.j]
        if s.a == s.b:
            continue
        if place.run != c.places[j].run:
            proposed = try_swap(c, kind, &s, value)
            if proposed <= least:
                continue
            keep_swap(c, kind, &s, m)
            value = proposed
            n_moved += 1
            length += c.places[s.j].centre - c.places[s.i].centre
        m.movers[mover] = j if m.groups[j] == c.commonest else i
        m.groups[s.i], m.groups[s.j] = s.b, s.a
    random[0] = state
    moved[0] += n_moved
    moved[1] += length
    return value


cdef double walk_any(Chain *c, Member *m, double value, double least, int64_t span,
                     int64_t n_steps, uint64_t *random, int64_t *moved) noexcept nogil:
    """A constant kind lets the compiler make a loop for each."""
    if c.kind == LINE:
        return walk(c, LINE, m, value, least, span, n_steps, random, moved)
    if c.kind == SEPARATE:
        return walk(c, SEPARATE, m, value, least, span, n_steps, random, moved)
    return walk(c, c.kind, m, value, least, span, n_steps, random, moved)


cdef class Population:
    cdef Chain chain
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
        c.rule, c.shape, c.offset, c.jitter = layout.rule, layout.shape, layout.offset, layout.jitter
        c.n, c.p, c.k = len(layout.groups), layout.scores.shape[1], layout.n_groups
        c.n_pairs, c.n_runs, c.n_axes = len(layout.pairs), layout.n_runs, layout.n_axes
        c.commonest, c.n_movers = layout.commonest, layout.n_movers
        if c.rule != LINEAR:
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
        c.z = <double *>self.keep(np.zeros(c.n_axes * (c.k if c.kind == SEPARATE else 1)), float)
        c.trial = <double *>self.keep(np.zeros(c.n_axes), np.float64)
        c.below = <int32_t *>self.keep(np.zeros((c.rule != LINEAR) * c.k * (c.n_runs + 1)), "i4")
        c.tallies = <int64_t *>self.keep(np.zeros(c.n_pairs), np.int64)
        c.trial_tallies = <int64_t *>self.keep(np.zeros(c.n_pairs), np.int64)
        c.medians = <int32_t *>self.keep(np.zeros(c.n_pairs), np.int32)
        c.trial_medians = <int32_t *>self.keep(np.zeros(c.n_pairs), np.int32)
        self.step_work = 8 + c.n_axes * c.p + 4 * c.n_pairs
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
        cdef int64_t index, i, j, q, n_movers
        with nogil:
            for index in range(self.members.shape[0]):
                m, n_movers = self.member(index), 0
                for i in range(c.n):  # Fisher and Yates's shuffle, from the inside out
                    j = c.places[i].first
                    j += below_bound(next_bits(&self.random) >> 32, i - j + 1)
                    m.groups[i] = m.groups[j]
                    m.groups[j] = groups[i]
                for i in range(c.n):
                    if m.groups[i] != c.commonest:
                        m.movers[n_movers] = i
                        n_movers += 1
                    for q in range(c.p):
                        m.sums[m.groups[i] * c.p + q] += c.scores[i * c.p + q]
                if c.kind == CONCORDANCE:
                    load_path(c, &m)
                    for i in range(c.n):
                        for q in range(m.groups[i]):
                            j = q * (c.n_runs + 1) + c.places[i].run
                            m.sums[0] += c.below[j] + c.below[j + 1]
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

    def mix(self, double level, const int64_t[::1] spans, int64_t n_steps):
        """Try n_steps swaps within each span on each member. Returns spans × (swaps, length)."""
        cdef int64_t[:, ::1] moved = np.zeros((spans.shape[0], 2), np.int64)
        cdef Chain *c = &self.chain
        cdef Member m
        cdef int64_t index, part
        cdef double value, least
        with nogil:
            for index in range(self.members.shape[0]):
                m = self.member(index)
                value = load(c, &m)
                for part in range(spans.shape[0]):
                    least = level - c.jitter * self.redrawn(value, level)
                    value = walk_any(c, &m, value, least, spans[part], n_steps, &self.random,
                                     &moved[part, 0])
                    pulse(&self.owed, n_steps * self.step_work + c.n, self.check)
                if c.kind == CONCORDANCE:
                    value = c.columns[0] * (m.sums[0] - c.mean[0]) + c.offset
                elif c.rule == LINEAR:
                    value = load(c, &m)
                self.statistics[index], self.uniforms[index] = value, self.redrawn(value, level)
        return moved.base
