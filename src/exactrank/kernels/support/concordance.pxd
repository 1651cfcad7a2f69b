"""Twice Jonckheere's J in n log k steps, with Fenwick's (1994) tree of the groups met so far."""

from libc.stdint cimport int32_t, int64_t, uint16_t
from libc.string cimport memset

ctypedef fused label:
    uint16_t
    int32_t


cdef inline int64_t doubled_j(const label *groups, const int64_t *run_starts, int64_t n_runs,
                              int64_t k, int32_t *tree) noexcept nogil:
    """`tree` is room for k + 1 counts. Each member counts the lower groups twice: before its own
    run is entered, and after."""
    cdef int64_t run, i, node, total = 0
    memset(tree, 0, (k + 1) * sizeof(int32_t))
    for run in range(n_runs):
        if run_starts[run + 1] - run_starts[run] > 1:
            for i in range(run_starts[run], run_starts[run + 1]):
                total += n_lower(tree, groups[i])
        for i in range(run_starts[run], run_starts[run + 1]):
            node = groups[i] + 1
            while node <= k:
                tree[node] += 1
                node += node & -node
        for i in range(run_starts[run], run_starts[run + 1]):
            total += n_lower(tree, groups[i]) << (run_starts[run + 1] - run_starts[run] == 1)
    return total


cdef inline int64_t n_lower(const int32_t *tree, int64_t node) noexcept nogil:
    cdef int64_t count = 0
    while node:
        count += tree[node]
        node &= node - 1
    return count
