"""Sampled tails for many features of one design, to a precision, from the same arrangements.

Idea. A stream of arrangements is a matrix of memberships, so one matrix product gives the groups'
sums for every feature. A feature leaves as soon as its interval is narrow enough.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ...system.runtime import Runtime
from ..exact.tie_tables import Keys
from .monte_carlo import CONFIDENCE
from .shuffles import Shuffles

MOST_DRAWS = 200_000  # For a feature that needs more, its own sampler is the quicker.
SUMS_AT_ONCE = 2**16  # So many stay in the cache.


class Sampled(NamedTuple):
    """A feature that did not reach the precision has NaN."""

    pvalue: np.ndarray
    low: np.ndarray
    high: np.ndarray


def tails(
    keys: Keys, chosen: np.ndarray, sizes: np.ndarray, precision: float, seed: int, run: Runtime
) -> Sampled:
    """Return the tails of the `chosen` features."""
    assert keys.scores is not None
    ends, hits = np.full((3, len(keys.thresholds)), np.nan), np.zeros(len(keys.thresholds))
    # In rank order, features would have nearly the same scores, and so the same sampling error.
    scores = np.random.default_rng(seed).permuted(keys.scores, axis=1).astype(float)
    weights, n = keys.weights.astype(float), 0
    totals, risk, k = scores.sum(1), (1 - CONFIDENCE) / 2, len(sizes)
    for groups in Shuffles(sizes[None]).batches(MOST_DRAWS, seed):
        if not len(chosen):
            break
        run.check()
        members = (groups.T[:, None] == np.arange(k - 1)[:, None]).reshape(scores.shape[1], -1)
        members, n = members.astype(float), n + len(groups)
        for rows in np.array_split(chosen, 1 + len(chosen) * members.shape[1] // SUMS_AT_ONCE):
            sums = (scores[rows] @ members).reshape(len(rows), k - 1, len(groups))
            last = totals[rows, None] - sums.sum(1)
            if keys.is_square:
                sums, last = sums * sums, last * last
            drawn = weights[:-1] @ sums + weights[-1] * last
            hits[rows] += np.count_nonzero(drawn >= keys.thresholds[rows, None], axis=1)
        # No interval is narrow enough with fewer hits than these.
        near = chosen[hits[chosen] > (2.4 / precision) ** 2 * (1 - hits[chosen] / n)]
        n_hits, p = hits[near], (hits[near] + 1) / (n + 1)
        low = betaincinv(n_hits, n - n_hits + 1, risk)
        high = np.where(
            n_hits < n, betaincinv(n_hits + 1, np.maximum(n - n_hits, 1), 1 - risk), 1.0
        )
        is_done = np.maximum(high - p, p - low) <= precision * p
        ends[:, near[is_done]] = p[is_done], low[is_done], high[is_done]
        chosen = chosen[np.isnan(ends[0, chosen])]
    return Sampled(*ends)
