"""Quadratic, linear and maximum statistics of score sums, standardized by their null covariance.

A block of n observations with cells c adds (diag(c) − c c′ / n) ⊗ V to the covariance of the k × p
sums, where V is the covariance of its scores with the divisor n − 1 (Strasser and Weber 1999). If
all blocks have the same cells, the total is still a Kronecker product, and the form keeps its two
factors apart. Otherwise it holds one general matrix.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ..design.cells import by_block
from .base import Model
from .contrasts import whole_multiples
from .forms import Form, Shape, SparseRows
from .limits import ChiSquare, Constant, Limit, Normal, NormalRange
from .score_model import ScoreModel
from .score_sums import Scores
from .scores import ScoreColumn, with_headroom

# A direction with less than this share of the largest spread is singular. Rounded scores and
# doubles both err near 1e-15, so it lies five digits above the noise.
RANK_TOLERANCE = 1e-10
MAX_COMPARED_GROUPS = 200
MAX_DENSE_GROUPS = 32  # past this, nearly all entries of the pairs' contrasts are zeros


def _deviations(scores: Scores) -> np.ndarray:
    """Return the deviations, scaled so that the squares add up to each block's variance."""
    sizes = scores.sizes[:, None]
    weights = scores.varies[:, None] / np.sqrt(np.maximum(sizes - 1, 1))
    deviations = scores.values - (scores.totals / sizes).repeat(scores.sizes, axis=0)
    return deviations * weights.repeat(scores.sizes, axis=0)


def _over_groups(scores: Scores, products: np.ndarray) -> np.ndarray:
    """Return the k × k covariance of two columns' sums, from the products of their deviations."""
    variances = by_block(np.add, products, scores.sizes)
    shared = scores.counts.T @ (scores.counts * (variances / scores.sizes)[:, None])
    np.fill_diagonal(shared, 0)  # the diagonal follows without cancellation, as rows add up to 0
    return np.diag(shared.sum(1)) - shared


def covariance(scores: Scores, column: int = 0) -> np.ndarray:
    """Return the k × k null covariance of the sums of one column."""
    return _over_groups(scores, _deviations(scores)[:, column] ** 2)


def joint_covariance(scores: Scores, axes: np.ndarray) -> np.ndarray:
    """Return the covariance of the sums of ``values @ axes``, flattened group by group."""
    deviations, k, p = _deviations(scores) @ axes, scores.counts.shape[1], axes.shape[1]
    matrix = np.empty((k, p, k, p))
    for q, r in itertools.combinations_with_replacement(range(p), 2):
        part = _over_groups(scores, deviations[:, q] * deviations[:, r])
        matrix[:, q, :, r] = matrix[:, r, :, q] = part
    return matrix.reshape(k * p, k * p)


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
    """Return rows r with ``sum((r @ x) ** 2) == x @ pinv(matrix) @ x`` for every attainable x."""
    from scipy.sparse.csgraph import connected_components

    # The sums of each connected part of the design add up to 0, so its last group is left out.
    parts = connected_components(matrix != 0, directed=False)[1]
    kept = np.ones(len(matrix), bool)
    kept[len(matrix) - 1 - np.unique(parts[::-1], return_index=True)[1]] = False
    rows = np.zeros((kept.sum(), len(matrix)))
    rows[:, kept] = np.linalg.inv(np.linalg.cholesky(matrix[np.ix_(kept, kept)]))
    return rows


def _whiten_jointly(scores: Scores) -> np.ndarray:
    """Return the same rows for the flattened sums of several columns."""
    axes, k = _whiten_scores(scores), scores.counts.shape[1]
    matrix = joint_covariance(scores, axes)
    inverse_sd = np.repeat(_inverse_root(matrix.diagonal().reshape(k, -1).sum(1)), axes.shape[1])
    variances, directions = np.linalg.eigh(matrix * np.outer(inverse_sd, inverse_sd))
    kept = variances > RANK_TOLERANCE * variances[-1]
    rows = (directions[:, kept] / np.sqrt(variances[kept])).T * inverse_sd
    return rows @ np.kron(np.eye(k), axes.T)


def _inverse_root(variances: np.ndarray) -> np.ndarray:
    """Return 0 for what cannot vary."""
    return np.where(variances > 0, 1 / np.sqrt(np.where(variances > 0, variances, 1)), 0)


def quadratic(scores: Scores) -> ScoreModel:
    """Return the chi-square statistic, by the generalized inverse of a singular covariance."""
    k, p = scores.counts.shape[1], scores.values.shape[1]
    if not scores.varies.any():
        return _constant(scores, Shape.SQUARES)
    if k == 2 and p == 1:
        scale = 1 / math.sqrt(covariance(scores)[0, 0])
        return ScoreModel(scores, Form.linear(Shape.SQUARES, np.array([1, 0]), scale), ChiSquare(1))
    if scores.is_uniform:
        left, right = np.diag(1 / np.sqrt(scores.counts[0])), _whiten_scores(scores)
        form, df = Form(int(Shape.SQUARES), left, right), (k - 1) * right.shape[1]
    else:
        rows = _whiten_groups(covariance(scores)) if p == 1 else _whiten_jointly(scores)
        form, df = Form.general(Shape.SQUARES, rows), len(rows)
    return ScoreModel(scores, form, ChiSquare(df))


def linear(
    scores: Scores, coefficients: np.ndarray, scale: float | None = None, offset: float = 0.0
) -> ScoreModel:
    """Return ``offset + scale * coefficients @ centred sums``; by default scaled to variance 1.

    With whole coefficients it is a function of one whole-number total, and so `is_linear`.
    """
    if not scores.varies.any():
        return _constant(scores, Shape.SIGNED, offset)
    gaps = np.subtract.outer(coefficients, coefficients).astype(float)
    sd = math.sqrt(-(covariance(scores) * gaps**2).sum() / 2)
    scale, sd = (1 / sd, 1.0) if scale is None else (scale, scale * sd)
    form = Form.linear(Shape.SIGNED, coefficients, scale, offset)
    if coefficients.dtype.kind == "f":
        form = replace(form, coefficients=None, symmetric=False)
    return ScoreModel(scores, form, Normal(offset, sd), sd)


def contrast(model: Model, sign: int) -> ScoreModel | None:
    """Return z for two groups and one score. It is positive if `sign` × the first sum is large."""
    if not isinstance(model, ScoreModel) or model.scored.full_rank != 1:
        return None
    signed = linear(model.scores, np.array([sign, 0]))
    return replace(signed, names=model.names, aspects=model.aspects, built_in=model.built_in)


def pairwise_maximum(model: ScoreModel, of_means: bool) -> ScoreModel:
    """Return the largest |D| over pairs and scores: LS (2.23) for mean scores, SM (1.37) for sums.

    The coordinates run over the pairs, and within each pair over the scores.
    """
    scores = model.scores
    k, p = scores.counts.shape[1], scores.values.shape[1]
    if k > MAX_COMPARED_GROUPS:
        raise ValueError(f"{k} groups is past the limit of {MAX_COMPARED_GROUPS} for comparisons")
    first, second = np.array(list(itertools.combinations(range(k), 2))).T
    weights = 1 / scores.counts[0] if of_means else np.ones(k)
    # Each pair and score has two entries: these, times what gives the difference a variance of 2.
    entries = np.column_stack([weights[first], -weights[second]])
    rows = np.empty((len(first), p, 2))
    for column in range(p):
        groups = covariance(scores, column) * np.outer(weights, weights)
        variances = groups[first, first] + groups[second, second] - 2 * groups[first, second]
        rows[:, column] = entries * _inverse_root(variances / 2)[:, None]
    places = np.column_stack([first, second])[:, None] * p + np.arange(p)[:, None]
    sparse = SparseRows(k * p, np.arange(0, rows.size + 1, 2), places.ravel(), rows.ravel())
    if k == 2 and p == 1 and scores.varies.any():
        scale = math.sqrt(2 / covariance(scores)[0, 0])
        form = Form.linear(Shape.LARGEST, np.array([1, 0]), scale)
    elif k > MAX_DENSE_GROUPS:
        form = Form.of_rows(Shape.LARGEST, sparse)
    else:
        matrix = np.zeros(sparse.shape)
        np.put_along_axis(matrix, places.reshape(-1, 2), rows.reshape(-1, 2), 1)
        form = Form.general(Shape.LARGEST, matrix)
    if not scores.varies.any():
        return replace(model, form=form, limit=Constant(), sd=0.0)
    return replace(model, form=form, limit=NormalRange(k, int(rows.any((0, 2)).sum())), sd=1.0)


def one_comparison(scores: Scores, row: np.ndarray, shape: Shape, limit: Limit) -> ScoreModel:
    """Make one coordinate of such a maximum as a linear statistic, with all other groups as one."""
    row = row.reshape(scores.counts.shape[1], -1)
    if not row.any():
        return _constant(scores, Shape.LARGEST)
    pair, (column, _) = np.nonzero(row)
    coefficients, step = whole_multiples(row[pair, column], 1)
    margin = ScoreColumn(scores.values[:, column], scores.rational, 1.0)
    margin = with_headroom(margin, float(np.ptp(coefficients)))
    counts, rest = scores.counts[:, pair], scores.sizes - scores.counts[:, pair].sum(1)
    if rest.any():
        counts, coefficients = np.column_stack([counts, rest]), np.append(coefficients, 0)
    form = Form.linear(
        Shape.SIGNED if shape == Shape.GREATEST else shape, coefficients, step * margin.unit
    )
    return ScoreModel(
        Scores(counts.copy(), margin.values[:, None].copy(), margin.rational),
        form,
        limit,
        math.sqrt(2),
    )
