"""Where the transform is large: a proven bound, its ridges, and its lone peaks.

Shifting all groups' frequencies alike only turns the transform, so its size depends on their
differences. It is 1 at the origin. It stays large along *ridges*, where the groups fall into two
sets with equal frequencies within each, wherever the scores' own transform is large. Small blocks
also have *lone peaks* between the ridges. Each function gives an array over one difference, modulo
the period. docs/methods.md states the bound.
"""

import itertools

import numpy as np

from ...design.cells import equal_sets
from ...system.runtime import Runtime
from .characteristic import Block, Spectrum

# The search for lone peaks, as checked by `python bench/spectral_study.py cramped`.
N_CLIMBERS, N_NEIGHBOURS, N_STEPS = 24, 6, 10
N_TOPS = 12  # peaks of the scores' own transform, from which to build starting points
DENOMINATORS = 3, 9  # the range of the simple fractions of the period that are tried


def _whole_circle(half: np.ndarray, period: int) -> np.ndarray:
    return np.concatenate([half, half[1 : (period + 1) // 2][::-1]])


def _block_bounds(block: Block, period: int, pairs: list[tuple[int, int]]) -> list[np.ndarray]:
    """Bound log |transform| for each pair of groups, given only their difference."""
    n = len(block.scores)
    moduli = abs(np.fft.rfft(np.bincount(block.scores % period, minlength=period))) / n
    # Swapping one observation of each group gives |transform| <= E |cos|, and as
    # E |cos| <= sqrt(E cos²), the scores' own transform bounds that too.
    swap = np.log(np.maximum((1 + (n * moduli**2 - 1) / (n - 1)) / 2, 1e-300)) / 2
    bounds = []
    for pair in pairs:
        p, q = block.cells[list(pair)] / n
        # Independent picks, by the inequality of the means and the triangle inequality.
        picks = n * np.log(np.sqrt(p * p + q * q + 2 * p * q * moduli + 1e-15) + max(0, 1 - p - q))
        bounds.append(np.minimum(swap, picks - block.log_chance()) if p * q else 0 * swap)
    return bounds


def proven_bound(spectrum: Spectrum, run: Runtime) -> np.ndarray:
    """Return the squared bound on the transform at each difference, summed over the pairs."""
    kind = {j: members[0] for members in equal_sets(spectrum.previous) for j in members}
    pairs: dict[frozenset[int], list[tuple[int, int]]] = {}
    for pair in itertools.combinations(range(spectrum.d + 1), 2):
        pairs.setdefault(frozenset(map(kind.get, pair)), []).append(pair)  # type: ignore[arg-type]
    examples, logs = [alike[0] for alike in pairs.values()], 0.0
    for block in spectrum.blocks:
        run.check()
        logs = logs + block.repeats * np.array(_block_bounds(block, spectrum.period, examples))
    squares = [len(alike) for alike in pairs.values()] @ np.exp(2 * np.maximum(logs, -300))
    return _whole_circle(squares, spectrum.period)


def _ridges(spectrum: Spectrum) -> list[list[Block]]:
    """Return each different way to part the groups in two, as two-group blocks."""
    k, ridges = spectrum.d + 1, {}
    for members in itertools.chain(
        *(itertools.combinations(range(k), n) for n in range(1, k // 2 + 1))
    ):
        blocks = [block.merged(members) for block in spectrum.blocks]
        ridges[tuple(int(block.cells[0]) for block in blocks)] = blocks
    return list(ridges.values())


def ridge_heights(spectrum: Spectrum, differences: np.ndarray, run: Runtime) -> np.ndarray:
    """Return the greatest |transform| where the groups fall in two sets a difference apart."""
    run.spend(len(differences) * ridge_seconds(spectrum))
    heights = np.zeros(spectrum.period // 2 + 1)
    for blocks in _ridges(spectrum):
        product = np.ones(len(differences))
        for block in blocks:
            product *= (
                abs(block.transform(differences[:, None], spectrum.period, run)) ** block.repeats
            )
        heights[differences] = np.maximum(heights[differences], product)
    return _whole_circle(heights, spectrum.period)


def ridge_seconds(spectrum: Spectrum) -> float:
    """Estimate the time for one difference."""
    return sum(block.seconds() for blocks in _ridges(spectrum) for block in blocks)


def add_lone_peaks(
    spectrum: Spectrum,
    heights: np.ndarray,
    squares: np.ndarray,
    radius: float,
    n_starts: int,
    run: Runtime,
) -> np.ndarray:
    """Raise `heights` at the differences of peaks where the groups fall in three sets or more.

    Small blocks have such peaks, as at (0, 1/3, 2/3) of the period. Climbers start from simple
    fractions, from the peaks of the scores' own transform, and from random points.
    """
    rng, period, d = np.random.default_rng(0), spectrum.period, spectrum.d

    def height(points: np.ndarray) -> np.ndarray:
        ordered = np.sort(np.column_stack([points, 0 * points[:, 0]]), axis=1)
        gaps = np.diff(ordered, axis=1, append=period)
        tallest, apart = np.zeros(len(points)), (gaps > radius).sum(1) > 2
        if apart.any():
            tallest[apart] = abs(spectrum.transform(points[apart], run).values)
        return tallest

    tops = np.flatnonzero((squares > np.roll(squares, 1)) & (squares >= np.roll(squares, -1)))
    tops = np.append(tops[np.argsort(-squares[tops])[:N_TOPS]], 0)
    parts = rng.integers(*DENOMINATORS, (n_starts, 1))
    points = np.concatenate(
        [
            np.rint(rng.integers(parts, size=(n_starts, d)) * period / parts).astype(np.int64),
            rng.choice(tops, (n_starts, d)),
            rng.integers(period, size=(n_starts, d)),
        ]
    )
    points = np.unique(points, axis=0)
    reached = height(points)
    best = np.argsort(-reached)[: min(N_CLIMBERS, 1 + n_starts // 16)]
    points, reached = points[best], reached[best]
    # Steps shrink from a sixteenth of the circle to a twelfth of a peak's radius.
    for step in np.geomspace(max(radius, period / 16), max(1, radius / 12), N_STEPS):
        moves = np.rint(rng.normal(0, step, (len(points), N_NEIGHBOURS, d))).astype(np.int64)
        tried = (points[:, None] + moves) % period
        tried_heights = height(tried.reshape(-1, d)).reshape(len(points), -1)
        better = tried_heights.max(1) > reached
        points[better] = tried[better, tried_heights.argmax(1)[better]]
        reached = np.maximum(reached, tried_heights.max(1))

    near = np.arange(-int(radius), int(radius) + 1)
    profile, heights = heights[near % period], heights.copy()  # a peak is shaped like the first
    # Heights are doubled, as a climber may have stopped short of its summit.
    for point, top in zip(points.tolist(), reached.tolist(), strict=True):
        for a, b in itertools.permutations([*point, 0], 2):
            np.maximum.at(heights, (a - b + near) % period, 2 * top * profile)
    return heights
