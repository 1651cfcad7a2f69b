"""Signed ranks of several pairs of treatments, by listing every arrangement of the blocks.

A difference's rank depends on all other blocks, so no smaller state carries the statistic. Where
all pairs are compared, renaming the treatments changes nothing, and one block stays as it is.
"""

import functools
import itertools
import math

import numpy as np

from ...kernels.sampling.signed_pairs import list_values
from ...statistics.tallies.pair_ranks import SignedRankPairs
from ...system.runtime import Runtime, ranges
from .. import costs
from ..law import Law, Plan, bounded_exp
from ..laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw

TASK_SECONDS = 0.01


def plan(model: SignedRankPairs) -> Plan:
    n, k = model.counts.shape
    is_symmetric = model.is_two_sided and len(model.pairs) == math.comb(k, 2)
    n_listed = bounded_exp((n - is_symmetric) * math.lgamma(k + 1))
    each = costs.SIGNED_DIFFERENCE * len(model.places) + costs.OUTCOME

    def build(run: Runtime) -> Law:
        orders = np.array(list(itertools.permutations(range(k))), np.uint16)
        values = np.empty(len(orders) ** (n - is_symmetric))
        run.expect(each * n_listed)
        tasks = ranges(0, len(values), TASK_SECONDS / each)
        run.map(functools.partial(list_values, model, orders, values), tasks, each * n_listed)
        return OutcomeLaw(model, values, np.ones(len(values)))

    n_orders = bounded_exp(math.lgamma(k + 1))
    return Plan(
        "listing",
        each * (n_listed + 10 * n_orders),
        BYTES_PER_OUTCOME * (n_listed + 3 * n_orders),
        build,
    )
