"""A quadratic statistic of rational scores in exact arithmetic, to settle near-equalities."""

import math
from fractions import Fraction

import numpy as np

from .score_model import Scores


def _generalized_inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive semi-definite matrix of fractions, by sweeping its non-zero pivots."""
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


class ExactQuadratic:
    """Gives arrangements whole-number keys that are `1 / resolution` times their statistics."""

    def __init__(self, scores: Scores):
        values, totals = scores.values.astype(object), scores.totals.astype(object)
        counts, sizes = scores.counts.astype(object), scores.sizes.tolist()
        if (scores.counts == scores.counts[0]).all():
            size = sizes[0]
            products = size * (values.T @ values) - totals.T @ totals
            columns = _generalized_inverse(products) * (size * (size - 1))
            groups = np.diag([Fraction(1, n) if n else Fraction(0) for n in counts[0]])
        else:
            squares = np.add.reduceat(values[:, 0] ** 2, scores.starts)
            weights = np.array(
                [
                    Fraction(d * square - total**2, d * d * max(d - 1, 1))
                    for d, square, total in zip(sizes, squares, totals[:, 0], strict=True)
                ]
            )
            matrix = np.diag((weights * sizes) @ counts) - (counts.T * weights) @ counts
            groups, columns = _generalized_inverse(matrix), np.array([[Fraction(1)]])
        self._groups, group_multiple = _whole(groups)
        self._columns, column_multiple = _whole(columns)
        self._mean, self._multiple = _whole(scores.exact_mean())
        self.resolution = Fraction(1, group_multiple * column_multiple * self._multiple**2)

    def keys(self, sums: np.ndarray) -> np.ndarray:
        """For n × k × p sums."""
        centred = sums.astype(object) * self._multiple - self._mean
        return ((self._groups @ centred @ self._columns) * centred).sum((1, 2))
