"""Shirley's test of the highest dose against a control, for a response that cannot turn back."""

import math
from typing import Any, Unpack

import numpy as np

from ...design.observations import Observations
from ...statistics.forms import Form, Shape
from ...statistics.limits import Constant
from ...statistics.paths.williams import Williams
from ...statistics.score_functions import as_scores
from ...statistics.score_model import ScoreModel
from ...statistics.scoring import as_matrix, column_of, named
from ...statistics.standardized import covariance
from ..calls import on_samples
from ..options import INCREASING, PlainOptions, TrendSide
from ..registry import Procedure, register
from ..results.result import Result
from ..signatures import public_samples

SIGNS = {"increasing": [1], "decreasing": [-1], "two-sided": [1, -1]}


def _model(data: Observations, alternative: str = "increasing") -> ScoreModel:
    ranks, sizes = as_scores("wilcoxon"), data.counts.sum(0)
    scores = as_matrix(data, [column_of(data, ranks[0])])
    # A row for each lowest dose of the pool: the pool's mean, less the control's.
    rows = np.triu(np.ones((len(sizes),) * 2))[1:] / sizes[::-1].cumsum()[-2::-1, None]
    rows[:, 0] = -1 / sizes[0]
    variance = rows[-1] @ covariance(scores) @ rows[-1] if scores.varies.any() else 0
    if scores.varies.any() and variance <= 0:
        raise ValueError("shirley needs a stratum that compares the control or the highest dose")
    rows = np.vstack([sign * rows for sign in SIGNS[alternative]]) / math.sqrt(variance or 1)
    limit = Williams(tuple(sizes.tolist()), len(SIGNS[alternative])) if variance else Constant()
    form = Form.general(Shape.GREATEST, rows, symmetric=False)
    return named(ScoreModel(scores, form, limit, float(variance > 0)), ranks)


SHIRLEY = register(
    Procedure(
        "shirley",
        "Shirley-Williams",
        _model,
        trend=True,
        depends_on="ties",
        sides=dict.fromkeys(SIGNS, "upper"),
        scores_strata=True,
    )
)


@public_samples
def shirley(
    *samples: Any, alternative: TrendSide | None = INCREASING, **options: Unpack[PlainOptions]
) -> Result:
    """Shirley's test. The control comes first, and then the doses in ascending order.

    The null hypothesis is that all groups have one distribution. The statistic is the largest mean
    rank of the top doses pooled, less the control's, in standard errors of the highest dose against
    the control. `step_down_trend` goes on to the lower doses.

    Examples
    --------
    >>> shirley([1, 2, 3], [4, 7], [5, 6]).pvalue_fraction
    Fraction(2, 35)
    """
    return on_samples(SHIRLEY, samples, options, alternative=alternative)
