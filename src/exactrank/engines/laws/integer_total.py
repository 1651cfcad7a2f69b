"""The law of a statistic that depends on one whole-number total.

The total is a mixture of parts, each the sum of two independent terms. A tail needs no convolution
of the two: it is one pass over each, Σ a[i] P(b >= t - i). Thresholds become positions in exact
fractions, so that rounding never moves a whole number across one. Tails are summed from their own
end, never as 1 less the rest.
"""

import bisect
import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...errors import TooLargeError
from ...kernels.exact import integer_total
from ...statistics.base import Model
from ...statistics.forms import TOLERANCE, Shape
from ...statistics.tallied import Tallied
from ...system.runtime import Runtime
from .. import costs
from ..law import LEVEL_SLACK, CountedLaw, Cut, Tail, bytes_of

# The largest mass is kept near 2**TOP_EXPONENT. Two such multiply to 2**940, which leaves 2**84 for
# the sum of their products, and a mass 1e-310 times as large is still a normal double.
TOP_EXPONENT = 470
NEGLIGIBLE = 2.0 ** (TOP_EXPONENT - 1030)  # that share of the largest mass
QUICK_SECONDS = 0.01  # a convolution this short is done whenever it helps
TASK_SECONDS, MAX_TABLE_SECONDS = 0.001, 60
BYTES_PER_VALUE = 80  # of a support, while it is merged
BYTES_PER_PART = 400  # Python takes so much for its tuple and two views.
ONE = np.ones(1)


class Dense(NamedTuple):
    """The whole number `start + i` has `masses[i]`."""

    start: int
    masses: np.ndarray


class Masses(NamedTuple):
    below: float
    within: float
    above: float


class Part(NamedTuple):
    """The total `start + i + j` has mass `weight * a[i] * b[j]`."""

    start: int
    a: np.ndarray
    b: np.ndarray = ONE
    weight: float = 1.0

    @property
    def last(self) -> int:
        return self.start + len(self.a) + len(self.b) - 2

    def negated(self) -> "Part":
        return Part(-self.last, self.a[::-1], self.b[::-1], self.weight)


class Totals:
    """The masses of the whole number n, where the model's total is `origin + unit * n`."""

    def __init__(self, parts: list[Part], origin: int, unit: int):
        self.parts, self.origin, self.unit = parts, origin, unit
        self.first = min(part.start for part in parts)
        self.last = max(part.last for part in parts)
        self.pass_seconds = 2 * costs.VECTOR_ADD * sum(len(part.a) + len(part.b) for part in parts)

    @property
    def n_bytes(self) -> int:
        halves = (half for part in self.parts for half in (part.a, part.b))
        return bytes_of(halves) + BYTES_PER_PART * len(self.parts)

    def clipped(self, span: tuple[int, int]) -> list[int]:
        return [min(max(end, self.first - 1), self.last + 1) for end in span]

    def masses(self, spans: list[tuple[int, int]], run: Runtime) -> list[Masses]:
        """Return the masses below each span's first position, within it, and above its last."""
        inside = [self.clipped(span) for span in spans]

        def of_parts(parts: list[Part]) -> list[list[float]]:
            return [
                [
                    weight * mass
                    for low, high in inside  # while the part is in the cache
                    for mass in integer_total.pair_masses(a, b, low - start, high - start)
                ]
                for start, a, b, weight in parts
            ]

        n_tasks = 1 + min(len(self.parts) - 1, int(self.pass_seconds / TASK_SECONDS))
        tasks = [(self.parts[first::n_tasks],) for first in range(n_tasks)]
        pieces = itertools.chain(*run.map(of_parts, tasks, self.pass_seconds))
        sums = [math.fsum(column) for column in zip(*pieces, strict=True)]
        return [Masses(*sums[at : at + 3]) for at in range(0, len(sums), 3)]

    def dense(self, run: Runtime) -> np.ndarray:
        masses = np.zeros(self.last - self.first + 1)
        for part in self.parts:
            product = convolve(part.a, part.b, run)
            masses[part.start - self.first :][: len(product)] += part.weight * product
        return masses

    def dense_seconds(self) -> float:
        return sum(len(part.a) * len(part.b) for part in self.parts) * costs.VECTOR_ADD


def convolve(source: np.ndarray, masses: np.ndarray, run: Runtime) -> np.ndarray:
    """Multiply term by term, as a Fourier transform would lose the tails. It skips zero masses."""
    atoms = np.flatnonzero(masses)
    return add_atoms(source, atoms, masses[atoms], run)


def add_atoms(
    source: np.ndarray, shifts: np.ndarray, masses: np.ndarray, run: Runtime
) -> np.ndarray:
    length = len(source) + shifts.max(initial=0)
    run.spend(len(source) * len(shifts) * costs.VECTOR_ADD, 8 * (length + len(source)))
    target = np.zeros(length)
    source = np.ascontiguousarray(source)
    integer_total.convolve(run.isa, source, shifts, masses, target, run.check)
    return target


def rescale(masses: np.ndarray) -> np.ndarray:
    """Scale by a power of two, in place, which rounds nothing."""
    shift = TOP_EXPONENT - math.frexp(masses.max())[1]
    if abs(shift) < 1000:  # The factor is then a float, and a product is far quicker.
        return np.multiply(masses, 2.0**shift, out=masses)
    return np.ldexp(masses, shift, out=masses)


def trimmed(law: Dense, countable: bool) -> Dense:
    """Return the law with the masses in range, and without the ends that would underflow."""
    if countable:
        return law
    kept = rescale(law.masses) > NEGLIGIBLE
    first, stop = int(kept.argmax()), len(kept) - int(kept[::-1].argmax())
    return Dense(law.start + first, law.masses[first:stop])


def threshold_of(model: Model, t: float, offset: float) -> tuple[float, float]:
    """Return the coordinate at which a linear statistic is t, and the tolerance there."""
    if model.shape == Shape.SQUARES:
        root = math.copysign(math.sqrt(abs(t)), t)
        return root, TOLERANCE * max(abs(root), 1) + model.noise
    return t - offset, model.tolerance(t)


class Ruler:
    """Translates between the statistic and the positions n of a `Totals`, which ascend with it."""

    def __init__(self, model: Tallied, totals: Totals):
        scale, mean, self.offset = model.total_scale()
        if scale < 0:
            totals = Totals([part.negated() for part in totals.parts], -totals.origin, totals.unit)
            scale, mean = -scale, -mean
        self.model, self.totals = model, totals
        self.centre, self.step = (mean - totals.origin) / totals.unit, scale * totals.unit

    def values(self, positions: np.ndarray) -> np.ndarray:
        whole = math.floor(self.centre)
        coordinates = (positions - whole - float(self.centre - whole)) * self.step
        if self.model.shape == Shape.SIGNED:
            return coordinates + self.offset
        return coordinates**2 if self.model.shape == Shape.SQUARES else abs(coordinates)

    def threshold(self, t: float) -> tuple[float, float]:
        return threshold_of(self.model, t, self.offset)

    def span(self, low: float, high: float) -> tuple[int, int]:
        """Return the first and last position whose coordinate lies in low..high."""
        ends = [self.centre + Fraction(min(max(x / self.step, -1e30), 1e30)) for x in (low, high)]
        return math.ceil(ends[0]), math.floor(ends[1])


class TotalLaw(CountedLaw):
    def __init__(
        self, model: Tallied, totals: Totals, whole: Callable[[Runtime], Totals] | None = None
    ):
        """`whole` builds the same law as one part, if that is quicker than joining the parts."""
        self.model, self.ruler, self.whole = model, Ruler(model, totals), whole
        self.tabulated = totals.dense_seconds() < QUICK_SECONDS
        self.n_values = totals.last - totals.first + 1
        self.n_bytes = totals.n_bytes

    def listing_seconds(self, counting_seconds: float) -> float:
        joining = self.ruler.totals.dense_seconds()
        is_counted_again = not self.tabulated and self.whole is not None
        return self.n_values * costs.SORTED + (
            4 * counting_seconds if is_counted_again else joining
        )

    def listed(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        source = self.ruler
        if not self.tabulated and self.whole is not None:
            source = Ruler(self.model, self.whole(run))
        totals = source.totals
        if totals.dense_seconds() > MAX_TABLE_SECONDS or not run.fits(
            BYTES_PER_VALUE * (totals.last - totals.first)
        ):
            raise TooLargeError(
                f"the support is too large to list: up to {totals.last - totals.first + 1:,} "
                "values. pvalue, sf, cdf and critical_value do not need it"
            )
        atoms = np.flatnonzero(masses := totals.dense(run))
        return source.values(atoms + totals.first), masses[atoms]

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        z, slack = self.ruler.threshold(t)
        masses, whole = self.ruler.totals.masses, self.model.countable
        low, high = self.ruler.span(z - slack, z + slack)
        if self.model.shape == Shape.SIGNED:
            return Tail.counted(*masses([(low, high)], run)[0], whole)
        if z + slack < 0:
            return Tail.counted(0, 0, 1, whole)
        mirror_low, mirror_high = self.ruler.span(-z - slack, -z + slack)
        if mirror_high >= low - 1:  # nothing lies between the two bands
            left, equal, right = masses([(mirror_low, high)], run)[0]
            return Tail.counted(0, equal, left + right, whole)
        spans = [(mirror_low, mirror_high), (low, high)]
        (left, mirror_equal, _), (rest, equal, right) = masses(spans, run)
        return Tail.counted(
            max(0, rest - left - mirror_equal), equal + mirror_equal, left + right, whole
        )

    def cut(self, alpha: float, run: Runtime) -> Cut:
        if self.tabulated or self._table is not None:
            return super().cut(alpha, run)
        totals = self.ruler.totals
        nearest = math.floor(self.ruler.centre + Fraction(1, 2))
        towards = 1 if self.ruler.centre > nearest else -1
        signed = self.model.shape == Shape.SIGNED
        farthest = max(totals.last - nearest, nearest - totals.first)
        last = totals.last - totals.first if signed else 2 * farthest

        def value(index: int) -> float:
            """Return the values in ascending order: from the left, or outwards from the centre."""
            outwards = nearest + towards * ((index + 1) // 2 if index % 2 else -index // 2)
            return float(self.ruler.values(np.array(totals.first + index if signed else outwards)))

        def at_least(index: int) -> float:
            return self.tail(value(index), run).at_least

        def last_where(holds: Callable[[float], bool], first: int) -> int:
            """Return the last candidate whose tail passes a test that the `first` one passes."""
            later = range(first + 1, last + 1)
            return first + bisect.bisect_left(later, True, key=lambda i: not holds(at_least(i)))

        index = last_where(lambda p: p > alpha * LEVEL_SLACK, 0)
        edge = self.tail(value(index), run)
        # Candidates without mass share the tail of the next attainable one.
        following = last_where(lambda p: p * LEVEL_SLACK >= edge.above, index)
        return Cut.counted(
            alpha,
            value(following) if edge.above else math.inf,
            edge.above,
            value(index),
            edge.at_least - edge.above,
        )
