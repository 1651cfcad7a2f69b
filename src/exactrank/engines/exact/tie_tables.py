"""Exact tails for many features, from the contingency tables of their patterns of ties.

Idea. Features with the same pattern of ties share a law. Each pattern's contingency tables are
listed once, as pairs of halves, and set against the statistics of all its features. A feature that
would take too many tables gets NaN.

Rounding. Counts are whole numbers below 2**53, and past that, sums of positive products.
"""

import functools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import comb, gammaln

from ...design.cells import log_arrangements, multinomial
from ...design.ranked import Ranked
from ...kernels.exact import small_tables
from ...system.runtime import Runtime, ranges

MAX_TABLES, MAX_WAYS = 3_000_000, 100_000  # for one pattern: about as long as a single call takes
MAX_OBSERVATIONS = 200  # counts then fit a double
TABLE_SECONDS = 2e-9
PATTERNS_AT_ONCE = 64


class Keys(NamedTuple):
    """A statistic as Σ weight × sum over the groups, or with the sums squared."""

    thresholds: np.ndarray  # one for each feature, or NaN
    scores: np.ndarray | None  # whole numbers in ascending order; None for Jonckheere's counts
    weights: np.ndarray
    is_square: bool
    largest: float  # a bound on any key's magnitude


def is_small(sizes: np.ndarray) -> bool:
    return sizes.sum() <= MAX_OBSERVATIONS and math.prod((sizes + 1).tolist()) <= MAX_WAYS


class Halves(NamedTuple):
    """For each pattern."""

    cuts: np.ndarray  # the runs in the first half
    log_ways: np.ndarray  # a bound for either half
    log_tables: np.ndarray  # about how many pairs of ways there are, at most

    @classmethod
    def of(
        cls, ends: np.ndarray, lengths: np.ndarray, sizes: np.ndarray, is_square: bool
    ) -> "Halves":
        k, t = len(sizes), np.arange(sizes.sum() + 1)
        allocations = (gammaln(t + k) - gammaln(t + 1) - gammaln(k))[lengths] * ends
        symmetry = sum(math.lgamma(n + 1) for n in Counter(sizes.tolist()).values()) * is_square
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


def tails(ranked: Ranked, keys: Keys, sizes: np.ndarray, run: Runtime) -> np.ndarray:
    """Count them for a design that `is_small`."""
    pvalues, codes = np.full(len(keys.thresholds), math.nan), np.packbits(ranked.ends, axis=1)
    order = np.lexsort((keys.thresholds, *codes.T))
    firsts = np.flatnonzero(np.append(True, (codes[order[1:]] != codes[order[:-1]]).any(1)))
    examples, n_sharing = order[firsts], np.diff(firsts, append=len(order))
    ends = ranked.ends[examples]
    cuts, log_ways, logs = Halves.of(ends, ranked.lengths[examples], sizes, keys.is_square)
    is_listed = (logs <= math.log(MAX_TABLES)) & (log_ways <= math.log(MAX_WAYS))
    is_listed &= (ends.sum(1) > 1) & ~np.isnan(keys.thresholds[examples])
    cuts, log_ways, total = cuts[is_listed], log_ways[is_listed], multinomial(sizes.tolist())
    real = np.float32 if max(keys.largest, total) < 2**24 else np.float64
    order, ends = order[np.repeat(is_listed, n_sharing)], ends[is_listed].view(np.uint8)
    starts, examples = np.append(0, np.cumsum(n_sharing[is_listed])), examples[is_listed]
    groups = np.argsort(sizes) if keys.is_square else np.arange(len(sizes))

    def stretch(first: int, stop: int) -> None:
        rows = order[starts[first] : starts[stop]]
        pvalues[rows] = small_tables.tails(
            run.isa,
            sizes[groups],
            keys.weights[groups],
            keys.is_square,
            ends[first:stop],
            None if keys.scores is None else keys.scores[examples[first:stop]],
            cuts[first:stop],
            starts[first : stop + 1] - starts[first],
            keys.thresholds[rows].astype(real),
            _binomials(int(sizes.sum())),
            math.ceil(math.exp(log_ways[first:stop].max())) + 1,
            run.check,
        ) / float(total)

    run.map(
        stretch,
        ranges(0, len(ends), PATTERNS_AT_ONCE),
        TABLE_SECONDS * np.exp(logs[is_listed]).sum(),
    )
    return np.minimum(pvalues, 1)
