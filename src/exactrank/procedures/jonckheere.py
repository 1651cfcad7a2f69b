"""Jonckheere's test of a trend over ordered independent samples."""

import math
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from ..model.limits import Constant, Normal
from ..model.observations import Observations
from ..model.path_model import NO_PAIRS, PathModel, Rule
from ..model.scores import as_scores
from .registry import Procedure, register
from .result import Result
from .run import Options, on_samples


def _falling_sums(lengths: np.ndarray) -> tuple[int, int]:
    """The numbers of ordered pairs and of ordered triples that fall within the same part."""
    distinct, repeats = (x.tolist() for x in np.unique(lengths, return_counts=True))
    pairs, triples = (
        sum(n * math.perm(length, size) for length, n in zip(distinct, repeats, strict=True))
        for size in (2, 3)
    )
    return pairs, triples


def _model(data: Observations) -> PathModel:
    sizes, n = data.counts[0], len(data.values)
    (all2, all3), (group2, group3), (tie2, tie3) = map(
        _falling_sums, [np.array([n]), sizes, data.runs]
    )
    # Kendall's variance with ties in both rankings, in a form without cancellation.
    variance = Fraction((all2 - group2) * (all2 - tie2), 8 * all2)
    if all3:
        variance += Fraction((all3 - group3) * (all3 - tie3), 36 * all3)
    mean, sd = (all2 - group2) / 4, math.sqrt(variance)
    return PathModel(
        counts=data.counts,
        runs=data.runs,
        rule=int(Rule.JONCKHEERE),
        coefficients=np.zeros(0, np.int64),
        pairs=NO_PAIRS,
        scale=0.5,
        offset=0.0,
        limit=Normal(mean, sd) if sd else Constant(mean),
        sd=sd,
    )


JONCKHEERE = register(
    Procedure(
        "jonckheere",
        "Jonckheere-Terpstra trend",
        _model,
        trend=True,
        scores=lambda: as_scores("wilcoxon"),
        depends_on="ties",
    )
)


def jonckheere(*samples: Any, **options: Unpack[Options]) -> Result:
    """The Jonckheere–Terpstra test. J counts the pairs in which the later sample's value is larger.

    A tied pair counts ½. Jonckheere (1954), Biometrika 41, 133–145.

    >>> result = jonckheere([1, 2], [2, 4], [5, 6])
    >>> result.statistic, result.pvalue_fraction
    (11.5, Fraction(1, 45))
    """
    return on_samples(JONCKHEERE, samples, options)
