"""A model laid out for the multilevel kernel, which changes its statistic one swap at a time."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from ....kernels.sampling.multilevel import Population
from ....statistics.base import Model
from ....statistics.forms import Shape
from ....statistics.paths.excursion import Excursion
from ....statistics.paths.pair_sums import PathSum
from ....statistics.score_model import ScoreModel
from ....statistics.tables.cell_sums import CellSums
from ....statistics.tallies.pair_ranks import SignedRankPairs, TiedPairs
from ....statistics.tallies.path_model import NO_PAIRS, PathModel, Rule
from ....stored import cached
from ....system.runtime import Runtime
from ... import costs
from .ladder import Climb
from .moved import CellClimb, ExcursionClimb, PairClimb
from .whole import WholeClimb


def _nothing() -> np.ndarray:
    return np.zeros(0)


@dataclass(kw_only=True)
class ChainLayout(Climb):
    """The fields of Chain in kernels/sampling/chain.pxd."""

    runs: np.ndarray
    rule: int
    shape: int
    offset: float
    n_axes: int
    mean: np.ndarray
    columns: np.ndarray
    scores: np.ndarray  # observations × columns; a path has no columns
    points: np.ndarray = field(default_factory=_nothing)
    whitening: np.ndarray = field(default_factory=_nothing)  # set if the groups' terms are separate
    pairs: np.ndarray = field(default_factory=lambda: NO_PAIRS)
    differences: SignedRankPairs | None = None
    scans: bool = False  # J has too many groups for a table of their counts

    @cached
    def groups(self) -> np.ndarray:
        """The groups of one arrangement."""
        each = np.tile(np.arange(self.n_groups, dtype=np.uint16), len(self.counts))
        return np.repeat(each, self.counts.ravel())

    @cached
    def places(self) -> np.ndarray:
        """The rows of the kernel's Place."""
        sizes, runs = self.counts.sum(1), self.runs
        blocks = np.repeat(np.column_stack([np.cumsum(sizes) - sizes, sizes]), sizes, axis=0)
        by_run = np.column_stack([np.arange(len(runs)), 2 * np.cumsum(runs) - runs])
        return np.hstack([blocks, np.repeat(by_run, runs, axis=0)])

    @property
    def n_groups(self) -> int:
        return self.counts.shape[1]

    @property
    def n_runs(self) -> int:
        return len(self.runs)

    @property
    def n_listed(self) -> int:
        """A member lists its movers only if most observations are not movers."""
        return self.n_movers if 3 * self.n_movers < len(self.scores) else 0

    @cached
    def reflecting(self) -> float:
        """The chance of a reflection at each level: enough to try each pair now and then."""
        sizes = self.counts[0]
        has_modes = self.rule == Rule.LINEAR and self.shape != Shape.SIGNED and np.ptp(sizes) > 0
        return min(1.0, self.n_groups / 10) if has_modes and len(self.counts) == 1 else 0.0

    @property
    def member_bytes(self) -> int:
        n_sums = max(1, self.n_groups * self.scores.shape[1])
        return 8 * (n_sums + math.ceil((4 * self.n_listed + 2 * len(self.scores)) / 8))

    def first_seconds(self) -> float:
        return self.seconds(self.n_observations)

    def population(self, size: int, seed: int, run: Runtime) -> Population:
        return Population(run.isa, self, size, seed, run.check)

    def seconds(self, n_swaps: int) -> float:
        """Estimate the time for one member at one level."""
        terms = self.n_axes * self.scores.shape[1] * (1.5 if self.whitening.size else 3)
        held = self.member_bytes + 8 * self.columns.size
        if self.differences:
            terms = len(self.differences.places) * costs.SIGNED_DIFFERENCE / costs.SWAP_TERM
        elif self.scans:
            terms = 5 + len(self.scores) * costs.SCANNED / costs.SWAP_TERM
        elif self.rule != Rule.LINEAR:  # a kept swap moves the counts between its two runs
            terms = 10 + self.n_runs / 100 + self.n_groups
            if len(self.pairs):
                terms += 2 * len(self.pairs) + 6 * self.n_groups
            held += 16 * (self.n_groups * self.n_runs + 2 * len(self.scores))
        return (
            n_swaps
            * (costs.SWAP + terms * costs.SWAP_TERM)
            * (costs.OUT_OF_CACHE if 16 * self.member_bytes > costs.INNER_CACHE_BYTES else 1)
            + held * costs.MEMBER_BYTE
            + (10 + self.reflecting * len(self.scores) / 8) * costs.SWAP
        )


@functools.singledispatch
def chain_layout(model: Model, sign: int) -> Climb:
    """Lay out the statistic if `sign` is 0, and else a linear one's coordinate times the sign."""
    return WholeClimb(counts=model.counts, model=model, sign=sign)


@chain_layout.register
def _of_cells(model: CellSums, sign: int) -> Climb:
    return CellClimb(counts=model.counts, model=model, greatest=model.greatest)


@chain_layout.register
def _of_path_sums(model: PathSum, sign: int) -> Climb:
    return PairClimb(counts=model.counts, model=model)


@chain_layout.register
def _of_excursions(model: Excursion, sign: int) -> Climb:
    return ExcursionClimb(counts=model.counts, model=model)


@chain_layout.register
def _of_scores(model: ScoreModel, sign: int) -> ChainLayout:
    scores, form = model.scores.informative(), model.form
    values, k = scores.values, model.counts.shape[1]
    layout = functools.partial(
        ChainLayout,
        counts=scores.counts,
        runs=scores.runs,
        rule=Rule.LINEAR,
        mean=scores.mean,
        scores=values,
    )
    if sign:
        weights = sign * form.matrix()[0]
        blocks = np.repeat(np.arange(len(scores.counts)), scores.sizes)
        each = np.repeat(np.tile(weights, len(scores.counts)), scores.counts.ravel())
        # By the rearrangement inequality.
        top = each[np.lexsort((each, blocks))] @ values[np.lexsort((values[:, 0], blocks)), 0]
        greatest = top - weights @ scores.mean[:, 0] + form.offset
        return layout(
            shape=Shape.SIGNED,
            offset=form.offset,
            n_axes=1,
            columns=weights,
            points=values,
            greatest=greatest,
        )
    is_diagonal = np.count_nonzero(form.left) == k == np.count_nonzero(form.left.diagonal())
    if form.shape == Shape.SQUARES and form.left.shape == (k, k) and is_diagonal:
        return layout(
            shape=form.shape,
            offset=0.0,
            n_axes=form.right.shape[1],
            columns=form.left.diagonal() ** 2,
            points=values @ form.right,
            whitening=form.right,
        )
    return layout(
        shape=form.shape,
        offset=form.offset,
        n_axes=form.n_coordinates,
        columns=form.matrix().T,
        points=values,
    )


@chain_layout.register
def _of_path(model: PathModel, sign: int) -> ChainLayout:
    sizes = model.counts[0]
    layout = functools.partial(
        ChainLayout,
        counts=model.counts,
        runs=model.runs,
        rule=model.rule,
        pairs=model.pairs,
        scans=model.has_many_groups,
        scores=np.zeros((sizes.sum(), 0), np.int64),
    )
    if form := model.form:
        return layout(
            shape=form.shape,
            offset=form.offset,
            n_axes=form.n_coordinates,
            mean=model.tally_means,
            columns=model.scales if isinstance(model, TiedPairs) else form.matrix().T,
        )
    greatest = math.inf
    if model.rule == Rule.ALL_PAIRS:  # the groups in order, or in reverse
        ascending = np.repeat(np.arange(len(sizes)), sizes)
        greatest = float((sign * model.coordinates(np.array([ascending, ascending[::-1]]))).max())
    weights = sign * model.scale * model.weights
    return layout(
        shape=Shape.SIGNED,
        offset=sign * model.offset,
        n_axes=1,
        mean=0.0 * weights,
        columns=weights,
        greatest=greatest,
    )


@chain_layout.register
def _of_signed_ranks(model: SignedRankPairs, sign: int) -> ChainLayout:
    return ChainLayout(
        counts=model.counts,
        runs=model.runs,
        rule=Rule.SIGNED_PAIRS,
        shape=model.shape,
        offset=0.0,
        n_axes=model.n_coordinates,
        mean=_nothing(),
        columns=_nothing(),
        scores=np.zeros((model.counts.size, 0), np.int64),
        differences=model,
    )
