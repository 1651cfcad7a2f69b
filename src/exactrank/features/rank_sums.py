"""The Mann–Whitney and Kruskal–Wallis tests on many features, with no Python for each.

Idea. Features with the same pattern of ties share a law. Each pattern's contingency tables are
listed once, as pairs of halves, and set against the statistics of all its features.

Invariants. Statistics are compared as whole numbers, so equality is exact. A feature that would
take too many tables gets NaN, and is left to a single call.

Rounding. Counts are whole numbers below 2**53, and past that, sums of positive products.
"""

import functools
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, comb, gammaln, ndtr

from ..kernels.exact import small_tables
from ..model.design import log_arrangements, multinomial
from ..runtime import Runtime, ranges

MAX_TABLES, MAX_WAYS = 3_000_000, 100_000  # for one pattern: about as long as a single call takes
MAX_OBSERVATIONS = 200  # counts then fit a double
TABLE_SECONDS = 2e-9
PATTERNS_AT_ONCE = 64
SIGNS = {"two-sided": 0, "greater": 1, "less": -1}


class Found(NamedTuple):
    statistic: np.ndarray
    pvalue: np.ndarray
    pvalue_asymptotic: np.ndarray


def sign_of(test: str, n_groups: int, options: dict[str, Any]) -> int | None:
    """That of the alternative, if this is one of the two tests with its usual conventions."""
    usual = {"two_sided": "distance", "continuity": False, "tied_scores": "average"}
    rest = {name for name, value in options.items() if usual.get(name, ...) != value}
    side = options.get("alternative") or "two-sided"
    is_known = (test, n_groups) == ("mannwhitneyu", 2) or (test, side) == ("kruskal", "two-sided")
    return SIGNS.get(side) if is_known and rest <= {"alternative", "nan_policy", "labels"} else None


class Ranked(NamedTuple):
    """Features × observations, each row in ascending order."""

    order: np.ndarray
    ends: np.ndarray  # of the runs of ties
    lengths: np.ndarray  # of each observation's run
    scores: np.ndarray  # twice the midrank's distance from the mean

    @classmethod
    def of(cls, values: np.ndarray) -> "Ranked":
        order, n = np.argsort(values, axis=1), values.shape[1]
        ordered, ends = np.take_along_axis(values, order, 1), np.ones(values.shape, bool)
        ends[:, :-1] = ordered[:, 1:] != ordered[:, :-1]
        stops = np.flatnonzero(ends) + 1
        lengths = np.diff(stops, prepend=0)
        scores = 2 * ((stops - 1) % n + 1) - lengths - n
        return cls(
            order, ends, *(np.repeat(x, lengths).reshape(values.shape) for x in (lengths, scores))
        )

    def in_place(self) -> np.ndarray:
        """The scores in the order of the observations."""
        scores = np.empty_like(self.scores)
        np.put_along_axis(scores, self.order, self.scores, 1)
        return scores


class Halves(NamedTuple):
    """For each pattern."""

    cuts: np.ndarray  # the runs in the first half
    log_ways: np.ndarray  # a bound for either half
    log_tables: np.ndarray  # about how many pairs of ways there are, at most

    @classmethod
    def of(cls, ends: np.ndarray, lengths: np.ndarray, sizes: np.ndarray, sign: int) -> "Halves":
        k, t = len(sizes), np.arange(sizes.sum() + 1)
        allocations = (gammaln(t + k) - gammaln(t + 1) - gammaln(k))[lengths] * ends
        symmetry = sum(math.lgamma(n + 1) for n in Counter(sizes.tolist()).values()) * (not sign)
        before, total = allocations.cumsum(1)[:, :-1], allocations.sum(1)
        # The first half is dealt up to the symmetry, and each of its ways then starts a loop.
        larger = np.maximum(before - symmetry + 1, total[:, None] - before)
        at = np.where(ends[:, :-1], larger, math.inf).argmin(1)[:, None]
        first = np.take_along_axis(before, at, 1)[:, 0]
        tables = np.minimum(total - allocations.max(1), log_arrangements(sizes[None])) - symmetry
        cuts = np.take_along_axis(ends.cumsum(1), at, 1)[:, 0]
        return cls(cuts, np.maximum(first, total - first), tables)


@functools.lru_cache(4)
def _binomials(n: int) -> np.ndarray:
    return np.array([[float(comb(i, j, exact=True)) for j in range(n + 1)] for i in range(n + 1)])


def _counted(
    ranked: Ranked, sums: np.ndarray, sizes: np.ndarray, sign: int, run: Runtime
) -> np.ndarray:
    pvalues, n = np.full(len(sums), math.nan), int(sizes.sum())
    n_codes, multiple = math.prod((sizes + 1).tolist()), math.lcm(*sizes.tolist())
    if n > MAX_OBSERVATIONS or n_codes > MAX_WAYS or multiple * n**3 > 2**53:
        return pvalues
    weights = np.array([sign, 0]) if sign else multiple // sizes
    keys, codes = (sums if sign else sums**2) @ weights, np.packbits(ranked.ends, axis=1)
    order = np.lexsort((keys, *codes.T))
    firsts = np.flatnonzero(np.append(True, (codes[order[1:]] != codes[order[:-1]]).any(1)))
    ends, n_sharing = ranked.ends[order[firsts]], np.diff(firsts, append=len(order))
    cuts, log_ways, logs = Halves.of(ends, ranked.lengths[order[firsts]], sizes, sign)
    is_listed = (
        (logs <= math.log(MAX_TABLES)) & (log_ways <= math.log(MAX_WAYS)) & (ends.sum(1) > 1)
    )
    cuts, log_ways, total = cuts[is_listed], log_ways[is_listed], multinomial(sizes.tolist())
    real = np.float32 if max(multiple * n**3 / 3, total) < 2**24 else np.float64
    order, ends = order[np.repeat(is_listed, n_sharing)], ends[is_listed].view(np.uint8)
    starts, by_size = np.append(0, np.cumsum(n_sharing[is_listed])), np.argsort(sizes)

    def stretch(first: int, stop: int) -> None:
        own = order[starts[first] : starts[stop]]
        pvalues[own] = small_tables.tails(
            sizes[by_size],
            weights[by_size],
            not sign,
            ends[first:stop],
            cuts[first:stop],
            starts[first : stop + 1] - starts[first],
            keys[own].astype(real),
            _binomials(n),
            math.ceil(math.exp(log_ways[first:stop].max())) + 1,
            run.check,
        ) / float(total)

    run.map(
        stretch,
        ranges(0, len(ends), PATTERNS_AT_ONCE),
        TABLE_SECONDS * np.exp(logs[is_listed]).sum(),
    )
    return np.minimum(pvalues, 1)


def run_all(
    values: np.ndarray, sizes: np.ndarray, sign: int, gives_u: bool, counts: bool, run: Runtime
) -> Found:
    """`values` is features × observations, group by group. Unless it `counts`, p is asymptotic."""
    ranked, n = Ranked.of(values), values.shape[1]
    sums = np.add.reduceat(ranked.in_place(), np.cumsum(sizes) - sizes, axis=1)
    squares = np.einsum("ij,ij->i", ranked.scores, ranked.scores, dtype=float)
    h = (n - 1) * (sums.astype(float) ** 2 @ (1 / sizes)) / np.maximum(squares, 1)
    limit = ndtr(-sign * np.sign(sums[:, 0]) * np.sqrt(h)) if sign else chdtrc(len(sizes) - 1, h)
    limit[squares == 0] = 1
    pvalues = _counted(ranked, sums, sizes, sign, run) if counts else limit.copy()
    pvalues[squares == 0] = 1
    return Found((sums[:, 0] + sizes[0] * sizes[1]) / 2 if gives_u else h, pvalues, limit)
