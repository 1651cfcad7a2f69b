"""Linear trends in the dose: Cuzick's test on ranks, and Cochran and Armitage's on 0 and 1."""

from typing import Any, Unpack

import numpy as np

from .. import checks
from ..model.contrasts import whole_multiples
from ..model.observations import Observations
from ..model.score_functions import Score, as_scores
from ..model.score_model import ScoreModel
from ..model.scores import ScoreColumn, with_headroom
from ..model.scoring import as_matrix, column_of, named
from ..model.statistics import linear
from ..text import listed
from .oneway import TIED, ScoreOptions
from .registry import Flag, Procedure, register
from .result import Result
from .run import on_samples


def _score(scores: Any = "wilcoxon", **_: Any) -> list[Score]:
    if len(chosen := as_scores(scores)) != 1:
        raise ValueError(f"linear_trend takes one score; got {len(chosen)}")
    return chosen


def _doses(doses: Any, labels: tuple[Any, ...]) -> np.ndarray:
    if hasattr(doses, "keys"):
        doses = dict(doses)
        if unmatched := set(doses) ^ set(labels):
            raise ValueError(
                f"doses must name the groups {listed(labels)}; see {listed(unmatched)}"
            )
        doses = [doses[label] for label in labels]
    given = np.arange(1, len(labels) + 1) if doses is None else doses
    found = checks.finite_vector("doses", given, len(labels), "one for each group")
    if not np.ptp(found):
        raise ValueError("the doses are all equal")
    return found


def _model(
    data: Observations, doses: Any = None, scores: Any = "wilcoxon", tied_scores: str = "average"
) -> ScoreModel:
    chosen, levels = _score(scores), _doses(doses, data.labels)
    column = column_of(data, chosen[0], tied_scores)
    # Irrational doses share the 61 bits of a total with the scores.
    room = min(float(column.values.sum(dtype=float)), 2.0**31 / len(levels))
    coefficients, step = whole_multiples(levels - levels.min(), 4 * max(room, 1))
    if not column.rational:  # rounding about the middle keeps symmetric scores symmetric
        middle = int(column.values.max())
        column = ScoreColumn(
            2 * column.values - middle,
            False,
            column.unit / 2,
            column.origin + column.unit * middle / 2,
        )
    column = with_headroom(column, 2 * float(coefficients.max()))
    mean = (data.counts[0] @ levels) * (column.origin + column.unit * column.values.mean())
    return named(
        linear(as_matrix(data, [column]), coefficients, step * column.unit, float(mean)), chosen
    )


LINEAR_TREND = register(
    Procedure(
        "linear_trend",
        "Linear trend",
        _model,
        trend=True,
        scores=_score,
        depends_on="ties",
        flags=TIED
        | {"doses": Flag("numbers", "one for each group"), "scores": Flag("words", "one score")},
    )
)


def linear_trend(
    *samples: Any, doses: Any = None, scores: Any = "wilcoxon", **options: Unpack[ScoreOptions]
) -> Result:
    """The test of Σ dose × score. `doses` is a sequence, or maps the labels; by default 1, 2, ….

    On ranks it is Cuzick's test, and with scores="values" on 0 and 1, Cochran and Armitage's.

    >>> result = linear_trend([1, 2], [2, 4], [5, 6], doses=[0, 1, 5])
    >>> result.statistic, result.pvalue_fraction
    (61.5, Fraction(1, 45))
    """
    return on_samples(LINEAR_TREND, samples, options, doses=doses, scores=scores)
