"""Friedman's and Page's tests, on ranks within complete blocks."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ...design.assembly import require_complete
from ...design.inputs import habits
from ...design.observations import Observations, untied_ranks
from ...docstrings import public
from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from ...statistics.standardized import linear, quadratic
from ..calls import on_blocks, on_one_or_many
from ..estimation.effect_sizes import KENDALLS_W
from ..options import Options, TrendOptions
from ..registry import Procedure, register
from ..results.result import Result
from ..signatures import public_batch


def block_ranks(data: Observations) -> Scores:
    """Midranks within blocks, less their mean."""
    return Scores(data.counts, data.doubled_midranks(), True, (0.5,) * data.values.shape[1])


def _friedman(data: Observations) -> ScoreModel:
    require_complete(data, "friedman", ", but skillings_mack takes any cells")
    p = data.values.shape[1]
    names = ("rank",) if p == 1 else tuple(f"response {j + 1}" for j in range(p))
    return replace(quadratic(block_ranks(data)), names=names, aspects=("",) * p)


def _page(data: Observations) -> ScoreModel:
    require_complete(data, "page", ", but skillings_mack_trend takes any cells")
    n, k = data.counts.shape
    return linear(block_ranks(data), np.arange(1, k + 1), 0.5, n * k * (k + 1) ** 2 / 4)


FRIEDMAN = register(
    Procedure(
        "friedman",
        "Friedman",
        _friedman,
        blocked=True,
        complete=True,
        multivariate=True,
        depends_on="ties",
        batch_scores=untied_ranks,
        in_tables="block ranks",
        effect_size=KENDALLS_W,
    )
)
PAGE = register(
    Procedure(
        "page", "Page trend", _page, blocked=True, complete=True, trend=True, depends_on="ties"
    )
)


@public
def friedman(
    values: Any, treatments: Any = None, blocks: Any = None, *more: Any, **options: Unpack[Options]
) -> Result:
    """Friedman's test, corrected for ties; with several responses, its multivariate form.

    The null hypothesis is that the treatments are exchangeable within each block. With midranks r
    less their mean and k treatments' sums S_j of them, Q = (k − 1) Σ S_j² / Σ r².

    Parameters
    ----------
    *more
        Refused, with advice for a call in SciPy's manner.

    Examples
    --------
    >>> friedman([[1, 2, 3], [2, 4, 5], [0, 3, 9]]).pvalue_fraction
    Fraction(1, 36)
    """
    if more:
        raise TypeError(
            f"friedman takes at most three vectors. {habits.samples_advice('friedman')}"
        )
    return on_blocks(FRIEDMAN, values, treatments, blocks, options)


@public_batch
def friedmanchisquare(*samples: Any, **options: Unpack[Options]) -> Result:
    """Friedman's test as SciPy takes it.

    The null hypothesis is that the treatments are exchangeable within each block.

    Parameters
    ----------
    *samples : array_like
        A sequence for each treatment, in the order of the blocks.

    Examples
    --------
    >>> friedmanchisquare([1, 2, 0], [2, 4, 3], [3, 5, 9]).pvalue_fraction
    Fraction(1, 36)
    """
    if len(samples) < 2:
        raise ValueError(
            f"friedmanchisquare needs at least two treatments, each as its own argument; "
            f"got {len(samples)}"
        )
    return on_one_or_many(FRIEDMAN, samples, options)


@public
def page(
    values: Any, treatments: Any = None, blocks: Any = None, **options: Unpack[TrendOptions]
) -> Result:
    """Page's test of a trend over ordered treatments: L = Σ j R_j, on midranks within blocks.

    The null hypothesis is that the treatments are exchangeable within each block.

    Examples
    --------
    >>> result = page([[1, 2, 3], [2, 4, 5], [0, 3, 9]])
    >>> result.statistic, result.pvalue_fraction
    (42.0, Fraction(1, 216))
    """
    return on_blocks(PAGE, values, treatments, blocks, options)
