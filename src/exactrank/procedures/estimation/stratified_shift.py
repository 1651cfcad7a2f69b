"""The shift that two groups have in common over strata, by inverting van Elteren's test.

Less a trial shift, the statistic is the weight of the differences within strata that lie above it.
So the estimate is their weighted median. The interval is cut by the exact law without ties, and
with ties keeps at least its level.
"""

import math

import numpy as np

from ...design.decimals import short_decimals
from ...design.observations import Observations
from ...inference.distribution import NullDistribution
from ...inference.settings import Settings
from ...statistics.score_functions import as_scores
from ...statistics.scoring import as_matrix, column_of
from ...statistics.standardized import linear
from .estimands import ConfidenceInterval, Estimand, can_subtract

MOST_DIFFERENCES = 20_000_000


def _differences(data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Return the differences ascending, with the weight up to and including each."""
    values = data.values[:, 0].astype(float)
    whole, denominator = short_decimals(values) or (values, 1)
    ends = data.counts.sum(1).cumsum()[:-1]
    parts = zip(np.split(whole, ends), np.split(data.groups, ends), strict=True)
    gaps = np.concatenate([np.subtract.outer(x[g == 0], x[g == 1]).ravel() for x, g in parts])
    weights = np.repeat(1 / (data.counts.sum(1) + 1), data.counts.prod(1))
    return gaps[order := gaps.argsort()] / denominator, weights[order].cumsum()


def _estimate(data: Observations) -> float | None:
    if not can_subtract(data.values, data) or not 0 < data.counts.prod(1).sum() <= MOST_DIFFERENCES:
        return None
    differences, weights = _differences(data)
    return float(
        differences[weights.searchsorted(weights[-1] / 2 * np.array([1 - 1e-10, 1 + 1e-10]))].mean()
    )


def _interval(data: Observations, level: float, alternative: str) -> ConfidenceInterval:
    untied, n_ends = Observations.of_design(data.counts), 1 + (alternative == "two-sided")
    column = column_of(untied, as_scores("wilcoxon")[0], in_strata=True)
    differences, weights = _differences(data)
    model = linear(as_matrix(untied, [column]), np.array([1, 0]), column.unit, weights[-1] / 2)
    cut = NullDistribution(model, "lower", Settings()).critical_value((1 - level) / n_ends)
    if math.isinf(cut.value):
        return ConfidenceInterval(-math.inf, math.inf, 1.0)
    # A shift is rejected if the weight on one side of it is at most the constant.
    slack = 1e-10 * weights[-1]
    low = differences[weights.searchsorted(cut.value + slack, "right")]
    high = differences[weights.searchsorted(weights[-1] - cut.value - slack)]
    return ConfidenceInterval(
        -math.inf if alternative == "less" else float(low),
        math.inf if alternative == "greater" else float(high),
        max(level, round(1 - n_ends * (cut.size_interval or (0, cut.size))[1], 13)),
        cut.n_resamples,
    )


STRATIFIED_SHIFT = Estimand("shift within strata", _estimate, _interval)
