"""The Mann–Whitney test, and Fisher and Pitman's test of the values themselves."""

from typing import Any, Unpack

import numpy as np

from ...design.observations import Observations
from ...statistics.score_functions import as_scores
from ...statistics.score_model import ScoreModel
from ...statistics.scoring import as_matrix, column_of, named
from ...statistics.standardized import linear
from ..calls import on_pairs, on_samples
from ..estimation.effect_sizes import EPSILON_SQUARED, RANK_BISERIAL
from ..estimation.estimands import SHIFT
from ..estimation.mean_difference import MEAN_DIFFERENCE
from ..estimation.stratified_shift import STRATIFIED_SHIFT
from ..options import MarginOptions
from ..registry import Procedure, register
from ..results.result import Result
from ..signatures import public_samples
from .friedman import block_ranks
from .pairs import FISHER_PITMAN_PAIRED, MU
from .scores import score_model


def _mann_whitney(data: Observations, mu: Any = 0) -> ScoreModel:
    if len(data.labels) != 2:
        raise ValueError(f"mannwhitneyu needs two groups; found {len(data.labels)}. Use kruskal")
    if data.is_stratified:  # Each stratum's U counts 1 / (N + 1) times, as in van Elteren's test.
        column = column_of(data, as_scores("wilcoxon")[0])
        mean = float((data.counts.prod(1) / (data.counts.sum(1) + 1)).sum()) / 2
        model = linear(as_matrix(data, [column]), np.array([1, 0]), column.unit, mean)
        return named(model, as_scores("wilcoxon"))
    model = linear(block_ranks(data), np.array([1, 0]), 0.5, int(data.counts.prod()) / 2)
    return named(model, as_scores("wilcoxon"))


MANN_WHITNEY = register(
    Procedure(
        "mannwhitneyu",
        "Mann-Whitney",
        _mann_whitney,
        scores=lambda **_: as_scores("wilcoxon"),
        depends_on="ties",
        estimand=SHIFT,
        effect_size=RANK_BISERIAL,
        in_tables="u",
        flags=MU,
        scores_strata=True,
        in_strata={"estimand": STRATIFIED_SHIFT, "effect_size": RANK_BISERIAL},
    )
)
FISHER_PITMAN = register(
    Procedure(
        "fisher_pitman",
        "Fisher-Pitman",
        lambda data: score_model(data, as_scores("values")),
        depends_on="values",
        scores_strata=True,
        estimand=MEAN_DIFFERENCE,
        effect_size=EPSILON_SQUARED._replace(name="eta squared"),
    )
)


@public_samples
def mannwhitneyu(x: Any, y: Any, *, mu: Any = 0, **options: Unpack[MarginOptions]) -> Result:
    """The Wilcoxon–Mann–Whitney test. U counts the pairs in which x is larger, a tie counting ½.

    The null hypothesis is that x − mu and y have one distribution. The estimate and its interval
    are those of the shift from y to x, whatever mu is.

    Parameters
    ----------
    mu : float
        The shift under the null hypothesis, which is the margin of a one-sided test.

    Examples
    --------
    >>> result = mannwhitneyu([5.1, 6.2, 7.4, 5.9], [4.0, 5.1, 3.3, 4.8, 4.4])
    >>> result.statistic, result.pvalue_fraction, result.estimate
    (19.5, Fraction(1, 42), 1.8)
    """
    return on_samples(
        MANN_WHITNEY, [x, y], options, **({} if type(mu) is int and not mu else {"mu": mu})
    )


@public_samples
def fisher_pitman(
    *samples: Any, paired: bool = False, mu: Any = 0, **options: Unpack[MarginOptions]
) -> Result:
    """The permutation test of means: the score test on the values themselves.

    The null hypothesis is that all groups have one distribution. For pairs, it is that the
    differences are symmetric about zero.

    Parameters
    ----------
    paired : bool
        Flip the signs of the differences of two samples, or of one sample's values.
    mu : float
        For pairs, the difference under the null hypothesis.

    Examples
    --------
    >>> fisher_pitman([5.1, 6.2, 7.4], [4.0, 5.0, 3.3]).pvalue_fraction
    Fraction(1, 10)
    """
    if not paired:
        return on_samples(FISHER_PITMAN, samples, options, **({"mu": mu} if mu else {}))
    if len(samples) not in (1, 2):
        raise ValueError(f"paired=True takes one or two samples; got {len(samples)}")
    return on_pairs(FISHER_PITMAN_PAIRED, samples[0], [*samples, None][1], options, mu=mu)
