"""Moments of coordinates z of score sums, by exact formulas that are evaluated in doubles.

They take milliseconds at any size. The tests hold them to the whole-number moments beside them.
"""

import functools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..score_sums import Scores
from .joint import Part, Pattern, joined, patterns
from .power_series import Series, product_of_powers

PAIRINGS = "abcd", "acbd", "adbc"  # These orders of four indices pair the first two and the last.


class Cumulants(NamedTuple):
    covariance: np.ndarray  # of z
    third: float  # of its first coordinate
    fourth: float  # This is the variance of |z|², less what it would be in a normal law.


def _excess_weights(n: int) -> np.ndarray:
    """Return the weights of the invariants in a fourth cumulant, for a block of n.

    Averaging over permutations projects a centred tensor of order 4 on the four invariant ones: all
    indices equal, and the three pairings. The weights of a projection are the inverse of the
    invariants' inner products. A normal law would give each pairing 1 / (n − 1)² with itself.
    """
    inner = np.full((4, 4), n - 1.0)
    inner[0] = inner[:, 0] = (n - 1) ** 2 / n
    np.fill_diagonal(inner, [((n - 1) ** 4 + n - 1) / n**3, *[(n - 1) ** 2] * 3])
    lengths = np.outer(*[np.sqrt(inner.diagonal())] * 2)
    weights = np.linalg.pinv(inner / lengths, 1e-9, hermitian=True) / lengths
    return weights - np.diag([0, 1, 1, 1]) / (n - 1) ** 2


def cumulants(scores: Scores, matrix: np.ndarray) -> Cumulants:
    """Return the cumulants of `matrix` times the centred, flattened sums. They add over blocks."""
    (d, _), p = matrix.shape, scores.values.shape[1]
    centred = scores.values - (scores.totals / scores.sizes[:, None]).repeat(scores.sizes, axis=0)
    kinds, which = scores.counts[:1], np.zeros(len(scores.counts), int)
    if not scores.is_uniform:
        kinds, which = np.unique(scores.counts, axis=0, return_inverse=True)
    covariance, third, fourth = np.zeros((d, d)), 0.0, 0.0
    for kind, cells in enumerate(kinds):
        n = int(cells.sum())
        a = centred[(which.ravel() == kind).repeat(scores.sizes)].reshape(-1, n, p)
        b = matrix.reshape(d, -1, p).transpose(1, 0, 2)  # groups × axes × scores
        b = b - np.tensordot(cells / n, b, 1)
        a_outer = a[..., :, None] * a[..., None, :]
        a_pairs, b_pairs = a_outer.sum(1), np.tensordot(cells[:, None, None] * b, b, (0, 0))
        b_inner, b_traced = np.einsum("gda,gdb->gab", b, b), np.einsum("dadb->ab", b_pairs)
        covariance += np.einsum("daeb,ab->de", b_pairs, a_pairs.sum(0)) / (n - 1)
        if n > 2:
            a_cubes = np.tensordot(a_outer, a, ((0, 1), (0, 1)))
            b_cubes = np.einsum("g,ga,gb,gc->abc", cells, *[b[:, 0]] * 3)
            third += n / (n - 1) / (n - 2) * float(np.vdot(a_cubes, b_cubes))
        a_paired = np.tensordot(a_pairs, a_pairs, (0, 0))
        of_scores = [np.tensordot(a_outer, a_outer, ((0, 1), (0, 1)))]
        of_scores += [np.einsum(f"{order}->abcd", a_paired) for order in PAIRINGS]
        b_crossed = np.tensordot(b_pairs, b_pairs, ((0, 2), (0, 2)))
        of_groups = [np.tensordot(cells[:, None, None] * b_inner, b_inner, (0, 0))]
        of_groups += [np.multiply.outer(b_traced, b_traced)]
        of_groups += [np.einsum(f"{order}->abcd", b_crossed) for order in PAIRINGS[1:]]
        products = np.reshape(of_scores, (4, -1)) @ np.reshape(of_groups, (4, -1)).T
        fourth += float(np.vdot(_excess_weights(n), products))
    return Cumulants(covariance, third, fourth)


class Patterns:
    """The patterns of equal indices in |S|^(2r) up to an order, and a recurrence for their sums.

    As in partitions.py, but a part has a power of the score and one of its conjugate. A pattern's
    code is the sum of its parts' codes.
    """

    def __init__(self, order: int):
        self.order, self.steps = order, dict[int, tuple[Part, int, list[tuple[int, int]]]]()
        self.of_power = [
            [(self._enter(pattern), len(pattern), ways) for pattern, ways in listed.items()]
            for listed in (patterns((0,) * r + (1,) * r, 2) for r in range(order + 1))
        ]

    def _enter(self, pattern: Pattern) -> int:
        """Return its code, once its step follows those on which it rests."""
        code = sum(1 << 4 * (plain * (self.order + 1) + other) for plain, other in pattern)
        if pattern and code not in self.steps:
            first, rest = pattern[0], pattern[1:]
            repeats = Counter(rest).items()
            again = [(self._enter(joined(rest, rest.index(x), first)), n) for x, n in repeats]
            self.steps[code] = first, self._enter(rest), again
        return code

    def distinct_sums(self, scores: np.ndarray) -> dict[int, complex]:
        powers = np.vander(scores, self.order + 1, increasing=True)
        power_sums, sums = (powers.T @ powers.conj()).tolist(), {0: 1 + 0j}
        power_sums[0][1] = power_sums[1][0] = 0  # The scores are centred.
        for code, ((plain, other), rest, again) in self.steps.items():
            sums[code] = power_sums[plain][other] * sums[rest] - sum(sums[x] * n for x, n in again)
        return sums


patterns_up_to = functools.lru_cache(2)(Patterns)


def of_one_way(sizes: np.ndarray, scores: np.ndarray, order: int) -> list[float]:
    """Return E Q^r from r = 0, for Q = Σ |S_j|² / n_j and centred scores that may be complex."""
    listed = patterns_up_to(order)
    sums, falling = listed.distinct_sums(scores), _falling(len(scores), order)

    def series(size: int) -> Series:
        places = _falling(size, order)
        return [
            {code: ways * places[n] / size**power for code, n, ways in entries if n <= size}
            for power, entries in enumerate(listed.of_power)
        ]

    joint = product_of_powers((series(size), k) for size, k in Counter(sizes.tolist()).items())
    return [
        sum(
            terms.get(code, 0) * sums[code].real / falling[n]
            for code, n, _ in entries
            if falling[n]
        )
        for terms, entries in zip(joint, listed.of_power, strict=True)
    ]


def _falling(n: int, order: int) -> list[float]:
    return [float(math.perm(n, length)) for length in range(2 * order + 1)]
