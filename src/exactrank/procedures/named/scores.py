"""Score tests for independent samples: location, location and scale at once, and any scores."""

from typing import Any, Literal, Unpack

import numpy as np

from ... import checks
from ...design.observations import Observations
from ...statistics.base import Model
from ...statistics.largest import LargestOfScores
from ...statistics.score_functions import Score, as_scores
from ...statistics.score_model import ScoreModel
from ...statistics.scores import ScoreColumn
from ...statistics.scoring import TIED_SCORES, as_matrix, by_stratum, column_of, named
from ...statistics.standardized import quadratic
from ..calls import on_samples
from ..estimation.effect_sizes import EPSILON_SQUARED
from ..options import ScoreOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..signatures import public_samples

AT_MEDIAN = ("average", "below", "above")
TIED = {"tied_scores": Flag("text", " or ".join(TIED_SCORES))}
LEPAGE_SCORES = {
    "ansari": ["wilcoxon", "ansari"],
    "mood": ["wilcoxon", "mood"],
    "klotz": ["van_der_waerden", "klotz"],
}


def score_model(data: Observations, scores: list[Score], tied: str = "average") -> ScoreModel:
    return named(
        quadratic(as_matrix(data, [column_of(data, score, tied) for score in scores])), scores
    )


def _of_scores(name: str, title: str, build: Any, scores: Any, **flags: Flag) -> Procedure:
    return register(
        Procedure(
            name,
            title,
            build,
            scores=scores,
            depends_on="ties",
            flags=TIED | flags,
            effect_size=EPSILON_SQUARED,
            in_tables="scores",
            scores_strata=True,
        )
    )


def fixed(name: str, title: str, score: str) -> Procedure:
    def build(data: Observations, tied_scores: str = "average") -> ScoreModel:
        return score_model(data, as_scores(score), tied_scores)

    return _of_scores(name, title, build, lambda **_: as_scores(score))


def _median(
    data: Observations, at_median: str = "average", tied_scores: str = "average"
) -> ScoreModel:
    if checks.one_of("at_median", at_median, AT_MEDIAN) == "average":
        return score_model(data, as_scores("median"), tied_scores)
    if tied_scores != "average":
        raise ValueError("at_median and tied_scores both say how ties are scored; give one")

    def is_high(stratum: Observations) -> ScoreColumn:
        ends, middle = np.cumsum(stratum.runs), (len(stratum.values) + 1) / 2
        flags = ends - stratum.runs + 1 > middle if at_median == "below" else ends >= middle
        return ScoreColumn(np.repeat(flags, stratum.runs).astype(np.int64), True, 1.0)

    column = by_stratum(data, is_high)
    return named(quadratic(as_matrix(data, [column])), as_scores("median"))


def _lepage_scores(scores: str = "ansari", **_: Any) -> list[Score]:
    return as_scores(LEPAGE_SCORES[checks.one_of("scores", scores, LEPAGE_SCORES)])


def _lepage(data: Observations, scores: str = "ansari", tied_scores: str = "average") -> ScoreModel:
    return score_model(data, _lepage_scores(scores), tied_scores)


def _given_scores(scores: Any = None, **_: Any) -> list[Score]:
    if scores is None:
        raise ValueError("score_test needs scores: one or more names, or functions on (0, 1)")
    return as_scores(scores)


def _given(
    data: Observations, scores: Any = None, tied_scores: str = "average", combine: str = "quadratic"
) -> Model:
    model = score_model(data, chosen := _given_scores(scores), tied_scores)
    is_largest = checks.one_of("combine", combine, ("quadratic", "max")) == "max"
    return LargestOfScores(model) if is_largest and len(chosen) > 1 else model


KRUSKAL = fixed("kruskal", "Kruskal-Wallis", "wilcoxon")
VAN_DER_WAERDEN = fixed("van_der_waerden", "Van der Waerden", "van_der_waerden")
SAVAGE = fixed("savage", "Savage", "savage")
BROWN_MOOD = _of_scores(
    "brown_mood",
    "Brown-Mood median",
    _median,
    lambda **_: as_scores("median"),
    at_median=Flag("text", "average, below or above"),
)
LEPAGE = register(
    Procedure(
        "lepage",
        "Lepage location-scale",
        _lepage,
        scores=_lepage_scores,
        scores_strata=True,
        depends_on="ties",
        flags=TIED | {"scores": Flag("words", "ansari, mood or klotz")},
    )
)
SCORE_TEST = register(
    Procedure(
        "score_test",
        "Rank score",
        _given,
        scores=_given_scores,
        scores_strata=True,
        depends_on="ties",
        flags=TIED
        | {
            "scores": Flag("words", "the names of one or more scores"),
            "combine": Flag("text", "quadratic or max"),
        },
        effect_size=EPSILON_SQUARED,
        in_tables="scores",
    )
)


@public_samples
def kruskal(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """The Kruskal–Wallis test of location; for two samples, the Wilcoxon–Mann–Whitney test.

    The null hypothesis is that all groups have one distribution. With midranks r, their mean r̄ and
    the groups' means r̄_j, H = (N − 1) Σ n_j (r̄_j − r̄)² / Σ (r − r̄)².

    Examples
    --------
    >>> kruskal([1.1, 2.3, 1.9], [2.8, 3.4, 2.3], [4.0, 3.9, 5.2]).pvalue_fraction
    Fraction(1, 140)
    """
    return on_samples(KRUSKAL, samples, options)


@public_samples
def van_der_waerden(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """The normal scores test of location, with scores Φ⁻¹(i / (N + 1)).

    The null hypothesis is that all groups have one distribution. `score_test` has the formula.

    Examples
    --------
    >>> van_der_waerden([1, 2, 3, 4], [5, 6, 7, 8], alternative="less").pvalue_fraction
    Fraction(1, 70)
    """
    return on_samples(VAN_DER_WAERDEN, samples, options)


@public_samples
def savage(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """Savage's test, for exponential data: rank i has the score Σ_{j ≤ i} 1 / (N − j + 1).

    The null hypothesis is that all groups have one distribution. `score_test` has the formula.

    Examples
    --------
    >>> savage([1, 2, 3, 4], [5, 6, 7, 8], alternative="less").pvalue_fraction
    Fraction(1, 70)
    """
    return on_samples(SAVAGE, samples, options)


@public_samples
def brown_mood(
    *samples: Any,
    at_median: Literal["average", "below", "above"] = "average",
    **options: Unpack[ScoreOptions],
) -> Result:
    """The Brown–Mood median test: a rank above (N + 1) / 2 scores 1, and any other 0.

    The null hypothesis is that all groups have one distribution. `score_test` has the formula.

    Parameters
    ----------
    at_median : {"average", "below", "above"}
        Values that equal the median get their ranks' mean score, or count on one side.

    Examples
    --------
    >>> brown_mood([1, 2, 3, 4], [5, 6, 7, 8]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(BROWN_MOOD, samples, options, at_median=at_median)


@public_samples
def lepage(
    *samples: Any,
    scores: Literal["ansari", "mood", "klotz"] = "ansari",
    **options: Unpack[ScoreOptions],
) -> Result:
    """A joint test of location and scale, with the cross term that ties need.

    The null hypothesis is that all groups have one distribution. The statistic, (2.38) of Rublík
    (2007), is `score_test`'s Q for two scores.

    Parameters
    ----------
    scores : {"ansari", "mood", "klotz"}
        Wilcoxon's and Ansari–Bradley's for T, Wilcoxon's and Mood's for T_SQ, or van der Waerden's
        and Klotz's for T_Φ.

    Examples
    --------
    >>> result = lepage([-9, -7, 8, 11], [-1, 0, 1, 2], [3, 4, 5, 6])
    >>> result.df, result.method
    (4, 'exact')
    """
    return on_samples(LEPAGE, samples, options, scores=scores)


@public_samples
def score_test(
    *samples: Any,
    scores: Any,
    combine: Literal["quadratic", "max"] = "quadratic",
    **options: Unpack[ScoreOptions],
) -> Result:
    """The rank test with any one or more scores.

    The null hypothesis is that all groups have one distribution. The statistic is Q = Σ n_j d_j′
    V⁻¹ d_j, where d_j is group j's mean scores less those of all, and V is the scores' covariance.

    Parameters
    ----------
    combine : {"quadratic", "max"}
        Several scores give one quadratic form, or the largest of their own statistics.

    Examples
    --------
    >>> score_test([1, 2, 3], [4, 5, 6], scores=lambda u: u**3).pvalue_fraction
    Fraction(1, 10)
    """
    return on_samples(SCORE_TEST, samples, options, scores=scores, combine=combine)
