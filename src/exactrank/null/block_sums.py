"""The one-dimensional lattice for a linear statistic over blocks: a convolution of their laws."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..kernels.walk import Walk
from ..model.design import is_countable
from ..model.observations import tie_runs
from ..model.path_model import Rule
from ..model.score_model import ScoreModel
from ..runtime import Runtime
from .law import Model, Plan
from .line import SECONDS_PER_ADD, LineLaw, Part, Totals, add_atoms, convolve, trim
from .moves import count_vectors, poisson_table

MAX_GROUPS = 64
MAX_BLOCK = 100_000
SECONDS_PER_EDGE = 35e-9
LIVE_SPREADS = 77  # standard deviations across which masses stay above underflow
NO_PAIRS = np.zeros((0, 3), np.int64)


class Kind(NamedTuple):
    """Blocks whose total is `unit` times the same law of whole numbers from 0."""

    cells: tuple[int, ...]
    coefficients: tuple[int, ...]
    scores: tuple[int, ...]  # ascending from 0
    unit: int

    def extremes(self) -> tuple[int, int]:
        ordered = np.sort(np.repeat(self.coefficients, self.cells)).astype(object)
        return ordered[::-1] @ self.scores, ordered @ self.scores

    def variance(self) -> float:
        n = len(self.scores)
        spread = np.repeat(self.coefficients, self.cells).var() * np.var(self.scores)
        return float(spread * n * n / (n - 1))

    def cost(self) -> tuple[float, float]:
        """The seconds and bytes of `law`."""
        cells, (low, high) = np.array(self.cells), self.extremes()
        vectors, runs = count_vectors(cells), tie_runs(np.array(self.scores))
        dealt = np.cumsum(runs) - runs
        widths = 1 + float(high - low) * ((dealt + runs) / cells.sum()) ** 1.5
        edges = vectors[dealt] * np.minimum(vectors[runs], vectors[dealt + runs])
        seconds = edges @ (widths * SECONDS_PER_ADD + SECONDS_PER_EDGE) + 4e-6 * len(runs) + 5e-5
        index = 100 * math.prod(n + 1.0 for n in self.cells) / (max(self.cells) + 1)
        return seconds, index + 24 * (vectors[dealt + runs] * widths).max()

    def law(self, run: Runtime) -> tuple[int, np.ndarray]:
        scores = np.array(self.scores)
        runs = tie_runs(scores)
        walk = Walk(
            run.isa, self.cells, Rule.LINEAR, np.array(self.coefficients), NO_PAIRS, run.check
        )
        return finish_walk(walk, np.array(self.cells), runs, scores[np.cumsum(runs) - 1])


def finish_walk(
    walk: Walk, sizes: np.ndarray, runs: np.ndarray, scores: np.ndarray
) -> tuple[int, np.ndarray]:
    countable, tables = is_countable(sizes[None]), {}
    for length, score in zip(runs.tolist(), scores.tolist(), strict=True):
        if length not in tables:
            tables[length] = np.zeros((0, 0)) if countable else poisson_table(length, sizes)
        walk.advance(length, score, tables[length])
    return walk.law()


class Piece(NamedTuple):
    """The part of the total from all blocks of one unit: `unit * (start + i)` has `masses[i]`."""

    unit: int
    start: int
    masses: np.ndarray


class BlockSums:
    """A model's total as `origin` plus independent terms, grouped by their units."""

    def __init__(self, model: ScoreModel, kinds: Counter[Kind], origin: int):
        self.countable, self.origin = model.countable, origin
        self.by_unit: dict[int, list[tuple[Kind, int]]] = {}
        for kind, repeats in kinds.items():
            self.by_unit.setdefault(kind.unit, []).append((kind, repeats))
        costs = [kind.cost() for kind in kinds]
        self.seconds = sum(seconds for seconds, _ in costs)
        self.memory = max(memory for _, memory in costs)
        self.widths, self.variance = {}, 0.0  # of each piece, in its own unit; of the total
        for unit, members in self.by_unit.items():
            width = sum(n * float(np.ptp(np.array(kind.extremes(), object))) for kind, n in members)
            variance = sum(n * kind.variance() for kind, n in members)
            self.variance += variance * unit**2
            self.widths[unit] = width = 1 + min(width, LIVE_SPREADS * math.sqrt(variance))
            self.memory += 48 * width
            if sum(n for _, n in members) > 1:
                self.seconds += width**2 * SECONDS_PER_ADD / 3

    @classmethod
    def of(cls, model: Model) -> "BlockSums | None":
        if not isinstance(model, ScoreModel) or model.form.coefficients is None:
            return None
        scores, coefficients = model.scores, model.form.coefficients
        if (
            np.count_nonzero(scores.counts, axis=1).max() > MAX_GROUPS
            or scores.sizes.max() > MAX_BLOCK
            or scores.kinds is None
        ):
            return None
        kinds = Counter[Kind]()
        origin = int(np.dot((scores.counts @ coefficients).astype(object), scores.lowest))
        for cells, block, repeats in scores.kinds:
            used = coefficients[cells > 0]
            origin += repeats * int(used.min()) * int(block.sum())
            gaps, step = used - used.min(), int(np.gcd.reduce(block))
            if gap := int(np.gcd.reduce(gaps)):
                kind = Kind(
                    tuple(cells[cells > 0].tolist()),
                    tuple((gaps // gap).tolist()),
                    tuple((block // step).tolist()),
                    gap * step,
                )
                kinds[kind] += repeats
        return cls(model, kinds, origin) if kinds else None

    def pieces(self, run: Runtime) -> list[Piece]:
        def add(a: tuple[int, np.ndarray], b: tuple[int, np.ndarray]) -> tuple[int, np.ndarray]:
            longer, shorter = sorted([a[1], b[1]], key=len, reverse=True)
            dropped, masses = trim(convolve(longer, shorter, 1, run), self.countable)
            return a[0] + b[0] + dropped, masses

        def piece(unit: int, members: list[tuple[Kind, int]]) -> Piece:
            total = 0, np.ones(1)
            for kind, repeats in members:
                power = add((0, np.ones(1)), kind.law(run))
                while repeats:
                    total = add(total, power) if repeats % 2 else total
                    repeats //= 2
                    power = add(power, power) if repeats else power
            return Piece(unit, *total)

        run.expect(self.seconds)
        return run.map(piece, list(self.by_unit.items()), self.seconds)

    def halves(self) -> list[list[int]]:
        """The units in two sets with about as many atoms each, the widest first."""
        sides: list[list[int]] = [[], []]
        for unit in sorted(self.widths, key=lambda unit: -self.widths[unit]):
            min(sides, key=lambda side: sum(map(self.widths.__getitem__, side))).append(unit)
        return sides

    def joining_cost(self, grid: int) -> tuple[float, float]:
        seconds = memory = 0.0
        for side in self.halves():
            length = 1.0
            for unit in side:
                seconds += length * self.widths[unit] * SECONDS_PER_ADD
                length += self.widths[unit] * unit / grid
            seconds, memory = seconds + length * 1e-8, memory + 20 * length
        return seconds, memory

    def join(self, pieces: list[Piece], grid: int, run: Runtime) -> tuple[Totals, int, int]:
        """Round each piece to the grid and add them; also bound what the rounding took away."""
        by_unit = {piece.unit: piece for piece in pieces}

        def half(units: list[int]) -> tuple[int, np.ndarray, int, int]:
            start, masses, least, most = 0, np.ones(1), 0, 0
            for piece in map(by_unit.__getitem__, units):
                atoms = np.flatnonzero(piece.masses)
                shifts, residuals = np.divmod(atoms * piece.unit, grid)
                least, most = least + int(residuals.min()), most + int(residuals.max())
                dropped, masses = trim(
                    add_atoms(masses, shifts, piece.masses[atoms], run), self.countable
                )
                start += dropped
            return start, masses, least, most

        seconds = self.joining_cost(grid)[0]
        run.expect(seconds)
        a, b = run.map(half, [(side,) for side in self.halves()], seconds)
        origin = self.origin + sum(piece.unit * piece.start for piece in pieces)
        return Totals([Part(a[0] + b[0], a[1], b[1])], origin, grid), a[2] + b[2], a[3] + b[3]


def plan(model: Model) -> Plan | None:
    if (sums := BlockSums.of(model)) is None:
        return None
    grid = math.gcd(*sums.by_unit)
    seconds, memory = sums.joining_cost(grid)
    return Plan(
        "lattice",
        sums.seconds + seconds + 3e-4,
        2 * sums.memory + memory,
        lambda run: LineLaw(model, sums.join(sums.pieces(run), grid, run)[0]),
    )
