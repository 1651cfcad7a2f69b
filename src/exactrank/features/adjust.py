"""Adjustments for testing many features."""

import itertools
import math

import numpy as np

from ..model.design import log_arrangements
from ..runtime import Runtime, ranges
from .ranked import Ranked
from .tables import Features

ADJUSTMENTS = ("holm", "fdr_bh", "westfall_young")
N_ARRANGEMENTS = 9_999
CELLS_AT_ONCE = 2**20


def by_order(pvalues: np.ndarray, adjust: str) -> np.ndarray:
    """Holm's (1979), or Benjamini and Hochberg's (1995). A NaN does not count as a test."""
    order = np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    places, adjusted = np.arange(1, len(order) + 1), np.full(len(pvalues), math.nan)
    if adjust == "holm":
        found = np.maximum.accumulate(pvalues[order] * places[::-1])
    else:
        found = np.minimum.accumulate((pvalues[order] * len(order) / places)[::-1])[::-1]
    adjusted[order] = np.minimum(found, 1)
    return adjusted


def _arrangements(sizes: np.ndarray, n_draws: int | None, seed: int) -> tuple[np.ndarray, bool]:
    """Rows of groups, the observed first; and whether they are all that there are."""
    observed = np.repeat(np.arange(len(sizes)), sizes)
    n = n_draws or N_ARRANGEMENTS
    if log_arrangements(sizes[None]) > math.log(n + 1.5):
        drawn = np.random.default_rng(seed).permuted(np.tile(observed, (n, 1)), axis=1)
        return np.vstack([observed, drawn]), False
    rows = np.zeros((1, 0), np.int64)
    for group, size in enumerate(sizes.tolist()):  # later groups go among the earlier ones
        length, grown = rows.shape[1] + size, []
        for places in itertools.combinations(range(length), rows.shape[1]):
            grown.append(np.full((len(rows), length), group))
            grown[-1][:, places] = rows
        rows = np.vstack(grown)
    return rows, True


def westfall_young(
    features: Features, sign: int, n_draws: int | None, seed: int, run: Runtime
) -> tuple[np.ndarray, str, np.ndarray]:
    """The step-down maximum (1993) of standardized rank sums, with every feature permuted alike.

    Returns the p-values, their method, and which of them no draw reached.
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
        return (
            sum((scores @ one[:, columns]) ** 2 / m for one, m in zip(members, sizes, strict=True))
            / squares
        )

    stretches = ranges(0, n, CELLS_AT_ONCE / max(len(rows), sizes.sum()))
    observed = np.concatenate([statistics(np.arange(*one), slice(1))[:, 0] for one in stretches])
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
