"""Sorted lists of the sums along all paths to each node of a layered graph, and their join.

Slow equivalent: a dictionary of sums for each node, and a double loop over two such dictionaries.
Preconditions: an edge's source lies in the layer before its target. The edges are ordered by their
targets, which number the nodes layer after layer, from node 0 at the start.
"""

from libc.math cimport INFINITY, floor
from libc.stdint cimport int64_t
from libc.string cimport memset

import numpy as np

from ..support.add_scaled cimport er_add_scaled
from ..support.interrupts cimport pulse

cdef struct Entry:
    double key
    double mass


cdef inline int64_t merge(const Entry *a, int64_t n_a, const Entry *b, int64_t n_b, double shift,
                          double weight, double a_shift, double a_weight, double slack,
                          Entry *out) noexcept nogil:
    """Each list is moved and weighted. Keys within the slack of each other become one."""
    cdef int64_t i = 0, j = 0, n = 0
    cdef double x, y
    cdef bint takes_a, takes_b
    while i < n_a and j < n_b:
        x, y = a[i].key + a_shift, b[j].key + shift
        takes_a, takes_b = x <= y + slack, y <= x + slack
        out[n] = Entry(min(x, y), takes_a * a_weight * a[i].mass + takes_b * weight * b[j].mass)
        i, j, n = i + takes_a, j + takes_b, n + 1
    for i in range(i, n_a):
        out[n], n = Entry(a[i].key + a_shift, a_weight * a[i].mass), n + 1
    for j in range(j, n_b):
        out[n], n = Entry(b[j].key + shift, weight * b[j].mass), n + 1
    return n


def walk(const int64_t[::1] layer_starts, const int64_t[::1] edge_starts,
         const int64_t[::1] sources, const double[::1] shifts, const double[::1] weights,
         double slack, approve, check):
    """The last layer's lists end to end, as rows of a key and its mass, and where each starts.

    Before each layer, `approve` hears how many entries it may hold, and after it how many moved.
    """
    cdef int64_t layer, node, edge, n, n_new, used, most, longest, work = 0, owed = 0
    cdef int64_t[::1] starts = np.zeros(layer_starts[layer_starts.shape[0] - 1] + 1, np.int64)
    cdef int64_t[::1] lengths = np.ones(starts.shape[0], np.int64)
    cdef double[:, ::1] old = np.array([[0.0, 1.0]]), new = np.empty((1, 2)), spare = new.copy()
    cdef const Entry *held
    cdef Entry *out
    cdef double shift, weight
    for layer in range(1, layer_starts.shape[0] - 1):
        most = longest = 0
        for node in range(layer_starts[layer], layer_starts[layer + 1]):
            n = 0
            for edge in range(edge_starts[node], edge_starts[node + 1]):
                n += lengths[sources[edge]]
            most, longest = most + n, max(longest, n)
        if most > new.shape[0] or work > 1_000_000:
            approve(work, old.shape[0] + 3 * most // 2)
            work = 0
        if most > new.shape[0]:
            new = np.empty((3 * most // 2 + 1000, 2))
        if longest > spare.shape[0]:
            spare = np.empty((2 * longest, 2))
        with nogil:
            used = 0
            for node in range(layer_starts[layer], layer_starts[layer + 1]):
                edge = edge_starts[node]
                held, n = <const Entry *>&old[starts[sources[edge]], 0], lengths[sources[edge]]
                shift, weight = shifts[edge], weights[edge]
                if edge + 1 == edge_starts[node + 1]:
                    merge(held, n, held, 0, 0, 0, shift, weight, 0, <Entry *>&new[used, 0])
                for edge in range(edge_starts[node] + 1, edge_starts[node + 1]):
                    # The merges take turns at the two places, and the last one lands in `new`.
                    out = <Entry *>(
                        &new[used, 0] if (edge_starts[node + 1] - edge) % 2 else &spare[0, 0])
                    n_new = lengths[sources[edge]]
                    n = merge(held, n, <const Entry *>&old[starts[sources[edge]], 0], n_new,
                              shifts[edge], weights[edge], shift, weight, slack, out)
                    held, shift, weight, work = out, 0, 1, work + n
                    pulse(&owed, 4 * n, check)
                starts[node], lengths[node], used = used, n, used + n
        old, new = new, old
    approve(work, 0)
    node = layer_starts[layer_starts.shape[0] - 2]
    starts[starts.shape[0] - 1] = used = starts[starts.shape[0] - 2] + lengths[starts.shape[0] - 2]
    return np.asarray(old[:used]), np.asarray(starts[node:])


def spans(const int64_t[::1] edge_starts, const int64_t[::1] sources, const int64_t[::1] shifts):
    """For whole keys: each node's least and greatest, and the step between any node's keys."""
    cdef int64_t[:, ::1] ends = np.zeros((edge_starts.shape[0] - 1, 2), np.int64)
    cdef int64_t node, edge, low, high, gap, step = 0
    with nogil:
        for node in range(1, ends.shape[0]):
            for edge in range(edge_starts[node], edge_starts[node + 1]):
                low = ends[sources[edge], 0] + shifts[edge]
                high = ends[sources[edge], 1] + shifts[edge]
                if edge > edge_starts[node]:
                    gap = max(low - ends[node, 0], ends[node, 0] - low)
                    while gap:
                        step, gap = gap, step % gap
                    low, high = min(low, ends[node, 0]), max(high, ends[node, 1])
                ends[node, 0], ends[node, 1] = low, high
    return ends.base, max(step, 1)


def dense_walk(int isa, const int64_t[::1] layer_starts, const int64_t[::1] edge_starts,
               const int64_t[::1] sources, const int64_t[::1] offsets, const double[::1] weights,
               const int64_t[::1] places, int64_t room, check):
    """The same walk with a cell for every step. It gives the last layer's cells end to end.

    Node i's cells are those from places[i] to places[i + 1], and an edge moves its source's cells
    by its offset. No layer has more than `room` cells.
    """
    cdef double[:, ::1] cells = np.empty((2, room))
    cdef int64_t layer = 0, node, edge, source, old, new, n, owed = 0
    cdef double *target
    cells[0, 0] = 1
    with nogil:
        for layer in range(1, layer_starts.shape[0] - 1):
            old, new = places[layer_starts[layer - 1]], places[layer_starts[layer]]
            for node in range(layer_starts[layer], layer_starts[layer + 1]):
                target = &cells[layer & 1, places[node] - new]
                memset(target, 0, 8 * (places[node + 1] - places[node]))
                for edge in range(edge_starts[node], edge_starts[node + 1]):
                    source = sources[edge]
                    n = places[source + 1] - places[source]
                    er_add_scaled(isa, target + offsets[edge],
                                  &cells[~layer & 1, places[source] - old], 1, n, weights[edge])
                    pulse(&owed, n, check)
    return cells.base[layer & 1, : places[places.shape[0] - 1] - places[layer_starts[layer]]]


def stretches(const double[:, ::1] entries, const int64_t[::1] starts, double split):
    """Cuts the lists where the whole part of key / split changes.

    It gives the start of each stretch, its whole part, the first stretch of each list, and for each
    entry the mass of its stretch up to it and from it on.
    """
    cdef int64_t node, i, j, n = 0, n_entries = entries.shape[0]
    cdef int64_t[::1] firsts = np.empty(starts.shape[0], np.int64)
    cdef int64_t[:, ::1] cuts = np.empty((n_entries + 1, 2), np.int64)
    cdef double[:, ::1] sums = np.empty((n_entries, 2))
    cdef double whole, edge, total
    with nogil:
        for node in range(starts.shape[0] - 1):
            firsts[node], i = n, starts[node]
            while i < starts[node + 1]:
                whole = floor(entries[i, 0] / split)
                edge = (whole + 1) * split if split < INFINITY else INFINITY
                cuts[n, 0], cuts[n, 1], n, total = i, <int64_t>whole, n + 1, 0
                while i < starts[node + 1] and entries[i, 0] < edge:
                    total += entries[i, 1]
                    sums[i, 0], i = total, i + 1
                total = 0
                for j in range(i - 1, cuts[n - 1, 0] - 1, -1):
                    total += entries[j, 1]
                    sums[j, 1] = total
        firsts[starts.shape[0] - 1], cuts[n, 0] = n, n_entries
    return cuts.base[: n + 1].copy(), firsts.base, sums.base


def join(const double[:, ::1] a, const int64_t[:, ::1] a_cuts, const int64_t[::1] a_firsts,
         const double[:, ::1] b, const int64_t[:, ::1] b_cuts, const int64_t[::1] b_firsts,
         const double[:, ::1] b_sums, const double[::1] limits, int64_t first, int64_t stop):
    """For each whole part, the masses of the pairs whose keys add up to less than its limit, and
    of the others. It joins the nodes from `first` to `stop`, which b has in reverse order."""
    cdef double[:, ::1] masses = np.zeros((limits.shape[0], 2))
    cdef int64_t node, x, y, i, j, low, high, whole, last = a_firsts.shape[0] - 2
    cdef double below, above, limit
    with nogil:
        for node in range(first, stop):
            for x in range(a_firsts[node], a_firsts[node + 1]):
                for y in range(b_firsts[last - node], b_firsts[last - node + 1]):
                    whole, low, high = a_cuts[x, 1] + b_cuts[y, 1], b_cuts[y, 0], b_cuts[y + 1, 0]
                    limit, j, below, above = limits[whole], high, 0, 0
                    for i in range(a_cuts[x, 0], a_cuts[x + 1, 0]):
                        while j > low and a[i, 0] + b[j - 1, 0] >= limit:
                            j -= 1
                        if j > low:
                            below += a[i, 1] * b_sums[j - 1, 0]
                        if j < high:
                            above += a[i, 1] * b_sums[j, 1]
                    masses[whole, 0] += below
                    masses[whole, 1] += above
    return masses.base
