"""Which frequencies to keep, and how much the rest can matter.

A window is a set of differences. A frequency is kept if every two groups' components differ by one
of them. The remainder is the root mean square of the transform over all frequencies, with those
kept set to 0; by Parseval's identity it is the L2 norm of the error in the probabilities.

A remainder is *proven* in two cases only: it comes from `peaks.proven_bound`, or every frequency
that this bound leaves open was evaluated. Otherwise it is an estimate, multiplied by SAFETY.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...design.cells import equal_sets
from ...errors import DeclinedError
from ...system.runtime import Runtime
from .. import costs
from ..costs import Cost
from . import peaks
from .characteristic import ROUNDING, Spectrum

WANTED_ERROR = 1e-11  # in a tail probability
# `python bench/spectral_study.py` reports the most of an estimated range that a true error used.
SAFETY = 20
N_PROBES = 512
# Where probes look: by the ridges' heights, in the window, on ridges outside it, and anywhere.
PROBE_MIXTURE = 0.4, 0.1, 0.35, 0.15
REGION_VARIANCES = 30.0  # a 5% acceptance region is about 5.5 deviations wide along each axis
MAX_ENTRIES, BYTES_PER_ENTRY = 1.2e7, 70
BYTES_PER_DIFFERENCE = 100  # a dozen arrays as long as the period
NEGLIGIBLE = 1e-19  # a thousandth of the rounding of 1
BOUND_LEVELS = 1e-3, 1e-6, 1e-9, 1e-12, 1e-14, 1e-16  # at which to cut the proven bound
HEIGHT_LEVELS = 10.0 ** -np.arange(1, 19, 0.5)  # and the ridges
# A proven window is taken at once if it costs at most this many central peaks, or these seconds.
CHEAP_PEAKS, CHEAP_SECONDS = 4, 0.05


class Window(NamedTuple):
    kept: np.ndarray  # a flag for each difference, modulo the period
    remainder: float
    proven: bool

    def holds(self, frequencies: np.ndarray) -> np.ndarray:
        columns = [*frequencies.T, 0]
        return np.logical_and.reduce(
            [self.kept[a - b] for a, b in itertools.combinations(columns, 2)]
        )


def _probe(spectrum: Spectrum, window: Window, heights: np.ndarray, n: int, run: Runtime) -> float:
    """Return the remainder by importance sampling: of peaks, ridges, and the plain between them."""
    rng, period = np.random.default_rng(0), spectrum.period  # fixed, so that results repeat
    rest = np.where(window.kept, 0, heights**2) + 1e-300
    broad = heights + 1e-300
    parts = [broad, window.kept, rest, np.ones(period)]
    chances = np.array(PROBE_MIXTURE) @ [part / part.sum() for part in parts]
    points, density = np.zeros((4 * n, spectrum.d + 1), np.int64), np.ones(4 * n)
    for j in range(1, spectrum.d + 1):  # each group steps away from a random earlier one
        anchors = points[np.arange(4 * n), rng.integers(j, size=4 * n)]
        points[:, j] = (anchors + rng.choice(period, 4 * n, p=chances / chances.sum())) % period
        density *= period * chances[points[:, j, None] - points[:, :j]].mean(1)
    frequencies = np.ascontiguousarray(points[:, :0:-1])
    outside = np.flatnonzero(~window.holds(frequencies))[:n]
    if not len(outside):
        return 0.0
    values = spectrum.transform(frequencies[outside], run).values
    return math.sqrt((abs(values) ** 2 / density[outside]).sum() / (outside[-1] + 1))


def cost(spectrum: Spectrum, width: float) -> Cost:
    """Estimate the cost to evaluate a window of this many differences."""
    entries = float(width) ** spectrum.d / 2  # the other half are conjugates
    symmetry = math.prod(math.factorial(len(members)) for members in equal_sets(spectrum.previous))
    kept = entries * (spectrum.d + 1) / 2**spectrum.d  # with all differences inside too
    return Cost(
        entries * costs.SPECTRAL_ENTRY + (kept / symmetry + 8) * spectrum.seconds(),
        entries * BYTES_PER_ENTRY
        + BYTES_PER_DIFFERENCE * spectrum.period
        + 4 * max(block.memory() for block in spectrum.blocks),
    )


def sweep_seconds(spectrum: Spectrum, t: float, width: float) -> float:
    """Estimate the time to sum the inverse over the region below t."""
    low, high = spectrum.extents(t)
    n_rows = float(np.prod(high[:-1] - low[:-1] + 1.0))
    return n_rows * width * (costs.SPECTRAL_ROW + width * costs.SPECTRAL_PRODUCT)


def central_width(spectrum: Spectrum, threshold: float = 1e-14) -> float:
    """Return how many differences a normal law with the same covariance would need."""
    inverse = np.linalg.pinv(spectrum.covariance, hermitian=True)
    widest = (inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse).max()
    return min(
        spectrum.period,
        1 + spectrum.period / math.pi * math.sqrt(-2 * math.log(threshold) * widest),
    )


def n_region_points(spectrum: Spectrum) -> float:
    """Return about how many lie in a 5% acceptance region."""
    d = spectrum.d
    return math.sqrt(np.linalg.det(spectrum.covariance[:d, :d] * REGION_VARIANCES))


class Chooser:
    """The ways to a window, and what each of them may spend."""

    def __init__(self, spectrum: Spectrum, seconds: float, run: Runtime):
        self.spectrum, self.seconds, self.run = spectrum, seconds, run
        # By Cauchy and Schwarz, a tail errs by the remainder times the root of the region's points.
        self.wanted = WANTED_ERROR / (math.sqrt(n_region_points(spectrum)) + 1)
        self.squared_bound = peaks.proven_bound(spectrum, run)
        self.open = self.squared_bound > NEGLIGIBLE**2  # the differences that it cannot dismiss
        self.n_probes = int(np.clip(seconds / 8 / spectrum.seconds(), N_PROBES / 8, N_PROBES))

    def affords(self, kept: np.ndarray, seconds: float) -> bool:
        """Any window pays for a sweep with the central peak, so only the excess counts."""
        spectrum, width = self.spectrum, float(kept.sum())
        building, memory = cost(spectrum, width)
        sweep, least = (
            sweep_seconds(spectrum, spectrum.ceiling / 2, size)
            for size in (width, 1.5 * central_width(spectrum))
        )
        small = width**spectrum.d / 2 <= MAX_ENTRIES and self.run.fits(memory)
        return small and building + sweep - least <= seconds

    def by_bound(self) -> Window | None:
        """Keep the differences at which the proven bound is above a level."""
        window = None
        for level in BOUND_LEVELS:
            if self.affords(kept := self.squared_bound > level**2, self.seconds):
                left = self.squared_bound[~kept].sum() / self.spectrum.period
                window = Window(kept, math.sqrt(left), proven=True)
                if window.remainder <= self.wanted:
                    break
        return window

    def is_good_and_cheap(self, window: Window) -> bool:
        peak = cost(self.spectrum, central_width(self.spectrum)).seconds
        cheap = self.affords(window.kept, max(CHEAP_SECONDS, CHEAP_PEAKS * peak))
        return window.remainder <= self.wanted and cheap

    def heights(self) -> np.ndarray | None:
        """Return the greatest transform found at each difference, if there is time to look."""
        spectrum = self.spectrum
        differences = np.flatnonzero(self.open[: spectrum.period // 2 + 1])
        if len(differences) * peaks.ridge_seconds(spectrum) > self.seconds:
            return None
        heights = peaks.ridge_heights(spectrum, differences, self.run)
        if spectrum.d == 1:
            return heights
        radius = central_width(spectrum, 1e-3) / 2
        return peaks.add_lone_peaks(
            spectrum, heights, self.squared_bound, radius, self.n_probes // 2, self.run
        )

    def _above(self, heights: np.ndarray, level: float) -> np.ndarray:
        """Return the differences where the ridges are above a level, and a margin around them."""
        d = self.spectrum.d
        if d == 1:
            return heights > level
        from scipy.ndimage import maximum_filter1d

        # A normal peak is wider between the ridges than along them, by sqrt(2 d / (d + 1)).
        between = central_width(self.spectrum, level) / 2
        along = min(int((heights <= level).argmax()) - 1, between * math.sqrt((d + 1) / (2 * d)))
        return maximum_filter1d(heights > level, 2 * math.ceil(between - along) + 1, mode="wrap")

    def by_heights(self, heights: np.ndarray) -> Window | None:
        """Keep the high parts of the ridges, and estimate the mass on their low parts."""
        d, window = self.spectrum.d, None
        # There are 2**d - 1 ridges, and across each the transform falls off as at the peaks.
        across = (2**d - 1) * (2 * np.mean(heights**2)) ** (d - 1) / self.spectrum.period
        for level in HEIGHT_LEVELS:
            if not self.affords(kept := self._above(heights, level), self.seconds):
                break
            low = heights[heights <= level]
            window = Window(kept, SAFETY * math.sqrt(across * (low @ low)), proven=False)
            if window.remainder <= self.wanted:
                break
        return window

    def proven_by_evaluation(self, window: Window, heights: np.ndarray) -> Window | None:
        """With two groups the ridge is everything, and a full window leaves nothing out."""
        if self.spectrum.d > 1 and not window.kept.all():
            return None
        n = sum(block.repeats * len(block.scores) for block in self.spectrum.blocks)
        left = (heights + ROUNDING * n * self.open) * ~window.kept
        return Window(window.kept, math.sqrt(np.mean(left**2)) + NEGLIGIBLE, proven=True)

    def probed(self, window: Window, heights: np.ndarray) -> Window:
        """Return the window with the larger of its own estimate and an importance sample's."""
        sampled = SAFETY * _probe(self.spectrum, window, heights, self.n_probes, self.run)
        return window._replace(remainder=max(window.remainder, sampled))


def choose(spectrum: Spectrum, seconds: float, run: Runtime) -> Window:
    """Return the narrowest window that gives the wanted error, or the best that `seconds` allow."""
    chooser = Chooser(spectrum, seconds, run)
    bounded = chooser.by_bound()
    if bounded and chooser.is_good_and_cheap(bounded):
        return bounded
    candidates = [bounded] if bounded else []
    heights = chooser.heights()
    if heights is not None and (ridged := chooser.by_heights(heights)):
        if evaluated := chooser.proven_by_evaluation(ridged, heights):
            return evaluated
        candidates.append(chooser.probed(ridged, heights))
    if not candidates:
        raise DeclinedError(
            "the transform has more peaks than can be evaluated, as happens with "
            "heavy ties or a very small group"
        )
    return min(candidates, key=lambda window: window.remainder)
