"""Two halves of the data as k-d trees of whitened points, matched by their group counts."""

import math
import threading
from typing import NamedTuple

import numpy as np

from ..kernels import pairs, states
from ..model.design import equal_sets
from ..model.forms import Shape
from ..model.score_model import ScoreModel
from ..runtime import Runtime, ranges
from .moves import orbit_sizes
from .tables import Dealer, Step

CHUNK_ROWS = 1 << 16
TASK_PRODUCTS = 1e8
SECONDS_PER_POINT = 7e-7


class Half(NamedTuple):
    """States sorted into classes: class i, from starts[i], pairs with class i of the other half."""

    rows: np.ndarray
    weights: np.ndarray
    order: np.ndarray  # the rows, class by class
    starts: np.ndarray


class Shell(NamedTuple):
    below: float
    above: float
    bins: np.ndarray  # mass, least and greatest value
    n_pairs: int
    log: np.ndarray  # positions of the pairs, if there was room for all


def _unfold(
    dealer: Dealer, rows: np.ndarray, weights: np.ndarray, run: Runtime
) -> tuple[np.ndarray, np.ndarray]:
    """Replace each orbit by its members that have the same counts, each with its own weight."""
    sets = equal_sets(dealer.previous)
    if len(sets) == dealer.k:
        return rows, weights
    columns = np.split(rows, dealer.width // dealer.k, axis=1)
    orbits = orbit_sizes(columns, sets)
    members = np.rint(orbits / orbit_sizes(columns[:1], sets)).astype(np.int64)
    unfolded = np.empty((members.sum(), dealer.width), np.int64)
    states.unfold(rows, dealer.previous, unfolded, run.check)
    return unfolded, np.repeat(weights / orbits, members)


def _match(k: int, tables: list[tuple[np.ndarray, np.ndarray]]) -> list[Half]:
    """Both halves reach the same vectors of counts, so sorting by counts aligns their classes."""
    counts = [rows[:, :k] for rows, _ in tables]
    low, high = counts[0].min(0), counts[0].max(0)
    extents = (high - low + 1).tolist()
    halves = []
    for (rows, weights), own in zip(tables, counts, strict=True):
        if math.prod(extents) < 2**62:
            radix = np.cumprod([1, *extents[:-1]])
            codes = (own @ radix - low @ radix).astype(np.min_scalar_type(math.prod(extents)))
        else:
            codes = np.unique(own, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(codes, kind="stable")
        opens = np.flatnonzero(np.diff(codes[order])) + 1
        halves.append(Half(rows, weights, order, np.concatenate([[0], opens, [len(rows)]])))
    return halves


class Halves:
    def __init__(
        self,
        model: ScoreModel,
        dealer: Dealer,
        first: list[Step],
        second: list[Step],
        run: Runtime,
        dealing_seconds: float,
    ):
        self.model, self.dealer = model, dealer
        tables = run.map(
            dealer.deal, [(first, run, False, 0.5), (second, run, True, 0.5)], dealing_seconds
        )
        tables.sort(key=lambda table: len(table[0]))
        tables[0] = _unfold(dealer, *tables[0], run)
        tables.sort(key=lambda table: -len(table[0]))
        self.outer, self.inner = _match(dealer.k, tables)
        self._choose_axes()
        self.forests, roots = zip(
            *(self._plant(half, run) for half in (self.outer, self.inner)), strict=True
        )
        nodes = self.forests[0].nodes
        self.leaves = np.flatnonzero(nodes[:, 2] < 0)
        classes = np.searchsorted(roots[0], self.leaves, "right") - 1
        self.roots = roots[1][classes]
        mates = np.diff(self.inner.starts)
        self.n_pairs = int(np.diff(self.outer.starts) @ mates)
        work = np.cumsum((mates[classes] + 64) * (pairs.LEAF_SIZE * (self.axes.shape[1] + 2)))
        opens = np.flatnonzero(np.diff(work // TASK_PRODUCTS, prepend=-1)).tolist()
        self.tasks = list(zip(opens, [*opens[1:], len(work)], strict=True))

    def _choose_axes(self) -> None:
        """Set `axes`, from a row's sums to coordinates, and `shifts` for each half's classes."""
        form, k, mean = self.model.form, self.dealer.k, self.model.scores.mean
        if form.coefficients is not None:
            self.axes, mean = np.array([[form.scale]]), form.coefficients @ mean
        else:
            self.axes, mean = np.kron(form.right, form.left.T), mean.T.ravel()
        # Measure each class from one of its own rows: integer differences round the least.
        self.anchors = [
            half.rows[half.order[half.starts[:-1]], k:] for half in (self.outer, self.inner)
        ]
        if form.shape == Shape.SQUARES and self.axes.shape[1] > 1:
            self.axes = self.axes @ self._principal_axes()
        self.class_shifts = (self.anchors[0] + self.anchors[1] - mean) @ self.axes

    def _principal_axes(self) -> np.ndarray:
        """A rotation that drops the unused dimensions and lines boxes up with the inner points."""
        counts, form = self.model.counts, self.model.form
        n_columns = form.right.shape[1]
        moves = np.diag(counts.sum(0)) - counts.T @ (counts / counts.sum(1, keepdims=True))
        rank = self.model.limit.df // n_columns  # type: ignore[attr-defined]
        used = np.kron(np.eye(n_columns), np.linalg.svd(moves @ form.left.T)[2][:rank].T)
        positions = np.arange(0, len(self.inner.order), 1 + len(self.inner.order) // 2000)
        classes = np.searchsorted(self.inner.starts, positions, "right") - 1
        sample = self.inner.rows[self.inner.order[positions], self.dealer.k :]
        points = (sample - self.anchors[1][classes]) @ self.axes @ used
        return used @ np.linalg.eigh(points.T @ points)[1]

    def coordinates(self, half: Half, first: int, stop: int) -> np.ndarray:
        """The points at these positions. An outer and an inner point add up to an outcome."""
        classes = np.searchsorted(half.starts, np.arange(first, stop), "right") - 1
        sums = half.rows.take(half.order[first:stop], axis=0)[:, self.dealer.k :]
        points = (sums - self.anchors[half is self.inner][classes]) @ self.axes
        return points + self.class_shifts[classes] if half is self.inner else points

    def _plant(self, half: Half, run: Runtime) -> tuple[pairs.Forest, np.ndarray]:
        n, d = len(half.rows), self.axes.shape[1]
        points = np.zeros((n + 8, d + 2))

        def place(first: int, stop: int) -> None:
            points[first:stop, :d] = self.coordinates(half, first, stop)
            points[first:stop, d] = half.order[first:stop]
            points[first:stop, d + 1] = half.weights[half.order[first:stop]]

        run.expect(n * SECONDS_PER_POINT)
        run.map(place, ranges(0, n, CHUNK_ROWS), n * SECONDS_PER_POINT / 4)
        n_nodes = 2 * -(-np.diff(half.starts) // pairs.LEAF_SIZE) - 1
        roots = np.cumsum(n_nodes) - n_nodes
        forest = pairs.Forest(points, n_nodes.sum())
        opens = np.flatnonzero(np.diff(half.starts[:-1] // 4096, prepend=-1)).tolist()
        tasks = [
            (half.starts, roots, run.check, first, stop)
            for first, stop in zip(opens, [*opens[1:], len(roots)], strict=True)
        ]
        run.map(forest.build, tasks, n * SECONDS_PER_POINT * 3 / 4)
        return forest, roots

    def scan(
        self,
        low: float,
        high: float,
        run: Runtime,
        seconds: float,
        n_bins: int = 1,
        log_size: int = 0,
    ) -> Shell:
        """Weigh the pairs against low..high; `log_size` is the room for each task's pairs."""
        form = self.model.form
        bins: dict[object, np.ndarray] = {}

        def scan_leaves(first: int, stop: int) -> tuple[float, float, int, np.ndarray]:
            # One bin for each task keeps a tail's sum independent of the threads.
            owner = first if n_bins == 1 else threading.get_ident()
            if owner not in bins:
                bins[owner] = np.tile([0, np.inf, -np.inf], (n_bins, 1))
            log = np.empty((log_size, 2), np.int64)
            below, above, n = pairs.scan(
                run.isa,
                form.shape,
                self.forests[0],
                self.forests[1],
                self.leaves[first:stop],
                self.roots[first:stop],
                low - form.offset,
                high - form.offset,
                bins[owner],
                log,
            )
            return below, above, n, log[:n].copy()

        run.expect(seconds)
        below, above, counts, logs = zip(*run.map(scan_leaves, self.tasks, seconds), strict=True)
        stack = np.array([bins[owner] for owner in sorted(bins)])  # type: ignore[type-var]
        merged = np.column_stack(
            [
                stack[..., 0].sum(0),
                stack[..., 1].min(0) + form.offset,
                stack[..., 2].max(0) + form.offset,
            ]
        )
        return Shell(math.fsum(below), math.fsum(above), merged, sum(counts), np.concatenate(logs))

    def outcomes(self, log: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sums and masses of logged pairs."""
        rows = self.outer.rows[log[:, 0]] + self.inner.rows[log[:, 1]]
        sums = self.dealer.sums(rows) if self.dealer.coefficients is None else rows[:, -1:]
        return sums, self.outer.weights[log[:, 0]] * self.inner.weights[log[:, 1]]

    def mean_square(self) -> float:
        """E |a + b|**4, from each class's moments."""
        total = mass = 0.0
        for index in range(len(self.outer.starts) - 1):
            moments = []
            for half, sign in [(self.outer, 1), (self.inner, -1)]:
                first, stop = half.starts[index : index + 2]
                x = self.coordinates(half, first, stop)
                # |a + b|**2 is the dot product of (|a|**2, 1, 2a) and (1, |b|**2, b).
                ends = [(x * x).sum(1), np.ones(len(x))][::sign]
                lifted = np.column_stack([*ends, 2 * x if sign > 0 else x])
                weights = half.weights[half.order[first:stop]] * 2.0**-30  # room for products
                moments.append((lifted.T * weights) @ lifted)
            total += (moments[0] * moments[1]).sum()
            mass += moments[0][1, 1] * moments[1][0, 0]
        return total / mass
