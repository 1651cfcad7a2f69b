"""Two samples: the law of the sum of a random subset of whole-number scores.

Idea. The subsets of size c of the first i scores are those of the first i - 1, and those of size
c - 1 with score i added: one shifted vector add for each i and c. This is the shift algorithm of
Streitberg and Röhmel (1986). It runs on the lower and the upper half of the scores apart, which
takes a quarter of the work, and the law is the mixture over how the subset falls between them.
A subset of more than half the scores is read from its complement, which halves the work again.

Invariants. Row c spans exactly the least to the greatest sum of c scores, in units of their
greatest common divisor. Each row has its own power of two as a scale.

Rounding. A cell is a sum of at most N non-negative terms, and scaling is exact.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...design.observations import tie_runs
from ...errors import TooLargeError
from ...kernels.exact import subset_sums
from ...statistics.base import Model
from ...statistics.score_model import ScoreModel
from ...statistics.tallied import Tallied
from ...statistics.tallies.path_model import PathModel, Rule
from ...system.runtime import Runtime
from .. import costs
from ..law import Plan
from ..laws.integer_total import QUICK_SECONDS, Part, TotalLaw, Totals

BYTES_PER_SCORE, BYTES_PER_ROW = 100, 800  # Python's lists and views
EVEN_STEP = 4  # units between neighbouring scores on average, at the most, in those like ranks
# Past these, `auto` tilts. The adds are those of about 500 untied observations in each group, and
# ties leave the tables as large.
OUTDONE_ADDS, OUTDONE_SECONDS = 2.7e9, 0.25


class Subset(NamedTuple):
    """A total that is `origin` plus the sum of `size` of the ascending `values`."""

    values: np.ndarray
    size: int
    origin: int = 0


class Rows(NamedTuple):
    """For each size c, the count of sum `least[c] + i` is `cells[c][i] * 2**exponents[c]`."""

    cells: dict[int, np.ndarray]
    exponents: dict[int, int]
    least: list[int]


class Half:
    """Some of the scores, of which the subset takes at least `fewest` and at most `most`."""

    def __init__(self, steps: np.ndarray, fewest: int, most: int):
        n, self.fewest, self.most = len(steps), fewest, min(most, len(steps))
        # Floats, as the sums of a half that is far too large to count may not fit 64 bits.
        self.steps, prefix = steps, np.concatenate([[0], np.cumsum(steps, dtype=float)])
        self.lowest = min(fewest, n - self.most)  # of the sizes, or else of their complements'
        taken = np.arange(min(most, n - fewest, n // 2) + 1)
        # A row below `lowest` stops growing once the remaining scores cannot fill it up.
        last = np.minimum(n, n - self.lowest + taken)
        self.widths = prefix[last] - prefix[last - taken] - prefix[taken] + 1
        # The widths of row c after scores 2c to `last`, summed in closed form.
        running = np.concatenate([[0], np.cumsum(prefix, dtype=float)])
        first = np.minimum(2 * taken, last)
        greatest = (running[last + 1] - running[first]) - (
            running[last - taken + 1] - running[first - taken]
        )
        self.n_untied_adds = float((greatest - (last - first + 1) * (prefix[taken] - 1.0)).sum())
        opening = (np.count_nonzero(np.diff(steps)) + 1) / max(n, 1)  # the share that open a run
        self.n_adds = self.n_untied_adds * (opening + (1 - opening) * costs.SUBSET_TIED)
        self.n_updates = float((last - first).sum())
        self.memory = 8 * self.widths.sum(dtype=float) + BYTES_PER_SCORE * n

    def count(self, run: Runtime) -> Rows:
        prefix = np.concatenate([[0], np.cumsum(self.steps)])
        starts, n = np.append(0, np.cumsum(self.widths.astype(np.int64))), len(self.steps)
        cells = np.zeros(starts[-1])
        exponents = subset_sums.subset_sums(
            run.isa, prefix, self.lowest, starts, cells, run.check
        ).tolist()
        rows, sizes = np.split(cells, starts[1:-1]), range(self.fewest, self.most + 1)
        return Rows(
            {c: rows[c] if 2 * c <= n else rows[n - c][::-1] for c in sizes},
            {c: exponents[min(c, n - c)] for c in sizes},
            prefix.tolist(),
        )


class SubsetSums:
    def __init__(self, subset: Subset, split: bool = True):
        self.subset, values, size = subset, subset.values, subset.size
        self.unit = int(np.gcd.reduce(values - values[0])) or 1
        steps = (values - values[0]) // self.unit
        self.halves = [
            Half(part, max(0, size - (len(values) - len(part))), size)
            for part in np.split(steps, [len(values) // 2 if split else len(values)])
        ]
        memory = sum(half.memory for half in self.halves)
        self.seconds = costs.SUBSET_SIZE * size + costs.SUBSET_CELL * memory / 8
        for half in self.halves:
            self.seconds += (
                costs.vector_adds(half.n_adds, memory) + half.n_updates * costs.SUBSET_ROW
            )
        self.memory = memory + BYTES_PER_ROW * size

    def is_full(self) -> bool:
        """Tell whether the scores are like ranks, and a half has more ways to be dealt than it has
        cells. A hash table would then hold as many states, at a far higher cost for each."""
        values, size = self.subset.values, self.subset.size
        if int(values[-1] - values[0]) > EVEN_STEP * self.unit * len(values):
            return False
        runs = tie_runs(values)
        taken = min(size, len(runs) // 2)  # one from each of so many runs, or a share of every run
        by_choice = math.log(math.comb(len(runs), min(taken, 40)))
        by_share = float(np.log1p(runs * size // len(values)).sum())
        return max(by_choice, by_share) / 2 > math.log(self.memory / 8)

    def parts(self, run: Runtime) -> list[Part]:
        """Return one for each number that the subset may take from the lower half."""
        run.spend(self.seconds, self.memory)
        run.expect(self.seconds)
        lower, upper = run.map(Half.count, [(half, run) for half in self.halves], self.seconds)
        splits = [(c, self.subset.size - c) for c in lower.cells]
        top = max(lower.exponents[c] + upper.exponents[rest] for c, rest in splits)
        return [
            Part(
                lower.least[c] + upper.least[rest],
                lower.cells[c],
                upper.cells[rest],
                math.ldexp(1, lower.exponents[c] + upper.exponents[rest] - top),
            )
            for c, rest in splits
        ]

    def totals(self, run: Runtime, origin: int = 0, unit: int = 1) -> Totals:
        """Return the law of `origin + unit` times the subset's total."""
        least = self.subset.origin + self.subset.size * int(self.subset.values[0])
        return Totals(self.parts(run), origin + unit * least, unit * self.unit)


@functools.singledispatch
def as_subset(model: Model) -> Subset | None:
    """Return the model's total as the sum of a random subset, if it is one."""
    return None


@as_subset.register
def _of_path(model: PathModel) -> Subset | None:
    """With two groups or two values, J is a rank sum of the one in the order of the other."""
    if model.rule != Rule.ALL_PAIRS or min(model.counts.size, len(model.runs)) != 2:
        return None
    sizes, runs, origin = model.counts[0], model.runs, 0
    if len(sizes) > 2:
        sizes, runs, origin = runs, sizes, model.transposition_gap()
    ranks, (lower, upper) = np.repeat(2 * np.cumsum(runs) - runs, runs), sizes.tolist()
    if upper <= lower:  # twice the midranks, less 1, add up to 2 U + upper²
        return Subset(ranks, upper, origin - upper**2)
    return Subset(-ranks[::-1], lower, origin + (lower + upper) ** 2 - upper**2)


@as_subset.register
def _of_scores(model: ScoreModel) -> Subset | None:
    """Return the smaller group's scores, if the model is linear and has two groups in one block."""
    counts, coefficients = model.counts, model.form.coefficients
    if coefficients is None or len(counts) > 1 or np.count_nonzero(counts) != 2:
        return None
    smaller, larger = sorted(np.flatnonzero(counts[0]), key=lambda group: counts[0, group])
    values = model.scores.values[:, 0]
    return Subset(
        np.sort(values * (coefficients[smaller] - coefficients[larger])),
        int(counts[0, smaller]),
        int(coefficients[larger]) * int(values.sum()),
    )


def _whole(subset: Subset) -> Callable[[Runtime], Totals]:
    def build(run: Runtime) -> Totals:
        sums = SubsetSums(subset, split=False)
        if not run.fits(sums.memory):
            raise TooLargeError(
                f"listing the support needs about {sums.memory / 1e9:.2g} GB. "
                "pvalue, sf, cdf and critical_value do not need it"
            )
        return sums.totals(run)

    return build


def plan(model: Tallied) -> Plan | None:
    if (subset := as_subset(model)) is None:
        return None
    sums = SubsetSums(subset)
    return Plan(
        "lattice",
        sums.seconds + costs.CALL,
        sums.memory,
        lambda run: TotalLaw(model, sums.totals(run), _whole(subset)),
        is_unrivalled=sums.seconds > QUICK_SECONDS and sums.is_full(),
        is_outdone=sums.seconds > OUTDONE_SECONDS
        and sum(half.n_untied_adds for half in sums.halves) > OUTDONE_ADDS,
    )
