"""A linear total of few observations in many groups, such as Spearman's ρ, from both ends.

Idea. As in count_walk.py, each vector of group counts carries the dense law of the partial total.
Here the lower and the upper half of the scores are dealt apart. A tail is then one pass over the
pairs of vectors that add up to the design, and the wide laws of the late steps are never built.

Invariants. Tied scores are dealt one at a time, so a half has at most 12! ways, and its counts are
32-bit integers.

Rounding. None within a pair of vectors. Their masses are added pairwise, as doubles.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...design.decimals import whole_dot, whole_sum
from ...kernels.exact import half_walks
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime
from .. import costs
from ..law import Plan, bytes_of
from ..laws.integer_total import Masses, TotalLaw, Totals
from .states.tie_allocations import count_vectors

MAX_OBSERVATIONS = 24
MAX_PRODUCT = 10**4  # of a score and a coefficient. Past it, most cells would be empty
BYTES_PER_VECTOR = 70  # two indexes, and the sort into layers


class Half(NamedTuple):
    rows: np.ndarray  # one for each vector: its least total, its width, and its first cell
    cells: np.ndarray


class HalfTotals(Totals):
    def __init__(self, lower: Half, upper: Half, origin: int, unit: int):
        """The halves' rows pair up."""
        self.lower, self.upper, self.origin, self.unit = lower, upper, origin, unit
        half_walks.accumulate(*upper)
        least, widths = (lower.rows + upper.rows).T[:2]
        self.first, self.last = int(least.min()), int((least + widths).max()) - 2

    def masses(self, spans: list[tuple[int, int]], run: Runtime) -> list[Masses]:
        tables = (
            half_walks.masses(*self.lower, *self.upper, *self.clipped(span)) for span in spans
        )
        return [Masses(*(float(column.sum()) for column in table.T)) for table in tables]

    @property
    def n_bytes(self) -> int:
        return bytes_of([*self.lower, *self.upper])

    def dense(self, run: Runtime) -> np.ndarray:
        masses, (lower, upper) = np.zeros(self.last - self.first + 1), (self.lower, self.upper)
        for (a_least, a_width, a_at), (b_least, b_width, b_at) in zip(
            lower.rows.tolist(), upper.rows.tolist(), strict=True
        ):
            b = upper.cells[b_at : b_at + b_width].astype(float)
            b[1:] -= upper.cells[b_at : b_at + b_width - 1]  # The upper half holds running sums.
            product = np.convolve(lower.cells[a_at : a_at + a_width], b)
            masses[a_least + b_least - self.first :][: len(product)] += product
            run.check()
        return masses

    def dense_seconds(self) -> float:
        products = self.lower.rows[:, 1].astype(float) @ self.upper.rows[:, 1]
        return float(products) * costs.VECTOR_ADD + len(self.lower.rows) * costs.SUBSET_SIZE


def _deal(
    scores: np.ndarray,
    sizes: np.ndarray,
    coefficients: np.ndarray,
    totals: np.ndarray,
    run: Runtime,
) -> Half:
    """`totals` has the number of members of each vector."""
    index, cells = np.zeros((len(totals), 3), np.int64), np.ones(1, np.uint32)
    index[0, 1] = 1

    def approve(n_adds: int, n_cells: int) -> None:
        run.spend(n_adds * costs.HALF_ADD, 2 * 4 * (n_cells + len(cells)))

    for dealt, score in enumerate(scores.tolist(), 1):
        layer = np.flatnonzero(totals == dealt)
        cells = half_walks.advance(
            layer, sizes, coefficients * score, index, cells, approve, run.check
        )
    return Half(index[totals == len(scores)], cells)


def _widths(scores: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Estimate the total's range after each score, if the members are evenly spread."""
    spread = [
        np.quantile(coefficients, np.arange(1, n + 1) / (n + 1)) for n in range(1, len(scores) + 1)
    ]
    return np.array([1 + abs((x - x[::-1]) @ scores[: len(x)].astype(float)) for x in spread])


def plan(model: ScoreModel) -> Plan | None:
    coefficients, sizes = model.form.coefficients, model.counts[0]
    if coefficients is None or len(model.counts) > 1 or sizes.sum() > MAX_OBSERVATIONS:
        return None
    values = np.sort(model.scores.values[:, 0])
    scores, gaps = values - values[0], coefficients - coefficients.min()
    step, gap = (int(np.gcd.reduce(column)) or 1 for column in (scores, gaps))
    origin = int(values[0]) * whole_dot(sizes, coefficients)
    origin += int(coefficients.min()) * whole_sum(scores)
    scores, gaps, middle = scores // step, gaps // gap, len(scores) // 2
    if int(scores[-1]) * int(gaps.max()) > MAX_PRODUCT:
        return None
    halves, by_total = (scores[:middle], scores[: middle - 1 : -1]), count_vectors(sizes)
    seconds, memory = costs.CALL, BYTES_PER_VECTOR * by_total.sum()
    for half in halves:
        cells = by_total[1 : len(half) + 1] * _widths(half, np.repeat(gaps, sizes))
        seconds += (
            len(sizes) / 2 * (cells[:-1].sum() * costs.HALF_ADD + by_total.sum() * costs.HALF_EDGE)
        )
        seconds += cells[-1] * costs.HALF_CELL
        memory += 4 * costs.STATES_MARGIN * cells[-2:].sum()

    def build(run: Runtime) -> TotalLaw:
        counts = [np.arange(size + 1, dtype=np.int8) for size in sizes[::-1]]
        totals = functools.reduce(np.add.outer, counts).ravel()
        run.expect(seconds)
        lower, upper = run.map(
            _deal, [(half, sizes, gaps, totals, run) for half in halves], seconds
        )
        # The rest of the design has the opposite place in the order of the vectors.
        upper = upper._replace(rows=upper.rows[::-1].copy())
        return TotalLaw(model, HalfTotals(lower, upper, origin, step * gap))

    return Plan("half walks", seconds, memory, build)
