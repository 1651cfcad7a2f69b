"""The law of a statistic that depends on one whole-number total, held as sums of two parts."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..errors import TooLargeError
from ..kernels import line
from ..model.forms import TOLERANCE, Shape
from ..model.path_model import PathModel
from ..runtime import Runtime
from .law import LEVEL_SLACK, Cut, Law, Model, Tail, last_true, merge_atoms
from .moves import rescale

SECONDS_PER_ADD = 0.6e-9
NEGLIGIBLE = 2.0**-560  # after `rescale`: 1e-310 of the largest mass
ONE = np.ones(1)


class Part(NamedTuple):
    """The total `start + i + j` has mass `weight * a[i] * b[j]`."""

    start: int
    a: np.ndarray
    b: np.ndarray = ONE
    weight: float = 1.0


class Totals:
    """The masses of the whole number n, where the model's total is `origin + unit * n`."""

    def __init__(self, parts: list[Part], origin: int, unit: int):
        self.parts, self.origin, self.unit = parts, origin, unit
        self.first = min(part.start for part in parts)
        self.last = max(part.start + len(part.a) + len(part.b) - 2 for part in parts)

    def masses(self, low: int, high: int) -> tuple[float, float, float]:
        """Below `low`, from `low` to `high`, and above `high`."""
        low, high = (min(max(end, self.first - 1), self.last + 1) for end in (low, high))
        found = [
            [
                part.weight * mass
                for mass in line.pair_masses(part.a, part.b, low - part.start, high - part.start)
            ]
            for part in self.parts
        ]
        below, within, above = map(math.fsum, zip(*found, strict=True))
        return below, within, above

    def dense(self, run: Runtime) -> np.ndarray:
        masses = np.zeros(self.last - self.first + 1)
        for part in self.parts:
            product = convolve(part.a, part.b, 1, run)
            masses[part.start - self.first :][: len(product)] += part.weight * product
        return masses

    def dense_seconds(self) -> float:
        return sum(len(part.a) * len(part.b) for part in self.parts) * SECONDS_PER_ADD


def convolve(source: np.ndarray, masses: np.ndarray, step: int, run: Runtime) -> np.ndarray:
    """Add to `source` an independent term that is `step * i` with mass `masses[i]`."""
    atoms = np.flatnonzero(masses)
    return add_atoms(source, atoms * step, masses[atoms], run)


def add_atoms(
    source: np.ndarray, shifts: np.ndarray, masses: np.ndarray, run: Runtime
) -> np.ndarray:
    target = np.zeros(len(source) + shifts.max(initial=0))
    line.convolve(run.isa, source, shifts, masses, target, run.check)
    return target


def trim(masses: np.ndarray, countable: bool) -> tuple[int, np.ndarray]:
    """Bring masses into range and drop the ends that underflow; return how many went first."""
    if countable:
        return 0, masses
    kept = rescale(masses) > NEGLIGIBLE
    first, stop = int(kept.argmax()), len(kept) - int(kept[::-1].argmax())
    return first, masses[first:stop]


def total_to_coordinate(model: Model) -> tuple[float, Fraction, float]:
    """(scale, mean, offset), such that the coordinate is scale * (total - mean)."""
    if isinstance(model, PathModel):
        return model.scale, -Fraction(model.offset) / Fraction(model.scale), 0.0
    mean = model.form.coefficients.astype(object) @ model.scores.exact_mean()[:, 0]  # type: ignore[union-attr]
    return model.form.scale, mean, model.form.offset


class Line:
    """Translates between the statistic and the positions n of a `Totals`."""

    def __init__(self, model: Model, totals: Totals):
        scale, mean, self.offset = total_to_coordinate(model)
        if scale < 0:
            totals = Totals(
                [
                    Part(
                        -part.start - len(part.a) - len(part.b) + 2,
                        part.a[::-1].copy(),
                        part.b[::-1].copy(),
                        part.weight,
                    )
                    for part in totals.parts
                ],
                -totals.origin,
                totals.unit,
            )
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
        """The coordinate at which the statistic is t, and the tolerance there."""
        if self.model.shape == Shape.SQUARES:
            root = math.copysign(math.sqrt(abs(t)), t)
            return root, TOLERANCE * max(abs(root), 1)
        return t - self.offset, self.model.tolerance(t)

    def span(self, low: float, high: float) -> tuple[int, int]:
        """The first and last position whose coordinate lies in low..high."""
        ends = [self.centre + Fraction(min(max(x / self.step, -1e30), 1e30)) for x in (low, high)]
        return math.ceil(ends[0]), math.floor(ends[1])


class LineLaw(Law):
    def __init__(
        self, model: Model, totals: Totals, whole: Callable[[Runtime], Totals] | None = None
    ):
        """`whole` builds the same law as one part, if that is quicker than joining the parts."""
        self.model, self.line, self.whole = model, Line(model, totals), whole
        self.tabulated = totals.dense_seconds() < 0.01
        self._table: tuple[np.ndarray, np.ndarray] | None = None

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        z, slack = self.line.threshold(t)
        masses, whole = self.line.totals.masses, self.model.countable
        low, high = self.line.span(z - slack, z + slack)
        if self.model.shape == Shape.SIGNED:
            return Tail.counted(*masses(low, high), whole)
        if z + slack < 0:
            return Tail.counted(0, 0, 1, whole)
        mirror_low, mirror_high = self.line.span(-z - slack, -z + slack)
        if mirror_high >= low - 1:  # nothing lies between the two bands
            left, equal, right = masses(mirror_low, high)
            return Tail.counted(0, equal, left + right, whole)
        left, mirror_equal, _ = masses(mirror_low, mirror_high)
        rest, equal, right = masses(low, high)
        return Tail.counted(
            max(0, rest - left - mirror_equal), equal + mirror_equal, left + right, whole
        )

    def cut(self, alpha: float, run: Runtime) -> Cut:
        if self.tabulated or self._table is not None:
            return super().cut(alpha, run)
        totals = self.line.totals
        nearest = math.floor(self.line.centre + Fraction(1, 2))
        towards = 1 if self.line.centre > nearest else -1
        signed = self.model.shape == Shape.SIGNED
        last = (
            totals.last - totals.first
            if signed
            else 2 * max(totals.last - nearest, nearest - totals.first)
        )

        def value(index: int) -> float:
            """The candidates in ascending order: from the left, or outwards from the centre."""
            outwards = nearest + towards * ((index + 1) // 2 if index % 2 else -index // 2)
            return float(self.line.values(np.array(totals.first + index if signed else outwards)))

        def at_least(index: int) -> float:
            return self.tail(value(index), run).at_least

        index = last_true(lambda i: at_least(i) > alpha * LEVEL_SLACK, 0, last)
        edge = self.tail(value(index), run)
        following = last_true(lambda i: at_least(i) * LEVEL_SLACK >= edge.above, index, last)
        return Cut.counted(
            alpha,
            value(following) if edge.above else math.inf,
            edge.above,
            value(index),
            edge.at_least - edge.above,
        )

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        if self._table is None:
            source = self.line
            if not self.tabulated and self.whole is not None:
                source = Line(self.model, self.whole(run))
            totals = source.totals
            if totals.dense_seconds() > 60 or not run.fits(80 * (totals.last - totals.first)):
                raise TooLargeError(
                    f"the support is too large to list: up to "
                    f"{totals.last - totals.first + 1:,} values. pvalue, sf, cdf "
                    "and critical_value do not need it"
                )
            masses = totals.dense(run)
            atoms = np.flatnonzero(masses)
            self._table = merge_atoms(
                source.values(atoms + totals.first), masses[atoms], self.model
            )
        return self._table
