"""Linear statistics that are sums of independent terms: blocks, and Jonckheere's J without ties.

Idea. Each kind of block gets its law from count_walk.py. Equal blocks are added by repeated
squaring. The terms are gathered in two halves, and the last and longest convolution is never made:
integer_total.py reads tails from the halves. Without ties, J is the sum of independent Mann–Whitney
counts, of each group against all earlier ones.

Invariants. A kind's total is a multiple of its own unit, and kinds with the same unit are added
before any others, so that no long vector is mostly zeros.

Rounding. Convolutions add non-negative products. Ends below 1e-310 of the largest mass are dropped.
"""

import functools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...design.decimals import whole_product, whole_sum
from ...design.observations import tie_runs
from ...statistics.score_model import ScoreModel
from ...statistics.tallies.path_model import PathModel, Rule
from ...system.runtime import Runtime
from .. import costs
from ..costs import Cost
from ..law import Law, Plan
from ..laws.integer_total import Dense, Part, TotalLaw, Totals, add_atoms, convolve, trimmed
from .count_walk import MAX_GROUPS, MAX_RUNS, Walk
from .subset_sums import Subset, SubsetSums

MAX_UNTIED = 20_000
MANY_COINS = 10_000  # With more, squaring takes far longer than their formula.
TOP_MASS = 2.0**100  # The masses fall from this, so that none that is kept underflows.
LIVE_SPREADS = 77  # a normal density is above 1e-310 of its peak within 38 deviations each way


class Term(NamedTuple):
    """A kind of block, whose total is `unit` times a law of whole numbers from 0."""

    cells: tuple[int, ...]
    coefficients: tuple[int, ...]
    scores: tuple[int, ...]  # ascending from 0
    unit: int

    def walk(self) -> Walk:
        scores = np.array(self.scores)
        runs = tie_runs(scores)
        cells, coefficients = np.array(self.cells), np.array(self.coefficients)
        return Walk(cells, runs, Rule.LINEAR, coefficients, scores=scores[np.cumsum(runs) - 1])

    def variance(self) -> float:
        n = len(self.scores)
        spread = np.repeat(self.coefficients, self.cells).var() * np.var(self.scores)
        return float(spread * n * n / (n - 1))


class Rounded(NamedTuple):
    """A law on a grid, and the least and the most that rounding down took from the total."""

    law: Dense
    least: int
    most: int


class RoundedTotals(NamedTuple):
    totals: Totals
    least: int
    most: int


def _zero() -> Dense:
    return Dense(0, np.ones(1))


def _add(a: Dense, b: Dense, countable: bool, run: Runtime) -> Dense:
    longer, shorter = sorted([a.masses, b.masses], key=len, reverse=True)
    return trimmed(Dense(a.start + b.start, convolve(longer, shorter, run)), countable)


def _is_coin(law: Dense) -> bool:
    return len(law.masses) == 2 and law.masses[0] == law.masses[1]


def _binomial(start: int, n: int) -> Dense:
    """Return the sum of n coins from the ratios of its neighbours, outwards from its mode."""
    steps = np.arange(n // 2, min(n, n // 2 + math.ceil(LIVE_SPREADS * math.sqrt(n) / 4)))
    upper = np.cumprod(np.append(TOP_MASS, (n - steps) / (steps + 1)))[n % 2 :]
    masses = np.concatenate([upper[: None if n % 2 else 0 : -1], upper])
    return trimmed(Dense(n * start + (n + 1 - len(masses)) // 2, masses), False)


def _part(a: Dense, b: Dense) -> Part:
    return Part(a.start + b.start, a.masses, b.masses)


class BlockSums:
    """A model's total as `origin` plus independent terms. A piece is all terms of one unit."""

    def __init__(self, terms: Counter[Term], origin: int, countable: bool):
        self.countable, self.origin = countable, origin
        self.by_unit: dict[int, Counter[Term]] = {}
        for term, repeats in terms.items():
            self.by_unit.setdefault(term.unit, Counter())[term] = repeats
        self.walks = {term: term.walk() for term in terms}
        walking = [walk.cost() for walk in self.walks.values()]
        self.seconds = sum(cost.seconds for cost in walking)
        self.memory = max(cost.memory for cost in walking)
        self.widths = {unit: self._width(piece) for unit, piece in self.by_unit.items()}
        for unit, width in self.widths.items():
            self.memory += 48 * width  # a power, its square, the total, and their products
            if self.by_unit[unit].total() > 1:  # squarings cost 1/4 + 1/16 + ... of width²
                self.seconds += width**2 * costs.VECTOR_ADD / 3

    def _width(self, piece: Counter[Term]) -> float:
        """Return the term's width in its own unit."""
        spans = {term: self.walks[term].extremes() for term in piece}
        width = sum(piece[term] * float(high - low) for term, (low, high) in spans.items())
        variance = sum(n * term.variance() for term, n in piece.items())
        return 1 + min(width, LIVE_SPREADS * math.sqrt(variance))

    @classmethod
    def of(cls, model: ScoreModel) -> "BlockSums | None":
        scores, coefficients = model.scores, model.form.coefficients
        if (
            coefficients is None
            or np.count_nonzero(scores.counts, axis=1).max() > MAX_GROUPS
            or scores.sizes.max() > MAX_RUNS
            or scores.kinds is None
        ):
            return None
        terms = Counter[Term]()
        origin = int(whole_product(scores.counts.T, scores.lowest) @ coefficients.astype(object))
        for cells, block, repeats in scores.kinds:
            used = coefficients[cells > 0]
            origin += repeats * int(used.min()) * whole_sum(block)
            gaps, step = used - used.min(), int(np.gcd.reduce(block))
            if gap := int(np.gcd.reduce(gaps)):
                term = Term(
                    cells=tuple(cells[cells > 0].tolist()),
                    coefficients=tuple((gaps // gap).tolist()),
                    scores=tuple((block // step).tolist()),
                    unit=gap * step,
                )
                terms[term] += repeats
        return cls(terms, origin, model.countable) if terms else None

    def pieces(self, run: Runtime) -> dict[int, Dense]:
        """Return the law of each piece, by its unit and in that unit."""
        add = functools.partial(_add, countable=self.countable, run=run)

        def piece(terms: Counter[Term]) -> Dense:
            total = _zero()
            for term, repeats in terms.items():
                power = trimmed(self.walks[term].law(run), self.countable)
                if not self.countable and repeats > MANY_COINS and _is_coin(power):
                    power, repeats = _binomial(power.start, repeats), 1
                while repeats:
                    total = add(total, power) if repeats % 2 else total
                    repeats //= 2
                    power = add(power, power) if repeats else power
            return total

        run.expect(self.seconds)
        laws = run.map(piece, [(terms,) for terms in self.by_unit.values()], self.seconds)
        return dict(zip(self.by_unit, laws, strict=True))

    def halves(self) -> list[list[int]]:
        """Return the units in two sets with about as many atoms each, the widest first."""
        sides: list[list[int]] = [[], []]
        for unit in sorted(self.widths, key=lambda unit: -self.widths[unit]):
            min(sides, key=lambda side: sum(map(self.widths.__getitem__, side))).append(unit)
        return sides

    def joining_cost(self, grid: int) -> Cost:
        seconds = memory = 0.0
        for side in self.halves():
            length = 1.0
            for unit in side:
                seconds += length * self.widths[unit] * costs.VECTOR_ADD
                length += self.widths[unit] * unit / grid
            seconds, memory = seconds + length * costs.GRID_CELL, memory + 20 * length
        return Cost(seconds, memory)

    def join(self, pieces: dict[int, Dense], grid: int, run: Runtime) -> RoundedTotals:
        """Round each piece down to the grid, and add them."""

        def half(units: list[int]) -> Rounded:
            law, least, most = _zero(), 0, 0
            for unit in units:
                masses = pieces[unit].masses
                atoms = np.flatnonzero(masses)
                shifts, residuals = np.divmod(atoms * unit, grid)
                least, most = least + int(residuals.min()), most + int(residuals.max())
                law = Dense(law.start, add_atoms(law.masses, shifts, masses[atoms], run))
                law = trimmed(law, self.countable)
            return Rounded(law, least, most)

        seconds = self.joining_cost(grid).seconds
        run.expect(seconds)
        a, b = run.map(half, [(side,) for side in self.halves()], seconds)
        origin = self.origin + sum(unit * piece.start for unit, piece in pieces.items())
        totals = Totals([_part(a.law, b.law)], origin, grid)
        return RoundedTotals(totals, a.least + b.least, a.most + b.most)


def plan_blocks(model: ScoreModel) -> Plan | None:
    if (sums := BlockSums.of(model)) is None:
        return None
    grid = math.gcd(*sums.by_unit)  # on which nothing is rounded
    joining = sums.joining_cost(grid)
    return Plan(
        "lattice",
        sums.seconds + joining.seconds + costs.CALL,
        2 * sums.memory + joining.memory,
        lambda run: TotalLaw(model, sums.join(sums.pieces(run), grid, run).totals),
    )


def untied_terms(groups: np.ndarray) -> list[Subset]:
    """Return the Mann–Whitney counts whose sum is J. The groups' order does not alter its law."""
    sizes = np.sort(groups)[::-1].tolist()
    pairs = zip(np.cumsum(sizes)[1:], sizes[1:], strict=True)
    return [Subset(np.arange(pooled), size, -math.comb(size, 2)) for pooled, size in pairs]


def _add_uniform(law: Dense, n: int, countable: bool, run: Runtime) -> Dense:
    """Add a uniform term on 0 to n - 1. Any n cells end one stretch of n and start the next, so
    running sums give them with no subtraction."""
    run.check()
    length = len(law.masses) + n - 1
    stretches = np.zeros((math.ceil(length / n), n))
    stretches.ravel()[: len(law.masses)] = law.masses
    sums = stretches.cumsum(1)
    sums[1:, :-1] += stretches[:-1, :0:-1].cumsum(1)[:, ::-1]
    return trimmed(Dense(law.start, sums.ravel()[:length]), countable)


def plan_untied(model: PathModel) -> Plan | None:
    if model.rule != Rule.ALL_PAIRS or not len(model.runs) == model.counts.sum() <= MAX_UNTIED:
        return None
    sizes = np.sort(model.counts[0])[::-1]
    uniforms = np.cumsum(sizes)[1:][sizes[1:] == 1].tolist()  # a group of one takes any place
    subsets = untied_terms(sizes[: len(sizes) - len(uniforms)])
    terms = [SubsetSums(subset, split=False) for subset in subsets]
    width = float(sum(subset.size * (len(subset.values) - subset.size) + 1 for subset in subsets))
    live = min(width + sum(uniforms), LIVE_SPREADS * model.sd / abs(2 * model.scale))

    def build(run: Runtime) -> Law:
        shorter = longer = _zero()
        for term in [*terms, *uniforms]:
            if isinstance(term, int):
                grown = _add_uniform(shorter, term, model.countable, run)
            else:
                law = trimmed(Dense(0, term.parts(run)[0].a.copy()), model.countable)
                grown = _add(shorter, law, model.countable, run)
            shorter, longer = sorted([grown, longer], key=lambda half: len(half.masses))
        return TotalLaw(model, Totals([_part(shorter, longer)], 0, 2))

    joining = width**2 / 4 * costs.VECTOR_ADD * (len(terms) > 2)
    joining += len(uniforms) * (costs.CALL / 8 + live / 3 * costs.BOX_CELL)
    return Plan(
        "lattice",
        sum(term.seconds + costs.CALL / 2 for term in terms) + joining,
        max([0, *(term.memory for term in terms)]) + 100 * max(width, live),
        build,
    )
