"""Jonckheere's test of a trend over ordered independent samples."""

from typing import Any, Unpack

from ..model.contrasts import pair_weights
from ..model.observations import Observations
from ..model.pair_counts import jonckheere_model, weighted_counts
from ..model.path_model import PathModel
from ..model.score_functions import as_scores
from .registry import Flag, Procedure, register
from .result import Result
from .run import Options, on_samples

WEIGHT_FLAGS = {
    "weights": Flag("numbers", "a weight for each pair"),
    "spacings": Flag("numbers", "the steps between groups"),
    "pairs": Flag("text", "all or adjacent"),
}


def _model(
    data: Observations, weights: Any = None, spacings: Any = None, pairs: str = "all"
) -> PathModel:
    if weights is None and spacings is None and pairs == "all":
        return jonckheere_model(data)
    return weighted_counts(data, *pair_weights(data.counts[0], weights, spacings, pairs))


JONCKHEERE = register(
    Procedure(
        "jonckheere",
        "Jonckheere-Terpstra trend",
        _model,
        trend=True,
        scores=lambda **_: as_scores("wilcoxon"),
        depends_on="ties",
        flags=WEIGHT_FLAGS,
        in_tables="jonckheere",
    )
)


def jonckheere(
    *samples: Any,
    weights: Any = None,
    spacings: Any = None,
    pairs: str = "all",
    **options: Unpack[Options],
) -> Result:
    """The Jonckheere–Terpstra test. J counts the pairs in which the later sample's value is larger.

    A tied pair counts ½. Jonckheere (1954), Biometrika 41, 133–145. With `weights` for the pairs
    12, 13, …, 23, …, it is Σ w_ij U_ij. `spacings`, the expected steps between neighbouring groups,
    picks the optimal weights of the adjacent pairs (Preston and Ryan 1995, section 2.4).

    >>> result = jonckheere([1, 2], [2, 4], [5, 6])
    >>> result.statistic, result.pvalue_fraction
    (11.5, Fraction(1, 45))
    """
    return on_samples(JONCKHEERE, samples, options, weights=weights, spacings=spacings, pairs=pairs)
