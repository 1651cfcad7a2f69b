"""k-d trees, and the weighted pairs (a, b) whose form at a + b lies below, in or above a shell.

Slow equivalent: ``numpy.histogram(form(a[:, None] + b), weights=wa[:, None] * wb)``.
Preconditions: finite coordinates, low < high, and 8 spare finite doubles after the last leaf.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

import numpy as np

from ..support.interrupts cimport pulse


cdef extern from "split.h" nogil:
    enum: ER_LEAF

    ctypedef struct er_forest:
        int64_t dimension
        const double *boxes
        const int64_t *nodes
        const double *leaves
        const int64_t *order

    ctypedef struct er_shell:
        double low, high, bins_per_unit, below, above
        int64_t n_bins, n_opened, log_size, n_logged
        double *bins
        int64_t *log

    void er_scan_leaf(int isa, int shape, const er_forest *outer, int64_t leaf,
                      const er_forest *inner, int64_t root, er_shell *shell, double *scratch)


cdef enum:
    FIRST, STOP, RIGHT  # a node's range of points, and its right child or -1


LEAF_SIZE = ER_LEAF


cdef enum:
    BLOCK = 16  # rows that are compared before any is swapped


cdef inline void swap_rows(double *a, double *b, int64_t width) noexcept nogil:
    cdef int64_t t
    for t in range(width):
        a[t], b[t] = b[t], a[t]


cdef inline int partition_blocks(double *rows, int64_t width, int64_t axis, double pivot,
                                 int64_t *left, int64_t *right, int64_t *owed,
                                 object check) except -1 nogil:
    """Hoare's partition with no branch on a key (Edelkamp and Weiß 2016), but for the last rows.

    It moves the ends inwards, past rows that are at most and at least the pivot.
    """
    cdef double *high[BLOCK]
    cdef double *low[BLOCK]
    cdef int64_t i = left[0], j = right[0], n_high = 0, n_low = 0, t
    while j - i >= 2 * BLOCK:
        if not n_high:
            for t in range(BLOCK):
                high[n_high] = rows + (i + t) * width
                n_high += rows[(i + t) * width + axis] >= pivot
        if not n_low:
            for t in range(BLOCK):
                low[n_low] = rows + (j - t) * width
                n_low += rows[(j - t) * width + axis] <= pivot
        while n_high and n_low:
            n_high, n_low = n_high - 1, n_low - 1
            swap_rows(high[n_high], low[n_low], width)
        i += BLOCK * (n_high == 0)
        j -= BLOCK * (n_low == 0)
        pulse(owed, 16 * BLOCK, check)
    left[0], right[0] = i, j
    return 0


cdef class Forest:
    """Trees over consecutive ranges of `points`, which they rearrange in place.

    A row of `points` has the coordinates, the point's number and its weight. A tree of m leaves
    takes 2m - 1 nodes.
    """
    cdef double[:, ::1] points, boxes
    cdef int64_t[:, ::1] links
    cdef int64_t[::1] order
    cdef int64_t d
    cdef er_forest view

    def __init__(self, double[:, ::1] points, int64_t n_nodes):
        self.points, self.d = points, points.shape[1] - 2
        self.boxes = np.empty((n_nodes, 2 * self.d + 1))
        self.links = np.empty((n_nodes, 3), np.int64)
        self.order = np.empty(points.shape[0], np.int64)
        self.view = er_forest(self.d, &self.boxes[0, 0], &self.links[0, 0], &points[0, 0],
                              &self.order[0])

    def leaves(self):
        """The numbers of the nodes that have no children."""
        return np.flatnonzero(np.asarray(self.links[:, RIGHT]) < 0)

    cdef int64_t widest_axis(self, int64_t first, int64_t stop) noexcept nogil:
        cdef int64_t t, i, best = 0, step = 1 + (stop - first) // 64
        cdef double low, high, widest = -1
        for t in range(self.d):
            low = high = self.points[first, t]
            i = first
            while i < stop:
                low, high = min(low, self.points[i, t]), max(high, self.points[i, t])
                i += step
            if high - low > widest:
                best, widest = t, high - low
        return best

    cdef int select(self, int64_t left, int64_t right, int64_t rank, int64_t axis, int64_t *owed,
                    object check) except -1 nogil:
        """Hoare's selection: put the rows before `rank` at or below those from it on."""
        cdef int64_t i, j, width = self.d + 2
        cdef double *rows = &self.points[0, 0]
        cdef double pivot, a, b
        while left < right:
            a, b = rows[left * width + axis], rows[right * width + axis]
            pivot = max(min(a, b), min(max(a, b), rows[rank * width + axis]))
            i, j = left, right
            partition_blocks(rows, width, axis, pivot, &i, &j, owed, check)
            while i <= j:
                while rows[i * width + axis] < pivot:
                    i += 1
                while rows[j * width + axis] > pivot:
                    j -= 1
                if i <= j:
                    swap_rows(rows + i * width, rows + j * width, width)
                    i += 1
                    j -= 1
            if j < rank:
                left = i
            if rank < i:
                right = j
        return 0

    cdef void make_leaf(self, int64_t node, int64_t first, int64_t n,
                        double *rows) noexcept nogil:
        cdef int64_t d = self.d, i, t
        cdef double *leaf = &self.points[first, 0]
        cdef double *box = &self.boxes[node, 0]
        cdef double x
        memcpy(rows, leaf, n * (d + 2) * sizeof(double))
        for t in range(d):
            box[t] = box[d + t] = rows[t]
        box[2 * d] = 0
        for i in range(n):
            self.order[first + i] = <int64_t>rows[i * (d + 2) + d]
            leaf[d * n + i] = 0
            leaf[(d + 1) * n + i] = rows[i * (d + 2) + d + 1]
            box[2 * d] += leaf[(d + 1) * n + i]
            for t in range(d):
                x = leaf[t * n + i] = rows[i * (d + 2) + t]
                leaf[d * n + i] += x * x
                box[t], box[d + t] = min(box[t], x), max(box[d + t], x)

    cdef int grow(self, int64_t node, int64_t first, int64_t stop, double *scratch, int64_t *owed,
                  object check) except -1 nogil:
        cdef int64_t d = self.d, left_leaves = (stop - first + ER_LEAF - 1) // ER_LEAF // 2
        cdef int64_t middle = first + left_leaves * ER_LEAF, right = node + 2 * left_leaves, t
        self.links[node, FIRST], self.links[node, STOP] = first, stop
        self.links[node, RIGHT] = right if left_leaves else -1
        if not left_leaves:
            self.make_leaf(node, first, stop - first, scratch)
            return pulse(owed, 8 * d * ER_LEAF, check)
        self.select(first, stop - 1, middle, self.widest_axis(first, stop), owed, check)
        self.grow(node + 1, first, middle, scratch, owed, check)
        self.grow(right, middle, stop, scratch, owed, check)
        for t in range(d):
            self.boxes[node, t] = min(self.boxes[node + 1, t], self.boxes[right, t])
            self.boxes[node, d + t] = max(self.boxes[node + 1, d + t], self.boxes[right, d + t])
        self.boxes[node, 2 * d] = self.boxes[node + 1, 2 * d] + self.boxes[right, 2 * d]
        return 0

    def build(self, const int64_t[::1] starts, const int64_t[::1] roots, check, int64_t first,
              int64_t stop):
        """Build trees `first` to `stop`; tree i holds the points from starts[i]."""
        cdef double[::1] scratch = np.empty(ER_LEAF * (self.d + 2))
        cdef int64_t tree, owed = 0
        with nogil:
            for tree in range(first, stop):
                self.grow(roots[tree], starts[tree], starts[tree + 1], &scratch[0], &owed, check)


def scan(int isa, int shape, Forest outer, Forest inner, const int64_t[::1] leaves,
         const int64_t[::1] roots, double low, double high, double[:, ::1] bins,
         int64_t[:, ::1] log):
    """Pair each of the outer `leaves` with the inner tree at the matching entry of `roots`.

    Adds the shell's pairs to `bins` (mass, least, greatest) and lists the first of them in `log`.
    Returns the masses below and above the shell, the number of pairs in it, and of those compared.
    Out: `bins`, `log`.
    """
    cdef double[::1] scratch = np.empty((outer.d + 1) * ER_LEAF + 8)
    cdef er_shell shell
    cdef int64_t i
    shell.low, shell.high, shell.below, shell.above = low, high, 0, 0
    shell.n_bins, shell.log_size, shell.n_logged = bins.shape[0], log.shape[0], 0
    shell.n_opened = 0
    shell.bins, shell.bins_per_unit = &bins[0, 0], bins.shape[0] / (high - low)
    shell.log = &log[0, 0] if log.shape[0] else NULL
    with nogil:
        for i in range(leaves.shape[0]):
            er_scan_leaf(isa, shape, &outer.view, leaves[i], &inner.view, roots[i], &shell,
                         &scratch[0])
    return shell.below, shell.above, shell.n_logged, shell.n_opened * ER_LEAF
