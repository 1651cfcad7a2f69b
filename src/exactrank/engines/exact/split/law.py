"""Tails from two halves of the data, without the law of the whole.

Idea. Tabulate the states of each half (state_tables.py). An arrangement is a pair of states whose
counts add up to the design, and its coordinates are the sum of theirs: the meeting in the middle of
Horowitz and Sahni (1974). Each half's points go in k-d trees, so that most pairs are settled a box
at a time.

Invariants. Every pair is weighed exactly once, as below, inside or above a shell around the
threshold. One half keeps its orbits and the other is unfolded, so that their product is whole.

Rounding. Sums are whole numbers. Coordinates are doubles, measured from a point of their own class,
and err far less than the shell's half width, which is the model's tolerance.
"""

import math
from itertools import accumulate

import numpy as np

from ....errors import TooLargeError
from ....statistics.forms import Shape
from ....statistics.score_model import ScoreModel
from ....system.runtime import Runtime
from ... import costs
from ...law import CountedLaw, Cut, Law, Plan, Tail, bounded_exp
from ...laws.integer_total import MAX_TABLE_SECONDS
from ...laws.outcomes import Band, Settled, settle_band
from ..states import sparse
from ..states.state_estimates import Estimator
from ..states.state_tables import Dealer, Step, bytes_per_row, list_steps, seconds_per_move
from .critical_value import ShellSearch
from .halves import LEAF_SIZE, Halves

LOG_SIZE = 256  # pairs in the shell that each task lists on the first scan
BYTES_PER_SETTLED = 400  # of a pair in the shell: its rows, and their copies in a sort
QUICK_ENOUGH = 0.1  # seconds, of which the later engines would save less than they take to plan


class SplitLaw(CountedLaw):
    def __init__(self, model: ScoreModel, halves: Halves, scan_seconds: float):
        self.model, self.halves, self.scan_seconds = model, halves, scan_seconds
        self.n_values, self.n_bytes = halves.n_pairs, halves.n_bytes
        self._whole: Law | None = None

    def listing_seconds(self, counting_seconds: float) -> float:
        return math.inf  # The pairs are never listed.

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        slack = self.model.tolerance(t)
        band = t - slack, t + slack, run, self.scan_seconds
        shell = self.halves.scan(*band, log_size=LOG_SIZE * (observed is not None))

        def list_band() -> Band:
            complete = len(shell.log) == shell.n_pairs
            run.spend(shell.n_pairs * costs.SETTLED_PAIR, shell.n_pairs * BYTES_PER_SETTLED)
            return self.halves.outcomes(
                shell.log if complete else self.halves.scan(*band, log_size=shell.n_pairs).log
            )

        lower, higher, is_exact = Settled()
        if shell.n_pairs > 1:
            lower, higher, is_exact = settle_band(self.model, t, observed, list_band)
        return Tail.counted(
            shell.below + lower,
            shell.bins.mass[0] - lower - higher,
            shell.above + higher,
            self.model.countable,
            is_settled=is_exact or shell.n_pairs == 1,
        )

    def cut(self, alpha: float, run: Runtime) -> Cut:
        return ShellSearch(self.model, self.halves, self.scan_seconds, run).cut(alpha)

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        if self._whole is None:
            whole = sparse.plan_scores(self.model)
            assert whole is not None
            if whole.seconds > MAX_TABLE_SECONDS or not run.fits(whole.memory):
                raise TooLargeError(
                    f"the support is too large to list: about {whole.memory / 1e9:.2g} GB and "
                    f"{whole.seconds:.2g} s. pvalue, sf, cdf and critical_value do not need it",
                    whole.seconds,
                    whole.memory,
                )
            self._whole = whole.build(run)
        return self._whole.table(run)

    def variance(self, run: Runtime) -> float:
        if self.model.shape == Shape.SQUARES and (df := self.model.limit.degrees_of_freedom):
            return max(0.0, self.halves.mean_square() - df**2)
        return super().variance(run)


def _candidate_cuts(steps: list[Step], estimator: Estimator) -> list[int]:
    """Cut where the halves have about as many ways each, and as many observations."""
    ways = [*accumulate(math.log(estimator.n_vectors(step.block, step.length)) for step in steps)]
    dealt = [*accumulate(step.length for step in steps)]
    gaps = ([abs(2 * so_far - running[-1]) for so_far in running] for running in (ways, dealt))
    cuts = {gap.index(min(gap)) + 1 for gap in gaps}
    block_ends = [i for i in range(1, len(steps)) if steps[i].block != steps[i - 1].block]
    if block_ends:
        cuts.add(min(block_ends, key=lambda end: abs(2 * ways[end - 1] - ways[-1])))
    return sorted({min(cut, len(steps) - 1) for cut in cuts})


def _scan_seconds(model: ScoreModel, n_pairs: float, per_class: float, rank: int) -> float:
    """Only leaves that straddle the threshold are opened, and they thin out as a power."""
    form = model.form
    axes = min(form.n_coordinates // form.right.shape[1], model.counts.shape[1] - 1)
    d = model.limit.degrees_of_freedom if form.shape == Shape.SQUARES else None
    spread = axes * max(rank, 1)  # the dimension of each half's points
    leaf_width = (LEAF_SIZE / max(per_class, LEAF_SIZE)) ** (1 / spread)  # as a part of the cloud's
    opened = min(1.0, leaf_width * spread**costs.OPENED_GROWTH * costs.OPENED_SHARE)
    return n_pairs * opened * ((d or form.n_coordinates) + 3) * costs.SPLIT_PRODUCT


def plan(model: ScoreModel) -> Plan | None:
    if not sparse.has_few_steps(model):
        return None
    if model.form.sparse:  # a point would have thousands of coordinates
        return None
    dealer, steps = Dealer.of(model), list_steps(model.scores)
    estimator = Estimator(dealer)
    cuts = _candidate_cuts(steps, estimator)
    plans = (_plan_cut(model, estimator, steps[:cut], steps[cut:]) for cut in cuts)
    return min(plans, key=lambda plan: plan.seconds)


def _plan_cut(
    model: ScoreModel, estimator: Estimator, first: list[Step], second: list[Step]
) -> Plan:
    dealer = estimator.dealer
    sizes = estimator.size(first), estimator.size(second[::-1])
    n_classes, symmetry = estimator.n_classes(first), bounded_exp(estimator.log_symmetry)
    smaller, larger = sorted(size.states for size in sizes)
    # Unfolding multiplies by the symmetry that the counts leave, all of it between blocks.
    left = min(symmetry, costs.LEFT_SYMMETRY_FACTOR * symmetry**costs.LEFT_SYMMETRY)
    unfolded = smaller * max(left, symmetry / n_classes)
    busy_classes = max(1.0, n_classes / costs.BUSY_CLASSES ** min(2, dealer.k - 1))
    n_pairs = min(smaller * larger, 1e250) * min(symmetry, 1e50) / busy_classes  # kept finite
    scanning = _scan_seconds(
        model, n_pairs, smaller * symmetry / busy_classes, max(size.rank for size in sizes)
    )
    dealing = sum(size.moves for size in sizes) * seconds_per_move(dealer.width)
    dealing += len(first + second) * costs.TABLE_STEP

    def build(run: Runtime) -> Law:
        run.expect(dealing)
        return SplitLaw(model, Halves(model, dealer, first, second, run, dealing), scanning)

    n_axes = model.n_coordinates
    memory = costs.STATES_MARGIN * max(
        sum(size.peak for size in sizes) * bytes_per_row(dealer.width),
        # A point has its row, with room to grow, its coordinates, and its place in a tree.
        (larger + unfolded) * (12 * dealer.width + 10 * n_axes + 70),
    )
    # Pairwise comparisons ask a question for each coordinate, and each is a scan.
    questions = 1 + n_axes / 2 * (model.shape in (Shape.LARGEST, Shape.GREATEST))
    seconds = (
        dealing + (larger + unfolded) * costs.SPLIT_POINT + questions * scanning + 5 * costs.CALL
    )
    return Plan("split", seconds, memory, build, is_unrivalled=seconds < QUICK_ENOUGH)
