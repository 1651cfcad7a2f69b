"""A proven bound on the tail of a statistic of score sums. Below floating point, it spares a climb.

Idea. Let the observations pick their groups independently. Given the right counts that is the null
law, so a tail is at most that of the independent sum, over the chance of the counts. Small blocks
are independent as they stand. For a sum of independent centred vectors no longer than b, with
variance at most v in any direction and mean length at most m, Bousquet's inequality gives
P(length >= m + x) <= exp(-x² / (2 (v + 2 b m) + 2 b x / 3)). For one coordinate, with m = 0, it is
Bernstein's.
"""

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import i0e, logsumexp, softmax, xlogy

from ..design.cells import log_arrangements
from ..statistics.forms import Shape
from ..statistics.score_model import ScoreModel
from ..statistics.score_sums import Scores
from ..statistics.standardized import joint_covariance

MOST_SUMS, MOST_COORDINATES = 400, 5000
N_SCALINGS = 4  # So many steps bring the tilted counts near the true ones.
MARGIN = 1e-9  # of the logarithm: far more than its rounding


def offer(model: ScoreModel) -> Callable[[float], float] | None:
    """A linear statistic has a tilt, which finds the tail itself."""
    n_sums = model.counts.shape[1] * model.scores.values.shape[1]
    is_wide = n_sums > MOST_SUMS or model.n_coordinates > MOST_COORDINATES
    is_linear = model.is_linear or model.shape == Shape.SIGNED
    return None if is_wide or is_linear else functools.partial(log_bound, model)


def log_bound(model: ScoreModel, t: float) -> float:
    scores, matrix, t = model.scores, model.form.matrix(), t - model.tolerance(t)
    (d, _), p, sizes = matrix.shape, scores.values.shape[1], scores.sizes
    # The null covariance is n / (n - 1) times that of the independent picks.
    covariance = joint_covariance(scores, np.eye(p))
    variances = ((matrix @ covariance) * matrix).sum(1)
    centred = scores.values - (scores.totals / sizes[:, None]).repeat(sizes, axis=0)
    by_group = matrix.reshape(d, -1, p)
    # A pick moves the coordinates by its group's columns, less their mean in the block.
    shares = np.unique(scores.counts / sizes[:, None], axis=0)
    reaches = np.zeros(p)
    for share in shares if len(shares) <= MOST_SUMS else np.eye(len(shares[0])):
        columns = by_group - np.einsum("dgp,g->dp", by_group, share)[:, None]
        lengths = np.linalg.norm(columns, 2 if model.shape == Shape.SQUARES else np.inf, 0)
        reaches = np.maximum(reaches, lengths.max(0))
    steps = abs(centred) @ reaches
    if model.shape == Shape.SQUARES:
        spread = float(np.linalg.eigvalsh(matrix @ covariance @ matrix.T)[-1])
        mean, length, log_terms = math.sqrt(variances.sum()), math.sqrt(max(t, 0)), 0.0
    else:
        spread, mean, length, log_terms = float(variances.max()), 0.0, t, math.log(2 * d)

    def log_tail(step: float) -> float:
        x = max(length - mean, 0)
        return log_terms - x * x / (2 * (spread + 2 * step * mean) + 2 * step * x / 3)

    of_counts = log_arrangements(scores.counts)
    of_counts += float(xlogy(scores.counts, scores.counts / sizes[:, None]).sum())
    whole_blocks = log_tail(float(np.add.reduceat(steps, scores.starts).max()))
    return min(log_tail(float(steps.max())) - of_counts, whole_blocks, 0) * (1 - MARGIN)


def log_linear_bound(scores: Scores, groups: Iterable[tuple[tuple, int]], t: float) -> float:
    """Bound the tail of a centred linear total in one block, and return the logarithm.

    Each group has a weight for every column of scores, and a size. This is Chernoff's bound, which
    holds for any slope and any odds of the groups. Under those the picks are independent, and the
    chance of the right counts is at most the mean modulus of their characteristic function. A pick
    adds at most -p q (1 - cos angle) to its logarithm for any two groups, and the pairs that hold
    the largest group integrate to a Bessel function each.
    """
    merged = Counter[tuple]()
    for weights, size in groups:
        merged[weights] += size
    sizes = np.array(list(merged.values()))
    terms = np.array(list(merged)) @ (scores.values - scores.totals / scores.sizes).T
    terms -= sizes @ terms / sizes.sum()  # The centred scores add up to 0, so the total stays.
    slope = t / (sizes @ terms.var(1) or 1)  # This is the best one for a normal law.
    log_odds = np.log(sizes)
    for _ in range(N_SCALINGS):
        picks = softmax(slope * terms + log_odds[:, None], axis=0)
        log_odds += np.log(sizes / picks.sum(1))
    exponents = slope * terms + log_odds[:, None]
    picks, largest = softmax(exponents, axis=0), sizes.argmax()
    of_counts = np.log(i0e(np.delete(picks, largest, 0) @ picks[largest])).sum()
    total = logsumexp(exponents, axis=0).sum() - log_odds @ sizes + of_counts - slope * t
    return min(0.0, total - log_arrangements(sizes[None]) + MARGIN * sizes.sum())
