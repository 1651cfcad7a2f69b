"""Arrangements of one large block, as a byte for each observation, and their tallies.

Each observation draws a label, independently of the others. Those from cuts[j] up to cuts[j + 1]
mean group j, so the groups come out nearly at their sizes. Observations are then picked at random,
and one of a group that is too large moves to one that is too small, until all sizes are right. No
step tells one observation from another, so all arrangements are equally likely, whatever the cuts.

Labels lie in tiles of ROWS × COLUMNS. Neighbours in rank run down a column, and pads fill it up.

Slow equivalent: ``tallies(rng.permutation(groups))``.
Preconditions: `cuts` rises from -128 to 127, the pad. `last` has each column's last row, or -1.
`below` is draws × cuts × columns: the labels under the cut.
There are fewer than 2**32 labels and pads. A result has a row for each draw, and starts at zero.
"""

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

import numpy as np

from ..support.memory cimport prefetch
from ..support.random_bits cimport exactly_below, next_bits
from .generators cimport er_generators, er_seed


cdef extern from "labels.h" nogil:
    enum:
        ER_ROWS, ER_COLUMNS, ER_TILE

    void er_label(int isa, er_generators *generators, const int8_t *last, int8_t *tile)
    int64_t er_count_below(int isa, const int8_t *tile, int8_t cut, uint8_t *counts)
    void er_sum_flipped(int isa, const int8_t *tile, const int8_t *cuts, int64_t n_cuts,
                        const uint8_t *limbs, int64_t n_limbs, int64_t *sums)
    uint64_t er_weigh(int isa, const uint8_t *counts, const uint64_t *weights, int64_t n)
    int64_t er_sum_earlier(int isa, const int8_t *tile, const int8_t *cuts, int64_t n_inner,
                           const uint8_t *run_rows)


cdef enum:
    AHEAD = 16  # picks that are fetched before they are looked at

ROWS, COLUMNS = ER_ROWS, ER_COLUMNS


cdef void mend_sizes(int8_t *labels, uint8_t *below, int64_t n_columns, const int8_t[::1] cuts,
                     int64_t *surplus, uint64_t state) noexcept nogil:
    cdef int64_t k = cuts.shape[0] - 1, short_group, group, place, label, column, j
    cdef uint8_t[256] group_of
    cdef int64_t[AHEAD] coming
    cdef uint32_t turn = 0
    group_of[255], surplus[k] = k, 0
    for group in range(k):
        for label in range(cuts[group], cuts[group + 1]):
            group_of[label + 128] = group
    for j in range(AHEAD):
        coming[j] = exactly_below(&state, <uint32_t>next_bits(&state), n_columns * ER_ROWS)
    for short_group in range(k):
        while surplus[short_group] < 0:
            turn = (turn + 1) % AHEAD
            place = coming[turn]
            coming[turn] = exactly_below(&state, <uint32_t>next_bits(&state), n_columns * ER_ROWS)
            prefetch(labels + coming[turn])
            group = group_of[labels[place] + 128]
            if surplus[group] > 0:
                labels[place] = cuts[short_group]
                surplus[group] -= 1
                surplus[short_group] += 1
                column = place // ER_TILE * ER_COLUMNS + place % ER_COLUMNS
                for j in range(1, k):
                    below[j * n_columns + column] += (short_group < j) - (group < j)


def arrange(int isa, const uint64_t[::1] key, int64_t stream, const int64_t[::1] sizes,
            const int8_t[::1] cuts, const int8_t[:, ::1] last, int8_t[:, :, ::1] labels,
            uint8_t[:, :, ::1] below):
    """Fill `labels`, which is draws × tiles × labels, and the rows of `below` for inner cuts.
    Out: `labels`, `below`."""
    cdef int64_t k = sizes.shape[0], draw, tile, j, count
    cdef int64_t[::1] surplus = np.empty(k + 1, np.int64)
    cdef uint64_t state = key[1] ^ stream
    cdef er_generators generators
    with nogil:
        state = key[0] + next_bits(&state)
        er_seed(&generators, &key[0], stream)
        for draw in range(labels.shape[0]):
            surplus[k - 1] = 0
            for j in range(k - 1):
                surplus[j] = -sizes[j]
                surplus[k - 1] += sizes[j]
            for tile in range(last.shape[0]):
                er_label(isa, &generators, &last[tile, 0], &labels[draw, tile, 0])
                for j in range(1, k):
                    count = er_count_below(isa, &labels[draw, tile, 0], cuts[j],
                                           &below[draw, j, tile * ER_COLUMNS])
                    surplus[j - 1] += count
                    surplus[j] -= count
            mend_sizes(&labels[draw, 0, 0], &below[draw, 0, 0], below.shape[2], cuts, &surplus[0],
                       next_bits(&state))


def sum_limbs(int isa, const int8_t[:, :, ::1] labels, const int8_t[::1] cuts,
              const uint8_t[:, :, ::1] limbs, int64_t[:, :, ::1] sums):
    """`limbs` is tiles × limbs × labels, and `sums` is draws × inner cuts × limbs.

    A byte x counts as 255 - x if its label is below the cut. Out: `sums`.
    """
    cdef int64_t draw, tile
    with nogil:
        for tile in range(limbs.shape[0]):
            for draw in range(labels.shape[0]):
                er_sum_flipped(isa, &labels[draw, tile, 0], &cuts[1], sums.shape[1],
                               &limbs[tile, 0, 0], limbs.shape[1], &sums[draw, 0, 0])


def sum_bases(int isa, const uint8_t[:, :, ::1] below, const uint64_t[:, ::1] bases,
              uint64_t[:, :, ::1] sums):
    """``sums += below[:, 1:] @ bases.T`` for the inner cuts, wrapping around. Out: `sums`."""
    cdef int64_t draw, j, score
    with nogil:
        for draw in range(below.shape[0]):
            for j in range(1, below.shape[1] - 1):
                for score in range(bases.shape[0]):
                    sums[draw, j - 1, score] += er_weigh(isa, &below[draw, j, 0], &bases[score, 0],
                                                         bases.shape[1])


def sum_earlier(int isa, const int8_t[:, :, ::1] labels, const uint8_t[:, :, ::1] below,
                const int8_t[::1] cuts, const uint8_t[:, ::1] run_rows,
                const uint8_t[::1] opens_run, int64_t[::1] totals):
    """The sum over observations of C[g - 1] + C[g], where g is its group, and C[j] counts the
    members of groups up to j in earlier runs.

    The vector loop sums it within columns, and the rest follows from their counts. A column holds
    whole runs, or a part of one. `run_rows` has the row at which each observation's run starts in
    its column, and `opens_run` says whether a column starts a run. Out: `totals`.
    """
    cdef int64_t k = cuts.shape[0] - 1, draw, tile, column, j, higher, total, passed, earlier
    with nogil:
        for tile in range(labels.shape[1]):
            for draw in range(labels.shape[0]):
                totals[draw] += er_sum_earlier(isa, &labels[draw, tile, 0], &cuts[0], k - 1,
                                               &run_rows[tile, 0])
        for draw in range(labels.shape[0]):
            for j in range(k):
                total = passed = earlier = 0
                higher = min(j + 2, k)
                for column in range(below.shape[2]):
                    earlier = passed if opens_run[column] else earlier
                    total += earlier * (below[draw, higher, column] - below[draw, j, column])
                    passed += below[draw, j + 1, column]
                totals[draw] += total


cdef inline int64_t members_before(int64_t stop, int64_t group, const int8_t *labels,
                                   const int8_t[::1] cuts,
                                   const int32_t[:, ::1] passed) noexcept nogil:
    cdef int64_t column = stop // ER_ROWS, row
    cdef int64_t count = passed[group + 1, column] - passed[group, column]
    cdef uint8_t width = cuts[group + 1] - cuts[group]
    labels += column // ER_COLUMNS * ER_TILE + column % ER_COLUMNS
    for row in range(stop % ER_ROWS):
        count += <uint8_t>(labels[row * ER_COLUMNS] - cuts[group]) < width
    return count


def count_to_medians(const int8_t[:, :, ::1] labels, const uint8_t[:, :, ::1] below,
                     const int8_t[::1] cuts, const int64_t[::1] run_stops,
                     const int64_t[:, ::1] pairs, int64_t[:, ::1] tallies):
    """For each pair (i, j, half), the members of i up to the run in which the two reach `half`.

    Only the last columns have pads. Out: `tallies`.
    """
    cdef int64_t draw, column, j, pair, low, high, middle, pooled, total
    cdef int32_t[:, ::1] passed = np.zeros((below.shape[1], below.shape[2] + 1), np.int32)
    cdef const int8_t *drawn
    with nogil:
        for draw in range(labels.shape[0]):
            drawn = &labels[draw, 0, 0]
            for j in range(1, below.shape[1]):
                total = 0
                for column in range(below.shape[2]):
                    total += below[draw, j, column]
                    passed[j, column + 1] = total
            for pair in range(pairs.shape[0]):
                low, high = 0, run_stops.shape[0] - 1
                while low < high:
                    middle, pooled = (low + high) // 2, 0
                    for j in range(2):
                        pooled += members_before(run_stops[middle], pairs[pair, j], drawn, cuts,
                                                 passed)
                    low, high = (middle + 1, high) if pooled < pairs[pair, 2] else (low, middle)
                tallies[draw, pair] = members_before(run_stops[low], pairs[pair, 0], drawn, cuts,
                                                     passed)
