"""A critical value from the split engine, without its full distribution.

Draws bracket the value. A scan histograms the pairs in the thin shell between the brackets, and
the shell narrows until its pairs can be listed or the boundary stands alone in its bin.
"""

import math

import numpy as np

from ..model.score_model import ScoreModel
from ..runtime import Runtime
from .halves import Halves, Shell
from .law import LEVEL_SLACK, Cut
from .monte_carlo import Draws, seconds_per_draw
from .sparse import linear_values

N_BINS = 8192  # few enough to stay in the cache
MAX_LISTED = 1_000_000
BATCH_DRAWS = 500_000
SAMPLING_SHARE = 0.15  # of a scan's time


class ShellSearch:
    def __init__(self, model: ScoreModel, halves: Halves, scan_seconds: float, run: Runtime):
        self.model, self.halves, self.seconds, self.run = model, halves, scan_seconds, run
        pair_bytes = 50 * halves.dealer.width
        self.max_listed = MAX_LISTED if run.fits(4 * MAX_LISTED * pair_bytes) else 10_000

    def _bracket(self, alpha: float) -> tuple[float, float]:
        """Likely bounds on the critical value. They only save work: `cut` checks them."""
        wanted = max(2000, SAMPLING_SHARE * self.seconds / seconds_per_draw(self.model))
        batch = int(min(wanted, BATCH_DRAWS, 50 * self.max_listed))
        ends = []
        for seed in range(min(200, int(wanted / batch))):
            draws = -Draws(self.model, seed).values(batch, self.run)
            margin = 3.5 * math.sqrt(alpha * (1 - alpha) / batch / int(wanted / batch)) + 3 / batch
            places = np.clip((alpha + np.array([margin, -margin])) * batch, 0, batch - 1).astype(
                int
            )
            ends.append(-np.partition(draws, places)[places])
        low, inner = np.median(ends, axis=0)
        higher = -draws[-draws > inner + 8 * self.model.tolerance(inner)]
        return low, higher.min() if len(higher) else inner + self.model.sd

    def _scan(self, low: float, high: float, lists: bool) -> tuple[Shell, bool]:
        """The shell, and whether each of its bins is a single pair."""
        shell = self.halves.scan(low, high, self.run, self.seconds, N_BINS, self.max_listed * lists)
        if not lists or len(shell.log) < shell.n_pairs or not shell.n_pairs:
            return shell._replace(bins=shell.bins[shell.bins[:, 0] > 0]), False
        sums, masses = self.halves.outcomes(shell.log)
        linear = self.model.form.coefficients is not None
        values = linear_values(self.model, sums[:, 0]) if linear else self.model.of_sums(sums)
        bins = np.column_stack([masses, values, values])
        return shell._replace(bins=bins[np.argsort(values)]), True

    def cut(self, alpha: float) -> Cut:
        (low, high), expected = self._bracket(alpha), float(self.halves.n_pairs) / 20
        beyond = None  # the next value above `high`, if it is known
        while True:
            slack = self.model.tolerance(max(abs(low), abs(high)))
            shell, listed = self._scan(
                low - 2 * slack, high + 2 * slack, expected < self.max_listed
            )
            mass, least, greatest = shell.bins.T
            total = shell.below + mass.sum() + shell.above
            running = np.cumsum(mass[::-1], dtype=np.longdouble)[::-1]
            tails = ((shell.above + np.append(running, 0)) / total).astype(float)
            n_kept = int((tails > alpha * LEVEL_SLACK).sum())
            reach = 4 * (high - low) + self.model.sd * 1e-3
            if n_kept == 0 and shell.below > 0:
                low, expected = low - reach, 5 * shell.n_pairs
                continue
            if n_kept > len(mass):
                low, high, beyond = greatest[-1] if len(mass) else high, high + reach, None
                expected = 5 * shell.n_pairs
                continue
            # Bins whose values touch hold one atom between them.
            opens = np.flatnonzero(np.append(True, least[1:] - greatest[:-1] > slack))
            atom = int(np.searchsorted(opens, max(n_kept - 1, 0), "right")) - 1
            first, stop = opens[atom], np.append(opens, len(mass))[atom + 1]
            value = least[stop] if stop < len(mass) else beyond if shell.above else math.inf
            if value is None:
                low, high, expected = least[first], high + reach, 5 * shell.n_pairs
            elif (
                listed or high - low < N_BINS * slack or greatest[stop - 1] - least[first] <= slack
            ):
                return Cut.counted(
                    alpha, value, tails[stop], least[first], mass[first:stop].sum() / total
                )
            else:
                low, high, beyond = least[first], greatest[stop - 1], value
                expected = shell.n_pairs * mass[first:stop].sum() / mass.sum()
