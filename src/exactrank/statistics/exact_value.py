"""Statistics of rational scores in exact arithmetic, to settle near-equalities."""

import itertools
import math
from fractions import Fraction
from typing import Protocol

import numpy as np

from .forms import Shape
from .score_sums import Scores


class ExactKeys(Protocol):
    def keys(self, sums: np.ndarray) -> np.ndarray:
        """Return whole numbers in the order of the statistics of n × k × p sums."""


class ExactLinear:
    """Keys for any function of `coefficients @ sums`. The coefficients are whole numbers."""

    def __init__(self, scores: Scores, coefficients: np.ndarray, shape: int):
        self._coefficients, self._is_signed = coefficients.astype(object), shape == Shape.SIGNED
        self._mean = Fraction(self._coefficients @ scores.exact_mean()[:, 0])

    def keys(self, sums: np.ndarray) -> np.ndarray:
        """It also takes a vector of the totals in place of the sums."""
        totals = sums.astype(object)
        totals = totals if totals.ndim == 1 else totals[..., 0] @ self._coefficients
        centred = totals * self._mean.denominator - self._mean.numerator
        return centred if self._is_signed else abs(centred)


def _generalized_inverse(matrix: np.ndarray) -> np.ndarray:
    """Invert a positive semi-definite matrix of fractions, by sweeping its non-zero pivots."""
    matrix, swept = matrix * Fraction(1), np.zeros(len(matrix), bool)
    for j in range(len(matrix)):
        if pivot := matrix[j, j]:
            column = matrix[j] / pivot
            matrix = matrix - np.outer(matrix[j], column)
            matrix[j], matrix[:, j], matrix[j, j] = column, column, -1 / pivot
            swept[j] = True
    return -matrix * np.outer(swept, swept).astype(object)


def _whole(fractions: np.ndarray) -> tuple[np.ndarray, int]:
    multiple = math.lcm(*(x.denominator for x in fractions.flat))
    whole = np.array([int(x * multiple) for x in fractions.flat], object)
    return whole.reshape(fractions.shape), multiple


def _covariance(scores: Scores) -> np.ndarray:
    """Add (diag(c) − c c′ / n) ⊗ the scores' covariance over blocks, for the flattened sums."""
    (n_blocks, k), p = scores.counts.shape, scores.values.shape[1]
    values, totals = scores.values.astype(object), scores.totals.astype(object)
    counts, sizes = scores.counts.astype(object), scores.sizes.astype(object)
    matrix = np.empty((k, p, k, p), object)
    for q, r in itertools.combinations_with_replacement(range(p), 2):
        products = sizes * np.add.reduceat(values[:, q] * values[:, r], scores.starts)
        products -= totals[:, q] * totals[:, r]
        weights = np.array(
            [Fraction(products[b], sizes[b] ** 2 * max(sizes[b] - 1, 1)) for b in range(n_blocks)]
        )
        part = np.diag((weights * sizes) @ counts) - (counts.T * weights) @ counts
        matrix[:, q, :, r] = matrix[:, r, :, q] = part
    return matrix.reshape(k * p, k * p)


class ExactQuadratic:
    """Gives arrangements whole-number keys that are `1 / resolution` times their statistics."""

    def __init__(self, scores: Scores):
        if scores.is_uniform:
            values, totals = scores.values.astype(object), scores.totals.astype(object)
            size = int(scores.sizes[0])
            products = size * (values.T @ values) - totals.T @ totals
            columns = _generalized_inverse(products) * (size * (size - 1))
            cells = scores.counts[0].tolist()
            groups = np.diag([Fraction(1, n) if n else Fraction(0) for n in cells])
        else:
            groups, columns = _generalized_inverse(_covariance(scores)), np.array([[Fraction(1)]])
        self._groups, group_multiple = _whole(groups)
        self._columns, column_multiple = _whole(columns)
        self._mean, self._multiple = _whole(scores.exact_mean())
        self.resolution = Fraction(1, group_multiple * column_multiple * self._multiple**2)

    def keys(self, sums: np.ndarray) -> np.ndarray:
        """Return the keys for n × k × p sums."""
        centred = sums.astype(object) * self._multiple - self._mean
        centred = centred.reshape(len(sums), len(self._groups), -1)
        return ((self._groups @ centred @ self._columns) * centred).sum((1, 2))
