"""A group of a few observations against any number of others, with any scores.

Idea. List every subset. In colexicographic order, the subsets of size c whose last member is i are
the first C(i, c − 1) subsets of size c − 1, each with score i added.

Invariants. Every subset is listed once, with mass 1.

Rounding. Sums are whole numbers.
"""

import math

import numpy as np

from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime
from .. import costs
from ..law import Law, Plan
from ..laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw, PackedSums

MAX_SIZE = 6  # beyond it, meeting in the middle is quicker wherever listing is possible


def _subset_sums(values: np.ndarray, size: int, run: Runtime) -> np.ndarray:
    sums, before = values, np.arange(len(values))  # the subsets that end before each score
    for _ in range(size - 1):
        run.check()
        starts = np.cumsum(before) - before
        earlier = np.arange(before.sum()) - np.repeat(starts, before)
        sums, before = sums[earlier] + np.repeat(values, before, axis=0), starts
    return sums


def plan(model: ScoreModel) -> Plan | None:
    values, size = model.scores.values, int(model.counts.min())
    if model.counts.shape != (1, 2) or size > MAX_SIZE:
        return None
    n_subsets, p = float(math.comb(len(values), size)), values.shape[1]
    seconds = n_subsets * (p * costs.LISTED_SUBSET + costs.OUTCOME) + costs.CALL
    memory = n_subsets * (32 * p + BYTES_PER_OUTCOME)

    def build(run: Runtime) -> Law:
        run.spend(seconds, memory)
        subset = _subset_sums(values, size, run)
        both = np.stack(
            [subset, values.sum(0) - subset][:: 1 if model.counts[0, 0] == size else -1], axis=1
        )
        return OutcomeLaw.of_sums(model, PackedSums(both), np.ones(len(subset)))

    return Plan("listing", seconds, memory, build)
