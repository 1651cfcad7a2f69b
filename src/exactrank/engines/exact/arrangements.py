"""The law of any statistic, from a list of its distinct arrangements.

Idea. Observations in a run of ties are alike, so an arrangement is known by how many of each run go
to each group. Each such table is listed once, and weighs as much as the arrangements that give it.

Invariants. The weights add up to the number of arrangements, over a power of two.

Rounding. Below 2**53 arrangements the weights are exact. Above, each is rounded twice for every
tied observation.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...design.cells import log_arrangements, runs_by_block
from ...kernels.exact.arrangements import Lister
from ...statistics.base import Model
from ...system.runtime import Runtime
from .. import costs
from ..law import Law, Plan, bounded_exp
from ..laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw
from .states.table_counts import TableCounts

CELLS_AT_ONCE = 2**17  # groups of a batch, whose working copies then stay in the cache
TOP_EXPONENT = 900  # of the total weight, which leaves doubles room for sums of weights
MAX_RUNS = 100_000  # With more, even an estimate of the list's length would be slow.


def log_distinct(counts: np.ndarray, runs: np.ndarray) -> float:
    """Return the logarithm of about how many distinct arrangements there are."""
    if runs.max() == 1 or len(runs) > MAX_RUNS:
        return log_arrangements(counts)
    blocks = Counter(
        (tuple(cells), tuple(sorted(lengths.tolist())))
        for cells, lengths in zip(counts.tolist(), runs_by_block(counts, runs), strict=True)
    )
    return sum(
        repeats * TableCounts(np.array(cells)).log_tables(list(lengths))
        for (cells, lengths), repeats in blocks.items()
    )


def distinct(counts: np.ndarray, runs: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of arrangements, with their weights. Within a run, the groups ascend."""
    exponent = max(0, int(log_arrangements(counts) / math.log(2)) - TOP_EXPONENT)
    lister, n = Lister(counts, runs, exponent), int(counts.sum())
    while True:
        groups = np.empty((1 + CELLS_AT_ONCE // n, n), np.int32)
        weights = np.empty(len(groups))
        if not (n_rows := lister.take(groups, weights)):
            return
        yield groups[:n_rows], weights[:n_rows]


def seconds_each(model: Model) -> float:
    """Estimate the time to make one arrangement whole, and to find its statistic."""
    return costs.ARRANGED * int(model.counts.sum()) * (1 + model.passes)


def plan(model: Model) -> Plan:
    n_listed, each = bounded_exp(log_distinct(model.counts, model.runs)), seconds_each(model)

    def build(run: Runtime) -> Law:
        values, masses, n_done = [], [], 0
        run.expect(n_listed * each)
        for groups, weights in distinct(model.counts, model.runs):
            n_done += len(groups)
            run.spend(len(groups) * each, n_done * BYTES_PER_OUTCOME)
            run.check()
            values.append(model.statistic(groups))
            masses.append(weights)
        return OutcomeLaw(model, np.concatenate(values), np.concatenate(masses))

    seconds = n_listed * (each + costs.OUTCOME / 10) + costs.CALL
    return Plan("arrangements", seconds, n_listed * BYTES_PER_OUTCOME, build)
