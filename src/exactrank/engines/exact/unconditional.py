"""The greatest chance, over the null line, of the tables of two arms that are at least as extreme.

Idea. Those tables form a staircase, whose chance takes one pass over each arm. The kernel brackets
its maximum with bounds that hold between the points it visits, so no peak can be missed.

Invariants. A staircase's chance rises with the first risk and falls with the second. So the line
holds the maximum over the whole one-sided hypothesis, and that maximum rises with the margin.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...errors import DeclinedError, ImpossibleAnswerError
from ...kernels.exact.two_risks import Maximizer
from ...statistics.tables.two_risks import TwoRisks
from ...system.runtime import Runtime
from ..law import Cut, Law, Plan, Tail

METHOD = "exact unconditional"
WIDTH = 1e-7  # of a p-value's range, relative to it
FINEST_STEP = (
    1e-9  # An interval's end is found to this, in the difference or the ratio's logarithm.
)
LARGEST_RATIO = 1e12  # No table within the limit on the arms has a finite end near this.
SECONDS_PER_SUBJECT = 1e-5
FIRST_STEP = 0.1  # The search for a constant starts so far from that of the approximation.
NO_ONE_LAW = (
    "an unconditional test has a null distribution for each value of the common risk, and no "
    "single one. calibrate gives its size against that risk"
)


class Region(NamedTuple):
    edges: np.ndarray  # For each number of events in the first arm, so many of the second's are in.
    inside: float  # This is the least statistic in it,
    outside: float  # and this the greatest outside.


def region_of(model: TwoRisks, t: float, is_checked: bool = True) -> Region:
    order, least = model.order_on(model.line), t - model.tolerance(t)
    region = Region(*order.staircase(least))
    if is_checked and not order.is_staircase(region.edges, least):
        raise ImpossibleAnswerError(
            "the tables that are at least as extreme do not form a staircase, so their greatest "
            "chance cannot be proven. Please report this design, and use fisher_exact meanwhile"
        )
    return region


class UnconditionalLaw(Law):
    method = METHOD

    def __init__(self, model: TwoRisks):
        self.model, self.maximizer = model, Maximizer(*model.sizes)

    def _greatest(self, region: Region, level: float = 0) -> tuple[float, float]:
        return self.maximizer.greatest(region.edges, self.model.line, WIDTH, level)

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        """`observed` holds the events of the two arms."""
        t = t if observed is None else self.model.extremeness(observed)
        low, high = self._greatest(region_of(self.model, t))
        return Tail(high, math.nan, math.nan, (low, high), error_kind="proven")

    def rejected(self, alpha: float) -> Region:
        """Return the largest region whose chance is proven to keep the level."""
        model, step = self.model, FIRST_STEP
        best = region_of(model, math.inf, False)
        kept, t = -math.inf, -math.log(alpha) if model.ordering == "fisher" else -ndtri(alpha)
        # The values up to `kept` are known to be kept, and those above `best.outside` rejected.
        while best.outside - model.tolerance(best.outside) > kept:
            region = region_of(model, t := min(t, best.outside), False)
            if self._greatest(region, alpha)[1] <= alpha:
                best, t = region, t - step
            else:
                kept, t = region.inside, t + step
            is_bracketed = math.isfinite(kept) and math.isfinite(best.inside)
            t, step = (kept + best.outside) / 2 if is_bracketed else t, 2 * step
            if t - 2 * model.tolerance(t) <= kept:
                t = best.outside
        return region_of(model, best.inside)

    def cut(self, alpha: float, run: Runtime) -> Cut:
        region = self.rejected(alpha)
        low, high = self._greatest(region)
        ends = region.inside, region.inside
        return Cut(region.inside, min(high, alpha), region.outside, 0.0, (low, high), ends)

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        raise DeclinedError(NO_ONE_LAW)

    def lowest_kept(self, events: np.ndarray, risk: float) -> float:
        """Return the least distance that the test keeps, or minus infinity if it rejects no end.

        The p-value is not monotone in the margin, so whole stretches are cleared from below. Every
        score falls as the margin rises. So from a to b, each table that is ever as extreme as the
        observed one has at a at least the score that the observed one has at b.
        """
        model, observed = self.model, self.model.in_order(events)
        reach = math.log(LARGEST_RATIO) if model.is_ratio else 1 - FINEST_STEP
        # With less than this ratio, any event in the first arm is rarer than the risk allows.
        start = math.log(risk / LARGEST_RATIO) if model.is_ratio else -reach
        stretches = [(start, reach)]
        while stretches:
            a, b = stretches.pop()
            t = model.order_on(line := model.line_at(b)).statistic(*observed)
            edges = model.order_on(model.line_at(a)).staircase(t - model.tolerance(t))[0]
            if self.maximizer.greatest(edges, line, WIDTH, risk)[1] <= risk:
                continue
            if b - a <= FINEST_STEP:
                return -math.inf if a == start else a
            stretches += [((a + b) / 2, b), (a, (a + b) / 2)]
        return reach


def plan(model: TwoRisks) -> Plan:
    n = int(model.counts.sum())
    law = UnconditionalLaw(model)
    return Plan("staircase", n * SECONDS_PER_SUBJECT, 100 * n, lambda run: law, is_unrivalled=True)
