"""Score tests for independent samples: location, scale, and both at once."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .. import checks
from ..model.design import check_size
from ..model.observations import Observations
from ..model.score_model import ScoreModel, centred_scores
from ..model.scores import Score, as_scores, score_column
from ..model.statistics import quadratic
from .registry import Flag, Procedure, register
from .result import Result
from .run import Options, on_samples

LEPAGE_SCORES = {
    "ansari": ["wilcoxon", "ansari"],
    "mood": ["wilcoxon", "mood"],
    "klotz": ["van_der_waerden", "klotz"],
}


def _model(data: Observations, scores: list[Score]) -> ScoreModel:
    check_size(len(data.values), 1, len(data.labels), len(scores))
    values, rational, units = zip(*(score_column(one, data.runs) for one in scores), strict=True)
    model = quadratic(centred_scores(data.counts, np.column_stack(values), all(rational), units))
    return replace(
        model,
        names=tuple(score.name for score in scores),
        aspects=tuple(score.aspect for score in scores),
    )


def _fixed(name: str, title: str, score: str) -> Procedure:
    return register(
        Procedure(
            name,
            title,
            lambda data: _model(data, as_scores(score)),
            scores=lambda: as_scores(score),
            depends_on="ties",
        )
    )


def _lepage_scores(scores: str = "ansari") -> list[Score]:
    return as_scores(LEPAGE_SCORES[checks.one_of("scores", scores, LEPAGE_SCORES)])


def _given_scores(scores: Any = None) -> list[Score]:
    if scores is None:
        raise ValueError("score_test needs scores: one or more names, or functions on (0, 1)")
    return as_scores(scores)


KRUSKAL = _fixed("kruskal", "Kruskal-Wallis", "wilcoxon")
VAN_DER_WAERDEN = _fixed("van_der_waerden", "Van der Waerden", "van_der_waerden")
ANSARI = _fixed("ansari", "Ansari-Bradley", "ansari")
MOOD = _fixed("mood", "Mood scale", "mood")
KLOTZ = _fixed("klotz", "Klotz", "klotz")
BROWN_MOOD = _fixed("brown_mood", "Brown-Mood median", "median")
LEPAGE = register(
    Procedure(
        "lepage",
        "Lepage location-scale",
        lambda data, scores="ansari": _model(data, _lepage_scores(scores)),
        scores=_lepage_scores,
        depends_on="ties",
        flags={"scores": Flag("words", "ansari, mood or klotz")},
    )
)
SCORE_TEST = register(
    Procedure(
        "score_test",
        "Rank score",
        lambda data, scores=None: _model(data, _given_scores(scores)),
        scores=_given_scores,
        depends_on="ties",
        flags={"scores": Flag("words", "the names of one or more scores")},
    )
)


def kruskal(*samples: Any, **options: Unpack[Options]) -> Result:
    """The Kruskal–Wallis test of location; for two samples, the Wilcoxon–Mann–Whitney test.

    Kruskal and Wallis (1952), Journal of the American Statistical Association 47, 583–621.

    >>> kruskal([1.1, 2.3, 1.9], [2.8, 3.4, 2.3], [4.0, 3.9, 5.2]).pvalue_fraction
    Fraction(1, 140)
    """
    return on_samples(KRUSKAL, samples, options)


def van_der_waerden(*samples: Any, **options: Unpack[Options]) -> Result:
    """The normal scores test of location, with scores Φ⁻¹(i / (N + 1)).

    >>> van_der_waerden([1, 2, 3, 4], [5, 6, 7, 8], alternative="less").pvalue_fraction
    Fraction(1, 70)
    """
    return on_samples(VAN_DER_WAERDEN, samples, options)


def ansari(*samples: Any, **options: Unpack[Options]) -> Result:
    """The Ansari–Bradley test of scale, with scores min(i, N + 1 − i). Assumes equal medians.

    >>> ansari([-9, -7, 8, 11], [-1, 0, 1, 2], alternative="greater").pvalue_fraction
    Fraction(1, 70)
    """
    return on_samples(ANSARI, samples, options)


def mood(*samples: Any, **options: Unpack[Options]) -> Result:
    """Mood's test of scale, with scores (i − (N + 1) / 2)². Assumes equal medians.

    >>> mood([-9, -7, 8, 11], [-1, 0, 1, 2]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(MOOD, samples, options)


def klotz(*samples: Any, **options: Unpack[Options]) -> Result:
    """Klotz's test of scale, with squared normal scores. Assumes equal medians.

    >>> klotz([-9, -7, 8, 11], [-1, 0, 1, 2]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(KLOTZ, samples, options)


def brown_mood(*samples: Any, **options: Unpack[Options]) -> Result:
    """The Brown–Mood median test: a rank above (N + 1) / 2 scores 1, and any other 0.

    >>> brown_mood([1, 2, 3, 4], [5, 6, 7, 8]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(BROWN_MOOD, samples, options)


def lepage(*samples: Any, scores: str = "ansari", **options: Unpack[Options]) -> Result:
    """A joint test of location and scale, with the cross term that ties need.

    `scores` is "ansari" for T (Wilcoxon and Ansari–Bradley), "mood" for T_SQ (Wilcoxon and Mood),
    or "klotz" for T_Φ (van der Waerden and Klotz). Rublík (2007), Kybernetika 43, equation (2.38).

    >>> result = lepage([-9, -7, 8, 11], [-1, 0, 1, 2], [3, 4, 5, 6])
    >>> result.df, result.method
    (4, 'exact')
    """
    return on_samples(LEPAGE, samples, options, scores=scores)


def score_test(*samples: Any, scores: Any, **options: Unpack[Options]) -> Result:
    """The quadratic test for any one or more scores: names, or functions φ used as φ(i / (N + 1)).

    >>> score_test([1, 2, 3], [4, 5, 6], scores=lambda u: u**3).pvalue_fraction
    Fraction(1, 10)
    """
    return on_samples(SCORE_TEST, samples, options, scores=scores)
