"""A critical value from the split engine, without its full distribution.

Draws bracket the value. A scan histograms the pairs in the thin shell between the brackets, and
the shell narrows until its pairs can be listed or the boundary stands alone in its bin.
"""

import math
from typing import NamedTuple

import numpy as np

from ....statistics.score_model import ScoreModel
from ....system.runtime import Runtime
from ...law import LEVEL_SLACK, Cut, atom_starts, running_sums
from ...sampling.monte_carlo import Draws
from ...sampling.samplers import seconds_per_draw
from .halves import Bins, Halves, Shell

N_BINS = 8192  # few enough to stay in the cache
MAX_LISTED, FEW_LISTED = 1_000_000, 10_000  # pairs; the second where memory is short
MIN_DRAWS, BATCH_DRAWS, MAX_BATCHES = 2000, 500_000, 200
SAMPLING_SHARE = 0.15  # of a scan's time
BRACKET_ERRORS = 3.5  # standard errors: one bracket in 2,000 misses, and costs another scan
WIDENING = 4  # a shell that missed grows by this many of its widths


class Bracket(NamedTuple):
    low: float
    high: float
    n_pairs: float  # about how many lie between the two
    next_value: float | None = None  # the least one above `high`, if it is known


class ShellSearch:
    def __init__(self, model: ScoreModel, halves: Halves, scan_seconds: float, run: Runtime):
        self.model, self.halves, self.seconds, self.run = model, halves, scan_seconds, run
        listing_bytes = 200 * halves.dealer.width * MAX_LISTED
        self.max_listed = MAX_LISTED if run.fits(listing_bytes) else FEW_LISTED

    def _first_bracket(self, alpha: float) -> Bracket:
        """Return likely bounds on the critical value. They only save work: `cut` checks them."""
        wanted = max(MIN_DRAWS, SAMPLING_SHARE * self.seconds / seconds_per_draw(self.model))
        batch = int(min(wanted, BATCH_DRAWS, 50 * self.max_listed))
        n_batches = min(MAX_BATCHES, int(wanted / batch))
        margin = BRACKET_ERRORS * math.sqrt(alpha * (1 - alpha) / batch / n_batches) + 3 / batch
        places = np.clip((alpha + np.array([margin, -margin])) * batch, 0, batch - 1).astype(int)
        ends = []
        for seed in range(n_batches):
            draws = Draws(self.model, seed).values(batch, self.run)
            ends.append(-np.partition(-draws, places)[places])
        low, inner = np.median(ends, axis=0)
        higher = draws[draws > inner + 8 * self.model.tolerance(inner)]
        high = higher.min() if len(higher) else inner + self.model.sd
        return Bracket(low, high, self.halves.n_pairs / 20)

    def _scan(self, low: float, high: float, lists: bool) -> tuple[Shell, bool]:
        """Return the shell without its empty bins, and whether each bin is a single pair."""
        shell = self.halves.scan(low, high, self.run, self.seconds, N_BINS, self.max_listed * lists)
        if not lists or len(shell.log) < shell.n_pairs or not shell.n_pairs:
            return shell._replace(bins=shell.bins.take(shell.bins.mass > 0)), False
        band = self.halves.outcomes(shell.log)
        values = (self.model.of_totals if self.model.is_linear else self.model.of_tallies)(
            band.sums
        )
        return shell._replace(bins=Bins(band.masses, values, values).take(np.argsort(values))), True

    def _narrow(self, bracket: Bracket, alpha: float) -> Cut | Bracket:
        """Make one scan, which finds the critical value or a better place to look."""
        low, high = bracket.low, bracket.high
        slack = self.model.tolerance(max(abs(low), abs(high)))
        shell, listed = self._scan(
            low - 2 * slack, high + 2 * slack, bracket.n_pairs < self.max_listed
        )
        mass, least, greatest = shell.bins
        total = shell.below + mass.sum() + shell.above
        running = running_sums(mass[::-1])[::-1]
        tails = (shell.above + np.append(running, 0)) / total  # from each bin on
        n_accepted = int((tails > alpha * LEVEL_SLACK).sum())

        step, more = WIDENING * (high - low) + self.model.sd * 1e-3, (WIDENING + 1) * shell.n_pairs
        if n_accepted == 0 and shell.below > 0:
            return bracket._replace(low=low - step, n_pairs=more)
        if n_accepted > len(mass):
            return Bracket(greatest[-1] if len(mass) else high, high + step, more)

        # The boundary lies in the bins first..stop, whose values touch.
        starts = atom_starts(least, greatest, self.model)
        atom = int(np.searchsorted(starts, max(n_accepted - 1, 0), "right")) - 1
        first, stop = starts[atom], np.append(starts, len(mass))[atom + 1]
        value = least[stop] if stop < len(mass) else bracket.next_value if shell.above else math.inf
        if value is None:
            return Bracket(least[first], high + step, more)
        if listed or high - low < N_BINS * slack or greatest[stop - 1] - least[first] <= slack:
            return Cut.counted(
                alpha, value, tails[stop], least[first], mass[first:stop].sum() / total
            )
        n_pairs = shell.n_pairs * mass[first:stop].sum() / mass.sum()
        return Bracket(least[first], greatest[stop - 1], n_pairs, value)

    def cut(self, alpha: float) -> Cut:
        outcome: Cut | Bracket = self._first_bracket(alpha)
        while isinstance(outcome, Bracket):
            outcome = self._narrow(outcome, alpha)
        return outcome
