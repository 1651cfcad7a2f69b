"""Dense counts of the group sums of one column of integer scores in a one-way layout.

A state is a vector of group counts, and owns a box of counts indexed by the sums of all groups but
the last. The count is the same for any order of the groups, so only ascending vectors are stored,
and a step back that breaks the order reads its source with two axes swapped.

Slow equivalent: ``new[counts][sums] = sum(old[counts - e_j][sums - score * e_j] for j)``.
Preconditions: scores ascend from 0, `prefix` is their running sum from 0, and 2 <= k <= 32.
Cells whose last sum is out of range are neither written nor read.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from ..support.add_scaled cimport er_add_scaled
from ..support.interrupts cimport pulse


cdef enum:
    MAX_GROUPS = 32


cdef struct Box:
    int64_t start
    int64_t[MAX_GROUPS] low, high, stride


cdef void find_box(Box *box, const int64_t *counts, int k, const int64_t *prefix, int64_t dealt,
                   int64_t start) noexcept nogil:
    cdef int j
    cdef int64_t stride = 1
    box.start = start
    for j in range(k - 1, -1, -1):
        box.low[j], box.high[j] = prefix[counts[j]], prefix[dealt] - prefix[dealt - counts[j]]
        box.stride[j] = 0
        if j < k - 1:
            box.stride[j] = stride
            stride *= box.high[j] - box.low[j] + 1


cdef void align_source(Box *box, int same, int j, int64_t score) noexcept nogil:
    """Restate a source's box in the coordinates of the state that gave `score` to group j."""
    box.low[same], box.low[j] = box.low[j], box.low[same]
    box.high[same], box.high[j] = box.high[j], box.high[same]
    box.stride[same], box.stride[j] = box.stride[j], box.stride[same]
    box.low[j] += score
    box.high[j] += score


cdef inline int64_t find_row(const Box *box, int k, const int64_t *sums, int64_t rest,
                             int64_t *first, int64_t *last) noexcept nogil:
    """The range of sums[k - 2] in a row whose last two sums add to `rest`, and its first cell."""
    cdef int j
    cdef int64_t cell = box.start
    first[0] = max(box.low[k - 2], rest - box.high[k - 1])
    last[0] = min(box.high[k - 2], rest - box.low[k - 1])
    for j in range(k - 2):
        if not box.low[j] <= sums[j] <= box.high[j]:
            last[0] = first[0] - 1
        cell += (sums[j] - box.low[j]) * box.stride[j]
    return (cell + (first[0] - box.low[k - 2]) * box.stride[k - 2]
            + (rest - first[0] - box.low[k - 1]) * box.stride[k - 1])


cdef inline int64_t row_sums(const Box *box, int k, int64_t row, int64_t total,
                             int64_t *sums) noexcept nogil:
    """Fill in the sums that are fixed along a row; return what is left for the last two."""
    cdef int j
    cdef int64_t extent
    for j in range(k - 3, 0, -1):
        extent = box.high[j] - box.low[j] + 1
        sums[j] = box.low[j] + row % extent
        row //= extent
        total -= sums[j]
    if k > 2:
        sums[0] = box.low[0] + row
        total -= sums[0]
    return total


def fill_rows(int isa, states, double[::1] even, double[::1] odd, int64_t state, int64_t row,
              int64_t stop_row):
    """Compute rows `row` to `stop_row` in order; `state` owns the first of them.

    `states` is the driver's StateIndex. Layers take turns in the buffers `even` and `odd`.
    Out: `even`, `odd`.
    """
    cdef const int64_t[:, ::1] counts = states.counts, sources = states.sources
    cdef const double[:, ::1] factors = states.factors
    cdef const int64_t[::1] starts = states.starts, first_rows = states.first_rows
    cdef const int64_t[::1] prefix = states.prefix
    cdef int k = counts.shape[1], j, same, n_sources
    cdef Box box
    cdef Box[MAX_GROUPS] boxes
    cdef double[MAX_GROUPS] weights
    cdef int64_t[MAX_GROUPS] sums
    cdef int64_t dealt, source, rest, cell, first, last, origin, begin, end
    cdef double *old
    cdef double *new
    with nogil:
        while row < stop_row:
            dealt = 0
            for j in range(k):
                dealt += counts[state, j]
            old, new = (&even[0], &odd[0]) if dealt % 2 else (&odd[0], &even[0])
            find_box(&box, &counts[state, 0], k, &prefix[0], dealt, starts[state])
            n_sources = same = 0
            for j in range(k):
                if counts[state, j] != counts[state, same]:
                    same = j
                source = sources[state, j]
                if source >= 0:
                    find_box(&boxes[n_sources], &counts[source, 0], k, &prefix[0], dealt - 1,
                             starts[source])
                    align_source(&boxes[n_sources], same, j, prefix[dealt] - prefix[dealt - 1])
                    weights[n_sources] = factors[state, j]
                    n_sources += 1
            while row < min(stop_row, first_rows[state + 1]):
                rest = row_sums(&box, k, row - first_rows[state], prefix[dealt], sums)
                cell = find_row(&box, k, sums, rest, &first, &last)
                row += 1
                if first > last:
                    continue
                memset(&new[cell], 0, (last - first + 1) * sizeof(double))
                for j in range(n_sources):
                    origin = find_row(&boxes[j], k, sums, rest, &begin, &end)
                    if begin <= end:
                        er_add_scaled(isa, &new[cell + begin - first], &old[origin],
                                      boxes[j].stride[k - 2] - boxes[j].stride[k - 1],
                                      end - begin + 1, weights[j])
            state += 1


cdef inline double n_orders(const int64_t *sizes, const int64_t *sums, int k) noexcept nogil:
    cdef int j, equal = 1, alike = 1
    cdef double orders = 1
    for j in range(1, k):
        equal = equal + 1 if sizes[j] == sizes[j - 1] else 1
        alike = alike + 1 if equal > 1 and sums[j] == sums[j - 1] else 1
        orders = orders * equal / alike
    return orders


def list_points(const int64_t[::1] sizes, const int64_t[::1] prefix, const double[::1] cells,
                int64_t n_rows, check, int32_t[:, ::1] points=None, double[::1] weights=None):
    """Count, and if asked list, the final state's occupied cells that ascend in equal groups.

    A weight is that of all the orders of the equal groups. Out: `points`, `weights`.
    """
    cdef int k = sizes.shape[0], j
    cdef int64_t dealt = prefix.shape[0] - 1, row, rest, cell, first, last, x, n = 0, owed = 0
    cdef int64_t[MAX_GROUPS] sums
    cdef Box box
    cdef bint wanted, lists = points is not None
    with nogil:
        find_box(&box, &sizes[0], k, &prefix[0], dealt, 0)
        for row in range(n_rows):
            rest = row_sums(&box, k, row, prefix[dealt], sums)
            cell = find_row(&box, k, sums, rest, &first, &last)
            for x in range(first, last + 1):
                sums[k - 2], sums[k - 1] = x, rest - x
                wanted = True
                for j in range(1, k):
                    wanted &= sizes[j] != sizes[j - 1] or sums[j] >= sums[j - 1]
                if wanted and cells[cell + x - first] > 0:
                    if lists:
                        weights[n] = cells[cell + x - first] * n_orders(&sizes[0], sums, k)
                        for j in range(k):
                            points[n, j] = sums[j]
                    n += 1
            pulse(&owed, 4 * k * (1 + max(0, last - first)), check)
    return n
