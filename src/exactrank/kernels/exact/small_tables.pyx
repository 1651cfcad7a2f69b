"""Tails of rank sums for many patterns of ties, by listing each pattern's contingency tables.

Runs are dealt in order, a group at a time. Groups of one size that have had the same share of every
run so far take their shares in descending order, and a weight stands for the other orders.

Slow equivalent: ``sum(key(groups) >= threshold for groups in permutations(labels))``.
Preconditions: sizes ascend; keys fit 62 bits; each pattern's thresholds ascend.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

import numpy as np

from ..support.interrupts cimport pulse


cdef enum:
    MAX_GROUPS = 32


cdef struct Search:
    int64_t k, n_runs, n_thresholds, n_tables, stride
    bint is_square
    int64_t room[MAX_GROUPS]
    int64_t sums[MAX_GROUPS]
    const int64_t *weights
    const int64_t *lengths
    const int64_t *scores
    const int64_t *thresholds
    const double *binomials
    double *bins  # of the tables that reach just so many thresholds


cdef inline void finish(Search *s, double ways) noexcept nogil:
    """The last run fills the room that is left."""
    cdef int64_t j, total, key = 0, left = s.lengths[s.n_runs - 1], n = s.n_thresholds, at = 0
    for j in range(s.k):
        total = s.sums[j] + s.room[j] * s.scores[s.n_runs - 1]
        key += s.weights[j] * total * (total if s.is_square else 1)
        ways *= s.binomials[left * s.stride + s.room[j]]
        left -= s.room[j]
    while n > 1:
        at += (n >> 1) & -<int64_t>(s.thresholds[at + (n >> 1) - 1] <= key)
        n -= n >> 1
    s.bins[at + (s.thresholds[at] <= key)] += ways
    s.n_tables += 1


cdef void deal(Search *s, int64_t run, int64_t j, int64_t left, int64_t later, double ways,
               uint64_t alike, int64_t previous, int64_t place, int64_t n_equal) noexcept nogil:
    """Group j's share of the `left` of this run. The groups from j on have room for `later`.

    Bit j of `alike` says that j has matched j - 1, whose share was `previous`. That one is at
    `place` in their class, and is the last of `n_equal` with its share.
    """
    cdef int64_t share, most, room, g, equal, is_alike
    if left == 0 and not (alike >> j):
        if run + 2 == s.n_runs:
            finish(s, ways)
            return
        later = 0
        for g in range(s.k):
            later += s.room[g]
        deal(s, run + 1, 0, s.lengths[run + 1], later, ways, alike, 0, 0, 0)
        return
    room, is_alike = s.room[j], alike >> j & 1
    place = place + 1 if is_alike else 1
    most = min(left, room, previous if is_alike else left)
    for share in range(max(0, left - later + room), most + 1):
        equal = n_equal + 1 if is_alike and share == previous else 1
        s.room[j] -= share
        s.sums[j] += share * s.scores[run]
        deal(s, run, j + 1, left - share, later - room,
             ways * s.binomials[left * s.stride + share] * place / equal if is_alike
             else ways * s.binomials[left * s.stride + share],
             alike if equal > 1 else alike & ~(<uint64_t>1 << j), share, place, equal)
        s.room[j] += share
        s.sums[j] -= share * s.scores[run]


def tails(const int64_t[::1] sizes, const int64_t[::1] weights, bint is_square,
          const uint8_t[:, ::1] ends, const int64_t[::1] starts, const int64_t[::1] thresholds,
          const double[:, ::1] binomials, check):
    """P(key >= threshold), where the key is Σ weight × sum, or with the sums squared.

    A pattern flags the last place of each of its two or more runs, and has the thresholds from its
    start on. A score is twice a midrank's distance from the mean.
    """
    cdef int64_t pattern, i, first, n = ends.shape[1], owed = 0
    cdef int64_t[::1] lengths = np.empty(n, np.int64), scores = np.empty(n, np.int64)
    cdef double[::1] found = np.empty(thresholds.shape[0]), bins = np.empty(found.shape[0] + 1)
    cdef uint64_t alike = 0
    cdef Search s
    s.k, s.is_square, s.weights, s.bins = sizes.shape[0], is_square, &weights[0], &bins[0]
    s.lengths, s.scores = &lengths[0], &scores[0]
    s.binomials, s.stride = &binomials[0, 0], binomials.shape[1]
    for i in range(s.k):
        s.room[i], s.sums[i] = sizes[i], 0
        alike |= <uint64_t>(is_square and i > 0 and sizes[i] == sizes[max(i - 1, 0)]) << i
    with nogil:
        for pattern in range(ends.shape[0]):
            s.n_runs = s.n_tables = first = 0
            for i in range(n):
                if ends[pattern, i]:
                    lengths[s.n_runs], scores[s.n_runs] = i + 1 - first, first + i + 1 - n
                    s.n_runs, first = s.n_runs + 1, i + 1
            s.thresholds = &thresholds[starts[pattern]]
            s.n_thresholds = starts[pattern + 1] - starts[pattern]
            bins[:s.n_thresholds + 1] = 0
            deal(&s, 0, 0, lengths[0], n, 1, alike, 0, 0, 0)
            for i in range(s.n_thresholds, 0, -1):
                bins[i - 1] += bins[i]
            for i in range(s.n_thresholds):
                found[starts[pattern] + i] = bins[i + 1] / bins[0]
            pulse(&owed, 50 * s.n_tables + n, check)
    return found.base
