"""The approximations that a calibration compares. Each is a law with `sf` and `isf`."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import eval_hermitenorm, ndtr

from .. import checks
from ..engines.series.law import SeriesLaw
from ..inference.distribution import NullDistribution
from ..statistics.forms import Shape
from ..statistics.limits import Normal
from ..statistics.moments import exact_moments, is_sum_of_squares
from ..statistics.score_model import ScoreModel
from ..statistics.tables.first_cells import FirstCells

FIRST_STEP, MAX_STEPS = 0.1, 400  # The search for a constant moves out in standard deviations.


def _first_below(sf: Callable[[float], float], alpha: float, start: float, sd: float) -> float:
    """An expansion's tail need not fall all the way, so the crossing nearest the middle counts."""
    step = FIRST_STEP * sd * (1 if sf(start) > alpha else -1)
    for n in range(MAX_STEPS):
        low, high = sorted([start + n * step, start + (n + 1) * step])
        if sf(low) > alpha >= sf(high):
            while high - low > 1e-11 * sd:
                middle = (low + high) / 2
                low, high = (middle, high) if sf(middle) > alpha else (low, middle)
            return high
    return math.inf


class Edgeworth:
    """The normal law with the terms in the skewness, its square and the kurtosis."""

    def __init__(self, null: NullDistribution):
        if null.model.shape != Shape.SIGNED:
            raise ValueError(
                "'edgeworth' needs a linear statistic, such as that of mannwhitneyu or a trend test"
            )
        self.mean, self.sd = null.mean(), math.sqrt(null.var())
        if raw := exact_moments(null.model, 4):
            third, fourth = (
                float(sum(math.comb(r, j) * raw[j] * (-raw[1]) ** (r - j) for j in range(r + 1)))
                for r in (3, 4)
            )
        else:
            counted = null.using("exact")
            third, fourth = (
                float((counted.support - self.mean) ** r @ counted.pmf) for r in (3, 4)
            )
        self.skewness, self.kurtosis = third / self.sd**3, fourth / self.sd**4 - 3
        self.half_step = null.model.limit.continuity if isinstance(null.model.limit, Normal) else 0

    def _beyond(self, z: float, sign: int) -> float:
        terms = {2: sign * self.skewness / 6, 3: self.kurtosis / 24, 5: self.skewness**2 / 72}
        z -= self.half_step / self.sd
        correction = sum(factor * eval_hermitenorm(n, z) for n, factor in terms.items())
        return float(ndtr(-z) + math.exp(-z * z / 2) / math.sqrt(2 * math.pi) * correction)

    def sf(self, t: float) -> float:
        return self._beyond((t - self.mean) / self.sd, 1)

    def cdf(self, t: float) -> float:
        return self._beyond((self.mean - t) / self.sd, -1)

    def isf(self, alpha: float) -> float:
        return _first_below(self.sf, alpha, self.mean, self.sd)

    def ppf(self, alpha: float) -> float:
        return -_first_below(lambda t: self.cdf(-t), alpha, -self.mean, self.sd)


class Series:
    """It answers even where the method would decline, since its error is what is studied."""

    def __init__(self, null: NullDistribution):
        model = null.model.informative()
        if not (isinstance(model, ScoreModel) and is_sum_of_squares(model)):
            raise ValueError(
                "'series' needs the chi-square statistic of one score, for three or more groups, "
                "in one block or in complete blocks"
            )
        self.law, self.mean, self.sd = SeriesLaw(model), null.mean(), math.sqrt(null.var())

    def sf(self, t: float) -> float:
        return self.law.estimate(t)[0] if 1e-9 < t < self.law.greatest else float(t <= 1e-9)

    def isf(self, alpha: float) -> float:
        return _first_below(self.sf, alpha, self.mean, self.sd)


class Rooted(NamedTuple):
    """The symmetric law of a signed statistic, from that of its squared standard score."""

    law: Any
    mean: float
    sd: float

    def sf(self, t: float) -> float:
        half = float(self.law.sf(((t - self.mean) / self.sd) ** 2)) / 2
        return half if t >= self.mean else 1 - half

    def isf(self, alpha: float) -> float:
        z = math.sqrt(self.law.isf(2 * min(alpha, 1 - alpha)))
        return self.mean + self.sd * math.copysign(z, 0.5 - alpha)


def _of_squares(name: str, null: NullDistribution) -> Any:
    """(Q / d₁) / ((G − Q) / d₂) is F just when Q / G is Beta(d₁ / 2, d₂ / 2)."""
    from scipy import stats

    model, is_signed = null.model, null.model.shape == Shape.SIGNED
    if not isinstance(model, ScoreModel) or not (is_signed or model.shape == Shape.SQUARES):
        raise ValueError(f"{name!r} needs a linear or chi-square statistic of score sums")
    n_dimensions = min(model.scores.values.shape[1], model.counts.shape[1] - 1)
    greatest = (int(model.counts.sum()) - len(model.counts)) * n_dimensions
    mean = 1.0 if is_signed else null.mean()
    variance = Edgeworth(null).kurtosis + 2 if is_signed else null.var()
    room = greatest if name == "f" else mean * (greatest - mean) / (variance or math.inf) * 2 - 2
    if variance <= 0 or (name != "gamma" and min(room, greatest - mean) <= 1e-9):
        return None
    if name == "gamma":
        law = stats.gamma(mean**2 / variance, scale=variance / mean)
    else:
        law = stats.beta(room * mean / greatest / 2, room * (1 - mean / greatest) / 2, 0, greatest)
    return Rooted(law, null.mean(), model.sd) if is_signed else law


def _limit(name: str, null: NullDistribution) -> None:
    limit = null.model.limit
    is_normal, df = isinstance(limit, Normal), limit.degrees_of_freedom
    if not (is_normal or df == 1 or (df and name == "chi2")):
        raise ValueError(f"the limit of this statistic is not {name!r}; use 'asymptotic'")


# None stands for the test's own asymptotic law.
NAMED: dict[str, Callable[[str, NullDistribution], Any]] = {
    "asymptotic": lambda name, null: None,
    "chi2": _limit,
    "normal": _limit,
    "f": _of_squares,
    "beta": _of_squares,
    "gamma": _of_squares,
    "edgeworth": lambda name, null: Edgeworth(null),
    "series": lambda name, null: Series(null),
}


class Approximation:
    """The p-values and constants that an approximate law gives for one null distribution."""

    def __init__(self, given: Any, null: NullDistribution):
        self.null, self.law, self.exists = null, None, True
        if null.model.own_methods == ("exact",):
            raise ValueError("calibrate takes a test of two risks by itself, and not in a list")
        if null.model.sd and callable(given):
            self.law = checks.law("approximation", given(null))
        elif null.model.sd:
            self.law = NAMED[given](given, null)
            self.exists = self.law is not None or NAMED[given] is not _of_squares
        if self.law is None:  # The test's own p-value may need more than its statistic.
            self.null = null.for_limit()
        if self.law is None and not null.model.limit.exists:
            raise ValueError(f"the {null.title} test has no asymptotic form to calibrate")

    def cdf(self, t: float) -> float:
        if self.law is None:
            return self.null.model.limit.cdf(t)
        return float(self.law.cdf(t) if hasattr(self.law, "cdf") else 1 - self.law.sf(t))

    def pvalue(self, t: float) -> float:
        null = self.null
        if self.law is None:
            return null.pvalue_asymptotic(t)
        if null.side != "both":
            return float(self.law.sf(t)) if null.side == "upper" else self.cdf(t)
        if null.is_doubled:
            return min(1.0, 2 * self.cdf(t), 2 * float(self.law.sf(t)))
        centre, distance = null.model.centre, abs(t - null.model.centre)
        return float(self.law.sf(centre + distance)) + self.cdf(centre - distance)

    def constants(self, alpha: float) -> list[tuple[NullDistribution, float]]:
        """Return each tail in which the test rejects, with its constant.

        Two tails share the level.
        """
        null, law = self.null, self.law
        # The asymptotic two-sided test is centred on the limit's mean, which may not be the true
        # one.
        is_own = law is None and null.model.limit.centre in (None, null.model.centre)
        is_own &= not (isinstance(null.model, FirstCells) and null.model.is_by_probability)
        is_whole = null.side != "both" or (is_own and not null.is_doubled)
        sides = [null] if is_whole else [null.one_sided(side) for side in ("upper", "lower")]
        level = alpha / len(sides)

        def constant(side: NullDistribution) -> float:
            if law is None:
                return side.critical_value_asymptotic(level)
            if side.side == "upper":
                return float(law.isf(level))
            return float(law.ppf(level) if hasattr(law, "ppf") else law.isf(1 - level))

        return [(side, constant(side)) for side in sides]


def by_name(given: Any) -> dict[str, Any]:
    """Return the approximations that were asked for, in order, under a table's names."""
    listed = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
    named: dict[str, Any] = {}
    for number, item in enumerate(listed, 1):
        if callable(item):
            name = getattr(item, "__name__", "<lambda>")
            name = f"function {number}" if name == "<lambda>" or name in named else name
        else:
            name = item = checks.one_of("approximation", str(item).lower(), NAMED)
        named[name] = item
    if not named:
        raise ValueError("approximations is empty")
    return named
