"""Tails of score sums for many patterns of ties, from the contingency tables of two halves.

Each half of a pattern's runs is dealt in every way. A way of the first half pairs with the ways of
the second that fill its room, in a vector loop. In the first half, groups of
one size that have had the same share of every run take their shares in descending order, and a
weight stands for the other orders.

Slow equivalent: ``sum(key(groups) >= threshold for groups in permutations(labels))``.
Preconditions: for squares, sizes ascend; `real` holds every key as closely as the thresholds
need; no half has more than `most` ways.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

import numpy as np

from ..support.interrupts cimport pulse


cdef extern from "small_tables.h" nogil:
    enum: ER_KEYS
    void er_keys_float(int isa, float *keys, const float *sums, int64_t stride, int64_t n,
                       int64_t k, const int64_t *weights, const int64_t *shifts, int is_square)
    void er_keys_double(int isa, double *keys, const double *sums, int64_t stride, int64_t n,
                        int64_t k, const int64_t *weights, const int64_t *shifts, int is_square)
    double er_mass_float(int isa, const float *keys, const float *masses, int64_t n, float least)
    double er_mass_double(int isa, const double *keys, const double *masses, int64_t n,
                          double least)


ctypedef fused real:
    float
    double


cdef enum:
    MAX_GROUPS = 32
    FEW_THRESHOLDS = 40  # up to here, a pass for each is quicker than a search for each key


cdef struct Search:
    int64_t k, stop, n_ways, stride
    int64_t room[MAX_GROUPS]
    int64_t sums[MAX_GROUPS]
    int64_t radix[MAX_GROUPS]
    const int64_t *sizes
    const int64_t *lengths
    const int64_t *scores  # NULL for Jonckheere's counts
    const double *binomials
    int64_t *ways  # a row for each way: its sums, and its room as one number
    double *masses


cdef inline int64_t dealt_below(const Search *s, int64_t j) noexcept nogil:
    """What this half has given to the groups before j."""
    cdef int64_t g, total = 0
    for g in range(j):
        total += s.sizes[g] - s.room[g]
    return total


cdef void deal(Search *s, int64_t run, int64_t j, int64_t left, int64_t later, double mass,
               uint64_t alike, int64_t previous, int64_t place, int64_t n_equal) noexcept nogil:
    """Group j's share of the `left` of this run. The groups from j on have room for `later`.

    Bit j of `alike` says that j has matched j - 1, whose share was `previous`. That one is at
    `place` in their class, and is the last of `n_equal` with its share.
    """
    cdef int64_t share, most, room, g, equal, is_alike, score, code = 0
    cdef double ways
    cdef int64_t *row
    if left == 0 and not (alike >> j):
        later = 0
        for g in range(s.k):
            later += s.room[g]
            code += s.room[g] * s.radix[g]
        if run + 1 < s.stop:
            deal(s, run + 1, 0, s.lengths[run + 1], later, mass, alike, 0, 0, 0)
            return
        for g in range(s.k):
            s.ways[s.n_ways * (s.k + 1) + g] = s.sums[g]
        s.ways[s.n_ways * (s.k + 1) + s.k], s.masses[s.n_ways] = code, mass
        s.n_ways += 1
        return
    if s.lengths[run] == 1 and not (j or alike) and run + 1 == s.stop:  # This is commonest.
        for g in range(s.k):
            code += s.room[g] * s.radix[g]
        for share in range(s.k):
            if s.room[share]:
                row = s.ways + s.n_ways * (s.k + 1)
                for g in range(s.k):
                    row[g] = s.sums[g]
                row[share] += s.scores[run] if s.scores else 2 * dealt_below(s, share)
                row[s.k], s.masses[s.n_ways] = code - s.radix[share], mass
                s.n_ways += 1
        return
    room, is_alike = s.room[j], alike >> j & 1
    place = place + 1 if is_alike else 1
    score = s.scores[run] if s.scores else 2 * dealt_below(s, j) - (s.lengths[run] - left)
    most = min(left, room, previous if is_alike else left)
    for share in range(max(0, left - later + room), most + 1):
        equal = n_equal + 1 if is_alike and share == previous else 1
        ways = mass * s.binomials[left * s.stride + share]
        s.room[j] -= share
        s.sums[j] += share * score
        deal(s, run, j + 1, left - share, later - room, ways * place / equal if is_alike else ways,
             alike if equal > 1 else alike & ~(<uint64_t>1 << j), share, place, equal)
        s.room[j] += share
        s.sums[j] -= share * score


cdef inline double mass_from(int isa, const real *keys, const real *masses, int64_t n,
                             real threshold) noexcept nogil:
    if real is float:
        return er_mass_float(isa, keys, masses, n, threshold)
    else:
        return er_mass_double(isa, keys, masses, n, threshold)


cdef inline int64_t n_reached(const real *thresholds, int64_t n, real key) noexcept nogil:
    cdef int64_t at = 0
    while n > 1:
        at += (n >> 1) & -<int64_t>(thresholds[at + (n >> 1) - 1] <= key)
        n -= n >> 1
    return at + (thresholds[at] <= key)


def tails(int isa, const int64_t[::1] sizes, const int64_t[::1] weights, bint is_square,
          const uint8_t[:, ::1] ends, const int64_t[:, ::1] scores, const int64_t[::1] cuts,
          const int64_t[::1] starts, const real[::1] thresholds, const double[:, ::1] binomials,
          int64_t most, check):
    """The arrangements whose key, Σ weight × sum or with the sums squared, reaches each threshold.

    A pattern flags the last place of each of its runs. Its first half has `cut` of those, and its
    thresholds ascend from its start on. Without `scores`, an observation scores 2 for each one of
    a lower group below it and 1 for each tied with it, and the weights must be equal.
    """
    cdef int64_t n = ends.shape[1], k = sizes.shape[0], n_codes = 1, owed = 0
    cdef int64_t pattern, i, j, way, first, width, n_runs, n_second, n_thresholds, below
    cdef bint counts_pairs = scores is None
    cdef uint64_t alike = 0
    cdef Search s
    for j in range(k):
        s.room[j], s.sums[j], s.radix[j] = sizes[j], 0, n_codes
        n_codes *= sizes[j] + 1
        alike |= <uint64_t>(is_square and j > 0 and sizes[j] == sizes[max(j - 1, 0)]) << j
    cdef int64_t[::1] lengths = np.empty(n, np.int64), of_runs = np.empty(n, np.int64)
    cdef int64_t[:, ::1] ways = np.empty((most, k + 1), np.int64)
    cdef int32_t[::1] places = np.empty(n_codes + 2, np.int32)
    cdef double[::1] masses = np.empty(most), hits = np.zeros(thresholds.shape[0])
    cdef double[::1] bins = np.empty(hits.shape[0] + 1)
    # The second half by its room: a row for each sum, then the masses, then room for the keys.
    cdef real[:, ::1] second = np.zeros((k + 2, most + ER_KEYS), "f" if real is float else "d")
    cdef real *keys = &second[k + 1, 0]
    cdef const real *mates
    s.k, s.sizes, s.lengths = k, &sizes[0], &lengths[0]
    s.scores = NULL if counts_pairs else &of_runs[0]
    s.binomials, s.stride = &binomials[0, 0], binomials.shape[1]
    s.ways, s.masses = &ways[0, 0], &masses[0]
    with nogil:
        for pattern in range(ends.shape[0]):
            n_runs = first = 0
            for i in range(n):
                if ends[pattern, i]:
                    lengths[n_runs] = i + 1 - first
                    of_runs[n_runs] = 0 if counts_pairs else scores[pattern, i]
                    n_runs, first = n_runs + 1, i + 1
            s.n_ways, s.stop = 0, n_runs
            deal(&s, cuts[pattern], 0, lengths[cuts[pattern]], n, 1, 0, 0, 0, 0)
            n_second = s.n_ways
            places[:] = 0
            for way in range(n_second):
                places[ways[way, k] + 2] += 1
            for i in range(n_codes):
                places[i + 2] += places[i + 1]
            for way in range(n_second):
                i = places[ways[way, k] + 1]
                places[ways[way, k] + 1] += 1
                second[k, i] = masses[way]
                for j in range(k):
                    second[j, i] = ways[way, j]

            s.n_ways, s.stop = 0, cuts[pattern]
            deal(&s, 0, 0, lengths[0], n, 1, alike, 0, 0, 0)
            n_thresholds = starts[pattern + 1] - starts[pattern]
            bins[:n_thresholds + 1] = 0
            for way in range(s.n_ways):
                first = places[n_codes - 1 - ways[way, k]]
                width = places[n_codes - ways[way, k]] - first
                if counts_pairs:  # all that fills the room lies above this half
                    below = 0
                    for j in range(k):
                        i = ways[way, k] // s.radix[j] % (sizes[j] + 1)
                        ways[way, j] += 2 * i * below
                        below += sizes[j] - i
                if real is float:
                    er_keys_float(isa, keys, &second[0, first], second.shape[1], width, k,
                                  &weights[0], &ways[way, 0], is_square)
                else:
                    er_keys_double(isa, keys, &second[0, first], second.shape[1], width, k,
                                   &weights[0], &ways[way, 0], is_square)
                mates = &second[k, first]
                if n_thresholds <= FEW_THRESHOLDS:
                    for i in range(starts[pattern], starts[pattern + 1]):
                        hits[i] += masses[way] * mass_from(isa, keys, mates, width, thresholds[i])
                else:
                    for i in range(width):
                        j = n_reached(&thresholds[starts[pattern]], n_thresholds, keys[i])
                        bins[j] += masses[way] * mates[i]
                pulse(&owed, 4 * k * width + 100, check)
            for i in range(n_thresholds, 0, -1):
                bins[i - 1] += bins[i]
                hits[starts[pattern] + i - 1] += bins[i]
    return hits.base
