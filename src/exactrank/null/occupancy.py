"""Estimates of how many distinct states a sparse table holds, and of the work to build it.

The states of a part of the data lie on an integer lattice, and are roughly normal on it. A site
whose expected number of visits is x is occupied with probability about 1 - exp(-x). Where the
lattice is fine, as with irrational scores, that gives back the number of ways to deal.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from ..model.design import equal_sets
from .law import bounded_exp
from .moves import count_vectors
from .tables import Dealer, Step

FEW_STATES = 5000
SHARE_COST = 5
RADII = np.linspace(0.002, 1, 64)


class Size(NamedTuple):
    states: float  # at the end, one of each orbit
    peak: float
    moves: float  # tried in all steps together
    rank: int = 0  # how many of the score columns vary independently


def _log_volume(vectors: list[list[int]], weights: list[float]) -> tuple[int, float]:
    """The rank of the lattice that the vectors span, and the log determinant of their weighted
    second moments in a basis of that lattice."""
    basis: dict[int, list[int]] = {}  # in echelon form, by leading column
    for vector in vectors:
        for column in range(len(vector)):
            while vector[column]:
                pivot = basis.setdefault(column, vector)
                if pivot is vector:
                    vector = [0] * len(vector)
                    break
                quotient = vector[column] // pivot[column]
                vector = [a - quotient * b for a, b in zip(vector, pivot, strict=True)]
                if vector[column]:
                    basis[column], vector = vector, pivot
    if not basis:
        return 0, 0.0
    scaled = np.array(vectors, float)[:, sorted(basis)] * np.sqrt(weights)[:, None]
    spreads = abs(np.diagonal(np.linalg.qr(scaled, "r")))
    pivots = np.array([abs(basis[column][column]) for column in sorted(basis)], float)
    return len(basis), 2 * float(np.log(np.maximum(spreads / pivots, 0.5)).sum())


def _log_occupied(log_ways: float, dimension: int, log_determinant: float) -> float:
    log_cell = (dimension * math.log(2 * math.pi) + log_determinant) / 2
    log_peak = log_ways - log_cell  # the expected visits to the central site
    if dimension == 0 or log_peak < -8:
        return log_ways if dimension else 0.0
    reach = math.sqrt(max(log_peak, 0) + dimension + 12)
    radius = RADII * reach
    log_visits = log_peak - radius**2
    log_hit = np.where(
        log_visits < -20, log_visits, np.log(-np.expm1(-np.exp(np.clip(log_visits, -20, 20))))
    )
    shells = logsumexp(log_hit + (dimension - 1) * np.log(radius)) + math.log(
        2 * (radius[1] - radius[0])
    )
    return min(log_ways, log_cell + float(shells) - math.lgamma(dimension / 2))


class Estimator:
    def __init__(self, dealer: Dealer):
        self.dealer = dealer
        self.log_symmetry = sum(math.lgamma(len(s) + 1) for s in equal_sets(dealer.previous))
        self._vectors: dict[bytes, np.ndarray] = {}

    def n_vectors(self, block: int, total: int) -> float:
        """How many vectors of counts within the block's cells have this total."""
        cells = self.dealer.counts[block]
        if (key := cells.tobytes()) not in self._vectors:
            self._vectors[key] = count_vectors(cells)
        return float(self._vectors[key][total])

    def log_block_ways(self, block: int, lengths: list[int]) -> float:
        """About how many tables of shares the given runs of a block have."""
        cells, dealt = self.dealer.counts[block], sum(lengths)
        free = sum(n * math.log(self.n_vectors(block, t)) for t, n in Counter(lengths).items())
        if len(lengths) == 1:
            return free
        cells = cells[cells > 0]
        size, k = int(cells.sum()), len(cells)
        if max(lengths) == 1:
            ways = np.ones(1)  # exponential generating function, scaled to peak near its mean
            for n in cells.tolist():
                share = np.arange(n + 1)
                ways = np.convolve(
                    ways, np.exp(share * math.log(dealt / k) - dealt / k - gammaln(share + 1))
                )[: dealt + 1]
            if ways[-1] > 0:
                return (
                    math.log(ways[-1]) + math.lgamma(dealt + 1) + dealt * (1 - math.log(dealt / k))
                )

        # Good's approximation: choose the shares of each run and of each group independently.
        def log_spreads(total: np.ndarray | int, parts: int) -> float:
            return float(np.sum(gammaln(total + parts) - gammaln(total + 1) - gammaln(parts)))

        runs = np.array([*lengths, size - dealt] if dealt < size else lengths)
        effective = (size / (runs @ runs) * size + len(runs)) / 2
        good = (
            log_spreads(runs, k) + log_spreads(cells, effective) - log_spreads(size, k * effective)
        )
        untied = gammaln(size + 1) - gammaln(cells + 1).sum()
        return max(0.0, min(free, good + 0.7, float(untied)))

    def log_ways(self, steps: list[Step]) -> float:
        lengths: dict[int, list[int]] = {}
        for step in steps:
            lengths.setdefault(step.block, []).append(step.length)
        alike = Counter(
            (self.dealer.counts[block].tobytes(), tuple(runs)) for block, runs in lengths.items()
        )
        example = {self.dealer.counts[block].tobytes(): block for block in lengths}
        return sum(
            n * self.log_block_ways(example[cells], list(runs))
            for (cells, runs), n in alike.items()
        )

    def n_classes(self, steps: list[Step]) -> float:
        """The vectors of counts after these steps."""
        block = steps[-1].block
        return self.n_vectors(block, sum(step.length for step in steps if step.block == block))

    def log_states(self, steps: list[Step]) -> float:
        """Before symmetry. The sums are taken to be normal given the counts."""
        log_classes, log_ways = math.log(self.n_classes(steps)), self.log_ways(steps)
        counts, coefficients = self.dealer.counts, self.dealer.coefficients
        by_block: dict[int, list[Step]] = {}
        for step in steps:
            by_block.setdefault(step.block, []).append(step)
        vectors, weights = [], []
        for block, members in by_block.items():
            shares = counts[block] / counts[block].sum()
            if coefficients is None:
                spread = (1 - shares @ shares) / (len(shares) - 1)
            else:
                spread = shares @ coefficients**2 - (shares @ coefficients) ** 2
            centre = members[len(members) // 2].scores
            dealt = sum(step.length for step in members)
            vectors += [(step.scores - centre).tolist() for step in members]
            weights += [spread * step.length * dealt / max(1, dealt - 1) for step in members]
        rank, log_volume = _log_volume(vectors, weights)
        axes = 1 if coefficients is not None else self.dealer.k - 1
        log_volume = axes * log_volume - rank * (coefficients is None) * math.log(axes + 1)
        return min(
            log_ways,
            log_classes + _log_occupied(max(0.0, log_ways - log_classes), axes * rank, log_volume),
        )

    def orbits(self, steps: list[Step]) -> float:
        if not steps:
            return 1.0
        log_states = self.log_states(steps)
        return (
            1
            + bounded_exp(log_states - self.log_symmetry)
            + bounded_exp((log_states - self.log_symmetry) * 0.75) * (self.log_symmetry > 0)
        )

    def size(self, steps: list[Step]) -> Size:
        """From the states after a few of the steps, interpolated between them."""
        if not steps:
            return Size(1, 1, 1)
        shares = np.array([self.n_vectors(step.block, step.length) for step in steps])
        log_orbits = np.log(shares).sum() - min(self.log_symmetry, math.log(24))
        if log_orbits < math.log(FEW_STATES):  # too few for a closer estimate to pay
            most = 2 * math.exp(log_orbits) + shares.max()
            return Size(most / 2, most, most + SHARE_COST * shares.sum(), len(steps[0].scores))
        n = len(steps)
        marks = sorted({1, max(1, n // 2), max(1, 3 * n // 4), max(1, n - 1), n})
        logs = [math.log(self.orbits(steps[:mark])) for mark in marks]
        states = np.exp(np.interp(np.arange(n + 1), [0, *marks], [0, *logs]))
        scores = np.array([step.scores - steps[0].scores for step in steps], float)
        rank = np.linalg.matrix_rank(scores / np.maximum(abs(scores).max(0), 1))
        # Listing and weighing a share costs as much as several moves.
        moves = float((states[:-1] + SHARE_COST) @ shares)
        return Size(states[-1], max(states.max(), shares.max()), moves, int(rank))
