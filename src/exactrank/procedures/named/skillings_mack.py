"""Rublík's generalized Skillings–Mack tests, for any number of observations in a cell."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...design.observations import Observations
from ...docstrings import public
from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from ...statistics.scores import SUM_LIMIT
from ...statistics.standardized import linear, quadratic
from ..calls import on_blocks
from ..options import Options, TrendOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from .friedman import block_ranks

WEIGHTINGS = ("standardized", "none")
FLAGS = {"weighting": Flag("text", " or ".join(WEIGHTINGS))}


def _whole_ratios(squares: list[Fraction], limit: float) -> list[int] | None:
    """Return whole numbers in the proportion of the square roots, if there are small ones."""
    roots = []
    for square in squares:
        ratio = square / squares[0]
        roots.append(Fraction(math.isqrt(ratio.numerator), math.isqrt(ratio.denominator)))
        if roots[-1] ** 2 != ratio:
            return None
    multiple = math.lcm(*(root.denominator for root in roots))
    return [int(root * multiple) for root in roots] if multiple * max(roots) <= limit else None


def weighted_ranks(data: Observations, weighting: str) -> Scores:
    """Return the summands of SM (1.23) or (1.38)."""
    scores = block_ranks(data)
    if checks.one_of("weighting", weighting, WEIGHTINGS) == "none" or not scores.varies.any():
        return scores
    ranks, varies = scores.values, scores.varies
    squares = np.add.reduceat(ranks[:, 0].astype(float) ** 2, scores.starts)
    kinds, which = np.unique(scores.sizes[varies] + 1j * squares[varies], return_inverse=True)
    # The squared weight of a doubled rank: d / (4 σ²), with σ² = squares / (4 (d - 1)).
    weights = [Fraction(int(kind.real) * (int(kind.real) - 1), int(kind.imag)) for kind in kinds]
    roots = np.sqrt([float(weight) for weight in weights])
    spread = np.add.reduceat(abs(ranks[:, 0]), scores.starts)[varies] @ roots[which]
    unit = max(spread * len(data.labels) / SUM_LIMIT, 2.0**-50)
    whole = _whole_ratios(weights, roots.max() / unit)
    multipliers = np.zeros(len(varies), np.int64)
    multipliers[varies] = np.array(whole or np.rint(roots / unit))[which]
    unit = roots[0] / whole[0] if whole else unit
    return Scores(data.counts, ranks * multipliers[data.blocks, None], bool(whole), (unit,))


def _general(data: Observations, weighting: str = "standardized") -> ScoreModel:
    return replace(quadratic(weighted_ranks(data, weighting)), names=("rank",), aspects=("",))


def _trend(data: Observations, weighting: str = "standardized") -> ScoreModel:
    return linear(weighted_ranks(data, weighting), np.arange(1, len(data.labels) + 1))


GENERAL = register(
    Procedure(
        "skillings_mack", "Skillings-Mack", _general, blocked=True, depends_on="ties", flags=FLAGS
    )
)
TREND = register(
    Procedure(
        "skillings_mack_trend",
        "Skillings-Mack trend",
        _trend,
        blocked=True,
        trend=True,
        depends_on="ties",
        flags=FLAGS,
    )
)


@public
def skillings_mack(
    values: Any,
    treatments: Any = None,
    blocks: Any = None,
    *,
    weighting: Literal["standardized", "none"] = "standardized",
    **options: Unpack[Options],
) -> Result:
    """The test of any treatment effect in a block design with empty or repeated cells.

    The null hypothesis is that the treatments are exchangeable within each block. Durbin's test,
    the Mack–Skillings test and the classical Skillings–Mack test are special cases. The statistic
    is S′ V⁻ S, for the treatments' sums S of weighted, centred midranks and their covariance V.

    Parameters
    ----------
    weighting : {"standardized", "none"}
        Whether each block's ranks are scaled by their spread: (1.32) or (1.44) of Rublík (2011).

    Examples
    --------
    >>> nan = float("nan")
    >>> skillings_mack([[1, 2, nan], [nan, 4, 5], [0, 3, 9], [2, nan, 7]]).pvalue_fraction
    Fraction(1, 8)
    """
    return on_blocks(GENERAL, values, treatments, blocks, options, weighting=weighting)


@public
def skillings_mack_trend(
    values: Any,
    treatments: Any = None,
    blocks: Any = None,
    *,
    weighting: Literal["standardized", "none"] = "standardized",
    **options: Unpack[TrendOptions],
) -> Result:
    """The test of a trend over ordered treatments in a block design with any cells.

    The null hypothesis is that the treatments are exchangeable within each block. The statistic is
    Σ j S_j, standardized, for `skillings_mack`'s sums S.

    Parameters
    ----------
    weighting : {"standardized", "none"}
        Whether each block's ranks are scaled by their spread: (1.28) or (1.43) of Rublík (2011).

    Examples
    --------
    >>> nan = float("nan")
    >>> skillings_mack_trend([[1, 2, nan], [nan, 4, 5], [0, 3, 9], [2, nan, 7]]).pvalue_fraction
    Fraction(1, 48)
    """
    return on_blocks(TREND, values, treatments, blocks, options, weighting=weighting)
