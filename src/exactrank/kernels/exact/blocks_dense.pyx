"""Dense counts of the treatment sums in a block design whose treatments are interchangeable.

A layer lists the ascending k-tuples with a given total and top, ordered from the last entry down,
so that a tuple's position follows from a few tables of partition numbers and needs no hashing.

Slow equivalent: ``new[x] = sum(w * old[sorted(x - move)] for move, w in block)``.
Preconditions: 3 <= k <= 8, sums start at 0, and a layer has fewer than 2**31 tuples.
"""

from libc.stdint cimport int32_t, int64_t

from ..support.interrupts cimport pulse


cdef extern from "blocks_dense.h" nogil:
    enum: ER_MAX_TREATMENTS

    ctypedef struct er_ranking:
        int k
        int32_t top
        int64_t n_totals, n_tops
        const int32_t *inner
        const int32_t *outer

    int64_t er_rank(const er_ranking *ranking, int k, const int32_t *x, int step)
    double er_gather_cell(int isa, const er_ranking *ranking, const int32_t *point,
                          const int32_t *moves, const double *weights, int64_t n_moves,
                          const double *old)


cdef inline void spread_evenly(int32_t *x, int n, int64_t total) noexcept nogil:
    cdef int j
    for j in range(n - 1, -1, -1):
        x[j] = (total + j) // (j + 1)
        total -= x[j]


def list_tuples(int64_t total, int32_t[:, ::1] points, check):
    """Fill `points` with the first ascending tuples of this total, in the order of a layer.
    Out: `points`."""
    cdef int k = points.shape[1], j
    cdef int32_t[ER_MAX_TREATMENTS] x
    cdef int64_t row, lower, owed = 0
    with nogil:
        spread_evenly(x, k, total)
        for row in range(points.shape[0]):
            for j in range(k):
                points[row, j] = x[j]
            lower = 0
            for j in range(1, k):
                lower += x[j - 1]
                if lower > 0 and (j == k - 1 or x[j] < x[j + 1]):
                    x[j] += 1
                    spread_evenly(x, j, lower - 1)
                    break
            pulse(&owed, 4 * k, check)


cdef er_ranking make_ranking(int k, const int32_t[:, :, ::1] inner,
                             const int32_t[::1] outer) noexcept:
    cdef er_ranking ranking
    ranking.k, ranking.top = k, outer.shape[0] - 2
    ranking.n_totals, ranking.n_tops = inner.shape[1], inner.shape[2]
    ranking.inner = &inner[0, 0, 0] if k > 3 else NULL
    ranking.outer = &outer[0]
    return ranking


def fill_cells(int isa, const int32_t[:, :, ::1] inner, old_layer, new_layer, block, int64_t first,
               int64_t stop):
    """Compute cells `first` to `stop` of a zeroed layer. Layer and Moves are the driver's records.

    In a mirrored layer, the earlier cell of each pair of images fills both.
    """
    cdef const int32_t[:, ::1] points = new_layer.points, moves = block.sums
    cdef const int64_t[::1] least = new_layer.least
    cdef const double[::1] weights = block.weights, old = old_layer.masses
    cdef double[::1] new = new_layer.masses
    cdef bint mirrored = new_layer.mirrored
    cdef int k = points.shape[1], j
    cdef er_ranking before = make_ranking(k, inner, old_layer.outer)
    cdef er_ranking after = make_ranking(k, inner, new_layer.outer)
    cdef int32_t[ER_MAX_TREATMENTS] image
    cdef int64_t cell, twin, lower
    cdef bint reachable
    with nogil:
        for cell in range(first, stop):
            lower, reachable, twin = 0, True, cell
            for j in range(k):
                lower += points[cell, j]
                reachable &= lower >= least[j]
                image[k - 1 - j] = after.top - points[cell, j]
            if reachable and mirrored:
                twin = er_rank(&after, k, image, 1)
            if reachable and twin >= cell:
                new[cell] = er_gather_cell(isa, &before, &points[cell, 0], &moves[0, 0],
                                           &weights[0], moves.shape[1], &old[0])
                new[twin] = new[cell]
