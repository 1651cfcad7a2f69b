"""The joint transform of group counts and score sums, when observations pick their groups freely.

An observation of run r picks group j with chances[r, j]. With the last group as the reference, a
run multiplies the transform by (chances[r, -1] + Σ_j chances[r, j] exp(i (u_j + θ_j score))) **
length.

Slow equivalent: that product, in NumPy, for each frequency θ and each of its nodes u.
Preconditions: two or three groups; scores and frequencies lie in [0, period), and period < 2**31.
"""

from libc.math cimport M_PI, cos, sin
from libc.stdint cimport int64_t

import numpy as np


cdef extern from "tilted_factors.h" nogil:
    enum: ER_NODES
    void *er_align(void *memory)
    void er_multiply_runs(int isa, int n_axes, const double *nodes, const double *terms,
                          const int64_t *lengths, int64_t n_runs, double *products)


NODES = ER_NODES


cdef _roots(turns, period):
    return np.exp(2j * M_PI / period * (turns - period * (2 * turns > period)))


def evaluate(int isa, const double[:, ::1] chances, const int64_t[::1] scores,
             const int64_t[::1] lengths, const int64_t[:, ::1] frequencies, int64_t period,
             const int64_t[::1] starts, const double[:, ::1] nodes, double[:, ::1] values,
             int64_t first, int64_t stop):
    """For frequencies `first` to `stop`. Frequency f has the nodes from starts[f] on, each with its
    angles in `nodes`, and gets a row (real, imaginary) of `values` for each. Out: `values`."""
    cdef int d = chances.shape[1] - 1, j, lane
    cdef int64_t f, run, turn, at, node, n_runs = scores.shape[0]
    cdef double complex root
    cdef int shift = (int(period).bit_length() + 1) // 2  # two short tables give every root of 1
    cdef double complex[::1] fine = _roots(np.arange(1 << shift), period)
    cdef double complex[::1] coarse = _roots(np.arange(0, period, 1 << shift), period)
    cdef double[:, ::1] terms = np.empty((n_runs, 2 * d + 1))
    cdef double[::1] memory = np.empty((2 * d + 3) * ER_NODES)
    cdef double *products = <double *>er_align(&memory[0])
    cdef double *turned = products + 2 * ER_NODES
    with nogil:
        for f in range(first, stop):
            for run in range(n_runs if starts[f] < starts[f + 1] else 0):
                terms[run, 2 * d] = chances[run, d]
                for j in range(d):
                    turn = frequencies[f, j] * scores[run] % period
                    root = coarse[turn >> shift] * fine[turn & (1 << shift) - 1]
                    terms[run, 2 * j] = chances[run, j] * root.real
                    terms[run, 2 * j + 1] = chances[run, j] * root.imag
            at = starts[f]
            while at < starts[f + 1]:
                for lane in range(ER_NODES):
                    node = min(at + lane, starts[f + 1] - 1)
                    products[lane], products[ER_NODES + lane] = 1, 0
                    for j in range(d):
                        turned[2 * j * ER_NODES + lane] = cos(nodes[node, j])
                        turned[(2 * j + 1) * ER_NODES + lane] = sin(nodes[node, j])
                er_multiply_runs(isa, d, turned, &terms[0, 0], &lengths[0], n_runs, products)
                for lane in range(min(ER_NODES, starts[f + 1] - at)):
                    values[at + lane, 0] = products[lane]
                    values[at + lane, 1] = products[ER_NODES + lane]
                at += ER_NODES
