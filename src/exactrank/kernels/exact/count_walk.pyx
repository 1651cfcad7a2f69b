"""The law of an integer statistic that grows along the path of cumulative group counts.

Each step deals one run of ties. Every vector of counts carries the dense law of the partial sum,
so a step is a shifted vector add for each way to share the run. path_increments.pxd has the rules.

Slow equivalent: ``Counter(statistic(labels) for labels in permutations(groups))``.
Preconditions: k <= 64, the runs add up to the sizes, and partial sums fit 62 bits.
"""

from libc.math cimport round
from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t
from libc.string cimport memset

import numpy as np

from ..support.add_scaled cimport er_add_scaled
from ..support.interrupts cimport pulse
from ..support.path_increments cimport Rule, increment, make_rule


cdef extern from *:
    ctypedef unsigned long long uint128 "unsigned __int128"


cdef enum:
    MAX_GROUPS = 64
    LOW = 0  # columns of a layer's index
    HIGH = 1
    START = 2


cdef inline double multinomial(const int64_t *move, int k, int64_t length) noexcept nogil:
    """Exact while the result is below 2**53."""
    cdef uint128 count = 1
    cdef int64_t j, i
    for j in range(k - 1):
        for i in range(min(move[j], length - move[j])):
            count = count * (length - i) // (i + 1)
        length -= move[j]
    return round(<double>count)


cdef inline void first_move(int64_t *move, const int64_t *room, int n,
                            int64_t length) noexcept nogil:
    cdef int j
    for j in range(n):
        move[j] = min(room[j], length)
        length -= move[j]


cdef inline bint next_move(int64_t *move, const int64_t *room, int k) noexcept nogil:
    cdef int j
    cdef int64_t earlier = 0
    for j in range(1, k):
        earlier += move[j - 1]
        if earlier > 0 and move[j] < room[j]:
            move[j] += 1
            first_move(move, room, j, earlier - 1)
            return True
    return False


cdef class Walk:
    cdef int isa, k, implied
    cdef Rule rule
    cdef object check, arrays
    cdef int64_t[MAX_GROUPS] sizes, radix
    cdef int64_t dealt, owed, n_states, n_next, n_edges, n_adds
    cdef int64_t[::1] states, next_states
    cdef int64_t[:, ::1] index, next_index
    cdef double[::1] cells, next_cells

    def __init__(self, int isa, sizes, int kind, coefficients, pairs, check):
        cdef int64_t n_vectors = 1
        self.isa, self.k, self.check = isa, len(sizes), check
        self.arrays = coefficients, pairs
        self.rule = make_rule(kind, self.k, coefficients, pairs)
        self.implied = np.argmax(sizes)  # its count follows from the others
        for j in range(self.k):
            self.sizes[j], self.radix[j] = sizes[j], 0
            if j != self.implied:
                self.radix[j] = n_vectors
                n_vectors *= sizes[j] + 1
        self.states, self.next_states = np.zeros((2, n_vectors), np.int64)
        self.index, self.next_index = np.tile([INT64_MAX, INT64_MIN, 0], (2, n_vectors, 1))
        self.index[0, LOW] = self.index[0, HIGH] = 0
        self.n_states = 1
        self.cells, self.next_cells = np.ones(1), np.empty(1)

    cdef int visit(self, int64_t length, const double[:, ::1] masses, bint adds) except -1 nogil:
        """Go through a step's edges: to find the new ranges, or if `adds`, to fill them."""
        cdef int64_t[MAX_GROUPS] before, room, move
        cdef int64_t position, state, target, low, high, shift, j
        cdef double weight
        for position in range(self.n_states):
            state = self.states[position]
            low, high = self.index[state, LOW], self.index[state, HIGH]
            before[self.implied] = self.dealt
            for j in range(self.k):
                if j != self.implied:
                    before[j] = state // self.radix[j] % (self.sizes[j] + 1)
                    before[self.implied] -= before[j]
            for j in range(self.k):
                room[j] = self.sizes[j] - before[j]
            first_move(move, room, self.k, length)
            while True:
                shift, target = increment(&self.rule, before, move), state
                for j in range(self.k):
                    target += move[j] * self.radix[j]
                if adds:
                    weight = 1
                    if masses.shape[0]:
                        for j in range(self.k):
                            weight *= masses[j, move[j]]
                    elif length > 1:
                        weight = multinomial(move, self.k, length)
                    shift += low - self.next_index[target, LOW] + self.next_index[target, START]
                    er_add_scaled(self.isa, &self.next_cells[shift],
                                  &self.cells[self.index[state, START]], 1, high - low + 1, weight)
                else:
                    self.n_edges += 1
                    self.n_adds += high - low + 1
                    if self.next_index[target, LOW] == INT64_MAX:
                        self.next_states[self.n_next] = target
                        self.n_next += 1
                    self.next_index[target, LOW] = min(self.next_index[target, LOW], low + shift)
                    self.next_index[target, HIGH] = max(self.next_index[target, HIGH], high + shift)
                pulse(&self.owed, 16 * self.k + adds * (high - low), self.check)
                if not next_move(move, room, self.k):
                    break
        return 0

    def advance(self, int64_t length, int64_t score, const double[:, ::1] masses, approve):
        """Deal a run. A move weighs the product of masses[j, count], or if empty, its count.

        `approve` is told the step's edges, cells to add and cells to hold, before any is filled.
        """
        cdef int64_t position, state, width, n_cells = 0
        self.rule.score = score
        self.n_next = self.n_edges = self.n_adds = 0
        with nogil:
            self.visit(length, masses, False)
            for position in range(self.n_next):
                state = self.next_states[position]
                self.next_index[state, START] = n_cells
                n_cells += self.next_index[state, HIGH] - self.next_index[state, LOW] + 1
        approve(self.n_edges, self.n_adds, n_cells)
        if n_cells > self.next_cells.shape[0]:
            self.next_cells = None
            self.next_cells = np.empty(n_cells + n_cells // 4)
        with nogil:
            for position in range(0, n_cells, 1 << 20):
                width = min(1 << 20, n_cells - position)
                memset(&self.next_cells[position], 0, width * sizeof(double))
                pulse(&self.owed, width, self.check)
            self.visit(length, masses, True)
            for position in range(self.n_states):
                state = self.states[position]
                self.index[state, LOW], self.index[state, HIGH] = INT64_MAX, INT64_MIN
        self.states, self.next_states = self.next_states, self.states
        self.index, self.next_index = self.next_index, self.index
        self.cells, self.next_cells = self.next_cells, self.cells
        self.n_states = self.n_next
        self.dealt += length

    def law(self):
        """After the last run: the least value, and the masses from there on."""
        cdef int64_t low = self.index[self.states[0], LOW], high = self.index[self.states[0], HIGH]
        return low, np.array(self.cells[:high - low + 1])
