"""Tails and critical values from counts up to a threshold."""

import contextlib
import math

import numpy as np

from ....design.counts import central_table
from ....errors import OverrunError, TooLargeError
from ....statistics.tables.cell_sums import CellSums, Term
from ....stored import cached_on_record
from ....system.runtime import Runtime
from ... import costs
from ...law import LEVEL_SLACK, Cut, Law, Plan, Tail, bounded_exp, cut_table, merge_atoms
from ...laws.searched import of_chances
from .network import Count, Halves, Network, Window, halves_of, too_many

SAME = 1e-6  # of a key's unit. Values that agree so far, to 20 digits or more, are equal.
ALL_PAIRS, SHELL_PAIRS, TABLE_PAIRS = 2**60, 2_000_000, 30_000_000
# `halves_of` ignores merged values and sorted rows, which have saved up to this factor.
MOST_SAVED = 3e4


@cached_on_record
def _refusals(model: CellSums) -> list[tuple[float, float]]:
    """Return each threshold whose count has overrun, with the seconds that it was given."""
    return []


def _setup_seconds(model: CellSums, halves: Halves) -> float:
    n_kinds = len(halves.rows) if model.term == Term.PEARSON else 1
    n_terms = n_kinds * np.minimum(halves.columns, halves.rows[-1]).sum() + halves.rows.sum()
    return costs.CALL + float(n_terms) * costs.CELL_TERM * (1 + len(halves.columns) / 20)


class CellSumLaw(Law):
    def __init__(self, model: CellSums):
        self.model = model
        self._network: Network | None = None

    def _prepare(self, t: float, run: Runtime) -> Network:
        """It refuses what is plainly too large, and what has been refused in as much time."""
        halves, seconds = halves_of(self.model, t), run.seconds_left / 2
        assert halves is not None
        was_refused = any(t >= at and seconds <= tried for at, tried in _refusals(self.model))
        needed = bounded_exp(halves.log_listed) * costs.CELL_WORK / MOST_SAVED
        if needed > seconds or was_refused:
            raise too_many()
        if self._network is None:
            self._network = Network(self.model, halves)
            central = central_table(self.model.counts, self.model.runs)
            key, fine = self._network.key_of(central)
            self._origin = key, float(self.model.of_tables(central)) - fine * self._unit
        return self._network

    @property
    def _unit(self) -> float:
        assert self._network is not None
        return self._network.keys.unit

    def _key(self, t: float) -> int:
        t = max(-1e6 - abs(self._origin[1]), min(t, self.model.greatest + 1)) - self._origin[1]
        return self._origin[0] + max(-(2**60), round(t / self._unit))

    def _values(self, window: Window) -> np.ndarray:
        assert window.keys is not None
        return (window.keys - self._origin[0] + window.fines) * self._unit + self._origin[1]

    def _window(self, t: float, low: int, high: int, most_pairs: int, run: Runtime) -> Window:
        assert self._network is not None
        slack, seconds = 4 * self.model.expected.size, run.seconds_left / 2  # for the fine parts
        count = Count(self._network, high + slack, seconds, run)
        try:
            counted = count.window(low, high, most_pairs)
        except OverrunError:
            _refusals(self.model).append((t, seconds))
            raise
        run.spend(count.spent)
        return counted

    def _between(self, low: float, high: float, most_pairs: int, run: Runtime) -> Window:
        self._prepare(high, run)
        return self._window(high, self._key(low), self._key(high), most_pairs, run)

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        if observed is None:
            slack = self.model.tolerance(t)
            below, equal, above = self._between(t - slack, t + slack, 0, run)[:3]
        else:
            (key, fine), slack = self._prepare(t, run).key_of(observed), observed.size + 2
            window = self._window(t, key - slack, key + slack, ALL_PAIRS, run)
            assert window.keys is not None
            gaps = window.keys - key + (window.fines - fine)
            parts = gaps < -SAME, abs(gaps) <= SAME, gaps > SAME
            lower, equal, higher = (float(window.masses[part].sum()) for part in parts)
            below, above = window.below + lower, window.above + higher
        return of_chances(self.model, below, equal, above)

    def listed(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        run.allow(costs.CELL_LISTING_SECONDS)
        with contextlib.suppress(OverrunError):
            window = self._between(-math.inf, self.model.greatest + 1, TABLE_PAIRS, run)
            if window.keys is not None:
                return self._values(window), window.masses
        raise TooLargeError(
            "the support is too large to list; tails and critical values can be counted, "
            "and method='monte_carlo' gives a sample of it"
        )

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """A shell closes in on the constant, until it is thin enough to list."""
        model, level = self.model, alpha * LEVEL_SLACK
        low, high = (-math.inf, 1.0), (model.greatest + 1, 0.0)  # each a value and its tail
        guess, reach = model.limit.isf(alpha), model.sd / 4
        for _ in range(100):
            start, stop = max(guess - reach, low[0]), min(guess + reach, high[0])
            window = self._between(start, stop, SHELL_PAIRS, run)
            from_start = window.within + window.above
            if window.above <= level < from_start and window.keys is not None:
                return self._cut_shell(window, alpha, stop, run)
            for end in (start, from_start), (stop, window.above):
                low, high = (max(low, end), high) if end[1] > level else (low, min(high, end))
            if math.isinf(low[0]) or not high[1]:  # It steps outwards, until it has both ends.
                reach *= 1.5 if window.keys is not None else 0.25
                guess = high[0] - reach if math.isinf(low[0]) else low[0] + reach
            else:
                share = math.log(low[1] / alpha) / math.log(low[1] / high[1])
                guess = low[0] + (high[0] - low[0]) * share
                reach = (high[0] - low[0]) / (2 if window.keys is not None else 40)
        raise TooLargeError("too many tables share the critical value; use method='monte_carlo'")

    def _cut_shell(self, window: Window, alpha: float, stop: float, run: Runtime) -> Cut:
        values, masses, _ = merge_atoms(self._values(window), window.masses, self.model)
        cut, reach = cut_table(values, masses, alpha, window.above), self.model.sd / 1000
        if math.isfinite(cut.value) or not window.above:
            return cut
        while True:  # The constant is the first value beyond the shell.
            beyond = self._between(stop, stop + reach, ALL_PAIRS, run)
            later = self._values(beyond)
            if len(later := later[later > values[-1] + self.model.tolerance(stop)]):
                return Cut.counted(alpha, later.min(), window.above, values[-1], masses[-1])
            stop, reach = stop + reach, 4 * reach


def plan(model: CellSums) -> Plan | None:
    """The work depends on the threshold, so each count foresees its own, and may refuse."""
    if (halves := halves_of(model, model.df)) is None:
        return None
    seconds = _setup_seconds(model, halves)
    memory = seconds * costs.CELL_BYTES_PER_SECOND
    return Plan("network", seconds, memory, lambda run: CellSumLaw(model))
