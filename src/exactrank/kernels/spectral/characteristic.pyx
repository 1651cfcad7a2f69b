"""The characteristic function of the group sums of one block, eight frequencies to a vector.

Deal each observation to group j with probability n_j / N, independently, and carry for each vector
of counts the sum of probability times phase. The cell that ends with the true sizes, divided by its
value at frequency 0, is the transform under the permutation law. The last group's frequency is 0.

Slow equivalent: ``mean(exp(2j * pi * frequency @ sums(a) / period) for a in arrangements)``.
Preconditions: 2 <= k <= 9; scores and frequencies lie in [0, period), and period < 2**31.
"""

from libc.math cimport M_PI, ceil, cos, floor, sin, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

import numpy as np

from ..support.interrupts cimport pulse


cdef extern from "characteristic.h" nogil:
    enum: ER_CELL
    enum: ER_MAX_AXES
    void *er_align(void *memory)
    void er_turn_row(int isa, double *row, int64_t n, int n_axes, const int64_t *steps,
                     const double *phases, double stay)


# Counts further than sqrt(BAND_FACTOR * min(dealt, left)) from their mean are dropped. By
# Hoeffding's inequality that loses less than 2 exp(-50) = 4e-22 for each group and step.
cdef double band_factor = 25
BAND_FACTOR = band_factor


cdef inline bint next_row(int64_t *counts, const int64_t *low, const int64_t *high,
                          int n) noexcept nogil:
    """Step the first n counts down like an odometer."""
    cdef int j
    for j in range(n - 1, -1, -1):
        if counts[j] > low[j]:
            counts[j] -= 1
            return True
        counts[j] = high[j]
    return False


def block_transform(int isa, const int64_t[::1] sizes, const int64_t[::1] scores,
                    const int64_t[:, ::1] frequencies, int64_t period,
                    const int64_t[::1] owners, double[:, ::1] values, check, int64_t first,
                    int64_t stop):
    """Write rows `first` to `stop` of `values` (real, imaginary), not yet divided by the mass.

    With `owners`, the group of each place, the roles are swapped, which is quicker for few distinct
    scores: places are dealt to runs of these `sizes` and `scores`, and the last run scores 0.
    Out: `values`.
    """
    cdef int d = sizes.shape[0] - 1, j, lane
    cdef bint swapped = owners is not None
    cdef int64_t n = owners.shape[0] if swapped else scores.shape[0], n_cells = 1, owed = 0
    cdef int64_t[ER_MAX_AXES] steps, low, old_low, high, counts
    cdef int64_t i, turn, row, others, begin, end, kept
    cdef double band, share, angle
    for j in range(d - 1, -1, -1):  # each axis has a cell of zeros before count 0
        steps[j] = n_cells
        n_cells *= sizes[j] + 2
    cdef double[::1] memory = np.empty((n_cells + d + 1) * ER_CELL)
    cdef double *phases = <double *>er_align(&memory[0])
    cdef double *cells = phases + d * ER_CELL
    with nogil:
        while first < stop:
            memset(cells, 0, n_cells * ER_CELL * sizeof(double))
            row = 0
            for j in range(d):
                row += steps[j]
                low[j] = high[j] = 0
            for lane in range(8):
                cells[row * ER_CELL + lane] = 1
            for i in range(1, n + 1):
                band = sqrt(band_factor * min(i, n - i))
                for j in range(d):
                    share = <double>sizes[j] / n
                    old_low[j] = low[j]
                    low[j] = max(low[j], sizes[j] - (n - i), <int64_t>floor(i * share - band))
                    high[j] = max(high[j], min(i, sizes[j], <int64_t>ceil(i * share + band)))
                    counts[j] = high[j]
                    if i > 1 and (owners[i - 1] == owners[i - 2] if swapped
                                  else scores[i - 1] == scores[i - 2]):
                        continue  # the same phases again
                    for lane in range(8):
                        row, turn = min(first + lane, stop - 1), 0
                        if not swapped:
                            turn = frequencies[row, j] * scores[i - 1] % period
                        elif owners[i - 1] < frequencies.shape[1]:
                            turn = frequencies[row, owners[i - 1]] * scores[j] % period
                        angle = 2 * M_PI * (turn - period * (2 * turn > period)) / period
                        phases[j * ER_CELL + lane] = share * cos(angle)
                        phases[j * ER_CELL + 8 + lane] = share * sin(angle)
                while True:
                    row, others, kept = 1, 0, low[d - 1]
                    for j in range(d - 1):
                        row += (counts[j] + 1) * steps[j]
                        others += counts[j]
                        if counts[j] < low[j]:
                            kept = high[d - 1] + 1
                    begin, end = max(kept, i - others - sizes[d]), min(high[d - 1], i - others)
                    if begin <= end:
                        er_turn_row(isa, cells + (row + begin) * ER_CELL, end - begin + 1, d,
                                    steps, phases, <double>sizes[d] / n)
                    if kept > old_low[d - 1]:
                        memset(cells + (row + old_low[d - 1]) * ER_CELL, 0,
                               (kept - old_low[d - 1]) * ER_CELL * sizeof(double))
                    pulse(&owed, 16 * max(1, end - begin), check)
                    if not next_row(counts, old_low, high, d - 1):
                        break
            for lane in range(min(8, stop - first)):
                values[first + lane, 0] = cells[(n_cells - 1) * ER_CELL + lane]
                values[first + lane, 1] = cells[(n_cells - 1) * ER_CELL + 8 + lane]
            first += 8


def name_orbits(const int64_t[:, ::1] frequencies, const int64_t[::1] previous, int64_t period,
                check):
    """For each frequency, the least equivalent one, as a code in base `period`.

    Frequencies are equivalent under swaps of equal groups (see design.previous_equal), a common
    shift and a change of sign. Returns the arrays code, sign and shift, such that the named one
    is a rearrangement of sign * (frequency - shift). Needs period ** (k - 1) < 2**63.
    """
    cdef int d = frequencies.shape[1], j, at, anchor, sign
    cdef int64_t[:, ::1] names = np.empty((frequencies.shape[0], 3), np.int64)
    cdef int64_t[ER_MAX_AXES + 1] x
    cdef int64_t i, shift, code, owed = 0
    with nogil:
        for i in range(frequencies.shape[0]):
            names[i, 0] = -1
            anchor = d
            while anchor >= 0:
                shift = frequencies[i, anchor] if anchor < d else 0
                for sign in range(-1, 2, 2):
                    for j in range(d):
                        x[j] = sign * ((0 if j == anchor else frequencies[i, j]) - shift)
                        if x[j] < 0:
                            x[j] += period
                        at = j
                        while previous[at] >= 0 and x[previous[at]] > x[at]:
                            x[previous[at]], x[at] = x[at], x[previous[at]]
                            at = previous[at]
                    code = 0
                    for j in range(d):
                        code = code * period + x[j]
                    if names[i, 0] < 0 or code < names[i, 0]:
                        names[i, 0], names[i, 1], names[i, 2] = code, sign, shift
                anchor = previous[anchor]
            pulse(&owed, 32 * d * d, check)
    return tuple(names.base.T)
