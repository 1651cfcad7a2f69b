"""Metropolis moves among the tables with fixed margins, for a sum of convex terms over the cells.

A move adds δ to two opposite corners of a rectangle, and takes it from the other two (Diaconis and
Sturmfels 1998). Far out, short moves hardly travel along the statistic's contour. So half of the
moves leap across the rectangle's minimum to about the same height.

Slow equivalent: the same chain with the statistic and the chance computed afresh at each step.
Preconditions: there are two or more rows and columns. The lookups run from 0 to the largest count,
or to at least 2**20.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from ..support.interrupts cimport pulse
from ..support.random_bits cimport below_bound, next_bits, next_uniform
from .tilts cimport Tilt, accepts, log_weight


cdef extern from "tables.h" nogil:
    double er_log_factorial(const double *table, int64_t length, int64_t n)

cdef enum:  # It has the order of model.tables.cell_sums.Term.
    PEARSON, LIKELIHOOD, FISHER

cdef struct Line:
    int64_t least, most
    int64_t counts[4]  # The first two gain δ.
    double weights[4]


@cython.final
cdef class Mover:
    cdef const double[::1] log_factorials, terms
    cdef const double[:, ::1] weights
    cdef int kind

    def __init__(self, kind, weights, terms, log_factorials):
        """A cell with the count n adds its weight times terms[n], but for a linear part."""
        self.kind, self.weights = kind, weights
        self.terms, self.log_factorials = terms, log_factorials

    cdef inline double log_factorial(self, int64_t n) noexcept nogil:
        return er_log_factorial(&self.log_factorials[0], self.log_factorials.shape[0], n)

    cdef inline double term(self, int64_t n) noexcept nogil:
        if n < self.terms.shape[0]:
            return self.terms[n]
        if self.kind == FISHER:
            return self.log_factorial(n)
        return n * (log(n) if self.kind == LIKELIHOOD else <double>n)

    cdef inline double height(self, const Line *line, int64_t shift) noexcept nogil:
        return (line.weights[0] * self.term(line.counts[0] + shift)
                + line.weights[1] * self.term(line.counts[1] + shift)
                + line.weights[2] * self.term(line.counts[2] - shift)
                + line.weights[3] * self.term(line.counts[3] - shift))

    cdef inline double rarity(self, const Line *line, int64_t shift) noexcept nogil:
        return (self.log_factorial(line.counts[0] + shift)
                + self.log_factorial(line.counts[1] + shift)
                + self.log_factorial(line.counts[2] - shift)
                + self.log_factorial(line.counts[3] - shift))

    cdef inline int64_t across(self, const Line *line, int64_t shift) noexcept nogil:
        """The farthest point downhill that is no higher."""
        cdef double here = self.height(line, shift)
        cdef bint is_up = shift < line.most and self.height(line, shift + 1) <= here
        cdef int64_t half, step = 1 if is_up else -1
        cdef int64_t n = 1 + (line.most - shift if is_up else shift - line.least)
        while n > 1:
            half = n >> 1
            shift += step * half * (self.height(line, shift + step * half) <= here)
            n -= half
        return shift

    cdef inline int64_t proposal(self, const Line *line, uint64_t *state) noexcept nogil:
        """Each kind is as likely to lead back as it was to lead there. 0 stands for no move."""
        cdef uint64_t bits = next_bits(state)
        cdef int64_t shift, n_bits = 0, length = line.most - line.least
        if bits & 7 == 0 and (line.least == 0 or line.most == 0):  # from one end to the other
            return line.least + line.most
        if bits & 7 == 0:
            return 0
        if bits & 4 and length > 3:
            shift = self.across(line, 0) + below_bound(<uint32_t>(bits >> 32), 3) - 1
            if line.least <= shift <= line.most and -1 <= self.across(line, shift) <= 1:
                return shift
            return 0
        while length >> 2 * n_bits:  # Steps reach up to about the root of the length.
            n_bits += 1
        length = 1LL << below_bound(<uint32_t>(bits >> 8) << 16, n_bits + 1)
        shift = (1 + below_bound(<uint32_t>(bits >> 32), length)) * (1 if bits & 8 else -1)
        return shift if line.least <= shift <= line.most else 0

    def move(self, int32_t[:, :, ::1] tables, const double[::1] values, double[::1] noises,
             Tilt law, int64_t n_moves, uint64_t state, check):
        """Each table makes so many tries. It returns how many of them were kept.
        Out: `tables`, `noises`."""
        cdef int64_t n_rows = tables.shape[1], n_columns = tables.shape[2]
        cdef int64_t member, corner, shift, n_kept = 0, owed = 0
        cdef int64_t rows[4]
        cdef int64_t columns[4]
        cdef double value, trial, noise, tilt, trial_tilt, gain
        cdef Line line
        with nogil:
            for member in range(tables.shape[0]):
                value = values[member]
                tilt = log_weight(&law, value)
                pulse(&owed, 50 * n_moves, check)
                for _ in range(n_moves):
                    pick_two(next_bits(&state), n_rows, rows)
                    pick_two(next_bits(&state), n_columns, columns)
                    rows[2], rows[3], columns[2], columns[3] = (
                        rows[0], rows[1], columns[1], columns[0])
                    for corner in range(4):
                        line.counts[corner] = tables[member, rows[corner], columns[corner]]
                        line.weights[corner] = self.weights[rows[corner], columns[corner]]
                    line.least = -min(line.counts[0], line.counts[1])
                    line.most = min(line.counts[2], line.counts[3])
                    shift = self.proposal(&line, &state) if line.least < line.most else 0
                    noise = law.jitter * next_uniform(&state)
                    if not shift:
                        if value + noise > law.level:
                            noises[member] = noise
                        continue
                    trial = value + (self.height(&line, shift) - self.height(&line, 0))
                    if trial + noise <= law.level:
                        continue
                    trial_tilt = log_weight(&law, trial)
                    gain = trial_tilt - tilt + self.rarity(&line, 0) - self.rarity(&line, shift)
                    if accepts(gain, &state):
                        value, tilt, noises[member], n_kept = trial, trial_tilt, noise, n_kept + 1
                        for corner in range(4):
                            tables[member, rows[corner], columns[corner]] += (
                                shift if corner < 2 else -shift)
        return n_kept


cdef inline void pick_two(uint64_t bits, int64_t n, int64_t *picked) noexcept nogil:
    picked[0], picked[1] = below_bound(<uint32_t>bits, n), below_bound(bits >> 32, n - 1)
    picked[1] += picked[1] >= picked[0]
