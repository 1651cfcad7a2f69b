"""Standardized signed-rank sums of several pairs of treatments, for one arrangement of blocks.

Every two places in a block have a difference, and an arrangement gives it to one pair of
treatments. So one pass over all differences, in order of size, ranks them for every pair.
"""

from libc.math cimport M_SQRT2, sqrt
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memset


cdef struct Tally:
    int64_t n, n_in_run, excess  # the differences so far; in this run; its positive less negative
    double total, squares  # of doubled signed ranks


cdef struct Differences:
    int64_t k, n_pairs, n_runs
    const int64_t *places  # a row (lower, higher) for each difference that is not 0
    const int64_t *run_starts
    const int64_t *slots  # k × k, by the treatments (higher, lower): ±(pair + 1), or 0
    Tally *tallies  # room for n_pairs + 1; the first takes the pairs that are not compared


cdef inline Differences lay_out(model, list kept):
    """Of a SignedRankPairs. `kept` keeps the arrays alive."""
    cdef const int64_t[:, ::1] places = model.places, slots = model.slots
    cdef const int64_t[::1] run_starts = model.run_starts
    cdef unsigned char[::1] room = bytearray(sizeof(Tally) * (len(model.pairs) + 1))
    kept += [places, slots, run_starts, room]
    return Differences(slots.shape[0], len(model.pairs), run_starts.shape[0] - 1, &places[0, 0],
                       &run_starts[0], &slots[0, 0], <Tally *>&room[0])


cdef inline int64_t slot_of(const Differences *d, const uint16_t *groups, int64_t i) noexcept nogil:
    return d.slots[groups[d.places[2 * i + 1]] * d.k + groups[d.places[2 * i]]]


cdef inline void signed_ranks(const Differences *d, const uint16_t *groups,
                              double *z) noexcept nogil:
    cdef int64_t run, i, slot
    cdef double rank
    cdef Tally *one
    memset(d.tallies, 0, (d.n_pairs + 1) * sizeof(Tally))
    for run in range(d.n_runs):
        if d.run_starts[run + 1] - d.run_starts[run] == 1:
            slot = slot_of(d, groups, d.run_starts[run])
            one = d.tallies + max(slot, -slot)
            one.n += 1
            rank = 2 * one.n
            one.total += (1 - 2 * (slot < 0)) * rank
            one.squares += rank * rank
            continue
        for i in range(d.run_starts[run], d.run_starts[run + 1]):
            slot = slot_of(d, groups, i)
            one = d.tallies + max(slot, -slot)
            one.n_in_run += 1
            one.excess += 1 - 2 * (slot < 0)
        for i in range(d.run_starts[run], d.run_starts[run + 1]):
            slot = slot_of(d, groups, i)
            one = d.tallies + max(slot, -slot)
            rank = 2 * one.n + one.n_in_run + 1
            one.total += one.excess * rank
            one.squares += one.n_in_run * rank * rank
            one.n += one.n_in_run
            one.n_in_run = one.excess = 0
    for i in range(d.n_pairs):
        z[i] = M_SQRT2 * d.tallies[i + 1].total / sqrt(max(d.tallies[i + 1].squares, 1.0))
