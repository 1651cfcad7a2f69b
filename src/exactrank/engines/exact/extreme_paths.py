"""The far tail of a sum of squared gaps, for samples that lie nearly apart, counted outright.

Idea. Walk back through the nodes of path_sums.py to find the most that each can still add. Then
walk forwards, and drop every sum that cannot reach the threshold. Few sums survive.

Rounding. Sums within a hundredth of the model's tolerance are merged. Masses are logarithms.
"""

import math

import numpy as np
from scipy.special import logsumexp, xlogy

from ...design.cells import log_arrangements
from ...errors import DeclinedError
from ...statistics.paths.pair_sums import SquaredGaps
from ...system.runtime import Runtime
from ..law import Cut, Law, Plan, Tail
from .path_sums import EDGE_BYTES, Graph

MOST_EDGES, MOST_MOVES = 8e6, 5e6  # Each takes about a second.
NEAR = 0.6  # Below this share of the separated groups' statistic, far too many sums survive.
TOO_MANY = "too many arrangements lie beyond this value to count them"


def _most_to_come(graph: Graph, by_layer: list[slice]) -> np.ndarray:
    most = np.full(graph.layer_starts[-1], -math.inf)
    most[-1] = 0
    for edges in reversed(by_layer):
        np.maximum.at(most, graph.sources[edges], graph.keys[edges] + most[graph.targets[edges]])
    return most


class ExtremePathLaw(Law):
    def __init__(self, model: SquaredGaps):
        self.model = model

    def _sums_from(self, least: float, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        """Return the sums from `least` on, and the logarithms of their masses."""
        graph = Graph.of(self.model)
        if not graph.weights.all():
            raise DeclinedError("a run of ties is so long that its chance underflows")
        order = np.argsort(graph.sources, kind="stable")
        graph = Graph(graph.layer_starts, *(part[order] for part in graph[1:]))
        firsts = graph.sources.searchsorted(np.arange(graph.layer_starts[-1] + 1))
        ends = firsts[graph.layer_starts[:-1]].tolist()
        most = _most_to_come(graph, list(map(slice, ends[:-1], ends[1:])))
        nodes, sums, logs, n_moves = np.zeros(1, int), np.zeros(1), np.zeros(1), 0
        for _ in self.model.runs:
            run.check()
            degrees = firsts[nodes + 1] - firsts[nodes]
            if (n_moves := n_moves + degrees.sum()) > MOST_MOVES:
                raise DeclinedError(TOO_MANY)
            edges = np.arange(degrees.sum()) + (firsts[nodes + 1] - degrees.cumsum()).repeat(
                degrees
            )
            nodes, sums = graph.targets[edges], sums.repeat(degrees) + graph.keys[edges]
            logs = logs.repeat(degrees) + np.log(graph.weights[edges])
            kept = np.flatnonzero(sums + most[nodes] >= least)
            if not len(kept := kept[np.lexsort((sums[kept], nodes[kept]))]):
                return sums[kept], logs[kept]
            nodes, sums = nodes[kept], sums[kept]
            is_new = (np.diff(nodes) != 0) | (np.diff(sums) > self.model.key_slack)
            starts = np.append(0, 1 + np.flatnonzero(is_new))
            nodes = nodes[starts]
            sums = sums[starts]
            logs = np.logaddexp.reduceat(logs[kept], starts)
        return sums, logs

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        model, sizes = self.model, self.model.counts[0]
        if t < NEAR * model.separated:
            raise DeclinedError("the groups are not nearly separated")
        low, high = (model.limits(t + sign * model.tolerance(t))[0][0] for sign in (-1, 1))
        sums, logs = self._sums_from(low, run)
        if not len(sums):
            return Tail.counted(1, 0, 0, False)
        # Where the graph's weights are chances, they are those of independent labels.
        total = log_arrangements(model.counts)
        total += 0 if model.countable else xlogy(sizes, sizes / sizes.sum()).sum()
        log_p = float(logsumexp(logs)) - total
        p, above = math.exp(log_p), float(np.exp(logs[sums > high] - total).sum())
        return Tail(p, above, 1 - above, (p, p), (p + above) / 2, log10=log_p / math.log(10))

    def cut(self, alpha: float, run: Runtime) -> Cut:
        raise DeclinedError("the search needs a threshold")


def plan(model: SquaredGaps, run: Runtime) -> Plan:
    sizes = model.counts[0]
    # A run of length r leaves a node by at most C(r + k - 1, r) edges.
    log_ways = max(math.log(math.comb(r + len(sizes) - 1, r) / r) for r in set(model.runs.tolist()))
    log_edges = np.log(sizes + 1).sum() + log_ways
    if log_edges > math.log(MOST_EDGES) or not run.fits(2 * EDGE_BYTES * math.exp(log_edges)):
        raise DeclinedError(TOO_MANY)
    return Plan("pruned search", 0, 0, lambda run: ExtremePathLaw(model))
