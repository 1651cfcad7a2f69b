"""The law of Kendall's S over all orders of a series' stretches, from one law for each subset.

Idea. The stretch that comes last among a subset adds the same amount, whatever the order of the
others. So a subset's law is the sum, over its members, of the others' law moved by that amount.

Invariants. A law is held by the total size of the pairs that lie in their rising order. That is a
whole number from 0, and the counts of a subset of j stretches add up to j!.
"""

import itertools
import math

import numpy as np

from ...statistics.stretches import StretchOrder
from ...system.runtime import Runtime
from .. import costs
from ..law import Law, Plan
from ..laws.outcomes import OutcomeLaw

MOST_STRETCHES = 24
SECONDS_PER_STEP = 3e-6  # Python takes this long to add one law to another, however short.


def _counts(gains: np.ndarray, run: Runtime) -> np.ndarray:
    """`gains[i, j]` is what counts if i comes before j."""
    m, sizes = len(gains), gains + gains.T
    laws: dict[tuple[int, ...], np.ndarray] = {(): np.ones(1)}
    for n in range(1, m + 1):
        smaller, laws = laws, {}
        for subset in itertools.combinations(range(m), n):
            run.check()
            cells = np.ix_(subset, subset)
            law = laws[subset] = np.zeros(sizes[cells].sum() // 2 + 1)
            for last, gain in enumerate(gains[cells].sum(0).tolist()):
                rest = smaller[subset[:last] + subset[last + 1 :]]
                law[gain : gain + len(rest)] += rest
    return law


def plan(model: StretchOrder) -> Plan | None:
    if (m := len(model.between)) > MOST_STRETCHES:
        return None
    unit = int(np.gcd.reduce(model.between, None))
    gains = np.maximum(model.between - model.between.T, 0) // unit
    total = int(gains.sum())

    def build(run: Runtime) -> Law:
        counts = _counts(gains, run)
        rising = np.flatnonzero(counts)
        return OutcomeLaw(model, model.of_totals(unit * (2 * rising - total)), counts[rising])

    # A subset of half the stretches has a quarter of the pairs.
    seconds = m * 2 ** (m - 1) * (SECONDS_PER_STEP + total * costs.VECTOR_ADD)
    return Plan(
        "stretch orders", seconds, 6 * math.comb(m, m // 2) * total, build, is_unrivalled=True
    )
