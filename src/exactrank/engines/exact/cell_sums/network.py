"""One count: the layers of both halves up to a limit, and their join."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ....errors import OverrunError
from ....kernels.exact.cell_sums import Layer, Walk
from ....statistics.tables.cell_sums import CellSums
from ....system.runtime import Runtime, ranges
from ... import costs
from .keys import Keys, factorials

MOST_ROWS = 63
N_PROBED, TASK_SECONDS = 48, 0.01  # Some nodes are tried first, to estimate the work of all.
ENTRY_BYTES = 32
WORTH_STORING = 1.5  # uses of a list


def too_many() -> OverrunError:
    return OverrunError(
        "the tables with these margins are too many to count in time; use method='auto'"
    )


class Halves(NamedTuple):
    """Which margin serves as the rows, and the columns of each half in the order of its layers."""

    is_transposed: bool
    rows: np.ndarray  # They ascend.
    columns: list[int]
    first: list[int]  # Its lists are stored if they recur. The second half's are made in turn.
    second: list[int]
    log_nodes: float  # about how many middle nodes there are
    log_listed: float  # about how many splits the last layer takes, at the least


def _log_splits(rows: np.ndarray, total: int, excess: float) -> float:
    """Return how many ways to share a total among the rows have a chi-square below the excess."""
    n, d = int(rows.sum()), len(rows) - 1
    total = min(total, n - total)
    ball = d / 2 * math.log(math.pi * excess * total * (1 - total / n)) - gammaln(d / 2 + 1)
    ball += np.log(rows / n).sum() / 2
    free = math.log(math.comb(total + d, d))
    return max(0.0, min(ball, free, float(np.log(np.minimum(rows[:-1], total) + 1).sum())))


def _halved(is_transposed: bool, rows: np.ndarray, columns: list[int], excess: float) -> Halves:
    """Give the largest columns first, each to the half that has the fewer tables so far."""
    halves: list[list[int]] = [[], []]
    logs, sizes = [0.0, 0.0], [_log_splits(rows, column, excess) for column in columns]
    for index in sorted(range(len(columns)), key=lambda index: -columns[index]):
        lighter = int(logs[1] < logs[0]) if halves[1] or not halves[0] else 1
        halves[lighter].insert(0, index)
        logs[lighter] += sizes[index]
    first, second = halves if logs[0] < logs[1] else halves[::-1]
    nodes = _log_splits(rows, sum(columns[index] for index in first), excess)
    # A state for each node and each further column costs less than a listing where there are many.
    listed = nodes + sum(sorted(sizes[index] for index in second)[-3:-1])
    return Halves(is_transposed, rows, columns, first, second, nodes, listed)


def halves_of(model: CellSums, t: float) -> Halves | None:
    margins, ways = (model.runs, model.counts[0]), []
    for is_transposed in (False, True):
        rows, columns = np.sort(margins[is_transposed]), margins[not is_transposed].tolist()
        if len(rows) <= MOST_ROWS and np.log2(rows + 1).sum() < 62:
            ways.append(_halved(is_transposed, rows, columns, max(t, model.df)))
    return min(ways, key=lambda way: (len(way.rows), way.log_listed), default=None)


class Window(NamedTuple):
    below: float
    within: float
    above: float
    # The values within it, if they were listed. Some may be equal.
    keys: np.ndarray | None
    fines: np.ndarray
    masses: np.ndarray


class Network:
    def __init__(self, model: CellSums, halves: Halves):
        self.halves, self.rows = halves, halves.rows
        self.keys = Keys.of(model, halves.rows, halves.columns)
        self._order = np.argsort(model.counts[0] if halves.is_transposed else model.runs)
        self._strides = np.append(np.cumprod(self.rows[:0:-1] + 1)[::-1], 1)
        self.whole = self.keys.least(list(range(len(halves.columns))), self.rows)

    def key_of(self, table: np.ndarray) -> tuple[int, float]:
        """`table` is runs × groups."""
        return self.keys.of_table((table.T if self.halves.is_transposed else table)[self._order])

    def layer(self, columns: list[int], under: Layer | None) -> Layer:
        last, rest = columns[-1], sorted(set(range(len(self.halves.columns))) - set(columns))
        bounds = (self.keys.least(chosen, self.rows) for chosen in ([last], columns, rest))
        keys, fines = self.keys.keys[last], self.keys.fines[last]
        return Layer(under, self.halves.columns[last], keys, fines, *bounds)

    def unstored(self, columns: list[int]) -> Layer:
        """Return these columns as one, for their nodes alone."""
        inside = self.keys.least(columns, self.rows)
        rest = sorted(set(range(len(self.halves.columns))) - set(columns))
        total = sum(self.halves.columns[index] for index in columns)
        outside = self.keys.least(rest, self.rows)
        return Layer(None, total, inside, self.keys.fines[0], inside, inside, outside)

    def walk(self, top: int, check: Callable[[], None], admit: Callable[[float], None]) -> Walk:
        tables = factorials(int(self.rows.sum()))
        return Walk(self.rows, self.keys.kinds, self._strides, *tables, top, check, admit)


class Count:
    """Its work and its memory are counted as it goes, and foreseen from a sample of the nodes."""

    def __init__(self, network: Network, top: int, seconds: float, run: Runtime):
        self.network, self.top, self.run = network, top, run
        self.seconds, self.n_bytes = seconds, 0.0
        self._walks: list[Walk] = []
        self._settled, self._lock = 0, threading.Lock()

    @property
    def spent(self) -> float:
        with self._lock:
            return costs.CELL_WORK * (self._settled + sum(walk.work for walk in self._walks))

    @property
    def seconds_left(self) -> float:
        return self.seconds - self.spent

    def _afford(self, seconds: float) -> None:
        if seconds > self.seconds_left:
            raise too_many()

    def _check(self) -> None:
        self.run.check()
        self._afford(0)

    @contextlib.contextmanager
    def _walk(self) -> Iterator[Walk]:
        """The sum of the work is the same in any order, so threads change no refusal."""
        walk = self.network.walk(
            self.top, self._check, lambda more: self.run.spend(0, self.n_bytes + 2 * more)
        )
        with self._lock:
            self._walks.append(walk)
        yield walk
        with self._lock:
            self._walks.remove(walk)
            self._settled += walk.work
        self._afford(0)

    def _nodes(self, layer: Layer, is_middle: bool) -> tuple[np.ndarray, np.ndarray, float]:
        with self._walk() as walk:
            return walk.nodes(layer, self.network.whole, is_middle)

    def _lists(self, layer: Layer, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with self._walk() as walk:
            return walk.lists(layer, nodes)

    def _in_tasks(self, work: Callable[..., Any], tasks: list[tuple], seconds: float) -> list[Any]:
        self._afford(seconds)
        self.run.expect(seconds)
        return self.run.map(work, tasks, seconds)

    def _probe(self, layer: Layer, nodes: np.ndarray) -> tuple[float, float]:
        """Return the seconds and the bytes of all the nodes' lists.

        It stops once they are too many.
        """
        sample = nodes[np.random.default_rng(0).permutation(len(nodes))[:N_PROBED]]
        before, n_entries, seconds = self.spent, 0, 0.0
        for first, stop in (0, 2), (2, 8), (8, N_PROBED):
            n_entries += len(self._lists(layer, sample[first:stop])[0])
            seconds = (self.spent - before) * len(nodes) / min(stop, len(sample))
            self._afford(seconds / max(1, 16 / stop))
        return seconds, n_entries * ENTRY_BYTES * len(nodes) / len(sample)

    def _store(self, layer: Layer, nodes: np.ndarray, seconds: float, n_bytes: float) -> None:
        self.run.spend(0, self.n_bytes + 2.5 * n_bytes)
        tasks = ranges(0, len(nodes), 1 + len(nodes) * TASK_SECONDS / seconds)
        parts = self._in_tasks(lambda a, b: self._lists(layer, nodes[a:b]), tasks, seconds)
        entries, lengths = (np.concatenate(part) for part in zip(*parts, strict=True))
        self.n_bytes += entries.nbytes
        layer.store(nodes, np.append(0, lengths.cumsum()), entries)

    def _half(self, columns: list[int]) -> Layer:
        """Return its last layer, with those below it stored. A single column needs no list."""
        layer, before = self.network.layer(columns[:1], None), self.n_bytes
        for n in range(2, len(columns) + 1):
            layer = self.network.layer(columns[:n], layer)
            if n < len(columns) and len(nodes := self._nodes(layer, False)[0][:, 0].copy()):
                nodes.sort()
                dropped = self.n_bytes - before
                self._store(layer, nodes, *self._probe(layer, nodes))
                self.n_bytes -= dropped
        return layer

    def window(self, low: int, high: int, most_pairs: int) -> Window:
        halves, none = self.network.halves, np.zeros(0)
        pairs, chances, pruned = self._nodes(self.network.unstored(halves.first), True)
        if not len(pairs):
            return Window(0, 0, 1, none.astype(np.int64), none, none)
        order = np.lexsort(pairs.T)
        pairs = pairs[order]
        starts = np.flatnonzero(np.diff(pairs, axis=0, prepend=-1).any(1))
        pairs, chances = pairs[starts], np.add.reduceat(chances[order], starts)
        self.n_bytes += 24 * len(pairs)
        first, second = self._half(halves.first), self._half(halves.second)
        opens = np.flatnonzero(np.diff(pairs[:, 1], prepend=-1))
        seconds = self._probe(second, pairs[opens, 1])[0]
        if len(halves.first) > 1:
            distinct = np.unique(pairs[:, 0])
            listing, n_bytes = self._probe(first, distinct)
            uses = len(pairs) / len(distinct)
            self._afford(seconds + listing)
            if uses > WORTH_STORING and self.run.fits(self.n_bytes + 3 * n_bytes):
                self._store(first, distinct, listing, n_bytes)

        def join(chosen: Any, most: int) -> tuple[Any, int]:
            inputs = pairs[chosen], chances[chosen], low, high, most
            with self._walk() as walk, self._walk() as other:
                return walk.join(first, other, second, *inputs), walk.work

        sample = np.sort(np.random.default_rng(0).permutation(len(pairs))[:N_PROBED])
        seconds += join(sample, 0)[1] * costs.CELL_WORK * len(pairs) / len(sample)
        cuts = np.append(opens[:: 1 + int(len(opens) * TASK_SECONDS / seconds)], len(pairs))
        tasks = [(slice(a, b), most_pairs // (len(cuts) - 1)) for a, b in pairwise(cuts)]
        *masses, lists = zip(
            *(part for part, _ in self._in_tasks(join, tasks, seconds)), strict=True
        )
        below, within, above = map(math.fsum, masses)
        if any(part is None for part in lists):
            return Window(below, within, above + pruned, None, none, none)
        entries = np.concatenate(lists)
        return Window(below, within, above + pruned, entries[:, 0], *entries.view(float).T[1:3])
