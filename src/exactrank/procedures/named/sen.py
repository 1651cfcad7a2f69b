"""Rank tests of several responses: Sen's on aligned blocks, and the one-way test."""

import functools
import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ... import checks
from ...design.assembly import require_complete
from ...design.observations import Observations, inverse, tie_runs, untied_ranks
from ...docstrings import public
from ...statistics.numbers.alignment import aligned_order
from ...statistics.score_model import ScoreModel
from ...statistics.scores import ScoreColumn, as_scores, score_column
from ...statistics.scoring import TIED_SCORES, as_matrix, by_stratum
from ...statistics.standardized import quadratic
from ..calls import on_blocks, on_subject_tables
from ..options import ScoreOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..signatures import public_strata
from .scores import TIED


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


def of_each_response(test: str, data: Observations, scores: Any, tied_scores: str) -> ScoreModel:
    """Return the quadratic statistic of the scores, each from its ranks among all rows."""
    chosen, p = as_scores(scores), data.values.shape[1]
    if len(chosen) not in (1, p):
        raise ValueError(
            f"scores has {len(chosen)} entries for {p} responses; give one, or one for each"
        )
    if others := [choice.name for choice in chosen if choice.reads != "ranks"]:
        raise ValueError(f"{test} takes scores of ranks, which {others[0]!r} is not")
    checks.one_of("tied_scores", tied_scores, TIED_SCORES)

    def column(stratum: Observations, at: int) -> ScoreColumn:
        score, order = chosen[at % len(chosen)], np.argsort(response := stratum.values[:, at])
        scored = score_column(score, tie_runs(response[order]), tied_scores)
        scored = scored._replace(values=scored.values[inverse(order)])
        return scored.times((len(order) + 1) ** -score.degree)  # Sen's (2.10)

    columns = [by_stratum(data, functools.partial(column, at=at)) for at in range(p)]
    names = (chosen[0].name,) if p == 1 else tuple(f"response {j + 1}" for j in range(p))
    return replace(
        quadratic(as_matrix(data, columns)),
        names=names,
        aspects=("",) * p,
        built_in=(chosen[0].name if p == 1 and chosen[0].is_built_in else "",) * p,
    )


def _model(
    data: Observations, scores: Any = "wilcoxon", tied_scores: str = "average"
) -> ScoreModel:
    return of_each_response("sen", data, scores, tied_scores)


def _batch_scores(tables: np.ndarray, scores: Any = "wilcoxon", **_: Any) -> np.ndarray:
    chosen, (n, k, p) = as_scores(scores), tables.shape[1:]
    ranks = untied_ranks((tables - tables.mean(2, keepdims=True)).reshape(-1, n * k, p))
    by_rank = np.column_stack([chosen[j % len(chosen)].of_size(n * k) for j in range(p)])
    by_set = by_rank[np.nan_to_num(ranks).astype(int), np.arange(p)]
    return np.where(np.isnan(ranks), np.nan, by_set).reshape(tables.shape)


SEN = register(
    Procedure(
        "sen",
        "Sen aligned-rank",
        _model,
        blocked=True,
        complete=True,
        multivariate=True,
        align=_align,
        scores=lambda scores="wilcoxon", **_: as_scores(scores),
        depends_on="values",
        flags=TIED | {"scores": Flag("words", "one score, or one for each response")},
        batch_scores=_batch_scores,
    )
)


@public
def sen(
    values: Any,
    treatments: Any = None,
    blocks: Any = None,
    *,
    scores: Any = "wilcoxon",
    **options: Unpack[ScoreOptions],
) -> Result:
    """The rank MANOVA for complete blocks: subtract block means, then rank across all blocks.

    The null hypothesis is that the treatments are exchangeable within each block. The statistic,
    (3.15) of Sen (1966), is S′ V⁻ S for the centred score sums S and their covariance V.

    Parameters
    ----------
    scores : str, callable or list
        One score, such as "wilcoxon" or "normal", or one for each response.

    Examples
    --------
    >>> sen([[1, 2, 3], [2, 4, 5], [0, 3, 9]]).pvalue_fraction
    Fraction(1, 36)
    """
    return on_blocks(SEN, values, treatments, blocks, options, scores=scores)


def _one_way_model(
    data: Observations, scores: Any = "wilcoxon", tied_scores: str = "average"
) -> ScoreModel:
    return of_each_response("rank_manova", data, scores, tied_scores)


RANK_MANOVA = register(
    Procedure(
        "rank_manova",
        "One-way rank MANOVA",
        _one_way_model,
        multivariate=True,
        scores_strata=True,
        scores=SEN.scores,
        depends_on="ties",
        flags=SEN.flags,
    )
)


@public_strata
def rank_manova(*samples: Any, scores: Any = "wilcoxon", **options: Unpack[ScoreOptions]) -> Result:
    """The Kruskal–Wallis test for several responses. Each sample is subjects × responses.

    The null hypothesis is that all groups have one joint distribution. Each response is ranked by
    itself, and a subject's scores move together. The statistic is `score_test`'s Q.

    Parameters
    ----------
    scores : str, callable or list
        One score, such as "wilcoxon" or "normal", or one for each response.

    Examples
    --------
    >>> rank_manova([[1, 9], [2, 7], [3, 8]], [[4, 2], [6, 3], [5, 1]]).pvalue_fraction
    Fraction(1, 5)
    """
    return on_subject_tables(RANK_MANOVA, samples, {**options, "scores": scores})
