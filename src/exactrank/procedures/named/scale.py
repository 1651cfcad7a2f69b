"""Tests of scale for independent samples."""

from typing import Any, Unpack

from ..calls import on_samples
from ..options import ScoreOptions
from ..results.result import Result
from ..signatures import public_samples
from .scores import fixed

ANSARI = fixed("ansari", "Ansari-Bradley", "ansari")
MOOD = fixed("mood", "Mood scale", "mood")
KLOTZ = fixed("klotz", "Klotz", "klotz")
SIEGEL_TUKEY = fixed("siegel_tukey", "Siegel-Tukey", "siegel_tukey")
CONOVER = fixed("conover", "Conover squared-rank", "conover")
FLIGNER = fixed("fligner", "Fligner-Killeen", "fligner")


@public_samples
def ansari(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """The Ansari–Bradley test of scale, with scores min(i, N + 1 − i).

    The null hypothesis is that all groups have one distribution. It detects differences in spread
    where the medians are equal. `score_test` has the formula.

    Examples
    --------
    >>> ansari([-9, -7, 8, 11], [-1, 0, 1, 2], alternative="greater").pvalue_fraction
    Fraction(1, 70)
    """
    return on_samples(ANSARI, samples, options)


@public_samples
def mood(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """Mood's test of scale, with scores (i − (N + 1) / 2)².

    The null hypothesis is that all groups have one distribution. It detects differences in spread
    where the medians are equal. `score_test` has the formula.

    Examples
    --------
    >>> mood([-9, -7, 8, 11], [-1, 0, 1, 2]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(MOOD, samples, options)


@public_samples
def klotz(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """Klotz's test of scale, with squared normal scores.

    The null hypothesis is that all groups have one distribution. It detects differences in spread
    where the medians are equal. `score_test` has the formula.

    Examples
    --------
    >>> klotz([-9, -7, 8, 11], [-1, 0, 1, 2]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(KLOTZ, samples, options)


@public_samples
def siegel_tukey(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """The Siegel–Tukey test of scale.

    The null hypothesis is that all groups have one distribution. It detects differences in spread
    where the medians are equal. The lowest value scores 1, the two highest 2 and 3, the next two
    lowest 4 and 5, and so on. `score_test` has the formula.

    Examples
    --------
    >>> siegel_tukey([-9, -7, 8, 11], [-1, 0, 1, 2], alternative="greater").pvalue_fraction
    Fraction(1, 70)
    """
    return on_samples(SIEGEL_TUKEY, samples, options)


@public_samples
def conover(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """Conover's test of scale: squared ranks of the distances from each group's mean.

    The null hypothesis is that the groups differ in location at most. The distances are not quite
    exchangeable, so its level is not guaranteed. `score_test` has the formula.

    Examples
    --------
    >>> conover([-9, -7, 8, 11], [20, 21, 23, 24], alternative="greater").pvalue_fraction
    Fraction(1, 70)
    """
    return on_samples(CONOVER, samples, options)


@public_samples
def fligner(*samples: Any, **options: Unpack[ScoreOptions]) -> Result:
    """The Fligner–Killeen test of scale: Φ⁻¹(½ + i / (2 N + 2)) of distances from the medians.

    The null hypothesis is that the groups differ in location at most. The distances are not quite
    exchangeable, so its level is not guaranteed. `score_test` has the formula.

    Examples
    --------
    >>> fligner([-9, -7, 8, 11], [20, 21, 23, 24]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(FLIGNER, samples, options)
