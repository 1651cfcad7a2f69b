"""Chooses the counting engine from estimates of the work, never from a clock."""

import math

import numpy as np

from ..design.cells import log_arrangements
from ..errors import TooLargeError
from ..statistics.base import Model
from ..statistics.largest import LargestOfScores
from ..statistics.paths.excursion import Excursion
from ..statistics.paths.pair_sums import PathSum
from ..statistics.score_model import ScoreModel
from ..statistics.stretches import StretchOrder
from ..statistics.summed import Summed
from ..statistics.tables.cell_sums import CellSums
from ..statistics.tables.equal_odds import EqualOdds
from ..statistics.tables.first_cells import FirstCells
from ..statistics.tables.two_risks import TwoRisks
from ..statistics.tallied import Tallied
from ..statistics.tallies.pair_ranks import SignedRankPairs
from ..statistics.tallies.path_model import PathModel
from ..system.runtime import Runtime
from .exact import (
    arrangements,
    blocks_dense,
    cell_sums,
    convolution,
    count_walk,
    crossings,
    equal_odds,
    first_cells,
    half_walks,
    listing,
    oneway_dense,
    path_sums,
    sign_flips,
    split,
    stretch_orders,
    subset_sums,
    summed,
    tiny_group,
    unconditional,
)
from .exact.states import sparse
from .law import Engine, Plan
from .laws.outcomes import OutcomeLaw


def _quickest(model: Model) -> Plan | None:
    return next(iter(exact_plans(model, Runtime(1, None, None))), None)


# In the order in which they are asked for estimates: the specialists first.
EXACT_ENGINES: tuple[Engine[Plan], ...] = (
    Engine("first cells", FirstCells, first_cells.plan),
    Engine("unconditional", TwoRisks, unconditional.plan),
    Engine("equal odds", EqualOdds, equal_odds.plan),
    Engine("stretch orders", StretchOrder, stretch_orders.plan),
    Engine("cell sums", CellSums, cell_sums.plan),
    Engine("crossings", Excursion, crossings.plan),
    Engine("path sums", PathSum, path_sums.plan),
    Engine("strata", Summed, lambda model: summed.plan(model, _quickest)),
    Engine("subset sums", Tallied, subset_sums.plan),
    Engine("sign flips", ScoreModel, sign_flips.plan),
    Engine("dense one-way", ScoreModel, oneway_dense.plan),
    Engine("dense blocks", ScoreModel, blocks_dense.plan),
    Engine("convolution of blocks", ScoreModel, convolution.plan_blocks),
    Engine("half walks", ScoreModel, half_walks.plan),
    Engine("convolution of untied J", PathModel, convolution.plan_untied),
    Engine("count walk", PathModel, count_walk.plan),
    Engine("transposed walk", PathModel, count_walk.plan_transposed),
    Engine("sparse path", PathModel, sparse.plan_path),
    Engine("split", ScoreModel, split.plan),
    Engine("sparse scores", ScoreModel, sparse.plan_scores),
    Engine("carried sums", LargestOfScores, sparse.plan_carried),
    Engine("tiny group", ScoreModel, tiny_group.plan),
    Engine("listing", SignedRankPairs, listing.plan),
    Engine("arrangements", Model, arrangements.plan),
)
# Estimated seconds on one thread.
NO_NEED_TO_LOOK_FURTHER = 0.012  # about what the remaining estimates may take
MAX_SECONDS = 1800.0


def exact_plans(model: Model, run: Runtime) -> list[Plan]:
    """Return the engines that apply, those that fit in memory first, and then the quickest."""
    if not model.sd:
        law = OutcomeLaw(model, np.array([model.constant_value()]), np.ones(1))
        return [Plan("constant", 0, 0, lambda run: law)]
    model, plans = model.informative(), list[Plan]()
    is_wide = isinstance(model, Tallied) and model.has_many_groups
    is_wide &= model.counts.shape[1] > count_walk.MAX_GROUPS
    with np.errstate(over="ignore", invalid="ignore"):  # estimates can pass 1e308
        for engine in EXACT_ENGINES:
            if is_wide and engine.plan is not convolution.plan_untied:
                continue  # the others grow exponentially with the groups, and are slow even to plan
            if plans and engine.plan is arrangements.plan:
                continue  # It serves any model, and is slower than any engine made for one.
            plan = engine.offer(model)
            if plan is not None and math.isfinite(plan.seconds + plan.memory):
                plans.append(plan)
                is_best = plan.is_unrivalled or plan.seconds < NO_NEED_TO_LOOK_FURTHER
                if (is_best and run.fits(plan.memory)) or model.own_methods:
                    break
    return sorted(plans, key=lambda plan: (not is_possible(plan, run), plan.seconds))


def is_possible(plan: Plan, run: Runtime, seconds: float = MAX_SECONDS) -> bool:
    return plan.seconds <= seconds and run.fits(plan.memory)


def _duration(seconds: float) -> str:
    for unit, length in [("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60)]:
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.2g} seconds"


def _bytes(amount: float) -> str:
    return f"{amount / 1e9:.3g} GB" if amount >= 1e9 else f"{amount / 1e6:.3g} MB"


def too_large(model: Model, method: str, plan: Plan | None, run: Runtime) -> TooLargeError:
    arrangements = f"about 1e{log_arrangements(model.counts) / math.log(10):.0f} arrangements"
    if plan is None:
        cost = "is past every counting engine, in time and in memory"
    else:
        cost = (
            f"would take an estimated {_duration(plan.seconds)} on one thread and "
            f"{_bytes(plan.memory)} of memory"
        )
    return TooLargeError(
        f"method={method!r} for {arrangements} {cost}; the limits are {_duration(MAX_SECONDS)} "
        f"and max_memory = {_bytes(run.max_memory)}. Use method='auto', which picks bounded or "
        "spectral where they apply, or method='monte_carlo'",
        plan.seconds if plan else None,
        plan.memory if plan else None,
    )
