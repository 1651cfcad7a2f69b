"""Which frequencies to keep, and how much the rest can matter.

A window is a set of differences. A frequency is kept if every two groups' components differ by one
of them. The remainder is the root mean square of the transform over all frequencies, with those
kept set to 0; by Parseval's identity it is the L2 norm of the error in the probabilities.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...errors import DeclinedError
from ...model.design import equal_sets
from ...runtime import Runtime
from . import landscape
from .transform import ROUNDING, Spectrum

WANTED_ERROR = 1e-11
SAFETY = 20  # on an estimated remainder
N_PROBES = 512
MAX_ENTRIES = 1.2e7
SECONDS_PER_ENTRY = 4e-7
SECONDS_PER_ROW = 8e-9
SECONDS_PER_PRODUCT = 1.5e-10
BYTES_PER_ENTRY = 70
NEGLIGIBLE = 1e-19
THRESHOLDS = 10.0 ** -np.arange(1, 19, 0.5)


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
    """The remainder by importance sampling: of peaks, ridges, and the plain between them."""
    rng, period = np.random.default_rng(0), spectrum.period  # fixed, so that results repeat
    rest = np.where(window.kept, 0, heights**2) + 1e-300
    broad = heights + 1e-300
    chances = (
        0.4 * broad / broad.sum()
        + 0.1 * window.kept / window.kept.sum()
        + 0.35 * rest / rest.sum()
        + 0.15 / period
    )
    points, density = np.zeros((4 * n, spectrum.d + 1), np.int64), np.ones(4 * n)
    for j in range(1, spectrum.d + 1):  # each group steps away from a random earlier one
        anchors = points[np.arange(4 * n), rng.integers(j, size=4 * n)]
        points[:, j] = (anchors + rng.choice(period, 4 * n, p=chances / chances.sum())) % period
        density *= period * chances[points[:, j, None] - points[:, :j]].mean(1)
    frequencies = np.ascontiguousarray(points[:, :0:-1])
    outside = np.flatnonzero(~window.holds(frequencies))[:n]
    if not len(outside):
        return 0.0
    values = spectrum.transform(frequencies[outside], run)[0]
    return math.sqrt((abs(values) ** 2 / density[outside]).sum() / (outside[-1] + 1))


def cost(spectrum: Spectrum, width: float) -> tuple[float, float]:
    """The seconds and bytes to evaluate a window of this many differences."""
    entries = float(width) ** spectrum.d / 2
    symmetry = math.prod(math.factorial(len(members)) for members in equal_sets(spectrum.previous))
    kept = entries * (spectrum.d + 1) / 2**spectrum.d
    return (
        entries * SECONDS_PER_ENTRY + (kept / symmetry + 8) * spectrum.seconds(),
        entries * BYTES_PER_ENTRY
        + 100 * spectrum.period
        + 4 * max(block.memory() for block in spectrum.blocks),
    )


def sweep_seconds(spectrum: Spectrum, t: float, width: float) -> float:
    """To sum the inverse over the region below t."""
    low, high = spectrum.extents(t)
    n_rows = float(np.prod(high[:-1] - low[:-1] + 1.0))
    return n_rows * width * (SECONDS_PER_ROW + width * SECONDS_PER_PRODUCT)


def central_width(spectrum: Spectrum, threshold: float = 1e-14) -> float:
    """How many differences a normal law with the same covariance would need."""
    inverse = np.linalg.pinv(spectrum.covariance, hermitian=True)
    widest = (inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse).max()
    return min(
        spectrum.period,
        1 + spectrum.period / math.pi * math.sqrt(-2 * math.log(threshold) * widest),
    )


def _widened(flags: np.ndarray, reach: int) -> np.ndarray:
    running = np.cumsum(np.pad(flags, (reach + 1, reach), "wrap"))
    return running[2 * reach + 1 :] > running[: len(flags)]


def choose(spectrum: Spectrum, seconds: float, run: Runtime) -> Window:
    """The narrowest window that gives the wanted error, or the best that `seconds` allow."""
    d, period = spectrum.d, spectrum.period
    # The root of the number of lattice points in an ordinary acceptance region.
    region = (np.linalg.det(spectrum.covariance[:d, :d]) * 30.0**d) ** 0.25 + 1

    typical = spectrum.reach / 2
    least_sweep = sweep_seconds(spectrum, typical, 1.5 * central_width(spectrum))

    def affordable(kept: np.ndarray, limit: float) -> bool:
        needed, memory = cost(spectrum, kept.sum())
        needed += sweep_seconds(spectrum, typical, kept.sum()) - least_sweep
        return needed <= limit and run.fits(memory) and float(kept.sum()) ** d <= 2 * MAX_ENTRIES

    squares, proven = landscape.proven_bound(spectrum, run), None
    for threshold in (1e-3, 1e-6, 1e-9, 1e-12, 1e-14, 1e-16):
        if affordable(kept := squares > threshold**2, seconds):
            proven = Window(kept, math.sqrt(squares[~kept].sum() / period), True)
            if proven.remainder * region <= WANTED_ERROR:
                break
    if (
        proven
        and proven.remainder * region <= WANTED_ERROR
        and affordable(proven.kept, max(0.05, 4 * cost(spectrum, central_width(spectrum))[0]))
    ):
        return proven

    differences = np.flatnonzero(squares[: period // 2 + 1] > NEGLIGIBLE**2)
    estimated = None
    if len(differences) * landscape.ridge_seconds(spectrum) <= seconds:
        heights = landscape.ridge_heights(spectrum, differences, run)
        n_probes = int(np.clip(seconds / 8 / spectrum.seconds(), N_PROBES / 8, N_PROBES))
        if d > 1:
            radius = central_width(spectrum, 1e-3) / 2
            heights = landscape.add_lone_peaks(
                spectrum, heights, squares, radius, n_probes // 2, run
            )
        # Across a ridge, the transform falls off as it does at the peaks.
        across = (2**d - 1) * (2 * np.mean(heights**2)) ** (d - 1) / period
        for threshold in THRESHOLDS:
            # A peak is wider between the ridges than along them.
            half = central_width(spectrum, threshold) / 2
            along = min(
                int((heights <= threshold).argmax()) - 1, half * math.sqrt((d + 1) / (2 * d))
            )
            margin = math.ceil(half - along) if d > 1 else 0
            if not affordable(kept := _widened(heights > threshold, margin), seconds):
                break
            lower = heights[heights <= threshold]
            estimated = Window(kept, SAFETY * math.sqrt(across * (lower @ lower)), False)
            if estimated.remainder * region <= WANTED_ERROR:
                break
    if estimated and (estimated.kept.all() or d == 1):  # then nothing was left unexamined
        n = sum(block.repeats * len(block.scores) for block in spectrum.blocks)
        doubt = ROUNDING * n * ((squares > NEGLIGIBLE**2) & ~estimated.kept)
        left = math.sqrt(np.mean((heights * ~estimated.kept + doubt) ** 2))
        return Window(estimated.kept, left + NEGLIGIBLE, True)
    if estimated:
        probed = SAFETY * _probe(spectrum, estimated, heights, n_probes, run)
        estimated = estimated._replace(remainder=max(estimated.remainder, probed))
    if proven and (not estimated or proven.remainder <= estimated.remainder):
        return proven
    if not estimated:
        raise DeclinedError(
            "the transform has more peaks than can be evaluated, as happens with "
            "heavy ties or a very small group"
        )
    return estimated
