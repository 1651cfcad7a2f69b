"""Proven bounds for a linear statistic.

Idea. Round each term of the total down to a grid, and count the rounded total exactly. Whatever the
arrangement, the rounding took away between `least` and `most`. So the true tail at t lies between
the rounded total's tails at t - least and t - most. A finer grid narrows that in proportion.

Invariants. The grid is a whole number of the total's own units, and residuals are whole numbers.

Rounding. The counts err as in engines/exact, and ROUNDING moves both bounds outwards.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..design.decimals import whole_sum
from ..errors import DeclinedError
from ..statistics.base import Model
from ..statistics.forms import Shape
from ..statistics.score_model import ScoreModel
from ..statistics.tallied import Tallied
from ..statistics.tallies.path_model import PathModel, Rule
from ..system.runtime import Runtime
from . import costs
from .costs import Cost
from .exact.convolution import BlockSums, RoundedTotals
from .exact.count_walk import Walk
from .exact.sign_flips import Flips
from .exact.subset_sums import Subset, SubsetSums, as_subset
from .law import SMALLEST_P, Cut, Law, Plan, Tail, widest_log_range
from .laws.integer_total import Dense, Ruler
from .sampling.monte_carlo import sampling_width

ABSOLUTE_WIDTH, RELATIVE_WIDTH = 1e-6, 1e-3  # the default aim is the narrower of these
ROUNDING = 1e-13  # relative: a thousand roundings, all in one direction
COARSEST_STEPS = 50  # grid points to a standard deviation, below which the bounds say little
FIRST_STEPS, FIRST_SECONDS = 20_000, 0.03  # the first count, which shows how fine to go
MAX_FLIPS = 5000  # with more, the residuals of any affordable grid span a standard deviation
AIM = 0.7  # of the width wanted, so that one refinement is usually the last


class Rounding(NamedTuple):
    """How to count on a grid."""

    cost: Callable[[int], Cost]
    totals: Callable[[int, Runtime], RoundedTotals]
    exact_grid: int  # on which nothing is rounded


class Counted(NamedTuple):
    """The true coordinate exceeds the one on this grid by `low` to `high`."""

    grid: int
    ruler: Ruler
    low: float
    high: float


def _round_subset(subset: Subset) -> Rounding:
    lowest, size = int(subset.values[0]), subset.size
    values = subset.values - lowest

    def cost(grid: int) -> Cost:
        sums = SubsetSums(Subset(values // grid, size))
        return Cost(sums.seconds, sums.memory)

    def count(grid: int, run: Runtime) -> RoundedTotals:
        steps, residuals = np.divmod(values, grid)
        residuals.sort()
        totals = SubsetSums(Subset(steps, size)).totals(run, subset.origin + size * lowest, grid)
        return RoundedTotals(totals, whole_sum(residuals[:size]), whole_sum(residuals[-size:]))

    return Rounding(cost, count, int(np.gcd.reduce(values)))


def _round_blocks(sums: BlockSums) -> Rounding:
    pieces: dict[int, Dense] = {}  # the same for every grid

    def cost(grid: int) -> Cost:
        seconds, memory = sums.joining_cost(grid)
        return Cost(seconds + sums.seconds * (not pieces), memory + 2 * sums.memory)

    def count(grid: int, run: Runtime) -> RoundedTotals:
        pieces.update(pieces or sums.pieces(run))
        return sums.join(pieces, grid, run)

    return Rounding(cost, count, math.gcd(*sums.by_unit))


def _round_flips(flips: Flips) -> Rounding:
    def count(grid: int, run: Runtime) -> RoundedTotals:
        return RoundedTotals(flips.totals(grid, run), 0, whole_sum(flips.steps % grid))

    return Rounding(flips.cost, count, flips.unit)


@functools.singledispatch
def _rounding(model: Model) -> Rounding | None:
    return None


@_rounding.register
def _of_scores(model: ScoreModel) -> Rounding | None:
    if (subset := as_subset(model)) is not None:
        return _round_subset(subset)
    if (flips := Flips.of(model)) is not None:
        return _round_flips(flips) if len(flips.steps) <= MAX_FLIPS else None
    return None if (sums := BlockSums.of(model)) is None else _round_blocks(sums)


@_rounding.register
def _of_path(model: PathModel) -> Rounding | None:
    """Round the weight of each pair, whose tally lies between 0 and its greatest value."""
    if model.rule == Rule.ALL_PAIRS or (walk := Walk.of(model)) is None:
        return None
    first, second = walk.sizes[model.pairs[:, :2].T]
    greatest = first if model.rule == Rule.MEDIAN else 2 * first * second

    def cost(grid: int) -> Cost:
        return replace(walk, coefficients=model.coefficients / grid).cost()

    def count(grid: int, run: Runtime) -> RoundedTotals:
        steps = (model.coefficients + grid // 2) // grid
        lacks = (model.coefficients - steps * grid) * greatest
        totals = replace(walk, coefficients=steps).totals(run, grid)
        return RoundedTotals(totals, int(lacks[lacks < 0].sum()), int(lacks[lacks > 0].sum()))

    return Rounding(cost, count, 1)


class BoundedLaw(Law):
    def __init__(
        self,
        model: Tallied,
        rounding: Rounding,
        seconds: float,
        width: float | None,
        n_draws: int | None,
    ):
        """It refines for up to `seconds`, and declines where `n_draws` would be closer."""
        self.model, self.rounding, self.seconds = model, rounding, seconds
        self.width, self.rival_draws = width, n_draws
        self.scale = model.total_scale().scale
        self.coarsest = max(rounding.exact_grid, int(model.sd / abs(self.scale) / COARSEST_STEPS))
        self.state: Counted | None = None

    def _affordable(self, grid: int, seconds: float, run: Runtime) -> int:
        """Return the finest grid from `grid` up that the time and memory allow."""
        # So near the exact grid, its single point is worth the extra work.
        grid = self.rounding.exact_grid if grid < 8 * self.rounding.exact_grid else grid
        while grid < self.coarsest:
            needed, memory = self.rounding.cost(grid)
            needed += memory * costs.GRID_BYTE
            if needed <= seconds and run.fits(memory):
                break
            # The work falls about as the grid grows; approach the budget from above.
            grid += 1 + int(grid * min(max(needed / seconds / 4, 0.3), 100))
        return min(grid, self.coarsest)

    def _count(self, grid: int, run: Runtime) -> None:
        self.state = None  # frees the last grid
        totals, least, most = self.rounding.totals(grid, run)
        low, high = sorted([self.scale * least, self.scale * most])
        self.state = Counted(grid, Ruler(self.model, totals), low, high)

    def _beyond(self, t: float, upper: bool, run: Runtime) -> float:
        """Return a bound on P(T >= t) from above, or on P(T > t) from below."""
        assert self.state is not None
        ruler, low, high = self.state.ruler, self.state.low, self.state.high
        z, slack = ruler.threshold(t)
        z += -slack if upper or low == high else slack  # with nothing rounded, ties are known
        right, left = (z - high, -z - low) if upper else (z - low, -z - high)
        start, end = ruler.span(right, left)
        mirrored = [] if self.model.shape == Shape.SIGNED else [(end + 1, end)]
        (rest, _, mass), *mirror = ruler.totals.masses([(start, start - 1), *mirrored], run)
        total, mass = rest + mass, mass + sum(masses.below for masses in mirror)
        return min(1.0, min(1.0, mass / total) * (1 + ROUNDING if upper else 1 - ROUNDING))

    def _bounds(self, t: float, run: Runtime) -> tuple[float, float]:
        return self._beyond(t, False, run), self._beyond(t, True, run)

    def _start(self, run: Runtime) -> None:
        if self.state is None:
            first = max(1, self.coarsest * COARSEST_STEPS // FIRST_STEPS)
            self._count(self._affordable(first, FIRST_SECONDS, run), run)

    def _refine(self, t: float, run: Runtime) -> tuple[float, float]:
        self._start(run)
        while True:
            assert self.state is not None
            grid, (low, high) = self.state.grid, self._bounds(t, run)
            wanted = self.width or min(ABSOLUTE_WIDTH, RELATIVE_WIDTH * (low or high))
            if high - low <= wanted:
                return low, high
            needed = int(grid * max(AIM * wanted / (high - low), 1e-4))
            finer = self._affordable(needed, self.seconds, run)
            # The range narrows as the grid does. Under `auto`, give way before a hopeless count.
            finer_range = math.log(high / max(low, SMALLEST_P)) * finer / grid
            is_hopeless = finer_range > 2 * widest_log_range(math.log(max(high, SMALLEST_P)))
            if self.rival_draws and is_hopeless and finer > self.rounding.exact_grid and low:
                return low, high
            if finer >= grid or (finer > needed and 2 * finer > grid):  # too little to gain
                if self.rival_draws and high - low > sampling_width(high, self.rival_draws):
                    raise DeclinedError("sampling gives a narrower range than these bounds")
                return low, high
            self._count(finer, run)

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        low, high = self._refine(t, run)
        above = self._beyond(t + 3 * self.model.tolerance(t), True, run)
        return Tail(
            high, above, 1 - above, (low, high), error_kind="proven", is_upper_bound=not low
        )

    def _least_safe(self, alpha: float, run: Runtime) -> float:
        from scipy.optimize import brentq

        assert self.state is not None
        ruler = self.state.ruler
        ends = ruler.values(np.array([ruler.totals.first, ruler.totals.last]))
        low, high = min(0.0, ends.min()) - self.model.sd, 4 * abs(ends).max() + 9 * self.model.sd
        # Normal quantiles make the tail nearly a straight ruler.
        t = brentq(
            lambda t: (
                ndtri(np.clip(self._beyond(t, True, run), alpha / 1e9, 1 - 1e-12)) - ndtri(alpha)
            ),
            low,
            high,
            xtol=ruler.step,
        )
        step = ruler.step
        while self._beyond(t, True, run) > alpha:
            t, step = t + step, 2 * step
        return t

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """Return a constant whose size is proven to be at most alpha. It may be unattainable."""
        self._start(run)
        self._refine(self._least_safe(alpha, run), run)
        t = self._least_safe(alpha, run)
        interval = self._bounds(t, run)
        return Cut(t if interval[1] else math.inf, interval[1], t, 0.0, interval)


def plan(model: Tallied, seconds: float, width: float | None, n_draws: int | None) -> Plan | None:
    if (rounding := _rounding(model)) is None:
        return None
    law = BoundedLaw(model, rounding, seconds, width, n_draws)
    return Plan("grid", *rounding.cost(law.coarsest), lambda run: law)
