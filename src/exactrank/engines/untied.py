"""The laws of U and of W⁺ without ties, which cut the intervals, for any sample size.

Idea. Their generating functions are products in closed form: a Gaussian binomial coefficient (Mann
and Whitney 1947), and ∏ (1 + x ** i). Both laws are symmetric, so about the mean their transforms
are real, and the mass within a distance of it is a sum of sines.

Invariants. The period is a prime, so that no sine in a denominator vanishes. It covers the support,
or 15 standard deviations each way. Frequencies are dropped only where the peaks away from the
origin, which are at most about the inverse root of the number of arrangements, are negligible.

Rounding. Angles are reduced in whole numbers. A probability errs by less than SLACK.
"""

import bisect
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, gammaln

SLACK = 1e-13
PERIOD_SPREADS = 30
MANY_ARRANGEMENTS = 70  # their logarithm: the inverse root is 6e-16
NEGLIGIBLE = 1e-17
CELLS_AT_ONCE = 2**20


class Depth(NamedTuple):
    """How many values lie beyond each end of an interval, and the chance that it misses there."""

    n_outside: int  # -1 if the interval has no end
    risk: float


def _depth(cdf: Callable[[int], float], first: int, greatest: int, risk: float) -> Depth:
    places = range(first, greatest)
    last = first - 1 + bisect.bisect_right(places, risk + SLACK, key=cdf)
    return Depth(last, max(0.0, cdf(last)) if last >= 0 else 0.0)


def _prime_from(n: int) -> int:
    return next(
        p for p in itertools.count(n | 1, 2) if all(p % d for d in range(3, math.isqrt(p) + 1, 2))
    )


def _inverted(
    factors: Callable[[np.ndarray, int], np.ndarray],
    n_factors: int,
    greatest: int,
    sd: float,
    log_count: float,
    risk: float,
) -> Depth:
    period = _prime_from(max(n_factors + 2, min(greatest + 1, math.ceil(PERIOD_SPREADS * sd))))
    parts, stop, step = [], 1, max(16, min(64, CELLS_AT_ONCE // n_factors))
    while stop <= period // 2:
        turns = np.arange(stop, stop := min(stop + step, period // 2 + 1))
        terms = factors(turns[:, None], period)
        with np.errstate(divide="ignore"):
            parts.append(np.sign(terms).prod(1) * np.exp(np.log(abs(terms)).sum(1)))
        if log_count > MANY_ARRANGEMENTS and abs(parts[-1]).max() < NEGLIGIBLE:
            break
        step = max(step, min(2 * step, CELLS_AT_ONCE // n_factors))
    turns = np.arange(1, stop)
    weights = np.concatenate(parts) / _sine(turns, period)

    def cdf(u: int) -> float:
        width = greatest - 2 * u - 1  # of the middle, which the two tails leave
        return 0.5 - (width / 2 + float(weights @ _sine(turns * width, period))) / period

    first = max(0, (greatest - period) // 2 + 1)
    return _depth(cdf, first, greatest - first, risk)


def _sine(turns: np.ndarray, period: int) -> np.ndarray:
    """Return sin(π turns / period), from an angle in the first quadrant."""
    laps, rest = np.divmod(turns, period)
    return np.sin(np.pi / period * np.minimum(rest, period - rest)) * (1 - 2 * (laps % 2))


def of_two_samples(m: int, n: int, risk: float) -> Depth:
    m, n = sorted([m, n])
    i = np.arange(1, m + 1)

    def factors(turns: np.ndarray, period: int) -> np.ndarray:
        return _sine(turns * (n + i), period) / _sine(turns * i, period) * (i / (n + i))

    log_count = gammaln(m + n + 1) - gammaln(m + 1) - gammaln(n + 1)
    return _inverted(factors, m, m * n, math.sqrt(m * n * (m + n + 1) / 12), log_count, risk)


def of_signed_ranks(n: int, risk: float) -> Depth:
    def factors(turns: np.ndarray, period: int) -> np.ndarray:
        return np.cos(np.pi / period * (turns * np.arange(1, n + 1) % (2 * period)))

    sd = math.sqrt(n * (n + 1) * (2 * n + 1) / 24)
    return _inverted(factors, n, n * (n + 1) // 2, sd, n * math.log(2), risk)


def of_signs(n: int, risk: float) -> Depth:
    return _depth(lambda count: float(bdtr(count, n, 0.5)), 0, n, risk)


def of_concordance(seasons: list[np.ndarray], risk: float) -> Depth:
    """Give the law of the rising pairs within seasons, from their counts at each time."""
    above = np.concatenate([np.arange(1, season.sum() + 1) for season in seasons])
    starts = [(season.cumsum() - season).repeat(season) for season in seasons]
    below = np.concatenate([np.arange(1, len(start) + 1) - start for start in starts])

    def factors(turns: np.ndarray, period: int) -> np.ndarray:
        return _sine(turns * above, period) / _sine(turns * below, period) * (below / above)

    sd = math.sqrt(((1.0 * above) ** 2 - (1.0 * below) ** 2).sum() / 12)
    log_count = float(np.log(above / below).sum())
    return _inverted(factors, len(above), int((above - below).sum()), sd, log_count, risk)
