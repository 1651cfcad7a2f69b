"""Sen's rank test for one or more responses in complete blocks, on aligned observations."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ..model.alignment import aligned_order
from ..model.observations import Observations, tie_runs
from ..model.score_model import ScoreModel, centred_scores
from ..model.scores import as_scores, tied_scores
from ..model.statistics import quadratic
from .inputs import require_complete
from .registry import Procedure, register
from .result import Result
from .run import Options, on_blocks


def _align(data: Observations) -> Observations:
    require_complete(data, "sen")
    if (infinite := np.argwhere(abs(data.values) == math.inf)).size:
        row = infinite[0, 0]
        raise ValueError(
            f"block {data.block_labels[data.blocks[row]]!r} has an infinite value for "
            f"treatment {data.labels[data.groups[row]]!r}, so it has no mean to "
            "align by; friedman ranks such values"
        )
    columns = [aligned_order(column.reshape(data.counts.shape)) for column in data.values.T]
    return replace(data, values=np.column_stack(columns))


def _model(data: Observations, scores: Any = "wilcoxon") -> ScoreModel:
    chosen, p = as_scores(scores), data.values.shape[1]
    if len(chosen) not in (1, p):
        raise ValueError(
            f"scores has {len(chosen)} entries for {p} responses; give one, or one for each"
        )
    values, rational = np.empty(data.values.shape, np.int64), True
    for j, column in enumerate(data.values.T):
        order = np.argsort(column)
        values[order, j], exact = tied_scores(chosen[j % len(chosen)], tie_runs(column[order]))
        rational &= exact
    names = (chosen[0].name,) if p == 1 else tuple(f"response {j + 1}" for j in range(p))
    return replace(
        quadratic(centred_scores(data.counts, values, rational)), names=names, aspects=("",) * p
    )


SEN = register(
    Procedure(
        "sen",
        "Sen aligned-rank",
        _model,
        blocked=True,
        complete=True,
        multivariate=True,
        align=_align,
        scores=lambda scores="wilcoxon": as_scores(scores),
    )
)


def sen(
    values: Any,
    treatments: Any = None,
    blocks: Any = None,
    *,
    scores: Any = "wilcoxon",
    **options: Unpack[Options],
) -> Result:
    """The rank MANOVA for complete blocks: subtract block means, then rank across all blocks.

    `scores` is "wilcoxon", "normal" (expected order statistics), "van_der_waerden", a function on
    (0, 1), or one of these for each response. The statistic is (3.15) of Sen (1966), "On a class
    of nonparametric tests for MANOVA in two way layouts".

    >>> sen([[1, 2, 3], [2, 4, 5], [0, 3, 9]]).pvalue_fraction
    Fraction(1, 36)
    """
    return on_blocks(SEN, values, treatments, blocks, options, scores=scores)
