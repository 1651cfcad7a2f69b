"""Proven bounds for a linear statistic: round it to a grid, and bound what the rounding removed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..errors import DeclinedError
from ..model.forms import Shape
from ..model.path_model import Rule
from ..runtime import Runtime
from . import path
from .block_sums import BlockSums, Piece
from .law import Cut, Law, Model, Plan, Tail
from .line import Line, Totals, total_to_coordinate
from .monte_carlo import sampling_width
from .two_sample import SubsetSums, as_subset

ABSOLUTE_WIDTH = 1e-6
RELATIVE_WIDTH = 1e-3
ROUNDING = 1e-13  # relative allowance for the floating-point sums
FIRST_SECONDS = 0.03
SECONDS_PER_BYTE = 8e-9  # to fill the tables, and to read them for each question


class Rounding(NamedTuple):
    """How to count on a grid. `tally` gives the totals, and the least and most that they lack."""

    cost: Callable[[int], tuple[float, float]]
    tally: Callable[[int, Runtime], tuple[Totals, int, int]]
    exact_grid: int  # on which nothing is rounded


def _round_subset(model: Model) -> Rounding | None:
    if (subset := as_subset(model)) is None:
        return None
    values, size, origin = subset

    def cost(grid: int) -> tuple[float, float]:
        sums = SubsetSums((values - values[0]) // grid, size)
        return sums.seconds + 6e-6 * size, sums.memory

    def count(grid: int, run: Runtime) -> tuple[Totals, int, int]:
        steps, residuals = np.divmod(values - values[0], grid)
        residuals.sort()
        totals = SubsetSums(steps, size).totals(run, origin + size * int(values[0]), grid)
        return totals, int(residuals[:size].sum()), int(residuals[-size:].sum())

    return Rounding(cost, count, int(np.gcd.reduce(values - values[0])))


def _round_blocks(model: Model) -> Rounding | None:
    if (sums := BlockSums.of(model)) is None:
        return None
    pieces: list[Piece] = []

    def cost(grid: int) -> tuple[float, float]:
        seconds, memory = sums.joining_cost(grid)
        return seconds + sums.seconds * (not pieces), memory + 2 * sums.memory

    def count(grid: int, run: Runtime) -> tuple[Totals, int, int]:
        pieces[:] = pieces or sums.pieces(run)
        return sums.join(pieces, grid, run)

    return Rounding(cost, count, math.gcd(*sums.by_unit))


def _round_path(model: Model) -> Rounding | None:
    if (layers := path.find_layers(model)) is None or layers.model.rule != Rule.MEDIAN:
        return None
    contrast = layers.model

    def count(grid: int, run: Runtime) -> tuple[Totals, int, int]:
        steps = (contrast.coefficients + grid // 2) // grid
        lacks = (contrast.coefficients - steps * grid) * contrast.counts[0][contrast.pairs[:, 0]]
        return (
            path.walk_totals(contrast, steps, grid, run),
            int(lacks[lacks < 0].sum()),
            int(lacks[lacks > 0].sum()),
        )

    return Rounding(lambda grid: layers.dense_cost(contrast.coefficients / grid), count, 1)


class BoundedLaw(Law):
    def __init__(
        self,
        model: Model,
        rounding: Rounding,
        seconds: float,
        width: float | None,
        n_draws: int | None,
    ):
        """Refines for up to `seconds`. With `n_draws`, declines where sampling is closer."""
        self.model, self.rounding, self.seconds = model, rounding, seconds
        self.width, self.n_draws = width, n_draws
        self.scale = total_to_coordinate(model)[0]
        self.coarsest = max(rounding.exact_grid, int(model.sd / abs(self.scale) / 50))
        self.state: tuple[int, Line, float, float] | None = None

    def _affordable(self, grid: int, seconds: float, run: Runtime) -> int:
        """The finest grid from `grid` up that the time and memory allow."""
        grid = self.rounding.exact_grid if grid < 8 * self.rounding.exact_grid else grid
        while grid < self.coarsest:
            needed, memory = self.rounding.cost(grid)
            needed += memory * SECONDS_PER_BYTE
            if needed <= seconds and run.fits(memory):
                break
            grid += 1 + int(grid * min(max(needed / seconds / 4, 0.3), 100))
        return min(grid, self.coarsest)

    def _count(self, grid: int, run: Runtime) -> None:
        self.state = None  # frees the last grid
        totals, least, most = self.rounding.tally(grid, run)
        low, high = sorted([self.scale * least, self.scale * most])
        self.state = grid, Line(self.model, totals), low, high

    def _beyond(self, t: float, upper: bool) -> float:
        """A bound on P(T >= t) from above, or on P(T > t) from below."""
        assert self.state is not None
        _, line, low, high = self.state
        z, slack = line.threshold(t)
        z += -slack if upper or low == high else slack  # with nothing rounded, ties are known
        right, left = (z - high, -z - low) if upper else (z - low, -z - high)
        start, end = line.span(right, left)
        rest, _, mass = line.totals.masses(start, start - 1)
        total = rest + mass
        if self.model.shape != Shape.SIGNED:
            mass += line.totals.masses(end + 1, end)[0]
        return min(1.0, min(1.0, mass / total) * (1 + ROUNDING if upper else 1 - ROUNDING))

    def _bounds(self, t: float) -> tuple[float, float]:
        return self._beyond(t, False), self._beyond(t, True)

    def _start(self, run: Runtime) -> None:
        if self.state is None:
            self._count(self._affordable(max(1, self.coarsest // 400), FIRST_SECONDS, run), run)

    def _refine(self, t: float, run: Runtime) -> tuple[float, float]:
        self._start(run)
        while True:
            assert self.state is not None
            grid, (low, high) = self.state[0], self._bounds(t)
            wanted = self.width or min(ABSOLUTE_WIDTH, RELATIVE_WIDTH * (low or high))
            if high - low <= wanted:
                return low, high
            needed = int(grid * max(0.7 * wanted / (high - low), 1e-4))
            finer = self._affordable(needed, self.seconds, run)
            if finer >= grid or (finer > needed and 2 * finer > grid):  # too little to gain
                if self.n_draws and high - low > sampling_width(high, self.n_draws):
                    raise DeclinedError("sampling gives a narrower range than these bounds")
                return low, high
            self._count(finer, run)

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        low, high = self._refine(t, run)
        above = self._beyond(t + 3 * self.model.tolerance(t), True)
        return Tail(high, above, 1 - above, (low, high))

    def _least_safe(self, alpha: float) -> float:
        from scipy.optimize import brentq

        assert self.state is not None
        line = self.state[1]
        ends = line.values(np.array([line.totals.first, line.totals.last]))
        low, high = min(0.0, ends.min()) - self.model.sd, 4 * abs(ends).max() + 9 * self.model.sd
        # Normal quantiles make the tail nearly a straight line.
        t = brentq(
            lambda t: ndtri(np.clip(self._beyond(t, True), alpha / 1e9, 1 - 1e-12)) - ndtri(alpha),
            low,
            high,
            xtol=line.step,
        )
        step = line.step
        while self._beyond(t, True) > alpha:
            t, step = t + step, 2 * step
        return t

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """A constant whose size is proven to be at most alpha. It may be unattainable."""
        self._start(run)
        self._refine(self._least_safe(alpha), run)
        t = self._least_safe(alpha)
        interval = self._bounds(t)
        return Cut(t if interval[1] else math.inf, interval[1], t, 0.0, interval)


def plan(model: Model, seconds: float, width: float | None, n_draws: int | None) -> Plan | None:
    rounding = _round_subset(model) or _round_blocks(model) or _round_path(model)
    if rounding is None:
        return None
    law = BoundedLaw(model, rounding, seconds, width, n_draws)
    return Plan("grid", *rounding.cost(law.coarsest), lambda run: law)
