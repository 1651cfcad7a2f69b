"""Tests of whole distributions, and Brunner and Munzel's test of which group tends to be larger."""

import math
from typing import Any, Unpack

import numpy as np

from ...cautions import Caution
from ...design.layouts import Samples
from ...design.observations import Observations
from ...engines.exact.crossings import CrossingLaw
from ...engines.exact.path_sums import PathLaw
from ...statistics.base import LARGEST
from ...statistics.limits import Constant
from ...statistics.paths.bridges import KOLMOGOROV_SD, Kolmogorov, Student, WeightedChiSquares
from ...statistics.paths.excursion import Excursion
from ...statistics.paths.pair_sums import PathSum, Placements, SquaredGaps
from ...system.runtime import Runtime
from ..calls import on_samples
from ..estimation.relative_effect import RELATIVE_EFFECT
from ..options import PlainOptions, Side
from ..registry import Flag, Procedure, register
from ..results.result import Result
from ..signatures import public_samples

# Up to these sizes, a count takes a few hundredths of a second at most, and needs no plan.
FEW_VALUES, FEW_PAIRS = 40, {SquaredGaps: 400, Placements: 200}
BRUNNER_SIDES = {"two-sided": "both", "less": "upper", "greater": "lower"}
SIDES = dict.fromkeys(["two-sided", "less", "greater"], "upper")
AD_VARIANCE = 2 * (math.pi**2 - 9) / 3  # of Anderson and Darling's, for each degree of freedom


class Shapes(Samples):
    sided_advice = "a test with a direction, such as ks_2samp or mannwhitneyu"


def _two_sizes(data: Observations, test: str, advice: str) -> tuple[int, int]:
    if len(data.labels) != 2:
        raise ValueError(f"{test} needs two groups; found {len(data.labels)}. Use {advice}")
    return int(data.counts[0, 0]), int(data.counts[0, 1])


def _smirnov(data: Observations, alternative: str = "two-sided") -> Excursion:
    m, n = _two_sizes(data, "ks_2samp", "anderson_ksamp")
    scale, varies = math.sqrt(m * n / (m + n)), len(data.runs) > 1
    limit = Kolmogorov(scale, alternative == "two-sided") if varies else Constant()
    sides, sd = (alternative != "less", alternative != "greater"), varies * KOLMOGOROV_SD / scale
    return Excursion(data.counts, data.runs, np.array([n, -m]), 1 / (m * n), sides, limit, sd)


def _smirnov_at_once(data: Observations, alternative: str) -> tuple[float, float] | None:
    if alternative not in SIDES or not (model := _smirnov(data, alternative)).sd or model.countable:
        return None
    t = float(model.statistic(data.groups))
    return t, CrossingLaw(model).at_least(t - model.tolerance(t), Runtime(1, None, None))


def _higher_curve(result: Result, sign: str) -> str:
    first, second = result.labels if sign == ">" else result.labels[::-1]
    return f"the distribution function of {first} is higher, so {first} tends to be below {second}"


KS_2SAMP = register(
    Procedure(
        "ks_2samp",
        "Kolmogorov-Smirnov",
        _smirnov,
        depends_on="ties",
        sides=SIDES,
        at_once=_smirnov_at_once,
        direction=_higher_curve,
    )
)


@public_samples
def ks_2samp(
    x: Any, y: Any, alternative: Side | None = "two-sided", **options: Unpack[PlainOptions]
) -> Result:
    """The Kolmogorov–Smirnov test, by the largest gap between the two distribution functions.

    The null hypothesis is that both samples have one distribution. The gaps are taken at the
    distinct values, and the p-value allows for the ties.

    Parameters
    ----------
    alternative : {"two-sided", "less", "greater"}
        "greater" means that the distribution function of x is higher, so x tends to be smaller.

    Examples
    --------
    >>> result = ks_2samp([1, 2, 2, 3], [3, 4, 4, 6])
    >>> result.statistic, result.pvalue_fraction
    (0.75, Fraction(8, 35))
    """
    return on_samples(KS_2SAMP, [x, y], options, alternative=alternative)


def _sum_at_once(model: PathSum, data: Observations) -> tuple[float, float] | None:
    """`model` is turned so that large values are significant."""
    is_small = len(data.values) <= FEW_VALUES and model.counts.prod() <= FEW_PAIRS[type(model)]
    if not (model.sd and is_small):
        return None
    t, run = float(model.statistic(data.groups)), Runtime(1, None, None)
    law = PathLaw(model, (len(model.runs) + 1) // 2, math.inf, run)
    return t, law.at_least(t - model.tolerance(t), run)


def _cramer(data: Observations) -> SquaredGaps:
    m, n = _two_sizes(data, "cramervonmises_2samp", "anderson_ksamp")
    varies, weights = len(data.runs) > 1, np.full(2, 1 / (2 * m * n))
    limit = WeightedChiSquares(1, False) if varies else Constant()
    return SquaredGaps(data.counts, data.runs, weights, 1.0 * data.runs, 1, limit, varies / 45**0.5)


CRAMER_VON_MISES = register(
    Procedure(
        "cramervonmises_2samp",
        "Cramér-von Mises",
        _cramer,
        depends_on="ties",
        layout_type=Shapes,
        at_once=lambda data, side: (
            _sum_at_once(_cramer(data), data) if side == "two-sided" else None
        ),
    )
)


@public_samples
def cramervonmises_2samp(x: Any, y: Any, **options: Unpack[PlainOptions]) -> Result:
    """The Cramér–von Mises test: mn / N² times the squared gaps at all observations.

    The null hypothesis is that both samples have one distribution.

    Examples
    --------
    >>> cramervonmises_2samp([1, 2, 2, 3], [4, 4, 5, 6]).pvalue_fraction
    Fraction(1, 35)
    """
    return on_samples(CRAMER_VON_MISES, [x, y], options)


def _anderson_variance(sizes: np.ndarray) -> float:
    """Return the variance of the sum without ties."""
    k, n, big_h = len(sizes), float(sizes.sum()), float((1 / sizes).sum())
    if n < 4 or k == n:
        return (k - 1) * AD_VARIANCE
    harmonic = np.cumsum(1 / np.arange(1, n))
    h, g = harmonic[-1], ((harmonic[-1] - harmonic[:-1]) / (n - np.arange(1, n - 1))).sum()
    a = (4 * g - 6) * (k - 1) + (10 - 6 * g) * big_h
    b = (2 * g - 4) * k**2 + 8 * h * k + (2 * g - 14 * h - 4) * big_h - 8 * h + 4 * g - 6
    c = (6 * h + 2 * g - 2) * k**2 + (4 * h - 4 * g + 6) * k + (2 * h - 6) * big_h + 4 * h
    d = (2 * h + 6) * k**2 - 4 * h * k
    return float(((a * n + b) * n + c) * n + d) / ((n - 1) * (n - 2) * (n - 3))


def _anderson(data: Observations, midrank: bool = True) -> SquaredGaps:
    """Standardize Scholz and Stephens's (1987) equation 7 or 6, as SciPy numbers them."""
    if not isinstance(midrank, bool | np.bool_):
        raise ValueError(f"midrank must be True or False; got {midrank!r}")
    sizes, runs, n = data.counts[0], 1.0 * data.runs, len(data.values)
    below = runs.cumsum() - midrank * runs / 2
    spreads = below * (n - below) - midrank * n * runs / 4
    of_runs = np.divide((n - midrank) * runs, spreads, out=0 * runs, where=spreads > 0)
    of_groups, df = (sizes > 0) / np.maximum(sizes, 1), int(np.count_nonzero(sizes)) - 1
    spread, varies = math.sqrt(_anderson_variance(sizes[sizes > 0])), len(runs) > 1
    limit = WeightedChiSquares(df, True) if varies else Constant(-df / spread)
    rest = 0.5 if midrank else 1, limit, float(varies), df, spread
    return SquaredGaps(data.counts, data.runs, of_groups, of_runs, *rest)


ANDERSON = register(
    Procedure(
        "anderson_ksamp",
        "Anderson-Darling",
        _anderson,
        depends_on="ties",
        layout_type=Shapes,
        flags={"midrank": Flag("switch", "count half of each tie, as is the default")},
    )
)


@public_samples
def anderson_ksamp(*samples: Any, midrank: bool = True, **options: Unpack[PlainOptions]) -> Result:
    """The Anderson–Darling test of two or more samples, which may also come as one list.

    The null hypothesis is that all groups have one distribution. It weighs the gaps in the tails
    more than `cramervonmises_2samp` does. The statistic is standardized, as Scholz and Stephens do.

    Parameters
    ----------
    midrank : bool
        At each distinct value, count half of the observations that equal it, and not all of them.

    Examples
    --------
    >>> anderson_ksamp([1, 2], [3, 4], [5, 6]).pvalue_fraction
    Fraction(1, 15)
    """
    is_list = len(samples) == 1 and np.iterable(samples[0]) and all(map(np.iterable, samples[0]))
    return on_samples(ANDERSON, list(samples[0]) if is_list else samples, options, midrank=midrank)


def _brunner(data: Observations) -> Placements:
    sizes = _two_sizes(data, "brunnermunzel", "kruskal")
    if min(sizes) < 2:
        raise ValueError("brunnermunzel needs two or more values in each group, in every stratum")
    model = Placements(data.counts, data.runs, Constant())
    if not model.sd:
        return model
    df = model.degrees_of_freedom(model.moments(data.groups)[1])  # This is the observed one.
    return Placements(data.counts, data.runs, Student(float(df)))


def _brunner_at_once(data: Observations, alternative: str) -> tuple[float, float] | None:
    if alternative not in BRUNNER_SIDES or data.counts.min() < 2:
        return None
    model = Placements(data.counts, data.runs, Constant())
    turned = {"two-sided": model.folded(), "less": model, "greater": model.negated()}[alternative]
    if not (counted := _sum_at_once(turned, data)) or abs(counted[0]) >= LARGEST:
        return None
    return float(model.statistic(data.groups)), counted[1]


BRUNNER_MUNZEL = register(
    Procedure(
        "brunnermunzel",
        "Brunner-Munzel",
        _brunner,
        depends_on="ties",
        sides=BRUNNER_SIDES,
        at_once=_brunner_at_once,
        estimand=RELATIVE_EFFECT,
        note=Caution(
            "exchangeable",
            "The permutation p-value is exact only if the groups are exchangeable, with one "
            "distribution. If they differ in spread or shape, it is approximate, as is the "
            "interval.",
        ),
    )
)


@public_samples
def brunnermunzel(
    x: Any, y: Any, alternative: Side | None = "two-sided", **options: Unpack[PlainOptions]
) -> Result:
    """The permuted Brunner–Munzel test, which is studentized in every arrangement.

    The null hypothesis is that P(x > y) + ½ P(x = y) is ½, and `estimate` is that chance. The
    p-value is exact only if the two distributions are equal, and otherwise holds in large samples.
    As in SciPy, the statistic is positive if y tends to be larger.

    Examples
    --------
    >>> result = brunnermunzel([1, 2, 3], [4, 5, 6])
    >>> result.statistic, result.pvalue_fraction, result.estimate
    (inf, Fraction(1, 10), 0.0)
    """
    return on_samples(BRUNNER_MUNZEL, [x, y], options, alternative=alternative)
