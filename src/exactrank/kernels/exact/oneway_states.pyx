"""The states of a dense one-way count: the ascending vectors of counts within ascending sizes.

Slow equivalent: ``sorted({tuple(sorted(c)) for c in numpy.ndindex(*sizes + 1)}, key=sum)``, with
each layer in lexicographic order.
"""

from libc.stdint cimport int64_t

import numpy as np


cdef inline bint step(int64_t *counts, const int64_t *sizes, int k, int64_t *dealt) noexcept nogil:
    """Move on to the next ascending vector, if there is one."""
    cdef int j = k - 1, later
    while j >= 0 and counts[j] == sizes[j]:
        j -= 1
    if j < 0:
        return False
    counts[j] += 1
    dealt[0] += 1
    for later in range(j + 1, k):
        dealt[0] += counts[j] - counts[later]
        counts[later] = counts[j]
    return True


def list_states(const int64_t[::1] sizes, const int64_t[::1] prefix, int64_t max_states):
    """The states, each layer's first state, and each layer's cells and rows; None if too many."""
    cdef int k = sizes.shape[0], j
    cdef int64_t n_layers = prefix.shape[0], n = 1, dealt = 0, at
    cdef int64_t[::1] counts = np.zeros(k, np.int64), ends = np.zeros(n_layers + 2, np.int64)
    cdef double cells, rows
    ends[2] = 1
    while step(&counts[0], &sizes[0], k, &dealt):
        ends[dealt + 2] += 1
        n += 1
        if n > max_states:
            return None
    for at in range(n_layers):
        ends[at + 2] += ends[at + 1]
    cdef int64_t[:, ::1] states = np.empty((n, k), np.int64)
    cdef double[:, ::1] totals = np.zeros((2, n_layers))
    counts[:], dealt = 0, 0
    with nogil:
        while True:
            at, cells, rows = ends[dealt + 1], 1, 1
            ends[dealt + 1] += 1
            for j in range(k):
                states[at, j] = counts[j]
                if j < k - 1:
                    rows = cells
                    cells *= 1 + prefix[dealt] - prefix[dealt - counts[j]] - prefix[counts[j]]
            totals[0, dealt] += cells
            totals[1, dealt] += rows
            if not step(&counts[0], &sizes[0], k, &dealt):
                break
    return states.base, ends.base[:n_layers + 1], totals.base


cdef int64_t find(const int64_t[:, ::1] states, int64_t first, int64_t stop, int64_t state,
                  int lowered) noexcept nogil:
    """By bisection: the state like `state` but for one less in group `lowered`."""
    cdef int64_t middle, gap
    cdef int j
    while True:
        middle, gap = (first + stop) // 2, 0
        for j in range(states.shape[1]):
            gap = states[state, j] - (j == lowered) - states[middle, j]
            if gap:
                break
        if not gap:
            return middle
        first, stop = (middle + 1, stop) if gap > 0 else (first, middle)


def link_states(const int64_t[:, ::1] states, const int64_t[::1] layers,
                const int64_t[::1] prefix):
    """The `sources`, `starts` and `first_rows` of the driver's StateIndex."""
    cdef int k = states.shape[1], j
    cdef int64_t n = states.shape[0], dealt, state, start, cells, rows, count
    cdef int64_t[:, ::1] sources = np.empty((n, k), np.int64)
    cdef int64_t[::1] starts = np.empty(n, np.int64), first_rows = np.zeros(n + 1, np.int64)
    with nogil:
        for dealt in range(prefix.shape[0]):
            start = 0
            for state in range(layers[dealt], layers[dealt + 1]):
                cells = rows = 1
                for j in range(k):
                    count = states[state, j]
                    if j < k - 1:
                        rows = cells
                        cells *= 1 + prefix[dealt] - prefix[dealt - count] - prefix[count]
                    if not count:
                        sources[state, j] = -1
                    elif j and count == states[state, j - 1]:
                        sources[state, j] = sources[state, j - 1]
                    else:
                        sources[state, j] = find(states, layers[dealt - 1], layers[dealt], state, j)
                starts[state], first_rows[state + 1] = start, first_rows[state] + rows
                start += cells
    return sources.base, starts.base, first_rows.base
