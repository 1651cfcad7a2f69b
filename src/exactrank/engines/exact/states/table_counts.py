"""About how many contingency tables of runs × groups there are: the distinct arrangements.

Nothing here bears on a result. Each estimate takes a few milliseconds at the most, as it must cost
less than the work that it estimates.
"""

import math
from collections import Counter

import numpy as np
from scipy.special import gammaln

from ... import costs
from .tie_allocations import count_vectors

MAX_COUNTED_CELLS = 1e6  # about two milliseconds of counting tables outright
MAX_CONVOLVED = 1000  # observations in a cell: a million products


def _log_tables_counted(cells: np.ndarray, lengths: list[int]) -> float:
    """Running sums along every axis allow any allocation, and one diagonal has the length."""
    ways = np.zeros(cells + 1)
    totals = sum(np.indices(ways.shape, sparse=True))
    ways.flat[0], log_scale, dealt = 1, 0.0, 0
    for length in lengths:
        for axis in range(ways.ndim):
            np.cumsum(ways, axis, out=ways)
        ways *= totals == (dealt := dealt + length)
        log_scale += math.log(total := ways.sum())
        ways /= total
    return log_scale


def _log_untied_tables(cells: np.ndarray, dealt: int) -> float:
    """Count the sequences of `dealt` groups within the cells, by their generating function.

    Its variable is scaled so that the terms are Poisson probabilities, which stay in range.
    """
    rate, series = dealt / len(cells), np.ones(1)
    *smaller, largest = np.sort(np.minimum(cells, dealt)).tolist()
    arrangements = float(gammaln(cells.sum() + 1) - gammaln(cells + 1).sum())
    bound = min(arrangements, dealt * math.log(len(cells)))
    if smaller[-1] > MAX_CONVOLVED or sum(smaller) * smaller[-1] > 10 * MAX_CONVOLVED**2:
        return bound

    def log_poisson(taken: np.ndarray) -> np.ndarray:
        return taken * math.log(rate) - rate - gammaln(taken + 1)

    for n in smaller:
        series = np.convolve(series, np.exp(log_poisson(np.arange(n + 1))))[: dealt + 1]
    rest = dealt - np.arange(len(series))  # for the largest cell
    chance = series[rest <= largest] @ np.exp(log_poisson(rest[rest <= largest]))
    if chance <= 0:  # It underflows where the cells are very unequal.
        return bound
    return math.log(chance) + math.lgamma(dealt + 1) + dealt * (1 - math.log(rate))


def _log_tables_by_good(cells: np.ndarray, runs: np.ndarray) -> float:
    """Allocate every run freely, times the chance that the groups' totals come out."""

    def log_compositions(total: np.ndarray | int, parts: float) -> float:
        return float(np.sum(gammaln(total + parts) - gammaln(total + 1) - gammaln(parts)))

    size, k = int(runs.sum()), len(cells)
    n_runs = (size / (runs @ runs) * size + len(runs)) / 2  # unequal runs act like fewer
    log_chance = log_compositions(cells, n_runs) - log_compositions(size, k * n_runs)
    return log_compositions(runs, k) + log_chance + costs.GOOD_EXCESS


class TableCounts:
    """For one block, whose groups have these cells."""

    def __init__(self, cells: np.ndarray):
        self.cells, self.size = cells[cells > 0], int(cells.sum())
        self._by_total = np.ones(1)

    def n_vectors(self, total: int) -> float:
        """Return how many vectors of counts within the cells have this total."""
        total = min(total, self.size - total)  # A vector pairs with what it leaves.
        if total == 1:
            return float(len(self.cells))
        if total >= len(self._by_total):
            # No count passes the total. Twice the room saves most of the later work.
            self._by_total = count_vectors(np.minimum(self.cells, 2 * total))[: 2 * total + 1]
        return float(self._by_total[total])

    def _log_free(self, runs: list[int]) -> float:
        """Count the tables with no limit on the groups' totals."""
        return sum(n * math.log(self.n_vectors(t)) for t, n in Counter(runs).items())

    def log_tables(self, lengths: list[int]) -> float:
        """Count the tables of runs with these lengths, which need not fill the cells."""
        cells, dealt, size = self.cells, sum(lengths), self.size
        if len(lengths) == 1 or len(cells) == 1:
            return self._log_free(lengths)
        if max(lengths) == 1:
            return _log_untied_tables(cells, dealt)
        room = np.minimum(cells, dealt)
        if math.prod((room + 1.0).tolist()) * len(cells) * len(lengths) <= MAX_COUNTED_CELLS:
            return _log_tables_counted(room, lengths)
        # Good's formula fails beside one long run, as of zeros. That run takes what the others
        # leave, so they count as untied observations, less the part that their ties merge.
        runs = sorted([*lengths, size - dealt] if dealt < size else lengths)
        others = sum(runs[:-1])
        beside_longest = _log_untied_tables(cells, others) * min(
            1.0, self._log_free(runs[:-1]) / (others * math.log(len(cells)))
        )
        estimate = max(_log_tables_by_good(cells, np.array(runs)), beside_longest)
        untied = float(gammaln(size + 1) - gammaln(cells + 1).sum())
        return max(0.0, min(estimate, self._log_free(lengths), untied))
