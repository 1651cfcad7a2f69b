"""Tails of two samples in which a few values are very common, as zeros are in counts of genes.

Idea. The shorter runs of ties go into a table of subset sums, but only for the few sizes of subset
that can fall on either side of the threshold. The counts of the long runs are listed, and looked
up in it. Taking each observation independently with the chance size / N makes every weight a
binomial probability, and the condition on the size then cancels that chance.

Invariants. A branch is dropped only with its whole mass on record. If the dropped mass could reach
DROPPED_SHARE of the answer, the listing is repeated more finely.

Rounding. A binomial chance is a product of up to 40 standard deviations of ratios, each rounded
four times, and every sum has positive terms.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.exact import long_runs, rank_subsets, subset_sums
from ...system.runtime import Runtime
from .. import costs

MOST_LISTED = 4  # So many runs are long, at the most.
DROPPED_SHARE = 1e-14  # This is below the rounding of the sums.
FINER = 1e-4  # A branch is dropped at this part of the allowance, since many are.
LOG_2 = math.log(2)
SMALLEST = 1e-270  # Below it, the chances that matter may underflow.


class Runs(NamedTuple):
    """A subset of this size, from runs of ascending whole-number scores."""

    lengths: np.ndarray
    scores: np.ndarray
    size: int

    def extreme(self, sign: int) -> int:
        """Return the greatest sum of the scores times the sign."""
        lengths, scores = self.lengths[::-sign], sign * self.scores[::-sign]
        return int(np.diff(np.minimum(lengths.cumsum(), self.size), prepend=0) @ scores)


class Bound(NamedTuple):
    """The event that the sum times the sign reaches the threshold."""

    sign: int
    threshold: int


class Split:
    """The longest runs, which are listed, and the table of the rest."""

    def __init__(self, runs: Runs, bounds: list[Bound], listed: np.ndarray, depth: float):
        """Masses below exp(-depth) may be dropped."""
        self.runs, self.bounds, self.listed = runs, bounds, listed
        self.share = runs.size / int(runs.lengths.sum())
        lengths = runs.lengths.copy()
        lengths[listed] = 0
        self.values = np.repeat(runs.scores, lengths)
        self.prefix, n = np.append(0, self.values.cumsum()), len(self.values)
        sizes = np.arange(self._most(n, depth) + 1)
        self.lows, self.highs = self.prefix[sizes], self.prefix[n] - self.prefix[n - sizes]
        ends = np.outer([runs.scores[listed].min(), runs.scores[listed].max()], runs.size - sizes)
        points = np.array([sign * threshold for sign, threshold in bounds])[:, None]
        is_open = ((self.lows + ends[0] <= points) & (points <= self.highs + ends[1])).any(0)
        self.n_rows = int(sizes[is_open].max(initial=0)) + 1
        gaps = self.values[1:] - self.values[:-1]
        self.unit = int(np.gcd.reduce(gaps)) or 1
        kept = slice(min(self.n_rows, n // 2 + 1))
        self.widths = (self.highs[kept] - self.lows[kept]) // self.unit + 1
        # With no ties at all, the whole law is the better buy, since it serves the next call too.
        self.is_even = bool(runs.lengths[listed[0]] > 1 and (gaps == self.unit).all())
        if self.is_even:
            most = len(self.widths) - 1
            bits = (math.lgamma(n + 1) - math.lgamma(most + 1) - math.lgamma(n - most + 1)) / LOG_2
            each = costs.LONG_RUN_LIMB * (1 + bits / rank_subsets.LIMB_BITS)
        else:
            opening = np.count_nonzero(lengths) / max(n, 1)
            each = costs.LONG_RUN_CELL * n / 2 * (opening + (1 - opening) * 2 * costs.SUBSET_TIED)
        n_cells = self.widths.sum(dtype=float)
        n_lookups = 1.0 * len(bounds) * len(sizes)
        for level, length in enumerate(runs.lengths[listed[1:]].tolist()):
            spread = 2 * math.sqrt(2 * depth * length * self.share * (1 - self.share))
            n_lookups *= min(length + 1, spread + 5) * (0.8 if level else 1)
        each += costs.LONG_RUN_TAIL * len(bounds)
        self.seconds = n_cells * each + n_lookups * costs.LONG_RUN_LOOKUP
        self.memory = 32 * n_cells

    def _most(self, n: int, depth: float) -> int:
        """By Bernstein, a binomial count passes this with a chance below exp(-depth)."""
        excess = depth / 3 + math.sqrt(depth**2 / 9 + 2 * depth * n * self.share * (1 - self.share))
        return min(n, self.runs.size, math.ceil(n * self.share + excess))

    def masses(self, least: float, run: Runtime) -> tuple[np.ndarray, float]:
        """Return the chances of reaching and of passing each bound, and the chance left out."""
        runs, n, size = self.runs, len(self.values), self.runs.size
        starts = np.append(0, self.widths.cumsum())
        cells, lowest = np.zeros(starts[-1]), self.values[0] if n else 0
        if self.is_even:
            rank_subsets.rank_subsets(n, starts, cells, run.check)
        else:
            steps = (self.prefix - lowest * np.arange(n + 1)) // self.unit
            subset_sums.subset_sums(run.isa, steps, 0, starts, cells, run.check)
        lengths = [n, int(runs.lengths.sum()), *runs.lengths[self.listed].tolist()]
        of_table, of_all, *chances = (
            long_runs.binomial(length, self.share, size) for length in lengths
        )
        parts, dropped = [], float(of_table[len(self.lows) :].sum())
        for sign, threshold in self.bounds:
            listing = long_runs.Listing(
                np.array(chances),
                sign * runs.scores[self.listed],
                of_table[: len(self.lows)],
                self.lows if sign > 0 else -self.highs,
                self.highs if sign > 0 else -self.lows,
                *long_runs.upper_tails(cells, starts, n, self.n_rows, sign < 0),
                self.unit,
                least,
                run.check,
            )
            listing.add(size, threshold)
            parts.append([listing.at_least, listing.above])
            dropped += listing.dropped
        return np.array(parts) / of_all[size], dropped / of_all[size]


class Counting:
    """The cheapest split for some bounds, whose chances add up to about `guess`."""

    def __init__(self, runs: Runs, bounds: list[Bound], guess: float):
        self.runs, self.bounds = runs, bounds
        self.least = (
            max(guess, SMALLEST) * DROPPED_SHARE * FINER / math.sqrt(2 * math.pi * runs.size)
        )
        by_length = np.argsort(-runs.lengths, kind="stable")[:MOST_LISTED]
        self.split = Split(runs, bounds, by_length[:1], -math.log(self.least))
        for n_listed in range(2, len(by_length) + 1):
            if self.split.seconds < costs.CALL or runs.lengths[by_length[n_listed - 1]] < 10:
                break
            other = Split(runs, bounds, by_length[:n_listed], -math.log(self.least))
            self.split = min(self.split, other, key=lambda split: split.seconds)
        self.seconds, self.memory = self.split.seconds, self.split.memory

    def chances(self, run: Runtime, floor: float = 0) -> np.ndarray | None:
        """Return the chances of reaching and of passing each bound, to be added to `floor`."""
        masses, dropped = self.split.masses(self.least, run)
        if dropped <= DROPPED_SHARE * (total := masses[:, 0].sum() + floor):
            return masses if total > SMALLEST else None
        guess = min(total, total**2 * DROPPED_SHARE / dropped / 10)
        finer = Counting(self.runs, self.bounds, guess)
        is_hopeless = guess < SMALLEST or finer.seconds > 20 * self.seconds + costs.CALL
        is_hopeless = is_hopeless or finer.least >= self.least or not run.fits(finer.memory)
        return None if is_hopeless else finer.chances(run, floor)
