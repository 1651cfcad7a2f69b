"""Preston and Ryan's trend test: a contrast of two-sample median statistics."""

import math
from typing import Any, Literal, Unpack

import numpy as np

from ...design.observations import Observations
from ...statistics.contrasts import group_contrast, pair_weights, whole_multiples
from ...statistics.limits import Constant, Normal
from ...statistics.scores import as_scores
from ...statistics.tallies.path_model import PathModel, Rule
from ..calls import on_samples
from ..options import TrendOptions
from ..registry import Procedure, register
from ..results.result import Result
from ..signatures import public_samples
from .jonckheere import WEIGHT_FLAGS


def _model(
    data: Observations, weights: Any = None, spacings: Any = None, pairs: str = "all"
) -> PathModel:
    sizes, n = data.counts[0], len(data.values)
    listed, weights = pair_weights(sizes, weights, spacings, pairs)
    contrast = group_contrast(sizes / n, listed, weights)
    sd = n * math.sqrt(sizes @ contrast**2) / 2  # the root of N³ b′Σb
    is_used = (weights != 0) & sizes[listed].all(1)  # A stratum may lack a group.
    listed, weights = listed[is_used], weights[is_used]
    pooled = sizes[listed].sum(1)
    coefficients, unit = whole_multiples(weights * pooled, n)
    varies = len(data.runs) > 1
    return PathModel(
        counts=data.counts,
        runs=data.runs,
        rule=int(Rule.MEDIAN),
        coefficients=coefficients,
        pairs=np.column_stack([listed, (pooled + 1) // 2]),
        scale=unit,
        offset=-unit * int(coefficients @ sizes[listed[:, 0]]) / 2,
        limit=Normal(0.0, sd) if sd and varies else Constant(),
        sd=varies * (sd or float(abs(weights) @ pooled)),
    )


def _off_centre(data: Observations, model: PathModel) -> str | None:
    for i, j, half in model.pairs.tolist():
        pooled = data.values[(data.groups == i) | (data.groups == j), 0]
        if len(pooled) % 2 or pooled[half - 1] == pooled[half]:
            cause = "have an odd total size" if len(pooled) % 2 else "are tied at their median"
            return (
                f"The normal approximation is off centre: groups {data.labels[i]!r} and "
                f"{data.labels[j]!r} {cause}. Its true size can be twice the nominal level; "
                "use method='auto'."
            )
    return None


MEDIAN_TREND = register(
    Procedure(
        "median_trend",
        "Preston-Ryan median trend",
        _model,
        trend=True,
        scores=lambda **_: as_scores("median"),
        caution=_off_centre,
        depends_on="ties",
        flags=WEIGHT_FLAGS,
    )
)


@public_samples
def median_trend(
    *samples: Any,
    weights: Any = None,
    spacings: Any = None,
    pairs: Literal["all", "adjacent"] = "all",
    **options: Unpack[TrendOptions],
) -> Result:
    """The trend test V(b) = Σ b_ij (n_i + n_j)(M_ij − n_i / 2) of Preston and Ryan.

    The null hypothesis is that all groups have one distribution. M_ij counts the values of sample i
    at or below the median of samples i and j.

    Examples
    --------
    >>> result = median_trend([1, 2], [3, 4], [5, 6])
    >>> result.statistic, result.pvalue_fraction
    (12.0, Fraction(1, 90))
    """
    return on_samples(
        MEDIAN_TREND, samples, options, weights=weights, spacings=spacings, pairs=pairs
    )
