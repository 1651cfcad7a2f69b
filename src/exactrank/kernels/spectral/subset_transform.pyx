"""The characteristic function of a subset's sum at chosen frequencies, jointly with its size.

Each observation is taken with its own chance. The size is fixed by a mean over `n_angles` angles,
of which only those are evaluated that a bound does not show to be negligible.

Slow equivalent:
``mean(prod((1 - p + p * exp(1j * (a + w * scores))) ** lengths) / exp(1j * a * n))``.
Preconditions: scores lie in 0..period, and a frequency times a score fits 63 bits.
"""

from libc.math cimport M_PI, acos, atan2, ceil, cos, exp, hypot, rint, sin
from libc.stdint cimport int64_t

import numpy as np

from ..support.interrupts cimport pulse


cdef extern from "subset_transform.h" nogil:
    enum: ER_FEWEST, ER_POINTS
    void er_multiply_runs(int isa, int64_t n_runs, const int64_t *lengths, const double *stays,
                          const double *takes, int n_points, const double *turn, double *product)


cdef enum:
    FINE_BITS = 9
    FINE = 1 << FINE_BITS  # A root of unity is a product from two tables, and one has this length.


cdef roots(int64_t n, int64_t step, int64_t period):
    cdef double[:, ::1] points = np.empty((n, 2))
    cdef int64_t i
    for i in range(n):
        points[i, 0] = cos(2 * M_PI * (i * step) / period)
        points[i, 1] = sin(2 * M_PI * (i * step) / period)
    return points


def transform(int isa, const int64_t[::1] lengths, const int64_t[::1] scores,
              const double[::1] chances, int64_t size, int64_t n_angles, int64_t period,
              const int64_t[::1] frequencies, const double[::1] depths, check):
    """Returns rows of the real part, the imaginary part, the mean magnitude and an error bound.

    At each frequency, terms below exp(-depth) are left out.
    """
    cdef int64_t n_runs = lengths.shape[0], row, j, i, phase, first, n_points, at, owed = 0
    cdef int64_t of_size, step = size % n_angles
    cdef double[:, ::1] fine = roots(FINE, 1, period)
    cdef double[:, ::1] coarse = roots(period // FINE + 1, FINE, period)
    cdef double[:, ::1] angles = roots(n_angles, 1, n_angles)
    cdef double[:, ::1] takes = np.empty((n_runs, 2)), parts = np.zeros((frequencies.shape[0], 4))
    cdef int64_t[::1] phases = np.empty(n_runs, np.int64)
    cdef double[::1] stays = 1 - np.asarray(chances)
    cdef double[2 * ER_POINTS] turn, product
    cdef double re, im, variance = 0, weight, reach, room, width, share = 1.0 / n_angles
    cdef const double *a
    cdef const double *b
    for j in range(n_runs):
        variance += lengths[j] * chances[j] * stays[j]
    with nogil:
        for row in range(frequencies.shape[0]):
            re = im = 0
            if row and frequencies[row] == frequencies[row - 1] + 1:  # Most need no division.
                for j in range(n_runs):
                    phase = phases[j] + scores[j]
                    phases[j] = phase if phase < period else phase - period
            else:
                for j in range(n_runs):
                    phases[j] = frequencies[row] * scores[j] % period
            for j in range(n_runs):
                phase = phases[j]
                a, b = &coarse[phase >> FINE_BITS, 0], &fine[phase & FINE - 1, 0]
                takes[j, 0] = chances[j] * (a[0] * b[0] - a[1] * b[1])
                takes[j, 1] = chances[j] * (a[0] * b[1] + a[1] * b[0])
                weight = lengths[j] * stays[j]
                re, im = re + weight * takes[j, 0], im + weight * takes[j, 1]
            # The magnitude at an angle is at most exp(reach * cos(its distance) - variance).
            reach = hypot(re, im)
            room = depths[row] - (variance - reach)
            if room <= 0:
                parts[row, 3] = exp(reach - variance)
                continue
            width = acos(max(-1, 1 - room / reach)) * n_angles / M_PI + 1
            n_points = min(n_angles, ER_FEWEST * <int64_t>ceil(width / ER_FEWEST))
            first = <int64_t>rint(-atan2(im, re) * n_angles / (2 * M_PI) - (n_points - 1) / 2.0)
            at = (first % n_angles + n_angles) % n_angles
            of_size = at * size % n_angles
            if n_points < n_angles:
                parts[row, 3] = exp(reach * cos(M_PI * n_points / n_angles) - variance)
            while n_points > 0:
                for i in range(ER_POINTS):
                    turn[i], turn[ER_POINTS + i] = angles[at, 0], angles[at, 1]
                    at = at + 1 if at + 1 < n_angles else 0
                er_multiply_runs(isa, n_runs, &lengths[0], &stays[0], &takes[0, 0],
                                 min(n_points, ER_POINTS), turn, product)
                for i in range(min(n_points, ER_POINTS)):
                    a = &angles[of_size, 0]
                    of_size += step if of_size + step < n_angles else step - n_angles
                    re, im = product[i] * share, product[ER_POINTS + i] * share
                    parts[row, 0] += re * a[0] + im * a[1]
                    parts[row, 1] += im * a[0] - re * a[1]
                    parts[row, 2] += abs(re) + abs(im)
                n_points -= ER_POINTS
                pulse(&owed, 40 * n_runs + 300, check)
    return parts.base
