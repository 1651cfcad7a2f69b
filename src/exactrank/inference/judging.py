"""The p-value of a user's statistic, which says how far it rests on a judgement of rounding."""

from dataclasses import replace

import numpy as np

from ..cautions import Caution
from ..engines.law import Tail
from ..statistics.excess import SURELY_APART, SURELY_TIED, Excess
from ..statistics.summed import Summed
from ..statistics.user_statistic import GivenStatistic
from .methods import Request
from .solver import Solver

# Strata are convolved, which reaches far more of them, if one tolerance serves. It does where it is
# below this share of the least gap between two values of any stratum.
SHARP = 1e-4
IN_DOUBT = (
    "Some values of the statistic are so near the observed one that rounding may be all that "
    "parts them. The range shows the p-value either way. To settle it, take any large constant off "
    "the data, or round the statistic to the digits that mean something."
)


def _has_one_tolerance(model: Summed, t: float) -> bool:
    parts = {part for part in model.live if isinstance(part, GivenStatistic)}
    return all(model.tolerance(t) < SHARP * part.least_gap for part in parts)


def judged(solver: Solver, t: float, observed: np.ndarray) -> Tail:
    """Return the tail of the observed arrangement, whose statistic is t."""
    model, settings = solver.model, solver.request.settings
    is_summed = isinstance(model, Summed) and not _has_one_tolerance(model, t)
    if not (is_summed or isinstance(model, GivenStatistic)):
        return solver.reported_tail(t, None)

    def tail_of(excess: Excess) -> Tail:
        return Solver(Request(excess, "upper", settings)).reported_tail(0.0, None)

    excess = Excess(model, observed)  # type: ignore[arg-type]
    tail = tail_of(excess)
    ties_hold = excess.ties_hold()
    if excess.verdicts.has_doubt or not ties_hold:
        margin = SURELY_TIED if ties_hold else SURELY_APART
        strict = tail_of(replace(excess, margin=margin, doubts_ties=not ties_hold))
        lenient = tail_of(replace(excess, margin=SURELY_APART))
        doubted = lenient._replace(
            interval=(min(strict.low, lenient.low), max(strict.high, lenient.high)),
            caution=Caution("rounding", IN_DOUBT),
        )
        if lenient.error_kind != "none":
            return doubted
        source = lenient.origin._replace(method="bounded")
        return doubted._replace(midp=None, fraction=None, error_kind="estimated", source=source)
    if not (widest := excess.verdicts.widest_tie):
        return tail
    note = (
        f"Values of the statistic up to {widest:.1g} from the observed one differ from it by "
        "rounding alone, and were counted as ties. The p-value depends on that."
    )
    return tail._replace(note=" ".join(filter(None, [tail.note, note])))
