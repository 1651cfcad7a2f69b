"""Sums the inverse transform over the lattice points where the statistic is below a threshold.

That region is convex, so each row along the last axis meets it in one interval, over which every
frequency sums in closed form: a geometric series. The other axes are inverted one at a time, by
matrix products, and only for the rows that the region meets.

Invariants. `error_norm` bounds the L2 norm of the error in the points' probabilities, so a sum over
n points errs by at most that times sqrt(n). Angles are reduced in whole numbers.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...statistics.forms import Shape
from ...system.runtime import Runtime, ranges
from .. import costs
from .characteristic import Spectrum
from .window import Window, sweep_seconds

SLAB_ENTRIES = 200_000  # complex numbers in a task's rows: 3 MB
INVERSION_ROUNDING = 1e-14  # relative: 45 roundings, for a few products and their sums
FAR = 1e18  # beyond any lattice point, and within 64 bits


class Sweep(NamedTuple):
    inside: float  # the mass below the lower threshold
    n_points: float  # below the upper one
    points: np.ndarray  # the lattice points between the two
    masses: np.ndarray


class Intervals(NamedTuple):
    """For each row, the points from `first` up to `stop` along the last axis."""

    first: np.ndarray
    stop: np.ndarray


class Rows(NamedTuple):
    """The rows that meet a region."""

    base: np.ndarray  # the statistic's coordinates where the last sum is at its mean
    sums: np.ndarray  # but for the last
    span: Intervals
    coefficients: np.ndarray  # of the last axis's waves, real and imaginary parts in turn


class Inverse:
    def __init__(self, spectrum: Spectrum, window: Window, run: Runtime):
        self.spectrum, self.shape, self.offset = spectrum, spectrum.shape, spectrum.offset
        self.proven = window.proven
        period, d = spectrum.period, spectrum.d
        self.full = np.flatnonzero(window.kept)
        self.half = self.full[2 * self.full <= period]  # the last axis; the rest are conjugates
        grids = np.meshgrid(*[self.full] * (d - 1), self.half, indexing="ij", sparse=True)
        kept = np.ones([grid.size for grid in grids], bool)
        for i in range(d):
            for j in range(i):
                kept &= window.kept[grids[i] - grids[j]]
        frequencies = np.column_stack(
            [grid.ravel()[index] for grid, index in zip(grids, np.nonzero(kept), strict=True)]
        )
        run.spend(kept.size * costs.SPECTRAL_ENTRY)
        values, errors = spectrum.transform(frequencies, run)
        copies = np.where(2 * frequencies[:, -1] % period, 2, 1) / float(period) ** d
        self.coefficients = np.zeros(kept.shape, complex)
        self.coefficients[kept] = values * copies
        rounding = math.sqrt(errors**2 @ copies) + INVERSION_ROUNDING * math.sqrt(
            abs(values) ** 2 @ copies
        )
        self.error_norm = window.remainder + rounding  # L2, over the points' probabilities

    def waves(self, x: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """Return exp(-2πi x f / period), for whole or half x, with the angle reduced exactly."""
        period = self.spectrum.period
        doubled = (2 * x).astype(np.int64) % (2 * period)
        return np.exp(-1j * np.pi / period * (doubled[:, None] * frequencies % (2 * period)))

    def running_sums(self, x: np.ndarray) -> np.ndarray:
        """Return the last axis's conjugate waves, summed over points before x, up to a shift."""
        sums = self.waves(x - 0.5, self.half).conj()
        sums[:, 1:] /= 2j * np.sin(np.pi / self.spectrum.period * self.half[1:])
        sums[:, 0] = x
        return sums

    def intervals(self, base: np.ndarray, t: float) -> Intervals:
        """Return where the rows with these bases are below t."""
        spectrum, step = self.spectrum, self.spectrum.matrix[:, -1]
        if self.shape == Shape.SQUARES:
            centre = -(base @ step) / (step @ step)
            nearest = base + centre[:, None] * step
            room = t - np.einsum("ij,ij->i", nearest, nearest)
            half = np.where(room > 0, np.sqrt(abs(room) / (step @ step)), -1)
            low, high = centre - half, centre + half
        else:
            moves = abs(step) > 1e-12 * abs(step).max()
            floor = -t if self.shape == Shape.LARGEST else -FAR * abs(step[0])
            ends = [(end - base[:, moves]) / step[moves] for end in (floor, t - self.offset)]
            low, high = np.minimum(*ends).max(1), np.maximum(*ends).min(1)
            high[(abs(base[:, ~moves]) >= t).any(1) | (t - self.offset <= floor)] = -FAR
        first = np.clip(np.ceil(low + spectrum.mean[-1]), spectrum.low[-1], spectrum.high[-1] + 1)
        stop = np.clip(np.floor(high + spectrum.mean[-1]) + 1, first, spectrum.high[-1] + 1)
        return Intervals(first.astype(np.int64), stop.astype(np.int64))

    def sweep(self, lower: float, upper: float, run: Runtime) -> Sweep:
        """Sum the points below `lower`, and list those from there up to `upper`."""
        region = Region(self, lower, upper)
        seconds = sweep_seconds(self.spectrum, upper, len(self.full))
        run.spend(seconds)
        run.expect(seconds)
        slabs = run.map(region.sweep_slab, region.slabs(), seconds)
        return Sweep(
            math.fsum(slab.inside for slab in slabs),
            sum(slab.n_points for slab in slabs),
            np.concatenate([slab.points for slab in slabs]),
            np.concatenate([slab.masses for slab in slabs]),
        )


class Region:
    """The box around the points below `upper`, in slabs along its first axis."""

    def __init__(self, inverse: Inverse, lower: float, upper: float):
        self.inverse, self.spectrum = inverse, inverse.spectrum
        self.lower, self.upper = lower, upper
        low, high = self.spectrum.extents(upper)
        self.axes = [np.arange(a, b + 1) for a, b in zip(low[:-1], high[:-1], strict=True)]
        self.waves = [inverse.waves(x, inverse.full) for x in self.axes]
        # Many rows share the last axis's running sums. A single row needs only a few of them.
        self.origin = low[-1]
        self.table = inverse.running_sums(np.arange(low[-1], high[-1] + 2)) if self.axes else None

    def slabs(self) -> list[tuple[int, int]]:
        per_index = math.prod(map(len, self.axes[1:])) * len(self.inverse.half)
        return ranges(0, len(self.axes[0]) if self.axes else 1, SLAB_ENTRIES / per_index)

    def _masses(self, coefficients: np.ndarray, span: Intervals) -> np.ndarray:
        """Return the mass of an interval in each row."""
        before, after = (
            self.inverse.running_sums(x)
            if self.table is None
            else self.table.take(x - self.origin, 0, mode="clip")
            for x in span
        )
        return np.einsum("ij,ij->i", coefficients, (after - before).view(float))

    def _rows(self, slab: slice) -> Rows:
        spectrum, inverse = self.spectrum, self.inverse
        parts = [slab if axis == 0 else slice(None) for axis in range(len(self.axes))]
        base = np.zeros((1, len(spectrum.matrix)))
        for axis, part in enumerate(parts):
            moved = np.outer(self.axes[axis][part] - spectrum.mean[axis], spectrum.matrix[:, axis])
            base = (base[:, None] + moved).reshape(-1, base.shape[1])
        span = inverse.intervals(base, self.upper)
        met = np.flatnonzero(span.stop > span.first)
        waves = [wave[part] for wave, part in zip(self.waves, parts, strict=True)]
        coefficients = self._invert(waves, met) if waves else inverse.coefficients[None][met]
        slices = [axis[part] for axis, part in zip(self.axes, parts, strict=True)]
        places = np.unravel_index(met, list(map(len, slices))) if slices else ()
        sums = np.array(
            [axis[at] for axis, at in zip(slices, places, strict=True)], np.int64
        ).reshape(len(slices), len(met))
        return Rows(
            base[met], sums.T, Intervals(span.first[met], span.stop[met]), coefficients.view(float)
        )

    def _invert(self, waves: list[np.ndarray], met: np.ndarray) -> np.ndarray:
        """Invert all axes but the last. The final product is the largest, and skips unmet rows."""
        partial: np.ndarray = self.inverse.coefficients
        n_parents, width = 1, len(self.inverse.full)
        for wave in waves[:-1]:
            partial, n_parents = wave @ partial.reshape(n_parents, width, -1), n_parents * len(wave)
        partial = partial.reshape(n_parents, width, -1)
        parent, place = np.divmod(met, len(waves[-1]))
        rows = np.empty((len(met), len(self.inverse.half)), complex)
        starts = np.flatnonzero(np.diff(parent, prepend=-1)).tolist()
        for a, b in itertools.pairwise([*starts, len(met)]):
            np.matmul(waves[-1][place[a:b]], partial[parent[a]], out=rows[a:b])
        return rows

    def sweep_slab(self, begin: int, end: int) -> Sweep:
        base, sums, outer, coefficients = self._rows(slice(begin, end))
        inner = self.inverse.intervals(base, self.lower)
        first = np.clip(inner.first, outer.first, outer.stop)
        inner = Intervals(first, np.clip(inner.stop, first, outer.stop))
        # The shell meets each row on both sides of its inner interval.
        starts = np.concatenate([outer.first, inner.stop])
        lengths = np.concatenate([inner.first, outer.stop]) - starts
        side = np.repeat(np.arange(len(starts)), lengths)
        x = starts[side] + np.arange(len(side)) - (np.cumsum(lengths) - lengths)[side]
        row = side % max(1, len(base))
        return Sweep(
            inside=self._masses(coefficients, inner).sum(),
            n_points=float((outer.stop - outer.first).sum()),
            points=np.column_stack([sums[row], x]),
            masses=self._masses(coefficients[row], Intervals(x, x + 1)),
        )
