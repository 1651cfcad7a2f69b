"""The control of a crossed batch: a variable X whose first powers have known means.

X is the one coordinate of a signed statistic, and otherwise the sum of the squared coordinates.
Where X has a heavy tail, arrangements that a run never meets carry the means of its high powers. So
only the powers are used whose means are not far above those of a normal law's.
"""

import math
from typing import NamedTuple

import numpy as np

from ...statistics.forms import Shape
from ...statistics.moments import in_floats
from ...statistics.score_model import ScoreModel

HIGHEST_DEGREE = 6
HEAVY = 1.2  # A mean above this multiple of a normal law's shows a heavy tail.


class Controls(NamedTuple):
    centre: float
    scale: float
    means: np.ndarray  # These are of the powers of (X - centre) / scale, from the first.


def _as_one_way(model: ScoreModel) -> np.ndarray | None:
    """Return one or two standardized scores as complex numbers, if Q is Σ |S_j|² / n_j."""
    form, counts, values = model.form, model.counts, model.scores.values
    is_plain = len(counts) == 1 and model.shape == Shape.SQUARES and form.right.shape[1] <= 2
    if not (is_plain and np.array_equal(form.left, np.diag(1 / np.sqrt(counts[0])))):
        return None
    return (values - values.mean(0)) @ form.right @ np.array([1, 1j])[: form.right.shape[1]]


def controls_of(model: ScoreModel, matrix: np.ndarray) -> Controls:
    if (scores := _as_one_way(model)) is not None:
        raw = in_floats.of_one_way(model.counts[0], scores, HIGHEST_DEGREE)
        normal = np.cumprod([1, *(raw[1] + 2 * np.arange(HIGHEST_DEGREE))]).tolist()
    else:
        covariance, third, fourth = in_floats.cumulants(model.scores, matrix)
        total, squares = float(covariance.trace()), float((covariance**2).sum())
        if model.shape == Shape.SIGNED:
            raw = [1, 0, total, third, 3 * total**2 + fourth]
            normal = [1, 1, total, math.inf, 3 * total**2]
        else:
            normal = [1, total, total**2 + 2 * squares]
            raw = [1, total, normal[2] + fourth]
    is_light = [mean <= HEAVY * usual for mean, usual in zip(raw, normal, strict=True)]
    degree = [*is_light, False].index(False) - 1
    centre, scale = raw[1], math.sqrt(max(raw[2] - raw[1] ** 2, 1e-6 * raw[2]))
    means = [
        sum(math.comb(r, j) * raw[j] * (-centre) ** (r - j) for j in range(r + 1)) / scale**r
        for r in range(1, degree + 1)
    ]
    return Controls(centre, scale, np.array(means))
