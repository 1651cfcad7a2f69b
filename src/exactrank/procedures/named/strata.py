"""Van Elteren's test: scores within strata, summed over the strata."""

from typing import Any, Unpack

from ...design.observations import Observations
from ...docstrings import public
from ...statistics.score_functions import as_scores
from ...statistics.score_model import ScoreModel
from ...statistics.scoring import as_matrix, column_of, named
from ...statistics.standardized import quadratic
from ..calls import on_blocks
from ..options import ScoreOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from .scores import TIED


def _model(
    data: Observations, scores: Any = "wilcoxon", tied_scores: str = "average"
) -> ScoreModel:
    chosen = as_scores(scores)
    columns = [column_of(data, score, tied_scores, in_strata=True) for score in chosen]
    return named(quadratic(as_matrix(data, columns)), chosen)


VAN_ELTEREN = register(
    Procedure(
        "van_elteren",
        "Van Elteren stratified",
        _model,
        blocked=True,
        scores=lambda scores="wilcoxon", **_: as_scores(scores),
        depends_on="ties",
        flags=TIED | {"scores": Flag("words", "the names of one or more scores")},
    )
)


@public
def van_elteren(
    values: Any,
    treatments: Any = None,
    blocks: Any = None,
    *,
    scores: Any = "wilcoxon",
    **options: Unpack[ScoreOptions],
) -> Result:
    """The stratified score test. In a stratum of N values, rank i has the score φ(i / (N + 1)).

    The null hypothesis is that all groups have one distribution within each stratum. The scores
    ["wilcoxon", "ansari"] give a stratified Lepage test. The statistic is S′ V⁻ S, for the centred
    sums S over all strata and their covariance V.

    Examples
    --------
    >>> van_elteren([1, 2, 3, 4, 7, 8, 9], list("aabbabb"), [1, 1, 1, 1, 2, 2, 2]).pvalue_fraction
    Fraction(1, 9)
    """
    return on_blocks(VAN_ELTEREN, values, treatments, blocks, options, scores=scores)
