"""The law of a key that is added up along the path of the groups' counts.

Idea. A node is the groups' counts after a run. From each end of the data, every node gets a sorted
list of the sums that reach it, with equal sums merged. The two walks meet in the middle, where one
pass over each pair of lists counts the pairs past a threshold.

Rounding. Whole keys are exact. Others are merged within a hundredth of the model's tolerance.
Masses are whole counts below 2**53 arrangements, and else products of probabilities.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ...design.cells import multinomial
from ...errors import TooLargeError
from ...kernels.exact import path_sums
from ...statistics.paths.pair_sums import PathSum
from ...system.runtime import Runtime, ranges
from .. import costs
from ..law import Cut, Law, Plan, Tail, bounded_exp
from ..laws.searched import SearchedLaw
from .states.tie_allocations import count_vectors

MOST_NODES, MOST_RUNS = 30_000_000, 3000
SPARSEST = 5  # cells for each path, at which a dense walk is still the quicker
ENTRY_BYTES, EDGE_BYTES = 16, 60
QUICK_LISTING, LONGEST_LISTING = 0.2, 10.0  # seconds


class Graph(NamedTuple):
    """The nodes are numbered layer after layer."""

    layer_starts: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    keys: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, model: PathSum) -> "Graph":
        sizes, runs = model.counts[0], model.runs
        totals = functools.reduce(np.add.outer, [np.arange(n + 1) for n in sizes]).ravel()
        layer_of = np.full(runs.sum() + 1, -1)
        layer_of[np.append(0, runs.cumsum())] = np.arange(len(runs) + 1)
        cells = np.flatnonzero(layer_of[totals] >= 0)
        cells = cells[np.argsort(totals[cells], kind="stable")]
        layers, numbers = layer_of[totals[cells]], np.zeros(len(totals), np.int64)
        numbers[cells] = np.arange(len(cells))
        vectors, parts = np.column_stack(np.unravel_index(cells, sizes + 1)), []
        for length in set(runs.tolist()):
            steps = np.flatnonzero(totals == length)
            taken = np.column_stack(np.unravel_index(steps, sizes + 1))
            nodes = np.flatnonzero(np.append(runs, 0)[layers] == length)
            node, step = (vectors[nodes, None] + taken <= sizes).all(2).nonzero()
            node = nodes[node]
            keys = model.keys(layers[node], vectors[node], taken[step])
            weights = _weights(taken, model)[step]
            parts.append((node, numbers[cells[node] + steps[step]], keys, weights))
        starts = layers.searchsorted(np.arange(len(runs) + 2))
        return cls(starts, *map(np.concatenate, zip(*parts, strict=True)))

    def reversed(self) -> "Graph":
        last = self.layer_starts[-1] - 1
        starts = last + 1 - self.layer_starts[::-1]
        return Graph(starts, last - self.targets, last - self.sources, self.keys, self.weights)

    def up_to(self, layer: int) -> "Graph":
        """Return the graph with its edges in the order of their targets."""
        starts = np.ascontiguousarray(self.layer_starts[: layer + 2])
        edges = np.flatnonzero(self.targets < starts[-1])
        edges = edges[np.argsort(self.targets[edges], kind="stable")]
        return Graph(starts, *(part[edges] for part in self[1:]))

    def lists(self, model: PathSum, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        """Return the lists of the last layer's nodes, and where each starts."""
        firsts = self.targets.searchsorted(np.arange(self.layer_starts[-1] + 1))
        if model.key_unit and (dense := self._dense_lists(firsts, model.key_unit, run)):
            return dense

        def approve(n_moved: int, n_held: int) -> None:
            run.spend(n_moved * costs.PATH_ENTRY, 2 * ENTRY_BYTES * n_held)

        inputs = self.sources, self.keys, self.weights, model.key_slack
        return path_sums.walk(self.layer_starts, firsts, *inputs, approve, run.check)

    def _dense_lists(
        self, firsts: np.ndarray, unit: float, run: Runtime
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Return None if far more cells would be empty than the paths can fill."""
        starts, shifts = self.layer_starts, np.rint(self.keys / unit).astype(np.int64)
        ends, step = path_sums.spans(firsts, self.sources, shifts)
        lengths = (ends[:, 1] - ends[:, 0]) // step + 1
        places = np.append(0, lengths.cumsum())
        log_paths = np.log(np.diff(firsts[starts[1:]]) / np.diff(starts[:-1])).sum()
        room = int(np.diff(places[starts]).max())
        if math.log(room / SPARSEST) > log_paths or not run.fits(48 * room):
            return None
        run.spend(costs.vector_adds(int(lengths[self.sources].sum() + places[-1]), 16 * room))
        offsets = (ends[self.sources, 0] + shifts - ends[self.targets, 0]) // step
        inputs = self.sources, offsets, self.weights, places, room, run.check
        cells, last = path_sums.dense_walk(run.isa, starts, firsts, *inputs), starts[-2]
        filled, places = np.flatnonzero(cells), places[last:] - places[last]
        cuts = filled.searchsorted(places)
        keys = (ends[last:, 0] - step * places[:-1]).repeat(np.diff(cuts)) + step * filled
        return np.column_stack([keys * unit, cells[filled]]), cuts


def _weights(taken: np.ndarray, model: PathSum) -> np.ndarray:
    if model.countable:
        return np.array([multinomial(row) for row in taken.tolist()], float)
    shares = model.counts[0] / model.counts.sum()
    logs = gammaln(taken.sum(1) + 1) + (xlogy(taken, shares) - gammaln(taken + 1)).sum(1)
    return np.exp(logs)


class Sizes(NamedTuple):
    """Estimates for a walk from one end, after each run."""

    entries: np.ndarray
    moves: np.ndarray  # in all, so far
    n_edges: float

    @classmethod
    def of(cls, model: PathSum, runs: np.ndarray, by_total: np.ndarray) -> "Sizes":
        ends, n = runs.cumsum(), int(runs.sum())
        nodes = by_total[ends]
        before, branches = np.append(1, nodes[:-1]), by_total[runs]
        # A node has at most so many sources, and about so many of the steps lead to a node.
        branches = np.minimum(branches, nodes)
        logs = np.minimum(np.log(branches).cumsum(), 300)
        shares = model.counts[0] / n
        logs = np.minimum(logs, ends * -xlogy(shares, shares).sum() + np.log(nodes))
        entries = np.minimum(np.exp(logs), nodes * model.n_keys(ends))
        merges = np.maximum(1, branches * before / nodes)
        moves = np.append(1, entries[:-1]) * branches * np.maximum(1, merges / 2)
        return cls(entries, np.minimum(moves, entries * merges).cumsum(), float(before @ branches))


class PathLaw(SearchedLaw):
    model: PathSum

    def __init__(self, model: PathSum, middle: int, listing_seconds: float, run: Runtime):
        self.model, self.graph, self.listing_seconds = model, Graph.of(model), listing_seconds
        self.tabulated = listing_seconds < QUICK_LISTING
        walks = [(self.graph, middle), (self.graph.reversed(), len(model.runs) - middle)]
        (a, a_starts), (b, b_starts) = (graph.up_to(n).lists(model, run) for graph, n in walks)
        a_cuts, a_firsts, _ = path_sums.stretches(a, a_starts, model.split)
        self.halves = a, a_cuts, a_firsts, b, *path_sums.stretches(b, b_starts, model.split)
        self.n_nodes = len(a_starts) - 1
        steps = np.diff(a_starts) @ np.diff(self.halves[5])[::-1]
        self.seconds = (steps + np.diff(b_starts)[::-1] @ np.diff(a_firsts)) * costs.PATH_JOIN

    def _masses(self, t: float, run: Runtime) -> tuple[float, float]:
        """Return the masses below t, and from it on."""
        limits, rises = self.model.limits(t)
        tasks = ranges(0, self.n_nodes, 1 + self.n_nodes * 0.005 / self.seconds)
        run.spend(self.seconds)
        masses = sum(
            run.map(functools.partial(path_sums.join, *self.halves, limits), tasks, self.seconds)
        )
        lower, higher = np.where(rises[:, None], masses, np.flip(masses, 1)).sum(0).tolist()
        return lower, higher

    def at_least(self, t: float, run: Runtime) -> float:
        below, beyond = self._masses(t, run)
        return beyond / (below + beyond)

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        slack = self.model.tolerance(t)
        (below, beyond), above = self._masses(t - slack, run), self._masses(t + slack, run)[1]
        return Tail.counted(below, max(0, beyond - above), above, self.model.countable)

    def cut(self, alpha: float, run: Runtime) -> Cut:
        is_listed = self.listing_seconds < max(QUICK_LISTING, 80 * self.seconds) or self._table
        return Law.cut(self, alpha, run) if is_listed else super().cut(alpha, run)

    def listed(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        if self.listing_seconds > LONGEST_LISTING:
            raise TooLargeError("the support is too large to list; pvalue and critical_value work")
        keys, masses = self.graph.up_to(len(self.model.runs)).lists(self.model, run)[0].T
        return self.model.of_keys(keys), masses


def plan(model: PathSum) -> Plan | None:
    sizes, runs = model.counts[0], model.runs
    n_cells = bounded_exp(np.log(sizes + 1).sum())
    is_whole = model.split == math.inf or model.split * (2 * sizes.prod() + 2) < 2**52
    if n_cells > MOST_NODES or len(runs) > MOST_RUNS or not is_whole:
        return None
    by_total = count_vectors(sizes)
    forth, back = (Sizes.of(model, order, by_total) for order in (runs, runs[::-1]))
    moves = forth.moves[:-1] + back.moves[-2::-1]
    middle = int(moves.argmin())
    held = forth.entries[middle] + back.entries[-2 - middle]
    stretches = 1 if model.split == math.inf else min(sizes.prod() / 2, math.sqrt(held))
    each = costs.PATH_ENTRY / (4 if model.key_unit else 1)
    seconds = moves[middle] * each + 2 * held * stretches * costs.PATH_JOIN
    seconds += (forth.n_edges * len(sizes) + n_cells) * costs.PATH_EDGE + costs.CALL
    memory = 5 * ENTRY_BYTES * held + EDGE_BYTES * len(sizes) * forth.n_edges + 24 * n_cells
    listing = forth.moves[-1] * each + forth.entries[-1] * costs.OUTCOME
    return Plan("path sums", seconds, memory, lambda run: PathLaw(model, middle + 1, listing, run))
