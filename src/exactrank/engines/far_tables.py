"""A proven bound on a table's p-value. Below floating point, it spares the count and the climb.

Idea. Independent Poisson cells, given their margins, have the null law. So Chernoff's bound on the
event that they reach the statistic with those margins, over the chance of the margins, bounds the
p-value. It holds for any slope and any multipliers of the margins, and its logarithm is convex.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy.special import gammaln

from ..statistics.tables.cell_sums import CellSums

MOST_TERMS = 200_000
MARGIN = 1e-9  # of the logarithm: far more than its rounding


def _log_poisson(n: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return n * np.log(mean) - mean - gammaln(n + 1)


def log_bound(model: CellSums, t: float) -> float:
    from scipy.optimize import minimize

    rows, columns, expected = model.runs, model.counts[0], model.expected
    lengths = np.minimum.outer(rows, columns).ravel() + 1
    starts, cells = lengths.cumsum() - lengths, np.arange(expected.size).repeat(lengths)
    n = np.arange(lengths.sum()) - starts[cells]
    terms, logs = model.terms(n, expected.ravel()[cells]), _log_poisson(n, expected.ravel()[cells])
    margins, total, t = np.append(rows, columns), rows.sum(), t - model.offset - model.tolerance(t)
    if t <= 0:  # Every table reaches it.
        return 0.0
    of_margins = _log_poisson(margins, margins).sum() - _log_poisson(total, total)
    scales = np.sqrt(np.append(margins, 10 * t))  # They make the curvatures alike.

    def bound(x: np.ndarray) -> tuple[float, np.ndarray]:
        multipliers, slope = (x / scales)[:-1], x[-1] / scales[-1]
        tilts = np.add.outer(multipliers[: len(rows)], multipliers[len(rows) :]).ravel()
        exponents = logs + slope * terms + tilts[cells] * n
        tops = np.maximum.reduceat(exponents, starts)
        sums = np.add.reduceat(weights := np.exp(exponents - tops[cells]), starts)
        means = (np.add.reduceat(weights * n, starts) / sums).reshape(expected.shape)
        mean_term = (np.add.reduceat(weights * terms, starts) / sums).sum()
        slopes = np.concatenate([means.sum(1), means.sum(0), [mean_term]]) - np.append(margins, t)
        return (tops + np.log(sums)).sum() - slope * t - multipliers @ margins, slopes / scales

    limits = [(None, None)] * len(margins) + [(0, None)]
    best = minimize(bound, 0 * scales, jac=True, bounds=limits, options={"maxfun": 300})
    return float(best.fun - of_margins) * (1 - MARGIN)


def offer(model: CellSums) -> Callable[[float], float] | None:
    n_terms = np.minimum.outer(model.runs, model.counts[0]).sum()
    return functools.partial(log_bound, model) if n_terms <= MOST_TERMS else None
