"""P(x > y) + ½ P(x = y), with an interval from the permutation law of its studentized estimate.

Pauly, Asendorf and Konietschke (2016). The interval holds its level exactly only where the two
distributions are equal; `python bench/intervals.py` measures it elsewhere.
"""

import math

import numpy as np
from scipy.special import ndtri

from ...design.observations import Observations
from ...engines.exact.arrangements import log_distinct
from ...inference.distribution import NullDistribution
from ...inference.settings import Settings
from ...statistics.base import LARGEST
from ...statistics.limits import NoLimit
from ...statistics.paths.pair_sums import Placements
from .estimands import ConfidenceInterval, Estimand

MOST_COUNTED = 3e6  # distinct arrangements
DRAWS, VALUES_DRAWN = (99_999, 9_999, 999), 2e7  # the most draws that touch at most so many runs


def _moments(data: Observations) -> tuple[Placements, float, float]:
    """Return the model, the estimate and its standard error."""
    model, n_pairs = Placements(data.counts, data.runs, NoLimit()), float(data.counts.prod())
    placed, parts = model.moments(data.groups)
    return model, float(placed) / 2 / n_pairs, math.sqrt(parts.sum()) / 2 / n_pairs


def _interval(data: Observations, level: float, alternative: str) -> ConfidenceInterval:
    (model, effect, error), n_draws = _moments(data), None
    if not model.sd:
        return ConfidenceInterval(0.0, 1.0, level)
    if log_distinct(model.counts, model.runs) > math.log(MOST_COUNTED):
        n_draws = next((n for n in DRAWS if n * len(model.runs) <= VALUES_DRAWN), DRAWS[-1])
    side = {"two-sided": "both", "less": "upper", "greater": "lower"}[alternative]
    # The seed is fixed, so the interval repeats.
    null = NullDistribution(model, side, Settings("monte_carlo" if n_draws else "auto", n_draws))
    quantile = float(null.turn(null.critical_value(1 - level).boundary))
    reach = quantile * error
    if not error:
        # The groups lie apart. The variance is at most p (1 - p) over the smaller size,
        # which gives an interval like Wilson's.
        z = ndtri(1 - (1 - level) / (1 + (side == "both")))
        reach = z * z / (data.counts.min() + z * z) if quantile < LARGEST else 1
    low, high = np.clip([effect - reach, effect + reach], 0, 1).tolist()
    return ConfidenceInterval(
        0.0 if alternative == "less" else low,
        1.0 if alternative == "greater" else high,
        level,
        n_draws,
    )


def _subject(data: Observations) -> str:
    return f"P({data.labels[0]} > {data.labels[1]}) with ties as half"


RELATIVE_EFFECT = Estimand(
    "relative effect", lambda data: _moments(data)[1], _interval, _subject, is_in_units=False
)
