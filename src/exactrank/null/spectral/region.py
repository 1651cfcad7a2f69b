"""Sums the inverse transform over the lattice points where the statistic is below a threshold.

That region is convex, so each row along the last axis meets it in one interval, over which every
frequency sums in closed form.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...model.forms import Shape
from ...runtime import Runtime, ranges
from .transform import Spectrum
from .window import Window, sweep_seconds

SLAB_ENTRIES = 200_000


class Sweep(NamedTuple):
    inside: float  # the mass below the lower threshold
    n_points: float  # below the upper one
    points: np.ndarray  # the coordinates of those between the two
    masses: np.ndarray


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
        values, errors = spectrum.transform(frequencies, run)
        copies = np.where(2 * frequencies[:, -1] % period, 2, 1) / float(period) ** d
        self.coefficients = np.zeros(kept.shape, complex)
        self.coefficients[kept] = values * copies
        rounding = math.sqrt(errors**2 @ copies) + 1e-14 * math.sqrt(abs(values) ** 2 @ copies)
        self.error_norm = window.remainder + rounding  # L2, over the points' probabilities

    def _waves(self, x: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """exp(-2πi x f / period), for whole or half x, with the angle reduced exactly."""
        period = self.spectrum.period
        doubled = (2 * x).astype(np.int64) % (2 * period)
        return np.exp(-1j * np.pi / period * (doubled[:, None] * frequencies % (2 * period)))

    def _running_sums(self, x: np.ndarray) -> np.ndarray:
        """The last axis's conjugate waves, summed over all points before x, plus a constant."""
        sums = self._waves(x - 0.5, self.half).conj()
        sums[:, 1:] /= 2j * np.sin(np.pi / self.spectrum.period * self.half[1:])
        sums[:, 0] = x
        return sums

    def _intervals(self, base: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Each row's first and stop index below t. `base` has its coordinates at the mean."""
        spectrum, step = self.spectrum, self.spectrum.matrix[:, -1]
        if self.shape == Shape.SQUARES:
            centre = -(base @ step) / (step @ step)
            nearest = base + centre[:, None] * step
            room = t - np.einsum("ij,ij->i", nearest, nearest)
            half = np.where(room > 0, np.sqrt(abs(room) / (step @ step)), -1)
            low, high = centre - half, centre + half
        else:
            moves = abs(step) > 1e-12 * abs(step).max()
            floor = -t if self.shape == Shape.LARGEST else -1e18 * abs(step[0])
            ends = [(end - base[:, moves]) / step[moves] for end in (floor, t - self.offset)]
            low, high = np.minimum(*ends).max(1), np.maximum(*ends).min(1)
            high[(abs(base[:, ~moves]) >= t).any(1) | (t - self.offset <= floor)] = -1e18
        first = np.clip(np.ceil(low + spectrum.mean[-1]), spectrum.low[-1], spectrum.high[-1] + 1)
        stop = np.clip(np.floor(high + spectrum.mean[-1]) + 1, first, spectrum.high[-1] + 1)
        return first.astype(np.int64), stop.astype(np.int64)

    def sweep(self, lower: float, upper: float, run: Runtime) -> Sweep:
        spectrum, d = self.spectrum, self.spectrum.d
        low, high = spectrum.extents(upper)
        axes = [np.arange(a, b + 1) for a, b in zip(low[:-1], high[:-1], strict=True)]
        waves = [self._waves(x, self.full) for x in axes]
        table = self._running_sums(np.arange(low[-1], high[-1] + 2)) if d > 1 else None

        def running(x: np.ndarray) -> np.ndarray:
            found = (
                self._running_sums(x) if table is None else table.take(x - low[-1], 0, mode="clip")
            )
            return found.view(float)

        def slab(begin: int, end: int) -> Sweep:
            base = np.zeros((1, len(spectrum.matrix)))
            partial: np.ndarray = self.coefficients
            for axis in range(d - 1):
                part = slice(begin, end) if axis == 0 else slice(None)
                moved = np.outer(axes[axis][part] - spectrum.mean[axis], spectrum.matrix[:, axis])
                parents, base = len(base), (base[:, None] + moved).reshape(-1, base.shape[1])
                if axis < d - 2:
                    partial = waves[axis][part] @ partial.reshape(parents, len(self.full), -1)
            first, stop = self._intervals(base, upper)
            met = np.flatnonzero(stop > first)
            first, stop, base = first[met], stop[met], base[met]
            rows: np.ndarray = partial[None][: len(met)]
            if d > 1:  # the last product is the largest, so it covers only the rows that are met
                partial = partial.reshape(parents, len(self.full), -1)
                parent, place = np.divmod(met, len(moved))
                last = waves[-1][part]
                rows = np.empty((len(met), len(self.half)), complex)
                opens = np.flatnonzero(np.diff(parent, prepend=-1)).tolist()
                for a, b in itertools.pairwise([*opens, len(met)]):
                    np.matmul(last[place[a:b]], partial[parent[a]], out=rows[a:b])
            rows = rows.view(float)
            inner_first, inner_stop = self._intervals(base, lower)
            inner_first = np.clip(inner_first, first, stop)
            inner_stop = np.clip(inner_stop, inner_first, stop)
            inside = np.einsum("ij,ij->i", rows, running(inner_stop) - running(inner_first)).sum()
            starts = np.concatenate([first, inner_stop])
            lengths = np.concatenate([inner_first, stop]) - starts
            owner = np.repeat(np.arange(len(starts)), lengths)
            x = starts[owner] + np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]
            owner %= max(1, len(rows))
            masses = np.einsum("ij,ij->i", rows[owner], running(x + 1) - running(x))
            points = base[owner] + np.outer(x - spectrum.mean[-1], spectrum.matrix[:, -1])
            return Sweep(inside, float((stop - first).sum()), points, masses)

        seconds = sweep_seconds(spectrum, upper, len(self.full))
        run.expect(seconds)
        per_index = math.prod(map(len, axes[1:])) * len(self.half)
        inside, n_points, points, masses = zip(
            *run.map(
                slab, ranges(0, len(axes[0]) if axes else 1, SLAB_ENTRIES / per_index), seconds
            ),
            strict=True,
        )
        return Sweep(
            math.fsum(inside), sum(n_points), np.concatenate(points), np.concatenate(masses)
        )
