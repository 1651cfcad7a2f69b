"""Jonckheere's test of a trend over ordered independent samples."""

from typing import Any, Literal, Unpack

from ...design.observations import Observations
from ...statistics.contrasts import pair_weights
from ...statistics.score_functions import as_scores
from ...statistics.tallies.pair_counts import jonckheere_model, weighted_counts
from ...statistics.tallies.path_model import PathModel
from ..calls import on_samples
from ..options import TrendOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..signatures import public_samples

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


@public_samples
def jonckheere(
    *samples: Any,
    weights: Any = None,
    spacings: Any = None,
    pairs: Literal["all", "adjacent"] = "all",
    **options: Unpack[TrendOptions],
) -> Result:
    """The Jonckheere–Terpstra test. J counts the pairs in which the later sample's value is larger.

    The null hypothesis is that all groups have one distribution. A tied pair counts ½. With
    weights, the statistic is Σ w_ij U_ij.

    Examples
    --------
    >>> result = jonckheere([1, 2], [2, 4], [5, 6])
    >>> result.statistic, result.pvalue_fraction
    (11.5, Fraction(1, 45))
    """
    return on_samples(JONCKHEERE, samples, options, weights=weights, spacings=spacings, pairs=pairs)
