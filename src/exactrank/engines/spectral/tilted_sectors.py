"""The far tail of a quadratic statistic of three groups, with a proven relative error.

Idea. In whitened coordinates the tail is the outside of a circle. Cut it into sectors. Each lies
beyond a chord, so a tilt towards its middle (tilted_factors.py) weighs all of its points by at most
1, and the tilted law's peak lies near the circle. A sector meets each row of the lattice in at most
two intervals, over which every frequency is a geometric series.

Invariants. Neighbouring sectors round their common edge alike, so every point is in exactly one. A
sector's error adds the frequencies left out, by Parseval's identity and the bound for each pair of
groups; the mass outside a box, by Chernoff's bound; the rounding; and any points within the
tolerance of the threshold. A sector whose whole Chernoff bound is negligible counts as that bound.

The bound on the transform needs every pair of neighbouring groups to share many observations under
the tilt. So this holds up for groups of about 100 or more, and not near complete separation. The
range then comes out wide, and the caller goes on to another method.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...design.observations import tie_runs
from ...errors import DeclinedError
from ...statistics.base import Model
from ...statistics.forms import Shape
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime, ranges
from .. import costs
from ..law import LogRange, Tail
from .characteristic import Values
from .tilted_factors import Dealt, chernoff_distances

# The tilted sums are near 1e-2 or 1e-3, so these leave about six digits.
PRECISION, STRAY_MASS, WANTED_ERROR = 3e-13, 5e-11, 2e-9
NEGLIGIBLE = 1e-9  # a sector's Chernoff bound, as a part of the greatest
HALF_ARC = 2.3  # in standard deviations: the chord then lies 2.6 / radius inside the circle
FIRST_EDGE = 0.1234  # radians: any angle along which no row runs
MAX_PERIOD, MAX_FREQUENCIES, MAX_STEPS = 2**20, 20_000, 100
HOPELESS = 0.1  # the logarithmic width of the first sector's range
ROWS_AT_ONCE = 2048
TOO_FAR = "the groups share too few observations this far out"
SMALLEST_GROUP = 25  # with fewer, the bound on the transform leaves no digit
LEAST_OVERLAP = 2.0  # past this the search stops, as any tilt gives a valid bound
SMALLEST_RADIUS = 0.1
SERIES_ROUNDING = 1e-9  # 300 products, then a difference that can cancel four digits


def applies(model: Model) -> bool:
    has_three_groups = model.counts.shape == (1, 3) and model.counts.min() >= SMALLEST_GROUP
    if not (isinstance(model, ScoreModel) and has_three_groups):
        return False
    one_column = model.scores.values.shape[1] == 1 and model.scores.rational
    return one_column and model.shape == Shape.SQUARES and model.form.symmetric


def _powers(points: np.ndarray, exponents: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Return roots[exponent × point]. Products are far quicker than such look-ups."""
    gaps = np.diff(exponents, prepend=0).tolist()
    steps = {gap: roots[gap * points % len(roots)] for gap in set(gaps)}
    powers = np.ones((len(gaps) + 1, len(points)), complex)
    for row, gap in enumerate(gaps):
        np.multiply(powers[row], steps[gap], out=powers[row + 1])
    return powers[1:]


class Sector(NamedTuple):
    edges: np.ndarray  # the angles of its two edges
    factor: Dealt
    chord: float  # the tilted total there, less its greatest value
    log_bound: float  # Chernoff's, but for the chance of the counts, which is below 1


class TiltedSectors:
    """Points are the sums of the first two groups, and `matrix @ (point - mean)` is whitened."""

    def __init__(self, model: ScoreModel, seconds: float):
        self.model, self.seconds = model, seconds
        order = np.argsort(model.counts[0], kind="stable")
        values = np.sort(model.scores.values[:, 0])
        unit = int(np.gcd.reduce(values - values[0]))
        self.cells, self.lengths = model.counts[0][order], tie_runs(values)
        self.scores = (values[np.cumsum(self.lengths) - 1] - values[0]) // unit
        if self.scores[-1] >= 2**63 // len(values):  # Their sums would overflow.
            raise DeclinedError("the score sums spread over too many whole numbers")
        self.mean = self.cells[:2] * (self.scores @ self.lengths / len(values))
        left = model.form.matrix()[:, order] * unit
        self.matrix = np.linalg.qr(left[:, :2] - left[:, 2:], "r")

    def _sector(self, edges: np.ndarray, radius: float) -> Sector | None:
        """Return None if no arrangement reaches its chord."""
        middle = edges.mean()
        direction = np.array([math.cos(middle), math.sin(middle)]) @ self.matrix
        distance, low, high = radius * math.cos(middle - edges[0]), 0.0, math.inf
        # Newton's method finds the slope that brings the mean to the chord, from a normal law's.
        slope = distance
        for _ in range(MAX_STEPS):
            factor = Dealt(
                self.scores, self.lengths, self.cells, np.append(slope * direction, 0), PRECISION
            )
            room = direction @ (self.scores @ factor.extreme[:, :2] - self.mean) - distance
            if room < -1e-9 * radius:
                return None
            excess = direction @ factor.shortfalls - max(room, 1e-3)
            variance = max(direction @ factor.covariance @ direction, 1e-300)
            if excess**2 <= 0.01 * variance or (excess > 0 and factor.overlap() < LEAST_OVERLAP):
                break
            low, high = (slope, high) if excess > 0 else (low, slope)
            proposal = slope + min(excess / variance, slope + radius)
            slope = proposal if low < proposal < high else (low + high) / 2
        chord = -float(factor.slopes[:2] @ direction / (direction @ direction) * room)
        return Sector(edges, factor, chord, factor.log_scale()[0] - chord)

    def _frequencies(
        self, factor: Dealt, pairs: dict[tuple[int, int], np.ndarray], period: int, wanted: float
    ) -> tuple[np.ndarray, float]:
        """Return half of those to keep, the origin first, and the bound's RMS on the rest."""
        at = np.minimum(np.arange(period), period - np.arange(period))
        first, second, between = (
            np.exp(2 * np.maximum(factor.log_bound(pairs[pair]), -150))[at]
            for pair in [(0, 2), (1, 2), (0, 1)]
        )
        left, kept = 0.0, []
        for axis, other in [(first, second), (second, first)]:
            across = np.fft.irfft(np.fft.rfft(other) * np.fft.rfft(between), period)
            marginal = axis * (abs(across) + 1e-13 * across.max())  # room for the FFT's rounding
            order = np.argsort(marginal[: period // 2 + 1])
            n_dropped = int(np.cumsum(2 * marginal[order]).searchsorted((wanted * period) ** 2 / 3))
            chosen = np.union1d(
                order[max(n_dropped, len(order) - math.isqrt(MAX_FREQUENCIES)) :], [0]
            )
            kept.append(np.union1d(chosen, -chosen % period))
            left += np.delete(marginal, kept[-1]).sum()
        a, b = np.meshgrid(*kept, indexing="ij")
        squares = first[a] * second[b] * between[a - b]
        keeps = squares > (wanted * period) ** 2 / 3 / squares.size
        half = keeps & (2 * b <= period)
        return np.column_stack([a[half], b[half]]), math.sqrt(left + squares[~keeps].sum()) / period

    def _intervals(self, sector: Sector, x: np.ndarray, box: range, t: float) -> np.ndarray:
        """Return rows × 2 × (first, stop): second sums in the box and sector, off the disc."""
        (p, q), (_, r) = self.matrix
        across = x - self.mean[0]
        first, stop = np.full(len(x), float(box.start)), np.full(len(x), float(box.stop))
        for side, angle in enumerate(sector.edges.tolist()):
            # The point is past the edge where cos(angle) y₂ − sin(angle) y₁ >= 0.
            angle = FIRST_EDGE if angle > 2 * math.pi + FIRST_EDGE / 2 else angle
            rate = math.cos(angle) * r - math.sin(angle) * q
            crossing = np.ceil(self.mean[1] + math.sin(angle) * p * across / rate)
            if (rate > 0) == (side == 0):
                first = np.maximum(first, crossing)
            else:
                stop = np.minimum(stop, crossing)
        centre = self.mean[1] - p * q * across / (q * q + r * r)
        half = np.sqrt(np.maximum(t - (p * r * across) ** 2 / (q * q + r * r), 0) / (q * q + r * r))
        inner_first = np.floor(centre - half) + 1
        inner_stop = np.maximum(np.ceil(centre + half), inner_first)
        ends = np.stack(
            [first, np.minimum(stop, inner_first), np.maximum(first, inner_stop), stop], axis=1
        )
        return ends.astype(np.int64).reshape(-1, 2, 2)

    def _sum(
        self,
        sector: Sector,
        transform: Values,
        frequencies: np.ndarray,
        period: int,
        boxes: list[range],
        t: float,
        run: Runtime,
    ) -> np.ndarray:
        """Return the weighted sum, that of the squared weights, and the points that may tie."""
        factor, slack = sector.factor, self.model.tolerance(t)
        top, slopes = self.scores @ factor.extreme[:, :2], factor.slopes[:2]
        (rows, at_row), (columns, at_column) = (
            np.unique(axis, return_inverse=True) for axis in frequencies.T
        )
        table = np.zeros((len(rows), len(columns)), complex)
        table[at_row, at_column] = transform.values * np.where(2 * frequencies[:, 1] % period, 2, 1)
        roots = np.exp(-2j * np.pi / period * np.arange(period))
        table /= -np.expm1(-slopes[1] - 2j * np.pi / period * columns)

        def stretch(begin: int, end: int) -> np.ndarray:
            x = np.arange(begin, end)
            spans, inner = (
                self._intervals(sector, x, boxes[1], edge) for edge in (t - slack, t + slack)
            )
            lengths = np.maximum(np.diff(spans)[..., 0], 0)
            n_doubtful = (lengths - np.maximum(np.diff(inner)[..., 0], 0)).sum()
            x, (first, stop) = x[np.nonzero(lengths)[0]], spans[lengths > 0].T
            near, far = (
                np.exp(sector.chord - slopes[0] * (x - top[0]) - slopes[1] * (end - top[1]))
                for end in (first, stop)
            )
            series = near * _powers(first, columns, roots) - far * _powers(stop, columns, roots)
            total = (table * (_powers(x, rows, roots) @ series.T)).sum().real
            squared_weights = ((near**2 - far**2) / -math.expm1(-2 * slopes[1])).sum()
            return np.array([total / period**2, squared_weights, n_doubtful])

        seconds = costs.TILTED_ROW * len(boxes[0]) * (len(columns) + table.size / 50) / 2
        run.spend(seconds)
        return np.sum(
            run.map(stretch, ranges(boxes[0].start, boxes[0].stop, ROWS_AT_ONCE), seconds), axis=0
        )

    def _weigh(
        self, sector: Sector, t: float, importance: float, seconds: float, run: Runtime
    ) -> LogRange:
        """`importance` is its bound as a part of the greatest one, and loosens its aims."""
        from scipy.fft import next_fast_len

        factor, boxes = sector.factor, []
        factor.precision = PRECISION / importance**0.75
        means = self.scores @ factor.extreme[:, :2] - factor.shortfalls
        stray = min(1e-3, STRAY_MASS / importance) / factor.n  # the counts' chance is over 1 / n
        for axis in (0, 1):
            sd = math.sqrt(factor.covariance[axis, axis]) + 0.1
            below, above = chernoff_distances(
                functools.partial(factor.log_mgf, direction=np.eye(2)[axis]), sd, math.log(stray)
            )
            boxes.append(range(math.floor(means[axis] - below), math.ceil(means[axis] + above) + 1))
        period = next_fast_len(max(map(len, boxes)), real=True)
        if period > MAX_PERIOD or not run.fits(200 * period):
            raise DeclinedError("the score sums spread over too many whole numbers")
        run.spend(10 * costs.TILTED_POINT * period)
        pairs = factor.pairs(period)
        # The weights' norm is about period / 30.
        wanted = min(1e-3, WANTED_ERROR / importance) / factor.n * 30 / period
        frequencies, remainder = self._frequencies(factor, pairs, period, wanted)
        if len(frequencies) * factor.seconds() + 20 * costs.TILTED_POINT * period > seconds:
            raise DeclinedError("its sectors would take too long")
        transform = factor.transform(frequencies, period, pairs, run)
        total, squares, n_doubtful = self._sum(
            sector, transform, frequencies, period, boxes, t, run
        )
        errors = transform.errors + SERIES_ROUNDING * abs(transform.values)
        rounding = math.sqrt(2 * (errors**2).sum()) / period
        peak = 2 * abs(transform.values).sum() / period**2 + remainder  # no point has more mass
        error = (remainder + rounding) * math.sqrt(squares) + 4 * stray + n_doubtful * peak
        slack = factor.log_scale()[1] + 1e-12 * (1 + abs(sector.chord))

        def log(value: float) -> float:
            return sector.log_bound + math.log(value) if value > 0 else -math.inf

        return LogRange(
            log(total), log(total - error) - slack, log(min(1, max(total, 0) + error)) + slack
        )

    def tail(self, t: float, run: Runtime) -> Tail:
        """It stops, with OverrunError or DeclinedError, as soon as it cannot come out well."""
        if t < SMALLEST_RADIUS**2:
            raise DeclinedError("the statistic is too near the centre for a tilt")
        radius = math.sqrt(t - self.model.tolerance(t))
        edges = FIRST_EDGE + np.linspace(
            0, 2 * math.pi, 1 + max(8, math.ceil(math.pi * radius / HALF_ARC))
        )
        run.spend(len(edges) * (0.005 + 2e-6 * len(self.scores)))
        each = (self._sector(edges[index : index + 2], radius) for index in range(len(edges) - 1))
        sectors, parts = sorted(filter(None, each), key=lambda sector: -sector.log_bound), []
        # A sector's work goes as the cube of the digits that it must keep.
        lost = np.array([sectors[0].log_bound - sector.log_bound for sector in sectors])
        share = self.seconds / max(1, (np.maximum(1 + lost / math.log(NEGLIGIBLE), 0) ** 3).sum())
        for sector in sectors:
            importance = math.exp(sector.log_bound - sectors[0].log_bound)
            if importance < NEGLIGIBLE:
                parts.append(LogRange(-math.inf, -math.inf, sector.log_bound))
                continue
            if not parts and sector.factor.overlap() < LEAST_OVERLAP:
                raise DeclinedError(TOO_FAR)
            parts.append(self._weigh(sector, t, importance, (4 if parts else 1) * share, run))
            if parts[0].high - parts[0].low > HOPELESS:
                raise DeclinedError(TOO_FAR)
        return Tail.of_logs(LogRange.total(parts), "proven")
