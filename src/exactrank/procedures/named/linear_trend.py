"""Linear trends in the dose: Cuzick's test on ranks, and Cochran and Armitage's on 0 and 1."""

from typing import Any, Unpack

import numpy as np

from ... import checks
from ...cautions import Caution
from ...design.decimals import short_decimals
from ...design.inputs.labels import as_numbers
from ...design.observations import Observations
from ...remedies import Option
from ...statistics.contrasts import LEAST_ROUNDED, small_multiples
from ...statistics.forms import EPSILON
from ...statistics.score_functions import Score, as_scores
from ...statistics.score_model import ScoreModel
from ...statistics.scores import SUM_LIMIT, ScoreColumn, quantize, with_headroom
from ...statistics.scoring import as_matrix, column_of, named
from ...statistics.standardized import linear
from ...text import listed
from ..calls import on_samples
from ..options import TrendScoreOptions
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..signatures import public_samples
from .scores import TIED

SURE_BITS = 44  # Doses rounded to so many bits move a statistic by a twentieth of the tolerance.
FEW_STEPS = 64  # Whole doses up to this cost rounded scores at most seven bits.


def _score(scores: Any = "wilcoxon", **_: Any) -> list[Score]:
    if len(chosen := as_scores(scores)) != 1:
        raise ValueError(f"linear_trend takes one score; got {len(chosen)}")
    return chosen


def doses_of(doses: Any, labels: tuple[Any, ...]) -> np.ndarray:
    """Return one number for each group: 1, 2, …, or as given, or from the labels."""
    if isinstance(doses, str):
        if doses != "labels":
            raise ValueError(f"doses must be one number for each group, or 'labels'; got {doses!r}")
        if (doses := as_numbers(labels)) is None:
            raise ValueError(f"doses='labels' needs numbers as labels; got {listed(labels)}")
    elif hasattr(doses, "keys"):
        doses = dict(doses)
        if unmatched := set(doses) ^ set(labels):
            raise ValueError(
                f"doses must name the groups {listed(labels)}; see {listed(unmatched)}"
            )
        doses = [doses[label] for label in labels]
    given = np.arange(1, len(labels) + 1) if doses is None else doses
    levels = checks.finite_vector("doses", given, len(labels), "one for each group")
    if not np.ptp(levels):
        raise ValueError("the doses are all equal")
    return levels


def _whole_doses(levels: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Return whole numbers from 0 and their step, if the doses are evenly stepped in some unit.

    Decimals are subtracted as they were written. Other doses carry the rounding of their own size
    into their differences.
    """
    if (short := short_decimals(levels)) is not None:
        steps = short.whole - short.whole.min()
        divisor = int(np.gcd.reduce(steps))
        if steps.max() < LEAST_ROUNDED * divisor:
            return steps // divisor, divisor / short.denominator
    whole = small_multiples(levels - levels.min(), 4 * EPSILON * abs(levels).max())
    return None if whole is None else (whole, float(np.ptp(levels) / whole.max()))


def _about_middle(column: ScoreColumn) -> ScoreColumn:
    """Rounding about the middle keeps symmetric scores symmetric."""
    middle = int(column.values.max())
    origin = column.origin + column.unit * middle / 2
    return column._replace(values=2 * column.values - middle, unit=column.unit / 2, origin=origin)


def _mean_scores(data: Observations, score: Score, tied: str, column: ScoreColumn) -> list[float]:
    """Return the groups' mean scores in each stratum."""
    columns = [column]
    if data.is_stratified:
        scales = (data.counts.sum(1) + 1.0) ** -(score.degree * (score.reads != "values"))
        pairs = zip(data.strata(), scales.tolist(), strict=True)
        columns = [column_of(stratum, score, tied).times(scale) for stratum, scale in pairs]
    return [column.origin + column.unit * column.values.mean() for column in columns]


def along_doses(
    data: Observations, column: ScoreColumn, levels: np.ndarray, mean: float | None
) -> ScoreModel:
    """Σ dose × score, which has this null mean. With no mean, it is standardized."""

    def model(scores: ScoreColumn, coefficients: np.ndarray, unit: float) -> ScoreModel:
        scale = None if mean is None else unit
        return linear(as_matrix(data, [scores]), coefficients, scale, mean or 0.0)

    column = column if column.rational else _about_middle(column)
    # A whole-number total opens the quickest engines. The doses and the scores share its 61 bits.
    room = 4 * max(float(abs(column.values).sum(dtype=float)), 1)
    if (whole := _whole_doses(levels)) is None and room < SUM_LIMIT / 2**SURE_BITS:
        rounded = quantize(levels - levels.min(), room)
        whole = (rounded.values, rounded.unit) if rounded.values.max() >= 2**SURE_BITS else None
    if whole is not None:
        coefficients, step = whole
        fitted = with_headroom(column, 2 * float(coefficients.max()))
        if fitted is column or coefficients.max() <= FEW_STEPS:
            return model(fitted, coefficients, step * fitted.unit)
    # Otherwise the groups' sums are kept apart, and the doses stay doubles.
    steps = levels - levels.min() if whole is None else whole[0] * whole[1]
    return model(column, steps, column.unit)


def _model(
    data: Observations, doses: Any = None, scores: Any = "wilcoxon", tied_scores: str = "average"
) -> ScoreModel:
    chosen, levels = _score(scores), doses_of(doses, data.labels)
    column = column_of(data, chosen[0], tied_scores)
    mean = (data.counts @ levels) @ _mean_scores(data, chosen[0], tied_scores, column)
    return named(along_doses(data, column, levels, float(mean)), chosen)


def spacing_caution(data: Observations, doses: Any = None, **_: Any) -> Caution | None:
    numbers = None if doses is not None else as_numbers(data.labels)
    if numbers is None or np.allclose(np.diff(numbers), numbers[1] - numbers[0], 1e-9, 0):
        return None
    return Caution(
        "doses",
        f"The labels {listed(data.labels)} are unevenly spaced, but the doses used are 1 to "
        f"{len(numbers)}. To use the labels, give {Option('doses', 'labels')}.",
    )


def doses_used(data: Observations, doses: Any = None, **_: Any) -> dict[str, str]:
    pairs = zip(doses_of(doses, data.labels).tolist(), data.labels, strict=True)
    shown = [f"{dose:.10g} for {label}" for dose, label in pairs]
    return {"doses": ", ".join(shown if len(shown) <= 12 else [*shown[:3], "...", shown[-1]])}


LINEAR_TREND = register(
    Procedure(
        "linear_trend",
        "Linear trend",
        _model,
        trend=True,
        scores=_score,
        scores_strata=True,
        depends_on="ties",
        doubts=spacing_caution,
        details=doses_used,
        flags=TIED
        | {
            "doses": Flag("words", "a number for each group, or the word labels"),
            "scores": Flag("words", "one score"),
        },
    )
)


@public_samples
def linear_trend(
    *samples: Any, doses: Any = None, scores: Any = "wilcoxon", **options: Unpack[TrendScoreOptions]
) -> Result:
    """The test of Σ dose × score.

    The null hypothesis is that all groups have one distribution. On ranks it is Cuzick's test, and
    with scores="values" on 0 and 1 it is Cochran and Armitage's.

    Parameters
    ----------
    doses : sequence, mapping or "labels", optional
        A number for each group. By default they are 1, 2, and so on.

    Examples
    --------
    >>> result = linear_trend([1, 2], [2, 4], [5, 6], doses=[0, 1, 5])
    >>> result.statistic, result.pvalue_fraction
    (61.5, Fraction(1, 45))
    """
    return on_samples(LINEAR_TREND, samples, options, doses=doses, scores=scores)
