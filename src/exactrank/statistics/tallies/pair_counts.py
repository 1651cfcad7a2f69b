"""Sums of Mann–Whitney counts over pairs of groups, with their variances under ties."""

import math
from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from ...design.observations import Observations
from ..contrasts import whole_multiples
from ..limits import Constant, Normal
from .path_model import NO_PAIRS, PathModel, Rule


def _falling_sums(lengths: np.ndarray) -> tuple[int, int]:
    """Return the numbers of ordered pairs and of ordered triples that fall within the same part."""
    pairs = triples = 0
    for length, n in Counter(lengths[lengths > 1].tolist()).items():
        pairs, triples = pairs + n * math.perm(length, 2), triples + n * math.perm(length, 3)
    return pairs, triples


def jonckheere_moments(sizes: np.ndarray, tie2: Any, tie3: Any, unit: Any) -> tuple[float, Any]:
    """Return J's mean and variance, from the ties' `_falling_sums`, in the arithmetic of `unit`."""
    (all2, all3), (group2, group3) = map(_falling_sums, [sizes.sum(keepdims=True), sizes])
    # Kendall's variance with ties in both rankings, in a form without cancellation.
    variance = unit * (all2 - group2) * (all2 - tie2) / (8 * all2 or 1)
    if all3:
        variance += unit * (all3 - group3) * (all3 - tie3) / (36 * all3)
    return (all2 - group2) / 4, variance


def jonckheere_model(data: Observations) -> PathModel:
    mean, variance = jonckheere_moments(data.counts[0], *_falling_sums(data.runs), Fraction(1))
    sd = math.sqrt(variance)
    return PathModel(
        counts=data.counts,
        runs=data.runs,
        rule=int(Rule.ALL_PAIRS),
        coefficients=np.zeros(0, np.int64),
        pairs=NO_PAIRS,
        scale=0.5,
        offset=0.0,
        limit=Normal(mean, sd) if sd else Constant(mean),
        sd=sd,
    )


def weighted_counts(
    data: Observations, pairs: np.ndarray, weights: np.ndarray, offset: float = 0.0
) -> PathModel:
    """Return `offset` plus Σ w_ij U_ij, where U_ij counts how often group j exceeds group i."""
    sizes, n, k = data.counts[0].astype(float), len(data.values), len(data.labels)
    pairs, weights = pairs[weights != 0], weights[weights != 0]
    first, second = sizes[pairs.T]
    # This is the variance of Σ c_ab s_ab, for antisymmetric c and s: the weights of two
    # observations' groups, and the sign of their difference. The statistic is a quarter of that.
    rows = np.bincount(pairs[:, 0], weights * second, k) - np.bincount(
        pairs[:, 1], weights * first, k
    )
    c2, c3 = 2 * weights**2 @ (first * second), sizes @ rows**2
    (all2, all3), (tie2, tie3) = _falling_sums(np.array([n])), _falling_sums(data.runs)
    variance = 2 * c2 * (all2 - tie2) / all2
    if all3:
        variance += 4 * (c3 - c2) * ((all3 - tie3) / 3) / all3
    mean, sd = offset + weights @ (first * second) / 2, math.sqrt(max(variance, 0)) / 4
    coefficients, unit = whole_multiples(weights, n * n)
    return PathModel(
        counts=data.counts,
        runs=data.runs,
        rule=int(Rule.EACH_PAIR),
        coefficients=coefficients,
        pairs=np.column_stack([pairs, 0 * pairs[:, 0]]),
        scale=unit / 2,
        offset=offset,
        limit=Normal(float(mean), sd) if sd else Constant(float(mean)),
        sd=sd,
    )
