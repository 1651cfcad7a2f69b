"""Rank scores, averaged over ties, as 64-bit integers.

Whole numbers make every sum of scores exact, whatever the order of its terms. A column is in one of
two regimes, and says which in `rational`:

- Exact. The scores are whole multiples of a unit. Means over ties are brought to their least common
  denominator, so the integers are the true scores up to a scale and a shift.
- Rounded. The scores are irrational, or their common denominator is so large that sums would
  overflow. They are rounded to a binary grid of up to 52 bits, as fine as SUM_LIMIT allows. Each is
  then off by at most one step of that grid, which forms.TOLERANCE covers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from ..checks import one_of

SUM_LIMIT = 2.0**61  # on the sum of all magnitudes: a difference of two sums then fits 63 bits
EPSILON = np.finfo(float).eps
# A polynomial in i / (N + 1) is whole once multiplied by a power of N + 1 and by the denominators
# of its coefficients. 3600 clears those of 2 to 6, and two decimals.
SHORT_DENOMINATORS, MAX_DEGREE = 3600.0, 4
# Of 53 bits, 13 are kept to tell a whole number from a chance fit, which then has odds of 1 in
# 256 for each score.
LARGEST_RECOGNIZED = 2**40
NOISE_BITS = 46  # rounded scores that agree in this many bits differ by rounding alone


@dataclass(frozen=True)
class Score:
    name: str
    of_size: Callable[[int], np.ndarray]  # the scores of ranks 1..N, up to `unit` and a shift
    function: Callable[[np.ndarray], np.ndarray]  # their limit on (0, 1)
    aspect: str = ""  # "location" or "scale"
    sign: int = 1  # -1 if a larger or more spread sample gets lower scores
    unit: float = 1.0
    may_be_rational: bool = False  # look for whole numbers behind the floats of `of_size`


class ScoreColumn(NamedTuple):
    """The scores are `unit * values`, plus a constant."""

    values: np.ndarray
    rational: bool
    unit: float


def _centred_ranks(n: int) -> np.ndarray:
    return np.arange(1 - n, n, 2)


def _antisymmetric(lower_half: np.ndarray, n: int) -> np.ndarray:
    return np.concatenate([lower_half, np.zeros(n % 2), -lower_half[::-1]])


def _normal_quantiles(n: int) -> np.ndarray:
    return _antisymmetric(ndtri(np.arange(1, n // 2 + 1) / (n + 1)), n)


def _expected_normal(n: int) -> np.ndarray:
    """Expected order statistics. The trapezoid rule converges geometrically on these densities.

    Nodes lie at multiples of each statistic's asymptotic standard deviation from its quantile. The
    extreme ranks are skewed, and get a longer and finer rule than the nearly normal rest.
    """
    means = np.empty(n // 2)
    for first in range(0, n // 2, 4096):
        rank = np.arange(first + 1, min(first + 4096, n // 2) + 1)[:, None]
        share = rank / (n + 1)
        centre = ndtri(share)
        spread = np.sqrt(share * (1 - share) / (n + 2) * 2 * np.pi) * np.exp(centre**2 / 2)
        steps = np.arange(-24, 16, 0.125) if first == 0 else np.arange(-9, 9.1, 0.75)
        x = centre + spread * steps
        log_density = (rank - 1) * log_ndtr(x) + (n - rank) * log_ndtr(-x) - x**2 / 2
        density = np.exp(log_density - log_density.max(1, keepdims=True))
        means[first : first + 4096] = (
            centre + spread * (density @ steps / density.sum(1))[:, None]
        ).ravel()
    return _antisymmetric(means, n)


NAMED = {
    score.name: score
    for score in [
        Score("wilcoxon", _centred_ranks, lambda u: u, "location", unit=0.5),
        Score("van_der_waerden", _normal_quantiles, ndtri, "location"),
        Score("normal", _expected_normal, ndtri, "location"),
        Score(
            "median",
            lambda n: (_centred_ranks(n) > 0).astype(np.int64),
            lambda u: (u > 0.5) * 1.0,
            "location",
        ),
        Score(
            "ansari",
            lambda n: -abs(_centred_ranks(n)),
            lambda u: np.minimum(u, 1 - u),
            "scale",
            -1,
            unit=0.5,
        ),
        Score(
            "mood", lambda n: _centred_ranks(n) ** 2, lambda u: (u - 0.5) ** 2, "scale", unit=0.25
        ),
        Score("klotz", lambda n: _normal_quantiles(n) ** 2, lambda u: ndtri(u) ** 2, "scale"),
    ]
}
ALIASES = {"kruskal": "wilcoxon", "brown_mood": "median"}


def _from_function(function: Callable[[Any], Any], name: str) -> Score:
    def on_array(u: np.ndarray) -> np.ndarray:
        try:
            values = np.asarray(function(u.copy()), float)
        except (TypeError, ValueError):  # written for one number at a time
            values = np.empty(0)
        if values.shape != u.shape:
            values = np.array([function(x) for x in u.tolist()], float)
        if values.shape != u.shape or not np.isfinite(values).all():
            raise ValueError(
                f"the score function {name} must give one finite number for each point of (0, 1)"
            )
        return values

    def of_size(n: int) -> np.ndarray:
        return on_array(np.arange(1, n + 1) / (n + 1))

    return Score(name, of_size, on_array, may_be_rational=True)


def as_scores(scores: Any) -> list[Score]:
    """Resolve a name, a function on (0, 1), or a sequence of them."""
    items = list(scores) if isinstance(scores, list | tuple | np.ndarray) else [scores]
    if not items:
        raise ValueError("scores is empty; give at least one name or function")
    resolved = []
    for number, item in enumerate(items, 1):
        if callable(item):
            name = getattr(item, "__name__", "")
            resolved.append(_from_function(item, name if name.isidentifier() else f"score{number}"))
        else:
            name = ALIASES.get(item, item) if isinstance(item, str) else item
            resolved.append(NAMED[one_of("scores", name, NAMED)])
    return resolved


def quantize(values: np.ndarray, headroom: int = 1) -> ScoreColumn:
    """Round to the finest binary grid on which `headroom` times any sum fits."""
    largest = float(abs(values).max())
    if largest == 0:
        return ScoreColumn(np.zeros(values.shape, np.int64), True, 1.0)
    exponent = math.frexp(largest)[1]
    values = np.ldexp(values, -exponent)
    bits = min(52, math.floor(math.log2(SUM_LIMIT / headroom / abs(values).sum())))
    whole = np.rint(np.ldexp(values, bits)).astype(np.int64)
    return ScoreColumn(whole, False, math.ldexp(1, exponent - bits))


def _recognized(values: np.ndarray) -> ScoreColumn | None:
    """Polynomials and steps with short coefficients, as the whole numbers that they round."""
    for degree in range(MAX_DEGREE + 1):
        multiplier = SHORT_DENOMINATORS * (len(values) + 1) ** degree
        largest = float(abs(values).max()) * multiplier
        if largest > LARGEST_RECOGNIZED:
            break
        whole = np.rint(values * multiplier)
        if abs(values * multiplier - whole).max() <= 8 * EPSILON * largest:
            return ScoreColumn(whole.astype(np.int64), True, 1 / multiplier)
    # Any scale and shift of whole numbers, such as of the ranks: the least gap is then the unit.
    lowest, width, noise = values.min(), np.ptp(values), 8 * EPSILON * abs(values).max()
    gaps = np.diff(np.sort(values))
    if not (gaps := gaps[gaps > noise]).size or gaps.min() < 2**13 * noise:
        return None
    unit = width / np.rint(width / gaps.min())
    whole = np.rint((values - lowest) / unit)
    fits = abs(values - lowest - whole * unit).max() <= noise
    return ScoreColumn(whole.astype(np.int64), True, unit) if fits else None


def _untied(score: Score, n: int) -> ScoreColumn:
    values = score.of_size(n)
    column = ScoreColumn(values, values.dtype.kind == "i", 1.0)
    if score.may_be_rational:
        column = _recognized(values) or column
    if column.rational and float(abs(column.values).sum(dtype=float)) < SUM_LIMIT / 2:
        return column
    rounded = quantize(column.values.astype(float), 2)
    return rounded._replace(unit=rounded.unit * column.unit)


def _averaged(column: ScoreColumn, runs: np.ndarray) -> ScoreColumn:
    """Each run of ties gets the mean of its scores, as in LS (2.25)."""
    sums = np.add.reduceat(column.values, np.cumsum(runs) - runs)
    if not column.rational:  # rounding away from 0 keeps symmetric scores symmetric
        means = np.sign(sums) * ((abs(sums) + runs // 2) // runs)
        return column._replace(values=np.repeat(means, runs))
    common = np.gcd(sums, runs)
    numerators, denominators = sums // common, runs // common
    multiple = math.lcm(*np.unique(denominators).tolist())
    if multiple * max(1, int(abs(column.values).sum())) < SUM_LIMIT / 2:
        means = numerators * (multiple // denominators)
        return ScoreColumn(np.repeat(means, runs), True, column.unit / multiple)
    rounded = quantize(np.repeat(numerators / denominators, runs), 2)
    return rounded._replace(unit=rounded.unit * column.unit)


def reduced(column: ScoreColumn, noise: int = 0) -> ScoreColumn:
    """From 0 and in lowest terms. Scores within `noise` of one another are one constant."""
    values = column.values - column.values.min()
    if values.max() <= noise:
        return ScoreColumn(0 * values, True, column.unit)
    divisor = int(np.gcd.reduce(values))
    return ScoreColumn(values // divisor, column.rational, column.unit * divisor)


def score_column(score: Score, runs: np.ndarray) -> ScoreColumn:
    """The scores in rank order, averaged over these runs of ties."""
    column = _untied(score, n := int(runs.sum()))
    noise = 0 if column.rational else int(abs(column.values).max()) >> NOISE_BITS
    column = reduced(_averaged(column, runs) if len(runs) < n else column, noise)
    return column._replace(unit=column.unit * score.unit)


def tied_scores(score: Score, runs: np.ndarray) -> tuple[np.ndarray, bool]:
    """`score_column` without its unit."""
    column = score_column(score, runs)
    return column.values, column.rational
