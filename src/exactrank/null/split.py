"""The split engine: meet in the middle, for any scores and any number of columns."""

import math

import numpy as np

from ..errors import TooLargeError
from ..model.forms import Shape
from ..model.limits import ChiSquare
from ..model.score_model import ScoreModel
from ..runtime import Runtime
from . import sparse
from .cloud import settle_band
from .halves import SECONDS_PER_POINT, Halves
from .law import Cut, Law, Model, Plan, Tail, bounded_exp
from .occupancy import Estimator
from .shell_search import ShellSearch
from .tables import Step, bytes_per_row, list_steps

MAX_TABLE_SECONDS = 60
LOG_SIZE = 256


class SplitLaw(Law):
    def __init__(self, model: ScoreModel, halves: Halves, scan_seconds: float):
        self.model, self.halves, self.scan_seconds = model, halves, scan_seconds
        self._whole: Law | None = None

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        slack = self.model.tolerance(t)
        band = t - slack, t + slack, run, self.scan_seconds
        shell = self.halves.scan(*band, log_size=LOG_SIZE * (observed is not None))

        def list_band() -> tuple[np.ndarray, np.ndarray]:
            complete = len(shell.log) == shell.n_pairs
            return self.halves.outcomes(
                shell.log if complete else self.halves.scan(*band, log_size=shell.n_pairs).log
            )

        lower = higher = 0.0
        if shell.n_pairs > 1 and self.model.form.coefficients is None:
            lower, higher = settle_band(self.model, t, observed, list_band)
        return Tail.counted(
            shell.below + lower,
            shell.bins[0, 0] - lower - higher,
            shell.above + higher,
            self.model.countable,
        )

    def cut(self, alpha: float, run: Runtime) -> Cut:
        return ShellSearch(self.model, self.halves, self.scan_seconds, run).cut(alpha)

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        if self._whole is None:
            whole = sparse.plan(self.model)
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
        if isinstance(self.model.limit, ChiSquare) and self.model.shape == Shape.SQUARES:
            return max(0.0, self.halves.mean_square() - self.model.limit.df**2)
        return super().variance(run)


def _candidate_cuts(steps: list[Step], estimator: Estimator) -> list[int]:
    """Where the halves have about as many ways each, and where they have as many observations."""
    ways = np.cumsum([math.log(estimator.n_vectors(step.block, step.length)) for step in steps])
    dealt = np.cumsum([step.length for step in steps])
    cuts = {int(abs(2 * running - running[-1]).argmin()) + 1 for running in (ways, dealt)}
    block_ends = [i for i in range(1, len(steps)) if steps[i].block != steps[i - 1].block]
    if block_ends:
        cuts.add(min(block_ends, key=lambda end: abs(2 * ways[end - 1] - ways[-1])))
    return sorted({min(cut, len(steps) - 1) for cut in cuts})


def _scan_seconds(model: ScoreModel, n_pairs: float, per_class: float, rank: int) -> float:
    """Only leaves that straddle the threshold are opened, and they thin out as a power."""
    form = model.form
    d = form.left.shape[0] * form.right.shape[1]
    axes = min(form.left.shape[0], model.counts.shape[1] - 1)
    d = axes * form.right.shape[1] if form.shape == Shape.SQUARES else d
    spread = axes * max(rank, 1)  # the dimension of each half's points
    opened = min(1.0, (32 / max(per_class, 32)) ** (1 / spread) * spread**1.5 / 16)
    return n_pairs * opened * (d + 3) * 4e-11


def plan(model: Model) -> Plan | None:
    if not isinstance(model, ScoreModel) or not sparse.has_few_steps(model):
        return None
    dealer, steps = sparse.make_dealer(model), list_steps(model.scores)
    estimator = Estimator(dealer)
    return min(
        (
            _plan_cut(model, estimator, steps[:cut], steps[cut:])
            for cut in _candidate_cuts(steps, estimator)
        ),
        key=lambda plan: plan.seconds,
    )


def _plan_cut(
    model: ScoreModel, estimator: Estimator, first: list[Step], second: list[Step]
) -> Plan:
    dealer = estimator.dealer
    sizes = estimator.size(first), estimator.size(second[::-1])
    n_classes, symmetry = estimator.n_classes(first), bounded_exp(estimator.log_symmetry)
    smaller, larger = sorted(size.states for size in sizes)
    # Unfolding multiplies by the symmetry that the counts leave, all of it between blocks.
    unfolded = smaller * max(min(symmetry, symmetry**0.4 * 1.2), symmetry / n_classes)
    busy_classes = max(1.0, n_classes / 3 ** min(2, dealer.k - 1))
    n_pairs = min(smaller * larger, 1e250) * min(symmetry, 1e50) / busy_classes
    scanning = _scan_seconds(
        model, n_pairs, smaller * symmetry / busy_classes, max(size.rank for size in sizes)
    )
    dealing = (
        sum(size.moves for size in sizes) * sparse.seconds_per_move(dealer)
        + len(first + second) * sparse.SECONDS_PER_STEP
    )

    def build(run: Runtime) -> Law:
        run.expect(dealing)
        return SplitLaw(model, Halves(model, dealer, first, second, run, dealing), scanning)

    n_axes = model.form.left.shape[0] * model.form.right.shape[1]
    memory = sparse.MEMORY_MARGIN * max(
        sum(size.peak for size in sizes) * bytes_per_row(dealer.width),
        (larger + unfolded) * (12 * dealer.width + 10 * n_axes + 70),
    )
    # Pairwise comparisons ask a question for each coordinate, and each is a scan.
    questions = 1 + n_axes / 2 * (model.shape == Shape.LARGEST)
    seconds = dealing + (larger + unfolded) * SECONDS_PER_POINT + questions * scanning + 1e-3
    return Plan("split", seconds, memory, build)
