"""Sen's rank test for one or more responses in complete blocks, on aligned observations."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ..inputs.assembly import require_complete
from ..model.alignment import aligned_order
from ..model.observations import Observations, tie_runs, untied_ranks
from ..model.score_model import ScoreModel, centred_scores
from ..model.scores import as_scores, score_column
from ..model.statistics import quadratic
from .registry import Flag, Procedure, register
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
    values, rational, units = np.empty(data.values.shape, np.int64), True, []
    for j, response in enumerate(data.values.T):
        order = np.argsort(response)
        column = score_column(chosen[j % len(chosen)], tie_runs(response[order]))
        values[order, j], rational = column.values, rational and column.rational
        units.append(column.unit)
    names = (chosen[0].name,) if p == 1 else tuple(f"response {j + 1}" for j in range(p))
    return replace(
        quadratic(centred_scores(data.counts, values, rational, units)),
        names=names,
        aspects=("",) * p,
    )


def _batch_scores(tables: np.ndarray, scores: Any = "wilcoxon") -> np.ndarray:
    chosen, (_, n, k, p) = as_scores(scores), tables.shape
    ranks = untied_ranks((tables - tables.mean(2, keepdims=True)).reshape(-1, n * k, p))
    by_rank = np.column_stack([chosen[j % len(chosen)].of_size(n * k) for j in range(p)])
    found = by_rank[np.nan_to_num(ranks).astype(int), np.arange(p)]
    return np.where(np.isnan(ranks), np.nan, found).reshape(tables.shape)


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
        depends_on="values",
        flags={"scores": Flag("words", "one score, or one for each response")},
        batch_scores=_batch_scores,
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
