"""Preston and Ryan's weighted contrasts, with any two-sample score."""

import math
from typing import Any, Literal, Unpack

import numpy as np

from ...design.observations import Observations
from ...statistics.contrasts import group_contrast, pair_weights
from ...statistics.limits import Constant, Normal
from ...statistics.score_functions import Score, as_scores
from ...statistics.tallies.pair_scores import PairScores
from ..calls import on_samples
from ..options import TrendOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..signatures import public_samples
from .jonckheere import WEIGHT_FLAGS


def _scores(scores: Any = "normal", **_: Any) -> list[Score]:
    if len(chosen := as_scores(scores)) != 1 or chosen[0].reads != "ranks":
        raise ValueError("score_trend takes one score of ranks, such as 'normal' or 'wilcoxon'")
    return chosen


def _running(score: Score, n: int) -> np.ndarray:
    """Return the running sums on the scale of φ(i / (n + 1)), which pairs of all sizes share."""
    values = np.asarray(score.of_size(n), float) * score.unit / (n + 1) ** score.degree
    return np.append(0, np.cumsum(values - values.mean()))


def _model(
    data: Observations,
    scores: Any = "normal",
    weights: Any = None,
    spacings: Any = None,
    pairs: str = "all",
) -> PairScores:
    (score,), sizes, n = _scores(scores), data.counts[0], len(data.values)
    listed, weights = pair_weights(sizes, weights, spacings, pairs)
    contrast, pooled = group_contrast(sizes / n, listed, weights), sizes[listed].sum(1).tolist()
    running = {size: _running(score, size) for size in {n, *pooled}}
    of_runs = np.diff(running[n][np.append(0, data.runs.cumsum())])
    spread = math.sqrt((of_runs**2 / data.runs).sum() / (n - 1)) * (len(data.runs) > 1)
    sd = n * math.sqrt(sizes @ contrast**2) * spread
    return PairScores(
        data.counts,
        data.runs,
        listed,
        weights,
        tuple(running[size] for size in pooled),
        Normal(0.0, sd) if sd else Constant(),
        sd or (len(data.runs) > 1) * float(abs(weights) @ pooled),
    )


SCORE_TREND = register(
    Procedure(
        "score_trend",
        "Preston-Ryan score trend",
        _model,
        trend=True,
        scores=_scores,
        depends_on="ties",
        flags=WEIGHT_FLAGS | {"scores": Flag("words", "the name of one score")},
    )
)


@public_samples
def score_trend(
    *samples: Any,
    scores: Any = "normal",
    weights: Any = None,
    spacings: Any = None,
    pairs: Literal["all", "adjacent"] = "all",
    **options: Unpack[TrendOptions],
) -> Result:
    """The trend test Σ b_ij (n_i + n_j) T_ij, for any two-sample score statistic T_ij.

    The null hypothesis is that all groups have one distribution. T_ij ranks samples i and j alone,
    and is the sum of the scores of sample j less its mean.

    Examples
    --------
    >>> score_trend([1, 2], [3, 4], [5, 6]).pvalue_fraction
    Fraction(1, 90)
    """
    tested = {"scores": scores, "weights": weights, "spacings": spacings, "pairs": pairs}
    return on_samples(SCORE_TREND, samples, options, **tested)
