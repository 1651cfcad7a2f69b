"""The law of the sum of the first cells of 2 × 2 tables, which its model convolves."""

from dataclasses import replace
from math import comb

import numpy as np

from ...statistics.tables.first_cells import REACH, FirstCells
from ...system.runtime import Runtime
from .. import costs
from ..law import Law, Plan
from ..laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw


def _whole_counts(model: FirstCells) -> np.ndarray:
    """Return the counts of the arrangements, where doubles hold them all."""
    counts = np.ones(1)
    for (row, other), column in zip(model.counts.tolist(), model.firsts.tolist(), strict=True):
        cells = range(max(0, column - other), min(row, column) + 1)
        ways = [comb(column, x) * comb(row + other - column, row - x) for x in cells]
        counts = np.convolve(counts, np.array(ways, float))
    return counts


def plan(model: FirstCells) -> Plan:
    least, most = model.strata.ends()
    spread = replace(model, is_by_probability=False).sd
    length = min(float((most - least) @ model.strata.repeats), 2 * REACH * spread + 1000) + 1
    convolving = (len(model.counts) > 1) * length**2 * costs.VECTOR_ADD

    def build(run: Runtime) -> Law:
        masses = _whole_counts(model) if model.countable else model.law.chances
        return OutcomeLaw(model, model.of_totals(model.law.points), masses)

    seconds = costs.CALL * len(least) / 4 + length * costs.OUTCOME + convolving
    return Plan("hypergeometric", seconds, length * BYTES_PER_OUTCOME, build, is_unrivalled=True)
