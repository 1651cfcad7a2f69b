"""Estimates of how many distinct states a hash table holds, and of the work to build it.

There are three stages, each an upper estimate of the next:

1. Ways: the contingency tables of runs × groups that some steps can fill.
2. States: ways that give the same sums merge. Given the counts, the sums lie on an integer lattice
   and are roughly normal on it. A site that expects x visits is occupied with probability about
   1 - exp(-x). Where the lattice is fine, as with irrational scores, that gives back the ways.
3. Orbits: states that differ by a swap of interchangeable groups merge.

Nothing here bears on a result. A table that outgrows its estimate is stopped while it is built.
"""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ....design.cells import equal_sets
from ... import costs
from ...law import bounded_exp
from .state_tables import Dealer, Step
from .table_counts import TableCounts

FEW_STATES = 5000  # tables this small take less time than a closer estimate would
RADII = np.linspace(0.002, 1, 64)  # nodes of the integral over the lattice, out to its edge


class Size(NamedTuple):
    states: float  # at the end, one of each orbit
    peak: float
    moves: float  # tried in all steps together
    rank: int = 0  # how many of the score columns vary independently


class Spread(NamedTuple):
    """Of a normal law on a lattice, measured in a basis of that lattice."""

    dimension: int
    log_determinant: float


def _echelon(vectors: list[list[int]]) -> dict[int, list[int]]:
    """Return a basis of the lattice that the vectors span, by leading column, after Euclid."""
    if len(vectors[0]) == 1:
        return {0: [divisor]} if (divisor := math.gcd(*(x for (x,) in vectors))) else {}
    basis: dict[int, list[int]] = {}
    for vector in vectors:
        for column in range(len(vector)):
            pivot = basis.get(column, [0] * len(vector))
            while vector[column]:
                quotient = pivot[column] // vector[column]
                remainder = [a - quotient * b for a, b in zip(pivot, vector, strict=True)]
                pivot, vector = vector, remainder
            if pivot[column]:
                basis[column] = pivot
    return basis


def _spread(vectors: list[list[int]], weights: list[float]) -> Spread:
    """Return the spread of the vectors' sum, with independent coefficients of these variances."""
    if not (basis := _echelon(vectors)):
        return Spread(0, 0.0)
    scaled = np.array(vectors, float)[:, sorted(basis)] * np.sqrt(weights)[:, None]
    deviations = abs(np.diagonal(np.linalg.qr(scaled, "r")))
    steps = np.array([abs(basis[column][column]) for column in sorted(basis)], float)
    # Any direction that varies at all takes two values, which is half a step's deviation.
    return Spread(len(basis), 2 * float(np.log(np.maximum(deviations / steps, 0.5)).sum()))


def _log_occupied(log_ways: float, spread: Spread) -> float:
    """Return the integral of 1 - exp(-visits) over the lattice, in spherical shells."""
    d = spread.dimension
    log_volume = (d * math.log(2 * math.pi) + spread.log_determinant) / 2
    log_peak = log_ways - log_volume  # the expected visits to the central site
    if d == 0 or log_peak < -8:  # under one way in 3,000 then merges
        return log_ways if d else 0.0
    # At radius r the visits are exp(log_peak - r²). Under e⁻¹² of the sum lies past the last node.
    radius = RADII * math.sqrt(max(log_peak, 0) + d + 12)
    visits = np.exp(np.minimum(log_peak - radius**2, 20))
    log_shells = np.log(-np.expm1(-visits) + 1e-300) + (d - 1) * np.log(radius)
    log_integral = float(np.logaddexp.reduce(log_shells)) + math.log(2 * (radius[1] - radius[0]))
    return min(log_ways, log_volume + log_integral - math.lgamma(d / 2))


def _by_block(steps: list[Step]) -> dict[int, list[Step]]:
    blocks: dict[int, list[Step]] = {}
    for step in steps:
        blocks.setdefault(step.block, []).append(step)
    return blocks


class Estimator:
    def __init__(self, dealer: Dealer):
        self.dealer = dealer
        self.log_symmetry = sum(math.lgamma(len(s) + 1) for s in equal_sets(dealer.previous))
        self._blocks: dict[bytes, TableCounts] = {}
        self._tables: dict[tuple, float] = {}

    def _of_block(self, block: int) -> TableCounts:
        cells = self.dealer.counts[block]
        if (key := cells.tobytes()) not in self._blocks:
            self._blocks[key] = TableCounts(cells)
        return self._blocks[key]

    def n_vectors(self, block: int, total: int) -> float:
        """Return how many vectors of counts within the block's cells have this total."""
        return self._of_block(block).n_vectors(total)

    def log_ways(self, steps: list[Step]) -> float:
        total = 0.0
        for block, members in _by_block(steps).items():
            lengths = sorted(step.length for step in members)
            if (key := (self.dealer.counts[block].tobytes(), *lengths)) not in self._tables:
                self._tables[key] = self._of_block(block).log_tables(lengths)
            total += self._tables[key]
        return total

    def n_classes(self, steps: list[Step]) -> float:
        """Return the number of vectors of counts after these steps."""
        block = steps[-1].block
        return self.n_vectors(block, sum(step.length for step in steps if step.block == block))

    def _spread_of_sums(self, steps: list[Step]) -> Spread:
        """Return the spread given the counts, if all runs pick their allocations independently.

        A uniform allocation of t observations has the Dirichlet-multinomial variance, which is
        t + t (t - 1) / (k + 1) times that of one observation. Unequal groups leave less room.
        """
        coefficients, k = self.dealer.coefficients, self.dealer.k
        vectors, weights = [], []
        for block, members in _by_block(steps).items():
            chances = self.dealer.counts[block] / self.dealer.counts[block].sum()
            variance = float(1 - chances @ chances) / (k - 1)  # along each of the k - 1 axes
            clumping = k * variance / (k + 1)
            if coefficients is not None:
                variance = chances @ (coefficients - chances @ coefficients) ** 2
            clumped = [step.length * (1 + clumping * (step.length - 1)) for step in members]
            median = members[bisect_right([*accumulate(clumped)], sum(clumped) / 2)].scores
            dealt = sum(step.length for step in members)
            vectors += [(step.scores - median).tolist() for step in members]
            weights += [variance * weight * dealt / max(1, dealt - 1) for weight in clumped]
        of_draw = _spread(vectors, weights)
        if coefficients is not None:
            return of_draw
        # Whole numbers that add up to 0 form a lattice whose cell has the squared volume k.
        log_determinant = (k - 1) * of_draw.log_determinant - of_draw.dimension * math.log(k)
        return Spread((k - 1) * of_draw.dimension, log_determinant)

    def orbits(self, steps: list[Step]) -> float:
        log_classes, log_ways = math.log(self.n_classes(steps)), self.log_ways(steps)
        in_class = _log_occupied(max(0.0, log_ways - log_classes), self._spread_of_sums(steps))
        log_orbits = min(log_ways, log_classes + in_class) - self.log_symmetry
        small = bounded_exp(log_orbits * costs.SMALL_ORBITS) if self.log_symmetry else 0
        return 1 + bounded_exp(log_orbits) + small

    def size(self, steps: list[Step]) -> Size:
        """Estimate it from the states after a few of the steps, interpolated between them."""
        if not steps:
            return Size(1, 1, 1)
        n_moves = [self.n_vectors(step.block, step.length) for step in steps]
        listing = costs.TABLE_ALLOCATION * sum(n_moves)
        # In small tables, most states have a symmetry of their own beyond that of four groups.
        log_orbits = sum(map(math.log, n_moves)) - min(self.log_symmetry, math.log(24))
        if log_orbits < math.log(FEW_STATES):
            most = 2 * math.exp(log_orbits) + max(n_moves)
            return Size(most / 2, most, most + listing, len(steps[0].scores))
        n = len(steps)
        marks = sorted({1, max(1, n // 2), max(1, 3 * n // 4), max(1, n - 1), n})
        logs = [math.log(self.orbits(steps[:mark])) for mark in marks]
        states = np.exp(np.interp(np.arange(n + 1), [0, *marks], [0, *logs]))
        scores = np.array([step.scores - steps[0].scores for step in steps], float)
        rank = np.linalg.matrix_rank(scores / np.maximum(abs(scores).max(0), 1))
        moves = float(states[:-1] @ n_moves) + listing
        return Size(states[-1], max(states.max(), max(n_moves)), moves, int(rank))
