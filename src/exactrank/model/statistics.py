"""Quadratic, linear and maximum statistics of score sums, standardized by their null covariance.

The covariance of the k × p sums is a Kronecker product of a matrix over groups and one over scores.
That holds for one column in any design, and for any columns where all blocks have the same cells.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from .forms import Form, Shape
from .limits import ChiSquare, Constant, Normal, NormalRange
from .score_model import ScoreModel, Scores

RANK_TOLERANCE = 1e-10
MAX_COMPARED_GROUPS = 200


def _deviations(scores: Scores) -> np.ndarray:
    """Within-block deviations, scaled so that their squares add up to each block's variance."""
    sizes = scores.sizes[:, None]
    weights = scores.varies[:, None] / np.sqrt(np.maximum(sizes - 1, 1))
    deviations = scores.values - np.repeat(scores.totals / sizes, scores.sizes, axis=0)
    return deviations * np.repeat(weights, scores.sizes, axis=0)


def _is_uniform(scores: Scores) -> bool:
    return bool((scores.counts == scores.counts[0]).all())


def covariance(scores: Scores) -> np.ndarray:
    """The k × k null covariance of the sums of the first column."""
    variances = np.add.reduceat(_deviations(scores)[:, 0] ** 2, scores.starts)
    shared = scores.counts.T @ (scores.counts * (variances / scores.sizes)[:, None])
    np.fill_diagonal(shared, 0)
    return np.diag(shared.sum(1)) - shared


def _constant(scores: Scores, shape: Shape, offset: float = 0.0) -> ScoreModel:
    k, p = scores.counts.shape[1], scores.values.shape[1]
    form = Form(int(shape), np.zeros((1, k)), np.zeros((p, 1)), offset, np.zeros(k, np.int64))
    return ScoreModel(scores, form, Constant(offset), 0.0)


def _whiten_scores(scores: Scores) -> np.ndarray:
    deviations = _deviations(scores)
    lengths = np.sqrt(np.einsum("ij,ij->j", deviations, deviations))
    lengths[lengths == 0] = 1
    if len(lengths) == 1:
        return 1 / lengths[None]
    # From the data, not from their cross products, which would square the condition number.
    _, spreads, axes = np.linalg.svd(np.linalg.qr(deviations / lengths, "r"), full_matrices=False)
    kept = spreads > RANK_TOLERANCE
    return axes[kept].T / spreads[kept] / lengths[:, None]


def _whiten_groups(matrix: np.ndarray) -> np.ndarray:
    """Rows r with ``sum((r @ x) ** 2) == x @ pinv(matrix) @ x`` for every attainable x."""
    linked = (matrix != 0) | np.eye(len(matrix), dtype=bool)
    part = np.arange(len(matrix))  # the last group of each connected part of the design
    while not np.array_equal(part, part := np.where(linked, part, -1).max(1)):
        pass
    kept = part != np.arange(len(matrix))
    rows = np.zeros((kept.sum(), len(matrix)))
    rows[:, kept] = np.linalg.inv(np.linalg.cholesky(matrix[np.ix_(kept, kept)]))
    return rows


def quadratic(scores: Scores) -> ScoreModel:
    """The chi-square statistic, with the generalized inverse if the covariance is singular."""
    k, p = scores.counts.shape[1], scores.values.shape[1]
    if not scores.varies.any():
        return _constant(scores, Shape.SQUARES)
    if k == 2 and p == 1:
        scale = 1 / math.sqrt(covariance(scores)[0, 0])
        return ScoreModel(scores, Form.linear(Shape.SQUARES, np.array([1, 0]), scale), ChiSquare(1))
    if _is_uniform(scores):
        left, right = np.diag(1 / np.sqrt(scores.counts[0])), _whiten_scores(scores)
        df = (k - 1) * right.shape[1]
    else:
        left, right = _whiten_groups(covariance(scores)), np.ones((1, 1))
        df = len(left)
    return ScoreModel(scores, Form(int(Shape.SQUARES), left, right), ChiSquare(df))


def linear(
    scores: Scores, coefficients: np.ndarray, scale: float | None = None, offset: float = 0.0
) -> ScoreModel:
    """``offset + scale * coefficients @ centred sums``; by default scaled to variance 1."""
    if not scores.varies.any():
        return _constant(scores, Shape.SIGNED, offset)
    gaps = np.subtract.outer(coefficients, coefficients)
    sd = math.sqrt(-(covariance(scores) * gaps**2).sum() / 2)
    scale, sd = (1 / sd, 1.0) if scale is None else (scale, scale * sd)
    form = Form.linear(Shape.SIGNED, coefficients, scale, offset)
    return ScoreModel(scores, form, Normal(offset, sd), sd)


def pairwise_maximum(model: ScoreModel, of_means: bool) -> ScoreModel:
    """The largest |D| over pairs and scores: LS (2.23) for mean scores, SM (1.37) for sums."""
    scores = model.scores
    k, p = scores.counts.shape[1], scores.values.shape[1]
    if k > MAX_COMPARED_GROUPS:
        raise ValueError(f"{k} groups is past the limit of {MAX_COMPARED_GROUPS} for comparisons")
    first, second = np.array(list(itertools.combinations(range(k), 2))).T
    contrasts = np.eye(k)[first] - np.eye(k)[second]
    if of_means:
        contrasts /= scores.counts[0]
    if p == 1:
        groups, variances = covariance(scores), np.ones(1)
    else:
        cells = scores.counts[0]
        groups = np.diag(cells) - np.outer(cells, cells) / cells.sum()
        variances = (_deviations(scores) ** 2).sum(0)

    def inverse_root(x: np.ndarray) -> np.ndarray:
        return np.where(x > 0, 1 / np.sqrt(np.where(x > 0, x, 1)), 0)

    left = contrasts * inverse_root(((contrasts @ groups) * contrasts).sum(1) / 2)[:, None]
    form = Form(int(Shape.LARGEST), left, np.diag(inverse_root(variances)))
    if not scores.varies.any():
        return replace(model, form=form, limit=Constant(), sd=0.0)
    if k == 2 and p == 1:
        form = Form.linear(Shape.LARGEST, np.array([1, 0]), math.sqrt(2 / groups[0, 0]))
    return replace(model, form=form, limit=NormalRange(k, int((variances > 0).sum())), sd=1.0)
