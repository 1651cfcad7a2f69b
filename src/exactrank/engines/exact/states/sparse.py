"""One hash table of all attainable outcomes: for any design and scores, and for any path statistic.

state_tables.py has the method and its rounding, and state_estimates.py the size of the tables. For
a path statistic this beats count_walk.py where the weights are so far apart, or irrational, that
most totals in their range cannot occur. It alone counts a form of several tallies.
"""

from typing import Any

import numpy as np
from scipy.special import comb

from ....statistics.largest import LargestOfScores
from ....statistics.score_model import ScoreModel
from ....statistics.tallies.path_model import PathModel, Rule
from ....system.runtime import Runtime
from ... import costs
from ...law import Law, Plan
from ...laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw, PackedSums
from ..count_walk import Walk
from .state_estimates import Estimator
from .state_tables import Dealer, bytes_per_row, deal_path, list_steps, seconds_per_move

MAX_STEPS = 3000
MAX_PLANNED = 2e7  # observations × groups
LOG_CEILING = 200  # keeps products of estimates finite


def has_few_steps(model: ScoreModel) -> bool:
    """Tell quickly whether the steps are few enough for Python to look at each."""
    values = model.scores.values
    if len(model.counts) > MAX_STEPS / 2 or len(values) * model.counts.shape[1] > MAX_PLANNED:
        return False
    return len(values) <= MAX_STEPS or (values[1:] != values[:-1]).any(1).sum() <= MAX_STEPS


def plan_scores(model: ScoreModel, carried: Any = None) -> Plan | None:
    if not has_few_steps(model):
        return None
    dealer, steps = Dealer.of(model), list_steps(model.scores)
    size = Estimator(dealer).size(steps)

    def build(run: Runtime) -> Law:
        rows, masses = dealer.deal(steps, run)
        if model.is_linear:
            totals = rows[:, -1].copy()
            return OutcomeLaw(model, model.of_totals(totals), masses, PackedSums(totals))
        return OutcomeLaw.of_sums(carried or model, PackedSums(dealer.sums(rows)), masses)

    seconds = size.moves * seconds_per_move(dealer.width) + len(steps) * costs.TABLE_STEP
    memory = costs.STATES_MARGIN * size.peak * (bytes_per_row(dealer.width) + BYTES_PER_OUTCOME)
    return Plan("sparse lattice", seconds, memory, build)


def plan_carried(model: LargestOfScores) -> Plan | None:
    """Plan from the joint sums of the scores, on which the statistic depends alone."""
    return None if model.joint.is_linear else plan_scores(model.joint, model)


def plan_path(model: PathModel) -> Plan | None:
    if model.rule == Rule.ALL_PAIRS or (walk := Walk.of(model)) is None:
        return None
    k = len(walk.sizes)
    # A vector of counts has no more states than the tallies have values, or than paths reach it.
    ranges = walk.tally_ranges()
    if model.rule == Rule.EACH_PAIR and walk.runs.max() == 1:
        ranges = ranges / 2  # the tallies are even
    log_values = np.log1p(ranges).sum(1)
    if model.rule == Rule.TIED_PAIRS:
        # Once the tied runs are allocated, the counts' parities and the tallies of ties are fixed.
        of_counts = np.log1p(ranges[:, walk.pairs[:, 2] >= 0] / 2).sum(1)
        allocations = np.where(walk.runs > 1, comb(walk.runs + k - 1, k - 1), 1)
        log_values = np.minimum(log_values, of_counts + np.log(allocations).cumsum())
    by_values = np.exp(np.minimum(log_values, LOG_CEILING))
    n_paths = np.exp(np.minimum(np.cumsum(walk.runs) * np.log(k), LOG_CEILING))
    n_states = np.minimum(by_values, n_paths / walk.n_vectors + 1)

    def build(run: Runtime) -> Law:
        rows, masses = deal_path(model, run)
        values = model.of_totals(rows[:, k]) if model.is_linear else model.of_tallies(rows[:, k:])
        return OutcomeLaw(model, values, masses)

    width = k + (1 if model.is_linear else len(model.pairs))
    return Plan(
        "path",
        float(walk.n_edges @ n_states) * costs.PATH_MOVE + costs.TABLE_STEP * len(n_states),
        (walk.n_vectors * n_states).max() * (bytes_per_row(width) + BYTES_PER_OUTCOME),
        build,
    )
