"""Several responses in a one-way design, each ranked by itself."""

from typing import Any, Unpack

from ...docstrings import public_strata
from ...inputs import rows as reading
from ...model.observations import Observations
from ...model.score_model import ScoreModel
from ..calls import OF_DATA
from ..options import Call, ScoreOptions
from ..registry import Procedure, register
from ..results.result import Result
from ..run import observe, run_test
from .sen import SEN, of_each_response


def _model(
    data: Observations, scores: Any = "wilcoxon", tied_scores: str = "average"
) -> ScoreModel:
    return of_each_response("rank_manova", data, scores, tied_scores)


RANK_MANOVA = register(
    Procedure(
        "rank_manova",
        "One-way rank MANOVA",
        _model,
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
    itself, and a subject's scores move together.

    Parameters
    ----------
    scores : str, callable or list
        One score, such as "wilcoxon" or "normal", or one for each response.

    Examples
    --------
    >>> rank_manova([[1, 9], [2, 7], [3, 8]], [[4, 2], [6, 3], [5, 1]]).pvalue_fraction
    Fraction(1, 5)
    """
    call = Call.parse(RANK_MANOVA, {**options, "scores": scores}, [*OF_DATA, "strata"])
    rows, responses = reading.of_subject_tables(samples, call.labels)
    return run_test(RANK_MANOVA, observe(RANK_MANOVA, rows, call), call, responses)
