"""Adjustments for testing many features."""

import math

import numpy as np

from ...design.cells import first_arrangement, log_arrangements
from ...design.ranked import Ranked
from ...engines.exact.arrangements import distinct
from ...engines.sampling.shuffles import Shuffles
from ...system.runtime import Runtime, ranges
from .tables import Features

BY_ORDER = "bonferroni", "holm", "fdr_bh"  # These need only the p-values.
ADJUSTMENTS = *BY_ORDER, "westfall_young"
N_ARRANGEMENTS = 9_999
CELLS_AT_ONCE = 2**20


def by_order(pvalues: np.ndarray, adjust: str) -> np.ndarray:
    """Adjust as Bonferroni, Holm, or Benjamini and Hochberg do. A NaN does not count as a test."""
    order = np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    adjusted = np.full(len(pvalues), math.nan)
    if adjust == "bonferroni":
        raised = pvalues[order] * len(order)
    elif adjust == "holm":
        raised = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    else:
        from scipy.stats import false_discovery_control

        raised = false_discovery_control(pvalues[order])
    adjusted[order] = np.minimum(raised, 1)
    return adjusted


def _arrangements(sizes: np.ndarray, n_draws: int | None, seed: int) -> tuple[np.ndarray, bool]:
    """Return rows of groups, the observed first; and whether they are all that there are."""
    counts, n = sizes[None], n_draws or N_ARRANGEMENTS
    if log_arrangements(counts) > math.log(n + 1.5):
        return np.vstack([first_arrangement(counts), *Shuffles(counts).batches(n, seed)]), False
    return np.vstack([rows for rows, _ in distinct(counts, np.ones(sizes.sum(), np.int64))]), True


def westfall_young(
    features: Features, sign: int, n_draws: int | None, seed: int, run: Runtime
) -> tuple[np.ndarray, str, np.ndarray]:
    """Step down the maximum of standardized rank sums, with every feature permuted alike.

    Return the p-values, their method, and which of them no draw reached.
    """
    sizes, n = features.sizes, math.prod(features.shape)
    rows, is_exact = _arrangements(sizes, n_draws, seed)
    members = [(rows == group).T.astype(float) for group in range(len(sizes))]

    def statistics(chosen: np.ndarray, columns: slice) -> np.ndarray:
        parts = [table._replace(rows=table.rows[chosen]).dense() for table in features.tables]
        if np.isnan(values := np.hstack(parts)).any():
            raise ValueError(
                "adjust='westfall_young' permutes whole observations, so no value may be missing"
            )
        ranked = Ranked.of(values)
        scores = ranked.in_place(ranked.scores).astype(float)
        squares = np.maximum((scores**2).sum(1), 1)[:, None]
        if sign:
            return sign * (scores @ members[0][:, columns]) / np.sqrt(squares)
        sums = (scores @ member[:, columns] for member in members)
        return sum(total**2 / size for total, size in zip(sums, sizes, strict=True)) / squares

    stretches = ranges(0, n, CELLS_AT_ONCE / max(len(rows), sizes.sum()))
    observed = np.concatenate(
        [statistics(np.arange(*stretch), slice(1))[:, 0] for stretch in stretches]
    )
    order, shares, highest = np.argsort(observed), np.empty(n), np.full(len(rows), -math.inf)
    for first, stop in stretches:  # from the least extreme
        run.check()
        chosen = order[first:stop]
        maxima = np.maximum(np.maximum.accumulate(statistics(chosen, slice(None))), highest)
        shares[first:stop], highest = (maxima >= observed[chosen, None] - 1e-12).mean(1), maxima[-1]
    adjusted = np.empty(n)
    adjusted[order] = np.maximum.accumulate(shares[::-1])[::-1]
    if is_exact:
        return adjusted, "exact", np.zeros(n, bool)
    return adjusted, "monte_carlo", adjusted * len(rows) < 1.5


def with_bounds(
    pvalues: np.ndarray, is_bound: np.ndarray, how: str
) -> tuple[np.ndarray, np.ndarray]:
    """An adjusted value is a bound if it would be smaller with the bounds at their least."""
    adjusted = by_order(pvalues, how)
    return adjusted, by_order(np.where(is_bound, 0, pvalues), how) < adjusted
