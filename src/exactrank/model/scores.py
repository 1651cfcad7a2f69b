"""Rank scores, averaged over ties, as 64-bit integers.

Rational scores become exact integers. Others are rounded to about 50 bits, so that every sum of
scores is exact and does not depend on the order of its terms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri

from ..checks import one_of

SUM_LIMIT = 2.0**61  # the sum of all magnitudes stays below this
EPSILON = np.finfo(float).eps


@dataclass(frozen=True)
class Score:
    name: str
    of_size: Callable[[int], np.ndarray]  # the scores of ranks 1..N, up to scale and shift
    function: Callable[[np.ndarray], np.ndarray]  # their limit on (0, 1)
    aspect: str = ""  # "location" or "scale"
    sign: int = 1  # -1 if a larger or more spread sample gets lower scores


def _centred_ranks(n: int) -> np.ndarray:
    return np.arange(1 - n, n, 2)


def _antisymmetric(lower_half: np.ndarray, n: int) -> np.ndarray:
    return np.concatenate([lower_half, np.zeros(n % 2), -lower_half[::-1]])


def _normal_quantiles(n: int) -> np.ndarray:
    return _antisymmetric(ndtri(np.arange(1, n // 2 + 1) / (n + 1)), n)


def _expected_normal(n: int) -> np.ndarray:
    """Expected order statistics. The trapezoid rule converges geometrically on these densities."""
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
        Score("wilcoxon", _centred_ranks, lambda u: u, "location"),
        Score("van_der_waerden", _normal_quantiles, ndtri, "location"),
        Score("normal", _expected_normal, ndtri, "location"),
        Score(
            "median",
            lambda n: (_centred_ranks(n) > 0).astype(np.int64),
            lambda u: (u > 0.5) * 1.0,
            "location",
        ),
        Score(
            "ansari", lambda n: -abs(_centred_ranks(n)), lambda u: np.minimum(u, 1 - u), "scale", -1
        ),
        Score("mood", lambda n: _centred_ranks(n) ** 2, lambda u: (u - 0.5) ** 2, "scale"),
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
        values = on_array(np.arange(1, n + 1) / (n + 1))
        for power in range(5):  # recognize polynomials and steps with short coefficients
            whole = as_integers(values, 3600.0 * (n + 1) ** power)
            if whole is not None:
                return whole
        return values

    return Score(name, of_size, on_array)


def as_integers(values: np.ndarray, multiplier: float) -> np.ndarray | None:
    """`values * multiplier` as integers, if they are whole but for rounding."""
    largest = float(abs(values).max()) * multiplier
    if largest > 2**40:
        return None
    scaled = values * multiplier
    whole = np.rint(scaled)
    return whole.astype(np.int64) if abs(scaled - whole).max() <= 8 * EPSILON * largest else None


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


def quantize(values: np.ndarray, headroom: int = 1) -> np.ndarray:
    """Round to the finest binary grid on which `headroom` times any sum fits."""
    largest = float(abs(values).max())
    if largest == 0:
        return np.zeros(values.shape, np.int64)
    values = np.ldexp(values, -math.frexp(largest)[1])
    bits = min(52, math.floor(math.log2(SUM_LIMIT / headroom / abs(values).sum())))
    return np.rint(np.ldexp(values, bits)).astype(np.int64)


def tied_scores(score: Score, runs: np.ndarray) -> tuple[np.ndarray, bool]:
    """The scores in rank order, averaged over ties as in LS (2.25), and whether they are exact."""
    n = int(runs.sum())
    values = score.of_size(n)
    rational = values.dtype.kind == "i" and float(abs(values).sum(dtype=float)) < SUM_LIMIT / 2
    if not rational:
        values = quantize(values.astype(float), 2)
    noise = 0 if rational else int(abs(values).max()) >> 46
    if len(runs) < n:
        sums = np.add.reduceat(values, np.cumsum(runs) - runs)
        if rational:
            common = np.gcd(sums, runs)
            sums, lengths = sums // common, runs // common
            multiple = math.lcm(*np.unique(lengths).tolist())
            if multiple * max(1, int(abs(values).sum())) < SUM_LIMIT / 2:
                means = sums * (multiple // lengths)
            else:
                means, rational = quantize(np.repeat(sums / lengths, runs), 2), False
                means = means[np.cumsum(runs) - 1]
        else:
            means = np.sign(sums) * ((abs(sums) + runs // 2) // runs)
        values = np.repeat(means, runs)
    lowest = values.min()
    if values.max() - lowest <= noise:
        return np.zeros(n, np.int64), True
    return (values - lowest) // np.gcd.reduce(values - lowest), rational
