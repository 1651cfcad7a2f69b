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
import sys
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..design.decimals import exact_decimals, short_decimals, whole_sum, without_noise
from .forms import EPSILON
from .score_functions import NAMED, Score, as_scores

__all__ = ["NAMED", "Score", "as_scores"]  # beside its own names

SUM_LIMIT = 2.0**61  # on the sum of all magnitudes: a difference of two sums then fits 63 bits
# A polynomial in i / (N + 1) is whole once multiplied by a power of N + 1 and by the denominators
# of its coefficients. 3600 clears those of 2 to 6, and two decimals.
SHORT_DENOMINATORS, MAX_DEGREE = 3600.0, 4
# Of 53 bits, 13 are kept to tell a whole number from a chance fit, which then has odds of 1 in
# 256 for each score.
LARGEST_RECOGNIZED = 2**40
# The tolerance is 1e-12 of a sum's deviation, so it cannot join whole numbers whose norm is below
# this, even at a hundred deviations from the mean.
LARGEST_SHARP = 1e9
# Among N values from one smooth law, the least gap is about their range over N². It is smaller by
# this factor once in as many times, and otherwise because a few values lie far from the rest.
CROWDED = 1e3
NOISE_BITS = 46  # rounded scores that agree in this many bits differ by rounding alone


class ScoreColumn(NamedTuple):
    """The scores are `origin + unit * values`."""

    values: np.ndarray
    rational: bool
    unit: float
    origin: float = 0.0
    unrounded: np.ndarray | None = None  # Python's integers, in proportion, if doubles blur them

    def times(self, factor: float) -> "ScoreColumn":
        return self._replace(unit=self.unit * factor, origin=self.origin * factor)


def quantize(values: np.ndarray, headroom: float = 1) -> ScoreColumn:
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
    """Return polynomials and steps with short coefficients as the whole numbers that they round."""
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
    return ScoreColumn(whole.astype(np.int64), True, unit, lowest) if fits else None


def as_column(values: np.ndarray, may_be_rational: bool = False) -> ScoreColumn:
    """Return whole numbers as they are, and floats rounded, unless they may stand for such."""
    column = ScoreColumn(values, values.dtype.kind == "i", 1.0)
    short = short_decimals(values) if may_be_rational else None
    if may_be_rational and (ratios := _recognized(values)):
        column = ratios
    elif short and abs(short.whole).max() < LARGEST_RECOGNIZED:
        column = ScoreColumn(short.whole, True, 1 / short.denominator)
    return with_headroom(column, 2)


def with_headroom(column: ScoreColumn, headroom: float) -> ScoreColumn:
    """Round it, if that is needed for this multiple of any sum to fit."""
    whole = column.values.dtype.kind == "i"
    if whole and float(abs(column.values).sum(dtype=float)) < SUM_LIMIT / headroom:
        return column
    rounded = quantize(column.values.astype(float), headroom)
    return rounded.times(column.unit)._replace(origin=column.origin, unrounded=column.unrounded)


def of_whole(whole: np.ndarray, denominator: int) -> ScoreColumn:
    """Make the column `whole / denominator`, whose integers may be Python's.

    Beside a huge outlier, sums of the other values differ by less than the tolerance. Such a column
    is blurred, and keeps its integers so that p-values can be settled with them.
    """
    ordered = np.sort(whole)
    if max(-int(ordered[0]), int(ordered[-1])) > int(sys.float_info.max) * denominator:
        raise ValueError("a value is too large for a test of sums; give the data in another unit")
    middle = int(ordered[len(whole) // 2])
    steps = whole - middle
    divisor = int(np.gcd.reduce(steps)) or 1
    steps, origin = steps // divisor, float(Fraction(middle, denominator))
    largest, unrounded = int(abs(steps).max()), None
    if largest > LARGEST_SHARP / math.sqrt(len(steps)):
        gaps = np.diff(ordered)
        if int(gaps[gaps > 0].min()) * int(CROWDED) * len(steps) ** 2 < largest * divisor:
            unrounded = steps.astype(object)
    if largest * len(steps) < SUM_LIMIT / 4:
        return ScoreColumn(steps.astype(np.int64), True, divisor / denominator, origin, unrounded)
    rounded = quantize((steps / largest).astype(float), 4).times(largest * divisor / denominator)
    return rounded._replace(origin=origin, unrounded=unrounded)


def value_column(values: np.ndarray) -> ScoreColumn:
    """Return the values themselves, as they were written."""
    return reduced(of_whole(*exact_decimals(without_noise(values))))


def _averaged(column: ScoreColumn, runs: np.ndarray) -> ScoreColumn:
    """Each run of ties gets the mean of its scores, as in LS (2.25)."""
    sums = np.add.reduceat(column.values, np.cumsum(runs) - runs)
    if not column.rational:  # rounding away from 0 keeps symmetric scores symmetric
        means = np.sign(sums) * ((abs(sums) + runs // 2) // runs)
        return column._replace(values=np.repeat(means, runs))
    common = np.gcd(sums, runs)
    numerators, denominators = sums // common, runs // common
    multiple = math.lcm(*np.unique(denominators).tolist())
    if multiple * max(1, whole_sum(abs(column.values))) < SUM_LIMIT / 2:
        means = numerators * (multiple // denominators)
        return column._replace(values=np.repeat(means, runs), unit=column.unit / multiple)
    rounded = quantize(np.repeat(numerators / denominators, runs), 2)
    return rounded.times(column.unit)._replace(origin=column.origin)


def reduced(column: ScoreColumn, noise: int = 0) -> ScoreColumn:
    """Start it at 0, in lowest terms. Scores within `noise` of one another are one constant."""
    values = column.values - column.values.min()
    origin = column.origin + column.unit * int(column.values.min())
    if values.max() <= noise:
        return ScoreColumn(0 * values, True, column.unit, origin)
    divisor = int(np.gcd.reduce(values))
    return column._replace(values=values // divisor, unit=column.unit * divisor, origin=origin)


def score_column(score: Score, runs: np.ndarray, tied: str = "average") -> ScoreColumn:
    """Return the scores in rank order.

    A run of ties gets their average, or the score of its midrank.
    """
    n = int(runs.sum())
    at_midranks = tied == "midrank" and len(runs) < n
    values = score.at_half_ranks(n) if at_midranks else score.of_size(n)
    column = as_column(values, score.may_be_rational)
    noise = 0 if column.rational else int(abs(column.values).max()) >> NOISE_BITS
    if at_midranks:
        chosen = np.repeat(column.values[2 * np.cumsum(runs) - runs], runs)
        column = with_headroom(column._replace(values=chosen), 2).times(0.5**score.degree)
    elif len(runs) < n:
        column = _averaged(column, runs)
    column = reduced(column, noise).times(score.unit)
    return column._replace(origin=column.origin + score.is_centred * (n + 1) / 2)


def tied_scores(score: Score, runs: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return `score_column` without its unit."""
    column = score_column(score, runs)
    return column.values, column.rational
