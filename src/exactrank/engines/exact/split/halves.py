"""Two halves of the data as k-d trees of whitened points, matched by their group counts."""

import functools
import itertools
import math
import operator
import threading
from typing import NamedTuple

import numpy as np

from ....kernels.exact import split, split_points, state_tables
from ....statistics.forms import Shape
from ....statistics.score_model import ScoreModel
from ....system.runtime import Runtime, ranges
from ... import costs
from ...law import bytes_of
from ...laws.outcomes import Band
from ..states.state_tables import Dealer, Step, Table

LEAF_SIZE = split.LEAF_SIZE
# The sizes of tasks, each a few milliseconds: points to place, to put in trees, and to compare.
CHUNK_ROWS, TREE_ROWS, TASK_PRODUCTS = 1 << 16, 4096, 1e8
N_SAMPLED = 2000  # points from which the principal axes are found
FEW_POINTS = 20_000  # so few are compared before the axes would be found
MAX_CODES = 1 << 20  # of vectors of counts, for a counting sort


class Half(NamedTuple):
    """States sorted into classes: class i, from starts[i], pairs with class i of the other half."""

    rows: np.ndarray
    weights: np.ndarray
    order: np.ndarray  # the rows, class by class
    starts: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return self.starts[1:] - self.starts[:-1]


class Bins(NamedTuple):
    """The pairs in a shell, in ascending ranges of their statistic."""

    mass: np.ndarray
    least: np.ndarray
    greatest: np.ndarray

    def take(self, chosen: np.ndarray) -> "Bins":
        return Bins(*(column[chosen] for column in self))


class Trees(NamedTuple):
    forest: split.Forest
    roots: np.ndarray  # one for each class


class Shell(NamedTuple):
    below: float
    above: float
    bins: Bins
    n_pairs: int
    log: np.ndarray  # the outer and inner row of each pair, if there was room for all


def _twice_centre(steps: list[Step]) -> int | None:
    """Return twice the centre of one score, if its runs lie symmetrically, as untied ranks do."""
    if steps[-1].block or len(steps[0].scores) > 1:
        return None
    lengths, scores = [step.length for step in steps], [step.scores.item() for step in steps]
    sums = set(map(operator.add, scores, reversed(scores)))
    return sums.pop() if len(sums) == 1 and lengths == lengths[::-1] else None


def _deal(
    dealer: Dealer, first: list[Step], second: list[Step], run: Runtime, seconds: float
) -> list[Table]:
    if (twice_centre := _twice_centre(first + second)) is None:
        return run.map(dealer.deal, [(first, run, False, 0.5), (second, run, True, 0.5)], seconds)
    n_shared = min(len(first), len(second))
    lower = dealer.deal(first[:n_shared], run, False, 0.5)
    upper = dealer.mirrored(lower, twice_centre)
    return [
        dealer.deal(first[n_shared:], run, False, 0.5, lower),
        dealer.deal(second[: len(second) - n_shared], run, True, 0.5, upper),
    ]


def _unfold(dealer: Dealer, table: Table, run: Runtime) -> Table:
    """Replace each orbit by its members that have the same counts, each with its own weight."""
    if dealer.previous.max() < 0:
        return table
    members, shares = state_tables.count_members(*table, dealer.previous, run.check)
    run.spend(0, 8.0 * (dealer.width + 1) * members.sum(dtype=float))
    unfolded = np.empty((members.sum(), dealer.width), np.int64)
    state_tables.unfold(table.rows, dealer.previous, unfolded, run.check)
    return Table(unfolded, shares.repeat(members))


def _classify(table: Table, k: int, run: Runtime) -> Half:
    """Both halves reach the same vectors of counts, so sorting by counts aligns their classes."""
    # The last count follows from the others.
    if by_counts := split_points.sort_by_counts(table.rows, k - 1, MAX_CODES, run.check):
        return Half(*table, *by_counts)
    counts = table.rows[:, : k - 1]
    counts = counts.astype(np.min_scalar_type(counts.max()))  # short keys get a radix sort
    ordered = counts[order := np.lexsort(counts.T)]
    starts = np.flatnonzero((ordered[1:] != ordered[:-1]).any(1)) + 1
    return Half(*table, order, np.concatenate([[0], starts, [len(order)]]))


def _stretches(totals: np.ndarray, length: float) -> list[tuple[int, int]]:
    """Cut items into tasks, at each multiple of `length` that their running total passes."""
    cuts = totals.searchsorted(np.arange(length, totals[-1], length)).tolist()
    return list(itertools.pairwise(sorted({0, *cuts, len(totals)})))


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
        tables = _deal(dealer, first, second, run, dealing_seconds)
        tables.sort(key=lambda table: len(table.rows))
        tables[0] = _unfold(dealer, tables[0], run)
        tables.sort(key=lambda table: -len(table.rows))
        sorting = len(tables[0].rows) * costs.SPLIT_POINT / 10
        self.outer, self.inner = run.map(
            _classify, [(table, dealer.k, run) for table in tables], sorting
        )
        self._choose_axes()
        self.outer_trees = self._plant(self.outer, run)
        self.inner_trees = self._plant(self.inner, run)
        self.leaves = self.outer_trees.forest.leaves()
        classes = self.outer_trees.roots.searchsorted(self.leaves, "right") - 1
        self.roots = self.inner_trees.roots[classes]
        mates = self.inner.sizes
        self.n_pairs = int(self.outer.sizes @ mates)
        work = (mates[classes] + 2 * LEAF_SIZE) * (LEAF_SIZE * (self.axes.shape[1] + 2))
        self.tasks = _stretches(work.cumsum(), TASK_PRODUCTS)

    @property
    def n_bytes(self) -> int:
        """The memory that it keeps. A point has its coordinates, and a share of a tree's boxes."""
        n_points = len(self.outer.rows) + len(self.inner.rows)
        return bytes_of([*self.outer, *self.inner]) + 10 * (self.axes.shape[1] + 4) * n_points

    def _choose_axes(self) -> None:
        """Set `axes`, from a row's sums to coordinates, and `class_shifts`."""
        form, k, mean = self.model.form, self.dealer.k, self.model.scores.mean
        if form.coefficients is not None:
            self.axes, mean = np.array([[form.scale]]), form.coefficients @ mean
        else:
            by_group = form.matrix().T.reshape(*mean.shape, -1)  # but a row runs column by column
            self.axes, mean = by_group.swapaxes(0, 1).reshape(mean.size, -1), mean.T.ravel()
        # Each class is measured from its first row.
        self.anchors = [
            half.rows[half.order[half.starts[:-1]], k:] for half in (self.outer, self.inner)
        ]
        has_axes = form.shape == Shape.SQUARES and self.axes.shape[1] > 1
        if has_axes and len(self.outer.rows) > FEW_POINTS:
            self.axes = self.axes @ self._principal_axes()
        self.axes = np.ascontiguousarray(self.axes)
        self.class_shifts = (self.anchors[0] + self.anchors[1] - mean) @ self.axes

    def _principal_axes(self) -> np.ndarray:
        """Return a rotation that drops unused dimensions and fits boxes to the inner points."""
        counts, form = self.model.counts, self.model.form
        used = np.eye(form.n_coordinates)
        if form.symmetric and len(form.left) == form.left.shape[1]:  # k sums, of which k - 1 vary
            moves = np.diag(counts.sum(0)) - counts.T @ (counts / counts.sum(1, keepdims=True))
            varying = np.linalg.svd(moves @ form.left.T)[2][:-1]
            used = np.kron(varying.T, np.eye(form.right.shape[1]))
        positions = np.arange(0, len(self.inner.order), 1 + len(self.inner.order) // N_SAMPLED)
        classes = np.searchsorted(self.inner.starts, positions, "right") - 1
        sample = self.inner.rows[self.inner.order[positions], self.dealer.k :]
        points = (sample - self.anchors[1][classes]) @ self.axes @ used
        return used @ np.linalg.eigh(points.T @ points)[1]

    def _place(self, half: Half, points: np.ndarray, first: int) -> None:
        """Fill `points` from this position on.

        An outer and an inner point add up to an outcome.
        """
        index = int(half.starts.searchsorted(first, "right")) - 1
        shifts = self.class_shifts if half is self.inner else None
        split_points.place(half, self.axes, shifts, points, first, index)

    def _plant(self, half: Half, run: Runtime) -> Trees:
        n, d = len(half.rows), self.axes.shape[1]
        seconds = n * costs.SPLIT_POINT
        run.spend(seconds, 8.0 * (d + 6) * (len(self.outer.rows) + len(self.inner.rows)))
        run.expect(seconds)
        points = np.empty((n + 8, d + 2))
        points[n:] = 0  # the kernel reads a vector past the end
        chunks = [(half, points[first:stop], first) for first, stop in ranges(0, n, CHUNK_ROWS)]
        run.map(self._place, chunks, seconds / 4)
        n_nodes = 2 * -(-half.sizes // LEAF_SIZE) - 1
        roots = n_nodes.cumsum() - n_nodes
        forest = split.Forest(points, n_nodes.sum())
        build = functools.partial(forest.build, half.starts, roots, run.check)
        run.map(build, _stretches(half.starts[1:], TREE_ROWS), seconds * 3 / 4)
        return Trees(forest, roots)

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
        bins: dict[int, np.ndarray] = {}

        def scan_leaves(first: int, stop: int) -> tuple[float, float, int, np.ndarray]:
            # One bin for each task keeps a tail's sum independent of the threads.
            owner = first if n_bins == 1 else threading.get_ident()
            if owner not in bins:
                bins[owner] = np.array([[0, np.inf, -np.inf]]).repeat(n_bins, axis=0)
            log = np.empty((log_size, 2), np.int64)
            below, above, n, n_compared = split.scan(
                run.isa,
                form.shape,
                self.outer_trees.forest,
                self.inner_trees.forest,
                self.leaves[first:stop],
                self.roots[first:stop],
                low - form.offset,
                high - form.offset,
                bins[owner],
                log,
            )
            run.spend(n_compared * (self.axes.shape[1] + 3) * costs.SPLIT_PRODUCT)
            return below, above, n, log[:n].copy()

        run.expect(seconds)
        below, above, counts, logs = zip(*run.map(scan_leaves, self.tasks, seconds), strict=True)
        mass, least, greatest = np.array([bins[owner] for owner in sorted(bins)]).transpose(2, 0, 1)
        merged = Bins(mass.sum(0), least.min(0) + form.offset, greatest.max(0) + form.offset)
        return Shell(math.fsum(below), math.fsum(above), merged, sum(counts), np.concatenate(logs))

    def outcomes(self, log: np.ndarray) -> Band:
        """Return the logged pairs' sums and masses. A linear statistic has only its total."""
        outer, inner = log.T
        rows = self.outer.rows[outer] + self.inner.rows[inner]
        sums = rows[:, -1] if self.model.is_linear else self.dealer.sums(rows)
        return Band(sums, self.outer.weights[outer] * self.inner.weights[inner])

    def mean_square(self) -> float:
        """Return E |a + b|**4, from each class's moments."""
        total = mass = 0.0
        for index in range(len(self.outer.starts) - 1):
            moments = []
            for half, sign in [(self.outer, 1), (self.inner, -1)]:
                first, stop = half.starts[index : index + 2]
                self._place(half, points := np.empty((stop - first, self.axes.shape[1] + 2)), first)
                x = points[:, :-2]
                # |a + b|**2 is the dot product of (|a|**2, 1, 2a) and (1, |b|**2, b).
                ends = [(x * x).sum(1), np.ones(len(x))][::sign]
                lifted = np.column_stack([*ends, 2 * x if sign > 0 else x])
                weights = points[:, -1] * 2.0**-30  # room to multiply
                moments.append((lifted.T * weights) @ lifted)
            total += (moments[0] * moments[1]).sum()
            mass += moments[0][1, 1] * moments[1][0, 0]
        return total / mass
